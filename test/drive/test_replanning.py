"""Paths as planners send them: again and again, a little moved, and sometimes very long."""

import math
import tracemalloc

import numpy as np
import pytest
from journeys import Journey
from support import ROOT, figure_eight

from vnhc_controller import InputError, Path, load_path
from vnhc_controller.drive.paths.shape.smoothing import distances_along, points_at, smooth

#: Along a corridor, round a block, along the corridor again, and out.
TWICE = [(0, 0), (1.5, 0), (1.5, 0.8), (0.3, 0.8), (0.3, 0), (2.2, 0)]
THERE_AND_BACK = [(0, 0), (1.5, 0), (0.2, 0)]
MOWING = [(0, 0), (12, 0), (12, 0.4), (0, 0.4), (0, 0.8), (12, 0.8), (12, 1.2), (0, 1.2)]


def dense(corners, step=0.05):
    corners = np.array(corners, dtype=float)
    along = distances_along(corners)
    return points_at(np.linspace(0, along[-1], round(along[-1] / step) + 1), along, corners)


def moved(points, second, journey):
    return points + 0.002 * (second % 2)


def turned(points, second, journey):
    cos, sin = math.cos(0.002 * (second % 3)), math.sin(0.002 * (second % 3))
    return points @ [[cos, sin], [-sin, cos]]


def noisy(points, second, journey):
    return points + np.random.default_rng(second).normal(0.0, 0.002, points.shape)


def pruned(points, second, journey, behind=0.0):
    """Without what has been driven, as a planner's own progress would have it."""
    driven = np.abs(journey.track[:, 3]).sum() / 50
    return points[min(max(round((driven - behind) / 0.05), 0), len(points) - 2) :]


def pruned_late(points, second, journey):
    return pruned(points, second, journey, behind=1.0)


@pytest.mark.parametrize("corners", [TWICE, THERE_AND_BACK], ids=["twice", "there and back"])
@pytest.mark.parametrize("change", [moved, turned, noisy, pruned, pruned_late])
def test_progress_and_arrival_survive_a_path_that_is_sent_each_second(corners, change):
    points = dense(corners)
    journey, arrivals = Journey(points), []
    while len(arrivals) < 25 and arrivals[-3:] != [True] * 3:
        arrivals.append(journey.drive(1.0).arrived)
        journey.guidance.follow(Path(change(points, len(arrivals), journey)))
        assert journey.arrived == arrivals[-1]
    assert arrivals[-3:] == [True] * 3 and arrivals == sorted(arrivals)
    assert math.dist(journey.pose[:2], corners[-1]) < 0.025
    driven = np.abs(journey.track[:, 3]).sum() / 50
    assert driven == pytest.approx(distances_along(points)[-1], rel=0.07)


def test_laps_are_still_counted():
    circle = 0.4 * np.array([(math.sin(a), 1 - math.cos(a)) for a in np.linspace(0, math.tau, 60)])
    journey = Journey(circle)
    for second in range(20):
        journey.drive(0.4).guidance.follow(Path(moved(circle, second, journey)))
    laps = journey.track[:, 3].sum() / 50 / (0.4 * math.tau)
    assert laps > 1.2 and journey.guidance.tracking.progress == pytest.approx(laps, abs=0.01)


def test_a_round_trip_is_driven_again_only_after_an_empty_path_or_as_part_of_another():
    path = Path([(0, 0), (0.8, 0), (0.4, 0.5), (0, 0)], closure="open")
    journey = Journey(path).finish(0, 0)
    assert journey.passed(0.8, 0) < 0.07
    journey.guidance.follow(Path(path.given + 0.002, closure="open"))
    assert journey.drive(0.5).arrived
    journey.guidance.follow(None)
    journey.guidance.follow(path)
    assert journey.drive(3.0).pose[0] > 0.3
    journey.finish(0, 0).guidance.follow(Path([*path.given, (-1, 0)]))  # The next task.
    assert journey.drive(3.0).pose[0] > 0.3


def test_following_the_same_object_keeps_the_progress_and_repeats_a_finished_round_trip():
    path = Path([(0, 0), (0.8, 0), (0.2, 0)])
    journey = Journey(path)
    for _ in range(2):
        journey.rows.clear()
        for _ in range(15):
            journey.guidance.follow(path)
            if journey.drive(1.0, until_arrival=True).arrived:
                break
        assert journey.arrived and journey.passed(0.8, 0) < 0.07


def test_a_goal_that_creeps_away_is_followed():
    journey = Journey([(0, 0), (0.5, 0)]).finish(0.5, 0)
    for step in range(1, 7):
        journey.guidance.follow(Path([(0, 0), (0.5 + 0.01 * step, 0)]))
        journey.drive(0.1)
    journey.finish(0.56, 0)


@pytest.mark.parametrize("driven", [0.0, 2.0], ids=["at rest", "on the way to the same goal"])
def test_a_new_path_that_starts_at_the_robot_is_driven_from_its_start(driven):
    journey = Journey([(0, 0), (2, 0)]).drive(driven)
    x = journey.pose[0]
    journey.guidance.follow(Path(dense([(x, 0), (x - 3, 0), (2, 0)])))
    assert journey.finish(2, 0, within=25).passed(x - 3, 0) < 0.06


def test_a_reversing_robot_keeps_its_gear_when_the_path_is_sent_again():
    points = dense(THERE_AND_BACK)
    journey = Journey(points, allow_reversing=True)
    for second in range(32):
        journey.drive(0.3).guidance.follow(Path(noisy(points, second, journey)))
    assert np.abs(journey.finish(0.2, 0).track[:, 2]).max() < 0.1
    assert journey.passed(1.5, 0) < 0.01


@pytest.mark.parametrize(
    ("points", "closed"),
    [
        (MOWING, False),
        (dense([(0, 0), (9, 0), (9, 0.05), (0, 0.05)]), False),
        ([(0, 0), (12, 0), (12, 5), (-12, 5), (-12, 0), (-1, 0)], False),
        ([(0, 0), (20, 0), (20, 20), (0, 20), (0, 1.5)], False),
        ([(0, 0), (1, 0), (1, 1), (0, 0)], True),
        (figure_eight()[:-1], True),
        ([*figure_eight()[:-1], (0.01, 0.02)], True),
        (50 * figure_eight()[:-1], True),
        (dense([(0, 0), (5, 0), (5, 5), (0, 5), (0, 0)])[:-1], True),
        (dense([(0, 0), (5, 0), (5, 5), (0, 5), (0, 0)])[1:], True),
        (dense([(0, 0), (5, 0), (5, 5), (0, 5), (0, 0)], step=0.5)[:-1], True),
        (dense([(0, 0), (5, 0), (5, 5), (0, 5), (0, 0)], step=0.5)[1:], True),
        (dense([(0, 0), (12, 0), (12, 0.5), (0, 0.5)], step=0.5), False),
        (dense([(0, 0), (5, 0), (0, 0)])[:-1], False),
        ([(0, 0), (5, 0), (5, 5), (0, 5), (0, 0.2)], False),
    ],
)
def test_closure_adds_no_leg_but_one_more_step_in_line(points, closed):
    assert Path(points).closed is closed


def test_the_shipped_figure_eight_laps_and_a_mowing_pattern_stops_at_its_last_point():
    assert load_path(ROOT / "config" / "figure_eight.csv").closed
    Journey(MOWING, {"x": 1.0, "y": 1.2, "theta": math.pi}).finish(0, 1.2)


def test_a_long_straight_costs_no_memory_and_has_the_same_corners():
    tracemalloc.start()
    path = Path([(0, 0), (39_000, 0), (39_000, 1)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6 and path.length == pytest.approx(39_001, abs=0.1)
    corners = np.array([(0.0, 0.0), (30.0, 0.0), (30.0, 40.0)])
    sparse, full = (smooth(points, 0.1, False) for points in (corners, dense(corners)))
    assert len(sparse) < 300 < len(full)
    assert max(np.hypot(*(full - point).T).min() for point in sparse) < 1e-9
    journey = Journey(path, {"x": 20_000, "y": 0.1}).drive(3.0)
    assert abs(journey.pose[1]) < 0.01 and journey.pose[0] > 20_001
    with pytest.raises(InputError, match="limit at this smoothing is 40000 m"):
        Path([(0, 0), (40_001, 0)])


def test_the_loop_touches_only_a_stretch_of_a_long_path():
    """Memory stands in for time: work on the whole path would allocate in proportion to it."""
    x = np.arange(0.0, 4000.0)
    first, second = (Path(np.column_stack([x, np.sin(x / 5) + shift])) for shift in (0, 0.002))
    journey = Journey(None, {"x": 3000.0, "y": math.sin(600.0)}).drive(0.1)
    tracemalloc.start()
    for path in (first, second):
        journey.guidance.follow(path)
        journey.drive(0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * first.points.nbytes
    assert abs(journey.guidance.tracking.cross_track) < 0.01
