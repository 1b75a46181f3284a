"""Healthy robots on coarse, smoothed, late and missing velocities: calm, with nothing to say."""

import math
import random

import numpy as np
import pytest
from corruptions import bursts, edited, held
from support import departure

from benchmarks.field import SIZES, Field, slalom
from vnhc_controller import Controller, Imperfections, Settings, load_model, simulate
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

PATH = slalom(4.0)
NO_VELOCITY = edited(0.0, math.inf, lambda positions, rates: (positions, [math.nan] * len(rates)))


def misses(reason):
    return pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)


def drive(run=None, seconds=10.0, rubs=False, **options):
    """The slalom, which must end at rest at its goal with no fault and no warning."""
    field = Field(PATH, **{"delay": 0.01, **options})
    field.set(dry_friction=0.05 * field.controller.settings.effort_limit[0] if rubs else 0.0)
    log = field.run(seconds, **(run or {}))
    assert [message for time, message in log.said if time > 0.05] == []
    assert (
        math.dist(log.state[-1, :2], PATH[-1]) < 0.03 and field.controller.guidance.tracking.arrived
    )
    assert np.abs(log.speed[-50:]).max() < 0.015 and np.abs(log.state[-50:, 5]).max() < 0.06
    assert not any(command.saturated for command in log.commands)
    return log


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        (1024, {"wheels": True}),
        (90, {"wheels": True}),
        (90, {"encoder_counts": 90}),
        pytest.param(90, {"rate": 50.0}, marks=misses("steps of 0.19 N m")),
        pytest.param(48, {}, marks=misses("steps of 0.16 N m")),
    ],
    ids=str,
)
def test_counts_give_small_steps_in_torque_and_it_stops(counts, options):
    size, step = drive(flaws={"encoder_counts": counts}, rubs=True, **options).torque(2.0, 5.0)
    assert step < 0.15 and size < 0.25


def test_with_no_friction_at_all_it_hunts_within_a_count_or_two():
    log = Field(delay=0.01, flaws={"encoder_counts": 90}).run(8.0, lambda t: (0.3 * (t < 1.0), 0.0))
    assert np.ptp(log.state[log.between(3.0), 0]) < 2.0 * 0.08 * math.tau / 90 and not log.said


@pytest.mark.parametrize("declared", [0, 90])
def test_the_wait_for_the_first_count_teaches_the_observer_nothing_false(declared):
    diagonal = np.linspace((0.0, 0.0), (3.0, 3.0), 50)  # It must turn as it sets off.
    exact = Field(diagonal, delay=0.01).run(4.0).state[:, :2]
    field = Field(diagonal, delay=0.01, flaws={"encoder_counts": 90}, encoder_counts=declared)
    across = (field.run(4.0).state[:, :2] - exact) @ (-1.0, 1.0) / math.sqrt(2.0)
    assert np.abs(across).max() < 0.01


def test_without_the_estimator_the_same_counts_shake_the_robot():
    log = Field(PATH, flaws={"encoder_counts": 90}, estimator="never").run(3.0)
    assert log.torque(2.0, 3.0)[1] > 1.5


@pytest.mark.parametrize(("every", "counts"), [(1, 0), (2, 0), (2, 4096)])
def test_a_mean_of_ten_samples_does_not_ring(every, counts):
    flaws = {"velocity_smoothing": 10, "encoder_counts": counts}
    assert drive({"every": every}, flaws=flaws).torque(2.0, 5.0)[0] < 0.25


@pytest.mark.parametrize(
    "run",
    [
        {"tamper": NO_VELOCITY},
        {"tamper": bursts(4)},
        {"tamper": bursts(4), "on_state": True},
        {"tamper": held(5)},
    ],
    ids=["no velocity", "bursts", "a command for each of a burst", "each reading five times"],
)
def test_awkward_drivers_are_no_trouble(run):
    size, step = drive(run, wheels=True, flaws={"encoder_counts": 1024}).torque(2.0, 5.0)
    assert step < 0.15 and size < 0.25


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("output", [{}, {"base_lag": 0.1}], ids=["torque", "cmd_vel"])
def test_a_clean_run_raises_no_warning_at_any_size(size, output):
    run, flaws = {"every": 3} if output else {}, {"encoder_counts": 360}
    drive(run, size=size, wheels=True, heavier=1.3, flaws=flaws, rubs=not output, **output)


@pytest.mark.parametrize("counts", [4096, 360])
@pytest.mark.parametrize(("heavier", "delay"), [(1.0, 0.04), (0.5, 0.01)])
def test_an_undeclared_delay_or_half_the_inertia_does_not_ring(heavier, delay, counts):
    field = Field(slalom(), heavier=heavier, flaws={"encoder_counts": counts, "delay": delay})
    assert field.run(4.0).torque(2.0, 4.0)[0] < 0.18  # The slalom itself takes 0.13 N m.


@pytest.mark.parametrize(("rate", "gain"), [(20.0, 20.0), (100.0, 60.0)])
def test_a_gain_that_is_high_for_the_rate_is_stable_on_hall_sensors(rate, gain):
    flaws = {"encoder_counts": 90, "dry_friction": 0.1}
    log = Field(flaws=flaws, rate=rate, gain=(gain, 5.0)).run(4.0, lambda time: (0.4, 0.5))
    assert not log.said and np.abs(log.state[log.between(2.0), 5] - 0.5).max() < 0.3


def test_a_noisy_twist_at_rest_is_no_frozen_pose():
    dice = random.Random(0)
    noisy = edited(0.0, math.inf, lambda q, v: (q, [dice.gauss(x, 0.03) for x in v]))
    field = Field(flaws={"encoder_counts": 1024, "dry_friction": 0.4})
    log = field.run(12.0, lambda time: (0.3 * (time < 1.0), 0.0), noisy)
    assert not any(command.fault for command in log.commands)


def test_a_noisy_pose_from_motion_capture_is_enough():
    field = Field(PATH, flaws={"position_noise": 0.001})
    log = field.run(9.0, tamper=NO_VELOCITY)
    assert not log.said and log.torque(2.0, 5.0)[1] < 0.15
    assert math.dist(log.state[-1, :2], PATH[-1]) < 0.03


def test_exact_state_gives_the_commands_that_it_gives_without_the_estimator():
    logs = [Field(PATH, heavier=1.3, estimator=choice).run(4.0) for choice in ("auto", "never")]
    assert logs[0].effort == pytest.approx(logs[1].effort, abs=1e-9)


@pytest.mark.parametrize("name", ["sleigh", "disc"])
def test_other_models_keep_the_exponential_when_they_choose_it(name):
    settings = Settings(estimator="always", observer_gain=5)
    run = simulate(load_model(name), 3.0, settings)
    assert departure(run.time, run.mu) < 1e-3
    assert not Controller(load_model(name)).estimates


@pytest.mark.parametrize("name", ["sleigh", "disc"])
def test_other_models_run_on_positions_alone_against_a_push(name):
    model, said = load_model(name), set()
    n = len(model.coordinates)
    controller = Controller(model, Settings(estimator="always", gain=3, observer_gain=5))
    rig = Rig(ModelPlant(model), Imperfections(position_noise=1e-5, push=[0.5] + [0.0] * (n - 1)))
    for k in range(500):
        rig.run_until(k / 100)
        command = controller.step(rig.time, [*rig.measure()[:n], *[math.nan] * n])
        rig.send(command.effort)
        said |= {command.reason, *command.warnings}
    assert said == {""} and np.abs(model.mu(rig.plant.state)).max() < 0.05


def test_a_heading_that_the_caller_wraps_is_no_leap():
    wrap = edited(0.0, math.inf, lambda q, v: ([*q[:2], math.remainder(q[2], math.tau)], v))
    log = Field().run(3.0, lambda time: (0.3, 2.0), wrap)
    assert not log.said and log.state[-1, 2] > 4.0 and log.state[-1, 5] == pytest.approx(2.0)


@pytest.mark.parametrize("speed", [0.02, 0.03, 0.1, 0.11])
def test_a_first_count_that_the_loop_samples_at_half_rate_is_no_true_velocity(speed):
    def every_other(time, reading):
        return [reading] * (round(100 * time) % 2 == 0)

    field = Field(flaws={"encoder_counts": 90})
    log = field.run(1.5, lambda time: (speed, 0.0), every_other)
    assert np.abs(log.effort).max() < 0.9 and np.abs(log.speed).max() < speed + 0.06
