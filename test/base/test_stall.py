"""Commands that have no effect end in a standing fault, and nothing stays wound up."""

import math
import random

import numpy as np
import pytest
from corruptions import chained, dead_wheels, edited, frozen

from benchmarks.field import SIZES, Field, slalom
from vnhc_controller import Controller, Fault, MotionLimits
from vnhc_controller.sensing.findings import Code
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

COUNTS = pytest.mark.parametrize("counts", [0, 90])
COUNT = math.tau / 90
NOISES = {
    "none": lambda dice: 0.0,
    "a count": lambda dice: COUNT * dice.randrange(2),
    "a count now and then": lambda dice: COUNT * (dice.random() < 0.04),
    "Gaussian": lambda dice: dice.gauss(0.0, COUNT),
}


def codes(log):
    return {warning.code for command in log.commands for warning in command.warnings}


def stalls_for_good(log):
    stalled = [command.fault is Fault.STALLED for command in log.commands]
    return any(stalled) and all(stalled[stalled.index(True) :])


@pytest.mark.parametrize(("size", "counts"), [("13 kg", 0), ("1 kg", 90), ("200 kg", 1024)])
def test_without_power_it_stalls_and_stays_when_the_power_returns(size, counts):
    field = Field(size=size, delay=0.01, flaws={"encoder_counts": counts})
    log = field.run(3.0, lambda time: (0.3, 0.0), powered=lambda time: time > 2.0)
    assert log.first("stalled") < 1.2 and stalls_for_good(log)
    assert np.abs(log.state[:, 0]).max() < 0.001


def test_a_short_attempt_without_power_leaves_no_torque_behind():
    log = Field().run(7.0, lambda time: (0.1 * (time < 0.3), 0.0), powered=lambda time: False)
    assert np.abs(log.effort).max() > 0.3 and np.abs(log.effort[-1]).max() < 0.02


def test_pushing_it_about_without_power_leaves_no_torque_behind():
    field = Field(flaws={"encoder_counts": 1024, "dry_friction": 0.2})
    for force, seconds in ((12.0, 0.8), (0.0, 2.0), (12.0, 0.8), (0.0, 8.0)):
        field.set(push=(force, 0.0, 0.0))
        log = field.run(seconds, lambda time: (0.0, 0.0), powered=lambda time: False)
    assert np.abs(log.effort).max() > 1.0 and np.abs(log.effort[-1]).max() < 0.02


@pytest.mark.parametrize(("speed", "start"), [(0.8, 1.5), (0.05, 0.0)])
@pytest.mark.parametrize("wheels", [(0, 1), (0,)], ids=["both", "one"])
@pytest.mark.parametrize("noise", NOISES)
def test_a_dead_encoder_raises_a_stall(noise, wheels, speed, start):
    field = Field(wheels=True, delay=0.01, flaws={"encoder_counts": 90, "dry_friction": 0.1})
    log = field.run(4.0, lambda time: (speed, 0.0), dead_wheels(start, wheels, NOISES[noise]))
    assert stalls_for_good(log) and np.abs(log.speed).max() < 1.8 * 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_burst_of_noise_from_a_dead_sensor_leaves_no_torque_on_in_a_stall(seed):
    dice = random.Random(seed)
    burst = edited(2.45, 2.65, lambda q, v: ([dice.gauss(x, 0.25) for x in q], v))
    field = Field(wheels=True, delay=0.01, flaws={"encoder_counts": 90})
    log = field.run(5.0, lambda time: (0.8, 0.4), chained(frozen(0.54), burst))
    assert log.first("stalled") < 1.0 and np.abs(log.speed).max() < 1.5 * 0.8


def test_a_driver_that_repeats_its_last_message_is_a_fault_and_gives_no_run_up():
    kept = []

    def hung(time, reading):
        kept[:] = reading if time < 1.5 else kept
        return [list(kept)]

    field = Field(wheels=True, flaws={"encoder_counts": 1024})
    log = field.run(3.0, lambda time: (0.5 * (time < 1.6), 0.0), hung)
    assert log.first("invalid state") < 1.9 and not log.effort[log.between(1.9)].any()
    assert log.speed.min() >= 0.0 and log.speed.max() < 0.55


@pytest.mark.parametrize("guided", [True, False], ids=["twist", "fixed"])
def test_max_speed_bounds_a_dead_encoder_under_any_guidance(guided):
    field = Field(wheels=True, flaws={"encoder_counts": 1024}, speed=0.2, max_speed=0.3)
    if not guided:
        model, settings = field.controller.model, field.controller.settings
        field.controller = Controller(model, settings, limits=MotionLimits(max_speed=0.3))
    log = field.run(3.0, (lambda time: (0.2, 0.0)) if guided else None, frozen(1.0))
    assert stalls_for_good(log) and log.speed.max() < 1.5 * 0.3


@pytest.mark.parametrize("threshold", [0.3, 0.6])
def test_the_threshold_is_the_speed_that_a_dead_encoder_lets_it_gain(threshold):
    field = Field(wheels=True, flaws={"encoder_counts": 1024}, stall_threshold=threshold)
    log = field.run(1.5, lambda time: (0.8, 0.0), frozen(0.0))
    assert log.speed.max() == pytest.approx(threshold, abs=0.05)


def test_the_stall_does_not_depend_on_how_often_the_state_triggers_a_cycle():
    model, settings = Field().controller.model, Field().controller.settings

    def stall_time(rate):
        controller = Controller(model, settings)
        return next(k / rate for k in range(9 * rate) if controller.step(k / rate, [0] * 6).fault)

    assert [stall_time(40), stall_time(500)] == pytest.approx([stall_time(100)] * 2, abs=0.06)


@COUNTS
@pytest.mark.parametrize(
    ("flaws", "speed"),
    [
        ({"push": (-32.0, 0.0, 0.0)}, 0.3),
        ({"push": (20.0, 0.0, 0.0)}, 0.3),
        ({"dry_friction": 0.8, "motor_deadband": 0.2}, 0.3),
        ({"dry_friction": 0.5}, 0.03),
    ],
    ids=["uphill", "downhill", "stiction", "creeping"],
)
def test_slopes_and_stiction_are_no_faults(flaws, speed, counts):
    field = Field(flaws={**flaws, "encoder_counts": counts})
    log = field.run(9.0, lambda time: (speed * (2.5 < time < 6.5), 0.0))
    cruise = log.speed[log.between(5.5, 6.5)].mean()
    assert not log.said and cruise == pytest.approx(speed, abs=0.03)
    assert abs(log.speed[-50:].mean()) < 0.01


@pytest.mark.parametrize(
    ("flaws", "first", "then"),
    [
        ({"dry_friction": 0.8, "encoder_counts": 48}, (0.03, 0.0), (0.5, 1.0)),
        ({"dry_friction": 0.8, "motor_deadband": 0.1}, (0.0, 1.0), (0.0, -2.0)),
        ({"dry_friction": 0.4, "push": (-13.0, 0.0, 0.0)}, (0.12, 0.0), (-0.4, 0.0)),
        ({"dry_friction": 0.6}, (0.4, 0.0), (-0.12, 0.0)),
    ],
    ids=["setting off", "turning back", "on a slope", "backing slowly"],
)
def test_stiction_with_hall_sensors_is_no_stall(flaws, first, then):
    field = Field(delay=0.01, flaws={"encoder_counts": 90, **flaws})
    log = field.run(7.5, lambda time: first if time < 2.5 else then)
    reached = log.speed[-50:].mean(), log.state[-50:, 5].mean()
    assert not log.said and reached == pytest.approx(then, rel=0.15, abs=0.04)


@COUNTS
def test_a_hill_that_takes_all_the_torque_is_saturation_and_no_stall(counts):
    field = Field(flaws={"encoder_counts": counts})
    field.run(1.5, lambda time: (0.8, 0.0))
    field.set(push=(-49.0, 0.0, 0.0))
    log = field.run(3.0, lambda time: (0.8, 0.0))
    assert not log.said and log.commands[-1].saturated and log.speed[-1] > 0.05


@COUNTS
def test_a_pushed_rail_is_no_fault(counts):
    flaws = {"encoder_counts": counts, "push": (6.0, 3.0, 0.0), "push_frame": "body"}
    field = Field(slalom(), flaws=flaws, disabled_constraints="speed")
    said = field.run(3.0).said
    field.set(push=(-15.0, 0.0, 0.0))
    log = field.run(1.5)
    assert not said + log.said and log.speed[0] > 0.7 and log.speed[-1] < -0.3


@pytest.mark.parametrize("size", SIZES)
def test_a_base_that_ignores_cmd_vel_gets_a_warning_and_ramps_up_again(size):
    field = Field(size=size, base_lag=0.1)
    log = field.run(4.5, lambda time: (0.6, 0.0), powered=lambda time: time > 3.0, every=2)
    assert log.first("stalled") < 1.2 and codes(log) == {Code.STALLED}
    assert not any(command.fault for command in log.commands)
    assert log.speed[log.between(3.0, 3.3)].max() < 0.35 and not log.commands[-1].warnings
    assert log.speed[-1] == pytest.approx(0.6, abs=0.01)


def test_a_small_base_that_always_falls_a_little_short_gets_no_warning():
    class Rubbing(ModelPlant):
        def advance(self, command, push, duration):
            rims = command[0] + np.array([-0.08, 0.08]) * command[1]
            left, right = rims - np.clip(rims, -0.033, 0.033)
            super().advance(((left + right) / 2.0, (right - left) / 0.16), push, duration)

    field = Field(size="1 kg", base_lag=0.1, max_speed=0.22, flaws={"encoder_counts": 4096})
    field.rig = Rig(Rubbing(field.controller.driven), field.rig.imperfections)
    twists = (0.2, 0.0), (0.12, 0.6), (0.0, -0.8)
    log = field.run(7.4, lambda time: twists[int(time / 2.5)], every=3)
    assert not log.said and log.state[-1, 5] < -0.35


def test_a_base_on_cmd_vel_that_moves_untold_gets_a_warning():
    log = Field(base_lag=0.1, flaws={"push": (3.0, 0.0, 0.0)}).run(1.2)
    assert codes(log) == {Code.UNEXPLAINED_MOTION}


def test_cmd_vel_is_not_saturated_by_its_own_ramps_or_at_its_top_speed():
    def ask(time):
        return [(0.8, 1.0), (-0.8, -2.5), (0.0, 0.0)][int(time // 2.5)]

    log = Field(base_lag=0.1, flaws={"encoder_counts": 4096}).run(7.0, ask, every=3)
    assert not log.said and not any(command.saturated for command in log.commands)
