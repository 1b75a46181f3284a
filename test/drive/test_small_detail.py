"""Whatever small detail a task comes with, the robot arrives, stays, and does not spin round."""

import math

import numpy as np
import pytest
from journeys import CMD_VEL, TORQUE, Journey

from vnhc_controller import Path

BASES = [
    TORQUE,
    {**CMD_VEL, "true_lag": 0.3, "max_base_correction": 0.0},
    {**CMD_VEL, "true_lag": 0.2, "max_base_correction": 0.5},
    {**CMD_VEL, "true_lag": 0.0},
    {"base_lag": 0.3},
]
SEEDS = 3
NOISE, CELL = 0.01, 0.05  # m


def route(random):
    """A point in each centimetre of a straight line, an arc or a corner, that starts along +x."""
    count = random.integers(80, 200)
    bends = np.arange(count) / count, np.arange(count) > count / 2, np.zeros(count)
    headings = random.uniform(-1.6, 1.6) * bends[random.integers(3)]
    steps = 0.01 * np.column_stack([np.cos(headings), np.sin(headings)])
    return np.vstack([(0.0, 0.0), np.cumsum(steps, axis=0)])


def shifted(points, random):
    return points + random.normal(0.0, NOISE, 2)


def noisy(points, random):
    points = points[:: -random.choice([1, 2, 5])][::-1]
    return points + random.normal(0.0, random.choice([0.2, 1.0]) * NOISE, points.shape)


def duplicated(points, random):
    points = np.repeat(points, random.integers(1, 5, len(points)), axis=0)
    return points + random.normal(0.0, 0.05 * NOISE, points.shape)


def paused(points, random):
    """As recorded by a robot that stood at both ends, and once on the way."""
    counts = np.ones(len(points), int)
    counts[[0, random.integers(len(points)), -1]] = 300
    points = np.repeat(points, counts, axis=0)
    return points + random.normal(0.0, random.choice([0.05, 0.3]) * NOISE, points.shape)


def gridded(points, random):
    """The middles of the cells, between the true start and the true end."""
    origin = random.uniform(0.0, CELL, 2)
    cells = origin + CELL * np.round((points[:: random.choice([1, 5])] - origin) / CELL)
    return np.vstack([points[0], cells, points[-1]])


def hooked(points, random):
    """It leaves its start, and comes to its end, by way of a point up to a cell's diagonal off."""
    first, last = points[[0, -1]] + random.uniform(-CELL, CELL, (2, 2))
    return np.vstack([points[0], first, points[10:-10:5], last, points[-1]])


def replanned(points, random, pose):
    """A grid plan from wherever the robot is, to a goal that jitters."""
    nearest = np.hypot(*(points - pose[:2]).T).argmin()
    return gridded(
        np.vstack([pose[:2], points[nearest + 1 : -1], shifted(points[-1], random)]), random
    )


FLAWS = {flaw.__name__: flaw for flaw in (shifted, noisy, duplicated, paused, gridded, hooked)}
KINDS = [*FLAWS, "replanned", "goal", "short goal"]


def task(kind, random):
    """The task's end, and a function that sends it to a journey: clean, or with new flaws."""
    if "goal" in kind:
        distance = random.uniform(0.12, 0.3) if kind == "short goal" else random.uniform(0.3, 1.2)
        bearing, heading = random.uniform(-math.pi, math.pi, 2)
        goal = np.array([distance * math.cos(bearing), distance * math.sin(bearing), heading])

        def send_goal(journey, clean):
            journey.guidance.go_to(*(goal if clean else goal + random.normal(0.0, NOISE, 3)))

        return goal[:2], send_goal
    points = route(random)

    def send_path(journey, clean):
        if clean:
            journey.guidance.follow(Path(points))
        elif kind == "replanned":
            journey.guidance.follow(Path(replanned(points, random, journey.pose)))
        else:
            journey.guidance.follow(Path(FLAWS[kind](points, random)))

    return points[-1], send_path


def extra_turning(kind, seed, base):
    """Send the task each second, check the arrival, and return the degrees that the flaws cost."""
    end, send = task(kind, np.random.default_rng([KINDS.index(kind), seed]))
    clean, flawed = Journey(**base), Journey(**base)
    send(clean, clean=True)
    clean.finish(*end)
    while not flawed.arrived:
        assert flawed.rig.time < clean.rig.time + 4.0
        send(flawed, clean=False)
        flawed.drive(1.0, until_arrival=True)
    assert np.abs(flawed.track[-1, 3:]).max() < 0.02
    place = flawed.pose
    assert math.dist(place[:2], end) < 0.025 + 3.0 * NOISE
    for _ in range(4):
        send(flawed, clean=False)
        assert flawed.drive(0.2).arrived
    assert np.abs(flawed.pose - place).max() < 0.01
    return flawed.turned - clean.turned


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_small_detail_costs_under_45_degrees(kind, seed):
    """The first two seeds are on torque and on the slowest base. Later ones take all in turn."""
    base = BASES[seed if seed < 2 else (seed + KINDS.index(kind)) % len(BASES)]
    assert extra_turning(kind, seed, base) < 45.0


@pytest.mark.parametrize("base", BASES[:2], ids=["torque", "slow"])
def test_a_long_pause_in_a_recorded_route_is_driven_through(base):
    along = np.concatenate([np.linspace(0, 1, 200), np.ones(500), np.linspace(1, 2, 200)])
    points = np.column_stack([along, 0 * along])
    points += np.random.default_rng(0).normal(0.0, 0.0005, points.shape)
    journey = Journey(points, **base).finish(2, 0)
    assert journey.turned < 5.0 and journey.track[75:175, 3].min() > 0.45


@pytest.mark.parametrize("reverses", [False, True])
@pytest.mark.parametrize("hook", [(-0.05, 0.05), (-0.1, 0.1), (0, -0.1), (-0.08, 0)], ids=str)
def test_after_a_last_hook_the_robot_faces_about_the_way_it_came(hook, reverses):
    end = (1.0 + hook[0], hook[1])
    journey = Journey([*np.linspace((0, 0), (1, 0), 21), end], allow_reversing=reverses)
    assert abs(journey.finish(*end).pose[2]) < math.radians(25.0) and journey.turned < 30.0


def test_a_pause_at_a_corner_or_a_cusp_leaves_it_where_it_is():
    for end, cut in (((1, 1), 0.06), ((0, 0), 0.02)):
        points = np.vstack([np.linspace((0, 0), (1, 0), 200), [(1, 0)] * 500])
        points = np.vstack([points, np.linspace((1, 0), end, 200)])
        points += np.random.default_rng(0).normal(0.0, 0.002, points.shape)
        curve = Path(points, closure="open").with_reversing
        assert np.hypot(*(curve.points - (1, 0)).T).min() < cut
        assert curve.length == pytest.approx(2.0, abs=0.08)


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (0.03, 0.02), (-0.02, 0.03), (0, 0)],
        [(0, 0), (-0.05, 0.05), (0.01, -0.035)],
        [(0, 0), (1e-6, 0), (0, 2e-6)],
    ],
    ids=["a tiny loop", "a planner's stub", "rounding errors"],
)
def test_a_path_that_ends_where_the_robot_stands_leaves_it_standing(points):
    journey = Journey(points).drive(1.0)
    assert journey.arrived and not journey.track.any()


@pytest.mark.parametrize(("tolerance", "step"), [(0.025, 0.06), (0.005, 0.015), (0.25, 0.35)])
def test_a_goal_just_beyond_the_hysteresis_is_driven_to(tolerance, step):
    journey = Journey(goal_tolerance=tolerance)
    journey.guidance.go_to(step, 0.0, 0.0)
    assert journey.drive(5.0).arrived and abs(journey.pose[0] - step) < 0.2 * tolerance


@pytest.mark.parametrize("correction", [0.0, 0.5])
@pytest.mark.parametrize("goal", [(0, 0, math.pi / 2), (0.15, 0, 0), (0.3, 0, 0)], ids=str)
def test_a_base_with_more_lag_than_declared_arrives_only_at_rest(goal, correction):
    journey = Journey(true_lag=0.3, max_base_correction=correction, **CMD_VEL)
    journey.guidance.go_to(*goal)
    arrival = journey.finish(*goal).pose
    assert journey.track[:, 0].max() < goal[0] + 0.025
    assert journey.turned < math.degrees(goal[2]) + 15.0
    assert journey.drive(2.0).pose == pytest.approx(arrival, abs=0.005)


def test_an_end_that_moves_aside_too_late_to_steer_for_is_left_where_it_was():
    journey = Journey([(0, 0), (1, 0)], **BASES[4])
    while journey.pose[0] < 0.87:
        journey.drive(0.02)
    journey.guidance.go_to(1.0, 0.045, 0.0)
    assert journey.finish(1.0, 0.0).turned < 1.0


def test_after_an_overshoot_it_backs_up_and_does_not_turn_round():
    journey = Journey([(0, 0), (9, 0)], true_lag=0.3, **CMD_VEL).drive(2.0)
    x = journey.pose[0] + 0.08
    while not journey.arrived:
        assert journey.rig.time < 10.0
        journey.guidance.go_to(x, 0.0, 0.0)
        journey.drive(0.1)
    assert journey.track[:, 0].max() > x + 0.1 and journey.turned < 1.0
    assert journey.pose[0] == pytest.approx(x, abs=0.025)
