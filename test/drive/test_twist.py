"""Velocity commands in (twist guidance) and out (a base on cmd_vel)."""

import math

import numpy as np
import pytest

from vnhc_controller import (
    Controller,
    Imperfections,
    InputError,
    MotionLimits,
    Path,
    PathGuidance,
    Settings,
    TwistController,
    TwistGuidance,
    load_model,
    simulate,
)
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

TUNING = Settings(gain=(20, 5), observer_gain=5, effort_limit=3)


@pytest.fixture(scope="module")
def model():
    return load_model("diff_drive")


def teleoperate(controller, script):
    """Each line of `script` is (seconds, command or None). Returns rows of speed and yaw rate."""
    rig, rows = Rig(ModelPlant(controller.driven), Imperfections()), []
    for seconds, command in script:
        for k in range(round(100 * seconds)):
            if command and k % 10 == 0:
                controller.guidance.command(*command)
            rig.send(controller.step(rig.time, rig.plant.state).effort)
            rig.run_until(rig.time + 0.01)
            rows.append(controller.model.body_velocity(rig.plant.state)[::2])
    return np.array(rows)


@pytest.mark.parametrize("build", [Controller, TwistController])
def test_it_drives_spins_reverses_and_rests_when_the_commands_end(model, build):
    commands = [(0.6, 0.5), (0.0, -1.5), (-0.5, 0.8), (0.4, 0.8)]
    script = [(2.5, command) for command in commands] + [(2.5, None)]
    rows = teleoperate(build(model, TUNING, TwistGuidance(model)), script)
    assert rows[249::250] == pytest.approx(np.array([*commands, (0, 0)]), abs=1e-3)
    assert rows[1038] == pytest.approx(commands[-1], abs=1e-3)  # Not timed out yet,
    assert rows[1060, 0] < 0.35  # and now braking.
    assert (100 * np.abs(np.diff(rows, axis=0)).max(axis=0) < (1.01, 6.06)).all()


def test_a_command_beyond_the_limits_keeps_its_arc(model):
    guidance = TwistGuidance(model, MotionLimits(max_speed=0.5))
    speed, turn = teleoperate(Controller(model, TUNING, guidance), [(2.0, (1e300, 2e300))]).T
    assert speed[-1] == pytest.approx(0.5, abs=1e-5)
    assert turn == pytest.approx(2.0 * speed, abs=1e-4)


@pytest.mark.parametrize("build", [Controller, TwistController])
def test_a_command_beyond_the_wheels_top_speed_keeps_its_arc(model, build):
    guidance = TwistGuidance(model, MotionLimits(max_wheel_speed=0.5))
    speed, turn = teleoperate(build(model, TUNING, guidance), [(2.0, (0.5, -1.0))]).T
    outer = speed - 0.5 * model.parameters["wheel_separation"] * turn
    assert outer[-1] == pytest.approx(0.5, abs=1e-3) and outer.max() < 0.502
    assert turn[100:] == pytest.approx(-2.0 * speed[100:], abs=2e-3)


@pytest.mark.parametrize("build", [Controller, TwistController])
@pytest.mark.parametrize("way", [1.0, -1.0])
def test_it_slows_at_one_limit_and_speeds_up_at_the_other(model, build, way):
    limits = MotionLimits(max_acceleration=0.4, max_deceleration=2.0)
    options = {"limits": limits} if build is TwistController else {}
    controller = build(model, TUNING, TwistGuidance(model, limits), **options)
    script = [(3.0, (0.8 * way, 0.0)), (2.0, (-0.8 * way, 0.0))]
    speed = way * teleoperate(controller, script)[:, 0]
    for start, end, rate in ((100, 150, 0.4), (320, 330, -2.0), (450, 499, -0.4)):
        assert 100 * (speed[end] - speed[start]) / (end - start) == pytest.approx(rate, rel=0.1)


def test_a_command_that_is_not_finite_is_refused_and_stops_the_robot(model):
    controller = Controller(model, TUNING, TwistGuidance(model))
    controller.guidance.command(1.0, 0.0)
    with pytest.raises(InputError, match="finite"):
        controller.guidance.command(1.0, math.nan)
    assert not teleoperate(controller, [(0.2, None)]).any()


def test_a_command_from_before_a_fault_is_dropped(model):
    controller = Controller(model, TUNING, TwistGuidance(model))
    controller.guidance.command(1.0, 0.0)
    controller.step(0.0, (math.nan,) * 6)
    assert not teleoperate(controller, [(0.2, None)]).any()


def test_a_lagging_base_follows_the_exponential(model):
    limits = MotionLimits(max_acceleration=100, max_yaw_acceleration=100)
    run = simulate(TwistController(model, Settings(gain=2), limits=limits, base_lag=0.2), 2.0)
    assert run.mu[:, 1] == pytest.approx(-0.5 * np.exp(-2.0 * run.time), abs=1e-5)
    assert not run.forces and run.energy[-1] == pytest.approx(model.energy(run.state[-1]))


@pytest.mark.parametrize(("curvature", "speed"), [(1.0, 0.3), (-8.0, 0.125)])
def test_velocity_commands_keep_to_the_limits_and_give_up_speed_first(model, curvature, speed):
    limits = MotionLimits(max_speed=0.3, max_yaw_rate=1.0, max_acceleration=0.5)
    circling = model.with_values({"curvature": curvature})
    run = simulate(TwistController(circling, TUNING, limits=limits), 3.0)
    steps = np.abs(np.diff(run.effort, axis=0, prepend=0.0)).max(axis=0)
    assert (np.abs(run.effort) <= (0.3, 1.0)).all() and (steps <= (0.005001, 0.060001)).all()
    assert run.effort[-1] == pytest.approx((speed, curvature * speed), abs=1e-3)
    assert np.abs(run.mu[:, 0]).max() < 1e-3 and run.saturated[-1]


def test_velocity_commands_keep_to_the_wheels_top_speed_and_to_their_arc(model):
    limits, circling = MotionLimits(max_wheel_speed=0.4), model.with_values({"curvature": 2.0})
    run = simulate(TwistController(circling, TUNING, limits=limits), 3.0)
    speed, turn = run.effort.T
    outer = speed + 0.5 * model.parameters["wheel_separation"] * turn
    assert outer.max() <= 0.4 + 1e-9 and outer[-1] == pytest.approx(0.4, abs=1e-3)
    assert turn[-1] / speed[-1] == pytest.approx(2.0, rel=0.01)


@pytest.mark.parametrize("on_path", [False, True])
def test_a_blocked_base_winds_nothing_up(model, on_path):
    guidance = PathGuidance(model, Path([(0, 0), (9, 0)])) if on_path else None
    controller = TwistController(model, TUNING, guidance)
    commands = [controller.step(k / 100, (0.0,) * 6) for k in range(1000)]
    assert commands[-1].effort == pytest.approx((0.5, 0.0 if on_path else 0.25), abs=1e-6)
    assert max(command.effort[0] for command in commands) < 0.6
    assert commands[-1].mu[1] == pytest.approx(-0.5, abs=1e-4)  # It is the estimated truth.


def test_what_cannot_take_velocity_commands_is_refused(model):
    with pytest.raises(InputError, match="wheeled base"):
        TwistController(load_model("sleigh"))
    with pytest.raises(InputError, match="effort output"):
        TwistController(model, Settings(disabled_constraints="speed"))
    with pytest.raises(InputError, match="base_lag"):
        TwistController(model, base_lag=-1)
