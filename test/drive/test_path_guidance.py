"""Following a path on the model's own physics."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import figure_eight

from benchmarks import driving
from vnhc_controller import (
    Imperfections,
    InputError,
    MotionLimits,
    Path,
    PathGuidance,
    load_model,
    simulate,
)
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

LINE, CORNER = [(0, 0), (2, 0)], [(0, 0), (1, 0), (1, 1)]


def build(points, start, **values):
    model = load_model("diff_drive", start)
    return driving.controller(model, Path(points), {**driving.shipped(), **values})


def distances(states, points):
    """From the polyline as it was given, to within half a millimetre."""
    corners = np.array(points, dtype=float)
    dense = [np.linspace(a, b, int(1e3 * math.dist(a, b)) + 2) for a, b in pairwise(corners)]
    return cKDTree(np.vstack(dense)).query(states[:, :2])[0]


def motion(states):
    return states[:, 3] * np.cos(states[:, 2]) + states[:, 4] * np.sin(states[:, 2]), states[:, 5]


def drive(controller, rig, seconds):
    states = []
    for _ in range(round(100 * seconds)):
        rig.send(controller.step(rig.time, rig.plant.state).effort)
        rig.run_until(rig.time + 0.01)
        states.append(rig.plant.state)
    return np.array(states)


# Points, initial state, seconds allowed, and the furthest that the robot may be from the points.
JOURNEYS = {
    "line": (LINE, {}, 7, 0.005),
    "corner": (CORNER, {}, 8, 0.04),
    "hairpin": ([(0, 0), (1, 0), (0, 0.35)], {}, 10, 0.04),
    "cusp": ([(0, 0), (1, 0), (0.3, 0)], {}, 9, 0.015),
    "staircase": ([(0.05 * ((i + 1) // 2), 0.05 * (i // 2)) for i in range(41)], {}, 7, 0.03),
    "short": ([(0, 0), (0.05, 0.02)], {}, 3, 0.01),
    "crossing": (figure_eight()[:260], {"speed": 1, "theta": math.pi / 4}, 16, 0.005),
    "backwards": (CORNER, {"speed": -0.5, "theta": math.pi}, 8, 0.04),
    "facing away": (LINE, {"theta": math.pi}, 9, 0.015),
    "leaving at speed": (LINE, {"theta": math.pi, "x_dot": -1.2}, 11, 0.8),
    "far to the side": (LINE, {"x": 0.5, "y": 3, "theta": 1}, 12, 3.01),
    "far behind": (LINE, {"x": -2, "y": 1, "theta": 3}, 13, 2.3),
    "past the end": (LINE, {"x": 3, "y": 0.5}, 7, 1.2),
}


@pytest.mark.parametrize("output", [{"effort_limit": 3.0}, {"base_lag": 0.1}], ids=str)
@pytest.mark.parametrize("name", JOURNEYS)
def test_the_robot_keeps_to_the_path_and_the_limits_and_stops_at_the_end(name, output):
    points, start, seconds, furthest = JOURNEYS[name]
    controller, limits = build(points, start, **output), MotionLimits()
    states = simulate(controller, seconds).state
    speed, turn = motion(states)
    assert math.dist(states[-1, :2], points[-1]) < 0.03
    assert abs(speed[-1]) + abs(turn[-1]) < 1e-3
    assert controller.guidance.tracking.arrived and controller.guidance.tracking.progress == 1.0
    assert distances(states, points).max() < furthest
    assert np.abs(turn).max() <= limits.max_yaw_rate
    assert np.abs(np.diff(turn)).max() * 100 < 1.35 * limits.max_yaw_acceleration
    if "x_dot" not in start:  # A base that is moving, and has been told zero, brakes as it likes.
        assert np.abs(np.diff(speed)).max() * 100 < 1.01 * limits.max_acceleration
        assert (speed * start.get("speed", 1.0)).min() > -0.01


@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_a_small_offset_decays_critically_damped_in_distance_at_any_speed(speed):
    start = {"speed": speed, "x_dot": speed, "y": 0.002}
    x, y = simulate(build([(0, 0), (9, 0)], start, gain=1000), 1.5 / speed).state[:, :2].T
    assert y == pytest.approx(0.002 * (1.0 + x / 0.25) * np.exp(-x / 0.25), abs=5e-5)


def test_it_slows_for_curves_and_counts_laps():
    controller = build(figure_eight(), {"speed": 5, "theta": math.pi / 4})
    states = simulate(controller, 16.0).state
    speed, turn = motion(states)
    assert 1.6 < speed.max() <= 2.0 and np.abs(speed * turn).max() < 2.05
    laps = speed.sum() / 100 / controller.guidance.path.length
    assert laps > 1.0 and controller.guidance.tracking.progress == pytest.approx(laps, abs=0.002)


def test_a_path_keeps_to_the_wheels_top_speed_and_brakes_by_the_deceleration():
    values = {"max_wheel_speed": 0.6, "max_acceleration": 0.4, "max_deceleration": 2.0}
    controller = build([(0, 0), (0.3, 0), (0.3, 0.6), (3, 0.6)], {"speed": 1}, **values)
    states = simulate(controller, 14.0).state
    speed, turn = motion(states)
    rim = speed + 0.5 * controller.model.parameters["wheel_separation"] * np.abs(turn)
    assert rim.max() == pytest.approx(0.6, abs=0.01) and controller.guidance.tracking.arrived
    assert 100 * np.diff(speed).max() < 0.41 and -2.02 < 100 * np.diff(speed).min() < -0.9


def test_the_errors_are_reported_positive_to_the_left():
    controller = build(LINE, {})
    assert controller.guidance.tracking is None
    controller.step(0.0, (0.5, 0.1, 0.2, 0, 0, 0))
    assert controller.guidance.tracking == pytest.approx((0.1, 0.2, 0.25, 1.5, False))


@pytest.mark.parametrize("points", [[(0, 0.3), (4, 0.3)], [(2, 0), (-1, 0)], None])
def test_a_path_is_replaced_or_withdrawn_while_driving(points):
    controller = build([(0, 0), (9, 0)], {"speed": 1})
    rig = Rig(ModelPlant(controller.model), Imperfections())
    before = drive(controller, rig, 2.2)
    controller.guidance.follow(points and Path(points))
    states = np.vstack([before, drive(controller, rig, 9.0)])
    speed, turn = motion(states)
    assert math.dist(states[-1, :2], points[-1] if points else (1.7, 0.0)) < 0.03
    assert np.abs(np.diff(speed)).max() < 0.0101 and np.abs(np.diff(turn)).max() < 0.08


def test_a_robot_that_is_carried_back_to_the_start_drives_again():
    controller = build([(0, 0), (1, 0), (1, 0.7), (0, 0.7)], {})
    first, second = (simulate(controller, 12.0).state for _ in range(2))
    assert math.dist(first[-1, :2], (0, 0.7)) < 0.03
    assert np.array_equal(first, second)


@pytest.mark.parametrize("speed", [0.8, -0.8])
def test_a_rail_steers_either_way_and_does_no_work(speed):
    along = speed / math.sqrt(2.0)
    start = {"theta": math.pi / 4, "x_dot": along, "y_dot": along, "wheel_damping": 0}
    controller = build(figure_eight(), start, disabled_constraints="speed")
    run = simulate(controller, 10.0)
    assert driving.errors(run).max() < 2.0
    assert abs(controller.guidance.tracking.heading_error) < 0.01
    assert run.energy == pytest.approx(run.energy[0], rel=0.002)


def test_a_rail_does_not_move_by_itself():
    run = simulate(build(LINE, {"y": 0.3, "theta": 2.0}, disabled_constraints="speed"), 1.0)
    assert not run.effort.any()


def test_a_model_without_the_references_is_refused():
    with pytest.raises(InputError, match="like diff_drive"):
        PathGuidance(load_model("sleigh"))


@pytest.mark.parametrize("goal", [(3.0, 1.0), (2.3, 2.0)])
@pytest.mark.parametrize("turn", [0.0, 0.4], ids=["aligned grid", "rotated grid"])
def test_a_new_grid_plan_every_second_does_not_make_it_stop_and_swing(goal, turn):
    controller = build(LINE, {"theta": math.atan2(goal[1], goal[0])})
    rig = Rig(ModelPlant(controller.model), Imperfections())
    grid = 20.0 * np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    seconds = []
    for _ in range(5):
        here = rig.plant.state[:2]
        line = np.linspace(here, goal, int(math.dist(here, goal) / 0.05) + 1)
        cells = np.round(line @ grid) @ np.linalg.inv(grid)
        controller.guidance.follow(Path([*cells[:-1], goal]))
        seconds.append(drive(controller, rig, 1.0))
    speed, yaw_rate = motion(np.vstack(seconds[2:]))
    assert speed.min() > 0.4 and np.abs(yaw_rate).max() < 0.8
    assert math.dist(drive(controller, rig, 5.0)[-1, :2], goal) < 0.03
