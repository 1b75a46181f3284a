"""A base on cmd_vel that is not as declared, with `drive` simulating it apart from the package."""

import math
import random
from collections import deque, namedtuple

import numpy as np
import pytest
from test_localization import SLALOM as MAPPED_SLALOM
from test_localization import Robot, at_5_hz

from benchmarks import driving
from vnhc_controller import Imperfections, Path, TwistController, load_model
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

PERIOD = 0.02
Run = namedtuple("Run", "speed error commands warnings")
SLALOM = [(x, 0.3 * (1 - math.cos(1.5 * x))) for x in np.linspace(0, 8, 200)]


def drive(
    path,
    seconds,
    *,
    lag=0.1,
    delay=0.0,
    goal=lambda t, v, w: (v, w),
    noise=0.0,
    jitter=0.0,
    **values,
):
    """`goal` is what the base makes of a command. `noise` is the pose's, `jitter` its stamp's."""
    model = load_model("diff_drive", {"speed": values.pop("speed", 0.5)})
    values = {**driving.shipped(), "base_lag": 0.1, "rate": 1 / PERIOD, **values}
    controller, chance = driving.controller(model, Path(path), values), random.Random(0)
    queue, rows, said = deque([(0.0, 0.0)] * round(delay / PERIOD)), [], set()
    x = y = yaw = v = w = 0.0
    for time in PERIOD * np.arange(round(seconds / PERIOD)):
        pose = [chance.gauss(value, noise) for value in (x, y, yaw)]
        state = *pose, v * math.cos(yaw), v * math.sin(yaw), w
        command = controller.step(time, state, time - chance.uniform(0, jitter))
        queue.append(command.effort)
        said.update(command.warnings)
        rows.append([v, controller.guidance.offset(x, y), *queue[-1]])
        speed, turn = goal(time, *queue.popleft())
        step, share = PERIOD / 10, 1 - math.exp(-PERIOD / 10 / lag)
        for _ in range(10):
            v, w = v + share * (speed - v), w + share * (turn - w)
            x, y, yaw = x + step * v * math.cos(yaw), y + step * v * math.sin(yaw), yaw + step * w
    rows = np.array(rows)
    return Run(rows[:, 0], np.abs(rows[:, 1]), rows[:, 2:], " ".join(said))


BASES = {
    "slow": {"goal": lambda t, v, w: (0.7 * v, 0.7 * w)},
    "skidding": {"goal": lambda t, v, w: (v, 0.7 * w)},
    "veering": {"goal": lambda t, v, w: (v, w + 0.2 * v)},
    "prompt": {"lag": 0.005},
    "late": {"delay": 0.2},
    "slow, sluggish and late": {
        "goal": lambda t, v, w: (0.8 * v, 0.8 * w),
        "lag": 0.3,
        "delay": 0.1,
    },
}


@pytest.mark.parametrize("base", BASES)
def test_a_base_that_is_not_as_declared_is_corrected_within_the_limits(base):
    run, plain = (drive(SLALOM, 9, **BASES[base], max_base_correction=most) for most in (0.5, 0))
    assert run.speed[250:] == pytest.approx(0.5, abs=0.005) and run.speed.max() < 0.6
    assert run.error[250:].mean() < 0.0005
    assert plain.speed[-1] < 0.45 or plain.error[250:].mean() > 2.0 * run.error[250:].mean()
    assert (np.abs(np.diff(run.commands, axis=0)) <= (0.020001, 0.120001)).all()
    assert not run.warnings


def test_a_base_that_is_as_declared_is_sent_the_same_commands():
    run, plain = (drive(SLALOM, 5, max_base_correction=most) for most in (0.5, 0))
    assert run.commands == pytest.approx(plain.commands, abs=0.01)


def test_the_correction_keeps_to_its_bound_and_to_the_top_speeds_and_ends_with_its_cause():
    def loaded(t, v, w):
        return (0.75 * v, 0.75 * w) if t < 4 else (v, w)

    run = drive(SLALOM, 6, goal=loaded, max_base_correction=0.5)
    assert run.speed[150:200] == pytest.approx(0.5, abs=0.01)
    assert run.speed[230:] == pytest.approx(0.5, abs=0.025)
    tight = drive(SLALOM, 4, goal=loaded, max_base_correction=0.5, max_speed=0.6, max_yaw_rate=0.4)
    assert np.abs(tight.commands).max(axis=0).tolist() == [0.6, 0.4]
    bounded = drive(SLALOM, 4, goal=loaded, max_base_correction=0.2)
    assert bounded.commands[-1, 0] == pytest.approx(0.6, abs=0.005)


@pytest.mark.parametrize(
    "limiter",
    [lambda v, w: (0.7 * v, 0.7 * w), lambda v, w: (v / 2, w / 2), lambda v, w: (min(v, 0.4), w)],
    ids=["to 70%", "to half", "to 0.4 m/s"],
)
def test_a_limiter_that_sets_in_on_the_way_is_not_undone_and_leaves_no_kick(limiter):
    run = drive(SLALOM, 6, goal=lambda t, v, w: limiter(v, w) if 2 < t < 4.5 else (v, w))
    assert run.speed[125:225].max() < 1.11 * limiter(0.5, 0.0)[0]
    assert run.speed.max() < 0.555


@pytest.mark.parametrize("share", [0.9, 0.7, 0.5])
def test_by_default_a_limiter_that_is_there_from_the_start_is_not_undone(share):
    run = drive(SLALOM, 12, goal=lambda t, v, w: (share * v, share * w) if t < 9 else (v, w))
    assert run.commands[200:450, 0].max() < 0.505 and run.speed.max() < 0.53
    assert run.speed[300:450] == pytest.approx(0.5 * share, abs=0.005)
    assert run.error[300:450].mean() < 0.002 and run.speed[-1] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("share", [0.0, 0.2])
def test_a_base_that_is_blocked_on_its_way_winds_nothing_up(share):
    run = drive(SLALOM, 9, goal=lambda t, v, w: (share * v, share * w) if 2 < t < 6 else (v, w))
    assert run.commands[:, 0].max() < 0.58 and run.speed.max() < 0.55
    assert run.speed[-1] == pytest.approx(0.5, abs=0.005)


def test_a_base_with_a_limit_of_its_own_is_named_and_driven_as_declared():
    run = drive(SLALOM, 6, goal=lambda t, v, w: (min(v, 0.22), w))
    assert "fits no lag" in run.warnings and run.commands[-1, 0] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("flaw", [{"noise": 0.002}, {"jitter": 0.015}], ids=str)
def test_a_noisy_pose_does_not_stir_the_commands(flaw):
    run, plain = (drive(SLALOM, 8, **flaw, max_base_correction=most) for most in (0.5, 0))
    steps = [np.diff(r.commands[100:, 1]).std() for r in (run, plain)]
    assert steps[0] < 1.3 * steps[1] and run.speed[100:] == pytest.approx(0.5, abs=0.025)


def test_late_and_noisy_localisation_hardly_stirs_the_commands():
    steps = []
    for noise in (0.01, 0.0):
        robot = Robot(MAPPED_SLALOM, 0.8, cmd_vel=True)
        prompt = ModelPlant(TwistController(robot.controller.model, base_lag=0.0).driven)
        robot.rig = Rig(
            prompt, Imperfections(delay=0.02, encoder_counts=4096, velocity_smoothing=10)
        )
        steps.append(np.diff(robot.drive(7.0, at_5_hz(noise=noise))[200:, 5]).std())
    assert steps[1] < steps[0] < 1.2 * steps[1]


def test_a_base_like_diff_drive_controller_is_followed_closely_on_mujoco():
    pytest.importorskip("mujoco")
    with driving.overheard() as states:
        driving.servo_lap(0.8)
    assert driving.distances(states).mean() < 0.3
