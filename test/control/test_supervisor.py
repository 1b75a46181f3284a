"""The supervisor's invariant under random events, and each way to restart."""

import math
import random

import numpy as np
import pytest
from corruptions import at_random, edited

from benchmarks.field import SIZES, Field
from vnhc_controller import Controller, Fault, Path, Settings, load_model
from vnhc_controller.control.command import Alarm
from vnhc_controller.control.supervisor import NO_STATE, Demand, Output, State, Supervisor

STEP = 0.1
DRIVES = Output.LAW, Output.HOLD


def forward(time):
    return 0.3, 0.0


def faults(log):
    return {command.fault for command in log.commands}


@pytest.mark.parametrize("restart", ["neutral", "reset", "auto"])
@pytest.mark.parametrize("seed", range(20))
def test_the_law_is_permitted_only_with_no_fault_and_no_restart_owed(restart, seed):
    """The rules of docs/safety.md are kept here a second time, apart from the supervisor."""
    dice, supervisor = random.Random(seed), Supervisor()
    supervisor.restart = restart
    active, latched, owed, fault, idle, goal = True, False, False, None, False, (0.0, 0.0)
    last_driven, idle_for, goal_at_fault, outputs = math.inf, 0.0, goal, set()
    for time in STEP * np.arange(3000):
        if dice.random() < (0.1 if fault else 0.02):
            fault = None if fault else dice.choice([*Fault][:-1] + [Fault.STALLED] * 4)
        idle ^= dice.random() < 0.08
        goal = (dice.random() * 100.0, 0.0) if dice.random() < 0.01 else goal
        supervisor.emergency_stop ^= dice.random() < (0.1 if supervisor.emergency_stop else 0.005)
        event = dice.choices(["", "activate", "deactivate", "reset"], [200, 6, 1, 6])[0]
        had_alarm = supervisor.alarm is not None
        refused = event and getattr(supervisor, event)()
        if event == "activate" or (event == "reset" and not refused and had_alarm):
            latched, owed, last_driven = False, False, math.inf
        active = {"activate": True, "deactivate": False}.get(event, active)
        ready, pressed = dice.random() < 0.95, supervisor.emergency_stop

        output = supervisor.update(time, fault and Alarm(fault, ""), ready, Demand(idle, goal))

        idle_for = idle_for + STEP if idle else 0.0
        if fault or pressed:
            if fault not in NO_STATE:
                last_driven = min(last_driven, time)
            owed |= pressed or fault is Fault.STALLED or time - last_driven > 2.0
            latched |= fault is Fault.RUNAWAY and not pressed
            goal_at_fault = goal
        elif restart != "reset" and (idle_for > 0.49 or math.dist(goal, goal_at_fault) > 0.25):
            owed = False
        if output is Output.LAW:
            assert active and ready and not (fault or pressed or latched)
            assert restart == "auto" or not owed
            assert supervisor.alarm is None
            last_driven, owed = time, False
        elif output is Output.HOLD:
            assert active and not (pressed or latched) and supervisor.alarm.fault is Fault.STALLED
        assert (output is Output.NOTHING) == (not active)
        outputs.add(output)
    assert outputs == set(Output)


@pytest.mark.parametrize("seed", range(8))
def test_a_controller_sends_no_effort_in_a_state_that_says_zero(seed):
    dice, wheels = random.Random(seed), seed % 2 == 0
    field = Field(wheels=wheels, flaws={"encoder_counts": 360}, restart="auto")
    tamper, supervisor = at_random(seed, 2 if wheels else 3, 3.0), field.controller.supervisor
    states = set()
    for k in range(600):
        supervisor.emergency_stop = 350 <= k < 350 + 10 * seed + 1
        twist = dice.uniform(0.0, 0.8), dice.uniform(-1.0, 1.0)
        command = field.run(0.01, lambda time, twist=twist: twist, tamper).commands[0]
        assert np.isfinite(command.effort).all()
        assert supervisor.output in DRIVES or not any(command.effort)
        assert not (supervisor.emergency_stop and any(command.effort))
        states.add(supervisor.state)
    assert {State.RUNNING, State.OFF} <= states


@pytest.mark.parametrize("seed", range(12))
def test_it_drives_when_nothing_is_wrong(seed):
    dice = random.Random(seed)
    size = dice.choice([*SIZES])
    limit = Field(size=size).controller.settings.effort_limit[0]
    flaws = {
        "encoder_counts": dice.choice([0, 90, 360, 4096]),
        "velocity_smoothing": dice.choice([0, 10]),
        "dry_friction": dice.uniform(0.0, 0.25) * limit,
        "drop_probability": dice.choice([0.0, 0.05]),
        "delay": dice.choice([0.0, 0.01, 0.02]),
    }
    field = Field(
        size=size, wheels=dice.random() < 0.5, heavier=dice.uniform(0.7, 1.4), flaws=flaws
    )
    for _ in range(2):
        twist = dice.uniform(-0.7, 0.7), dice.uniform(-1.0, 1.0)
        log = field.run(2.5, lambda time, twist=twist: twist)
        assert [message for time, message in log.said if time > 0.05] == []
        reached = log.speed[-50:].mean(), log.state[-50:, 5].mean()
        assert reached == pytest.approx(twist, abs=0.05)


def stalled(path=None, **values):
    """A robot that has stalled, and whose power is back."""
    field = Field(path, flaws={"encoder_counts": 1024, "dry_friction": 0.1}, **values)
    log = field.run(1.5, None if path else forward, powered=lambda time: False)
    assert log.commands[-1].fault is Fault.STALLED
    return field


def test_neutral_waits_for_half_a_second_with_nothing_commanded():
    field = stalled()
    log = field.run(3.0, lambda time: (0.3 * (not 2.0 < time < 2.4), 0.0))
    assert faults(log) == {Fault.STALLED} and np.abs(log.speed).max() < 0.002
    log = field.run(2.0, lambda time: (0.3 * (time > 5.2), 0.0))
    assert log.commands[-1].fault is None and log.speed[-1] == pytest.approx(0.3, abs=0.02)


def test_neutral_takes_a_path_with_another_end_but_no_replanned_one():
    field = stalled([(0, 0), (3, 0)])
    field.controller.guidance.follow(Path([(0, 0), (1.5, 0.3), (3.05, 0)]))
    assert faults(field.run(1.0)) == {Fault.STALLED}
    field.controller.guidance.follow(Path([(0, 0), (2, 0)]))
    assert field.run(1.0).speed[-1] > 0.3


def test_neutral_under_fixed_references_waits_for_a_speed_of_zero():
    model, settings = load_model("diff_drive"), Settings(gain=5, observer_gain=5, effort_limit=2)
    controller, seen = Controller(model, settings), []
    for k in range(500):
        if k in (300, 400):
            controller.configure(model.with_values({"speed": 0.5 * (k == 400)}), settings)
        seen.append(controller.step(k / 100, (0.0,) * 6).fault)
    assert set(seen[200:349]) == {Fault.STALLED} and set(seen[352:410]) == {None}


def test_reset_ignores_a_zero_command_and_refuses_while_the_stop_is_pressed():
    field = stalled(restart="reset")
    supervisor = field.controller.supervisor
    assert faults(field.run(1.0, lambda time: (0.0, 0.0))) == {Fault.STALLED}
    supervisor.emergency_stop = True
    assert faults(field.run(0.1, forward)) == {Fault.EMERGENCY_STOP}
    assert supervisor.reset().startswith("emergency stop")
    supervisor.emergency_stop = False
    assert not field.run(0.5, forward).effort.any() and supervisor.reset() == ""
    assert field.run(1.5, forward).speed[-1] == pytest.approx(0.3, abs=0.02)


def test_auto_tries_three_times_and_then_stays():
    log = Field(restart="auto").run(16.0, forward, powered=lambda time: False)
    is_stalled = np.array([command.fault is Fault.STALLED for command in log.commands])
    assert (is_stalled[:-1] & ~is_stalled[1:]).sum() == 3 and is_stalled[-500:].all()


@pytest.mark.parametrize(("silence", "drives_on"), [(1.5, True), (2.5, False)])
def test_only_a_fault_of_over_two_seconds_needs_a_restart(silence, drives_on):
    def driver(time, reading):
        return [] if 1.0 < time < 1.0 + silence else [reading]

    log = Field(flaws={"dry_friction": 0.2}).run(5.5, forward, driver)
    assert log.commands[-1].fault is (None if drives_on else Fault.STALE_STATE)
    assert log.speed[-1] == pytest.approx(0.3 * drives_on, abs=0.01)


def test_a_long_wait_for_the_first_state_needs_no_restart():
    log = Field().run(4.0, forward, lambda time, reading: [reading] * (time > 3.0))
    assert log.speed[-1] == pytest.approx(0.3, abs=0.01)


def test_a_driver_that_is_inactive_for_long_from_the_start_needs_a_restart():
    field = Field([(0, 0), (3, 0)])
    for k in range(30):
        field.controller.stop(0.1 * k - 3.0, Fault.DRIVER_INACTIVE, "")
    assert not field.run(1.0).effort.any()


def test_a_slow_sender_whose_command_was_dropped_by_the_fault_is_not_neutral():
    field = Field(flaws={"dry_friction": 0.2})
    field.controller.guidance.timeout = 1.5
    for second in range(8):
        field.controller.guidance.command(0.3, 0.0)
        log = field.run(0.99, tamper=lambda time, state: [state] * (not 1.0 < time < 4.1))
        assert second < 2 or not log.effort.any()


def test_a_twist_that_came_during_a_sensor_fault_is_not_driven_after_it():
    field = Field()
    dice = random.Random(0)
    scattered = edited(0.2, 1.5, lambda q, v: ([dice.uniform(-9.0, 9.0), *q[1:]], v))
    assert field.run(1.0, tamper=scattered).commands[-1].fault is Fault.INVALID_STATE
    field.controller.guidance.command(0.5, 0.0)
    log = field.run(2.5, tamper=scattered)
    assert log.commands[-1].fault is None and np.abs(log.speed).max() < 0.01


def test_another_model_drives_again_once_the_stop_is_released():
    sleigh = load_model("sleigh")
    controller, commands = Controller(sleigh), []
    for k, pressed in enumerate((False, True, False)):
        controller.supervisor.emergency_stop = pressed
        commands.append(controller.step(k / 100, sleigh.initial_state))
    assert [command.fault for command in commands] == [None, Fault.EMERGENCY_STOP, None]
    assert [any(command.effort) for command in commands] == [True, False, True]
