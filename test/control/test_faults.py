"""Whatever goes wrong gives a zero effort and a named fault, and live changes are atomic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import departure, make_model

from vnhc_controller import (
    Controller,
    Fault,
    Imperfections,
    InputError,
    Path,
    PathGuidance,
    Settings,
    TwistController,
    TwistGuidance,
    load_model,
)
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig


@pytest.fixture(scope="module")
def sleigh():
    return load_model("sleigh")


def run(controller, rig, seconds):
    """Close the loop from the rig's time on. Returns the times, and μ̂ as the controller saw it."""
    rows = []
    for _ in range(round(100 * seconds)):
        command = controller.step(rig.time, rig.plant.state)
        rows.append((rig.time, *command.mu))
        rig.send(command.effort)
        rig.run_until(rig.time + 0.01)
    return np.array(rows)[:, 0], np.array(rows)[:, 1:]


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_state_that_is_not_finite_is_named(sleigh, value):
    command = Controller(sleigh).step(0.0, (0, 0, 0, 0, value, 0))
    assert (command.effort, command.fault) == ((0.0,), Fault.INVALID_STATE)
    assert "y_dot" in command.reason


@pytest.mark.parametrize("stamp", [9.7, -math.inf, math.nan, 11.0, math.inf])
def test_one_coordinate_with_a_bad_stamp_is_named(sleigh, stamp):
    command = Controller(sleigh).step(10.0, sleigh.initial_state, (10.0, 10.0, stamp))
    assert (command.effort, command.fault) == ((0.0,), Fault.STALE_STATE)
    assert "of theta " in command.reason


@pytest.mark.parametrize("interruption", ["stale", "clock reset", "reset"])
def test_the_loop_resumes_as_a_new_one_would(sleigh, interruption):
    controller = Controller(sleigh, Settings(observer_gain=5))
    run(controller, Rig(ModelPlant(sleigh), Imperfections(push=(0, 9, 0))), 1.0)
    if interruption == "stale":
        controller.step(2.0, sleigh.initial_state, 1.0)
    elif interruption == "reset":
        controller.reset()
    time = 0.0 if interruption == "clock reset" else 2.01
    fresh = Controller(sleigh).step(0.0, sleigh.initial_state)
    assert controller.step(time, sleigh.initial_state) == fresh


@pytest.mark.parametrize("bound", [{"runaway_speed": 5}, {"runaway_mu": 5}])
def test_a_runaway_latches_until_reset(sleigh, bound):
    controller, calm = Controller(sleigh, Settings(**bound)), (0, 0, 0, 0, 1, 0)
    assert next(iter(bound)) in controller.step(1.0, sleigh.initial_state).reason
    for time in (1.01, 0.0):
        command = controller.step(time, calm)
        assert (command.effort, command.fault) == ((0.0,), Fault.RUNAWAY)
    controller.reset()
    assert controller.step(1.02, calm).effort[0] != 0.0


def test_a_singular_or_undefined_state_gives_zero_and_recovers(tmp_path):
    model = make_model(
        tmp_path,
        coordinates=["x", "y"],
        lagrangian="(x_dot^2 + y_dot^2)/2 - sqrt(y + 5)",
        inputs={"force": {"x": "cos(y)", "y": "sin(y)"}},
        virtual_constraints={"still": "x_dot - 0.1*sqrt(y + 5)"},
    )
    controller = Controller(model)
    commands = [controller.step(k, (0, y, 1, 0)) for k, y in enumerate((math.pi / 2, -6.0, 0.0))]
    assert [c.fault for c in commands] == [Fault.SINGULAR, Fault.UNDEFINED, None]
    assert [c.effort[0] == 0.0 for c in commands] == [True, True, False]


ANY = st.one_of(st.floats(-3, 3), st.floats(-3, 3), st.floats())
CYCLE = st.tuples(st.floats(-0.1, 0.3), st.tuples(*[ANY] * 6), st.tuples(*[st.floats(0, 0.21)] * 3))


@pytest.mark.parametrize("kind", ["fixed", "path", "twist", "cmd_vel"])
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(cycles=st.lists(CYCLE, min_size=1, max_size=6))
def test_no_state_gives_a_command_that_is_not_finite_or_beyond_its_limit(drive, kind, cycles):
    path = PathGuidance(drive, Path([(0, 0), (1, 0), (1, 1), (0, 0)]))
    guidance = {"fixed": None, "twist": TwistGuidance(drive)}.get(kind, path)
    build = TwistController if kind == "cmd_vel" else Controller
    tuning = Settings(effort_limit=2.5, observer_gain=5, delay=0.015)
    controller, time = build(drive, tuning, guidance), 0.0
    for step, state, ages in cycles:
        time += step
        command = controller.step(time, state, [time - age for age in ages])
        assert all(abs(u) <= 2.5 for u in command.effort)
        assert command.fault is None or not any(command.effort)
    if command.fault is Fault.RUNAWAY:  # The readings passed the overspeed bound, which latches.
        controller.reset()
    sane = [controller.step(time + 1.0 + k / 100, (0.0,) * 6).fault for k in range(3)]
    assert sane[-1] is None


@pytest.fixture(scope="module")
def drive():
    return load_model("diff_drive")


def test_a_live_gain_takes_effect_at_once_and_the_observer_keeps_its_estimate(sleigh):
    controller = Controller(sleigh, Settings(observer_gain=10))
    rig = Rig(ModelPlant(sleigh), Imperfections(push=(0, 1.5, 0), push_frame="body"))
    run(controller, rig, 2.0)
    controller.configure(sleigh, Settings(gain=3, observer_gain=10))
    assert departure(*run(controller, rig, 2.0), 3.0) < 1e-4


def test_a_live_reference_is_ramped_with_no_error_in_mu(drive):
    tuning = Settings(gain=20, reference_ramp_time=1.0)
    controller, rig = Controller(drive, tuning), Rig(ModelPlant(drive), Imperfections())
    run(controller, rig, 1.0)
    controller.configure(drive.with_values({"speed": 1.5}), tuning)
    for speed in (1.0, 1.5, 1.5):
        assert np.abs(run(controller, rig, 0.5)[1]).max() < 1e-5
        assert drive.body_velocity(rig.plant.state)[0] == pytest.approx(speed)


@pytest.mark.parametrize(
    "change", [{"gain": (1, 2)}, {"effort_limit": (1, 2)}, {"disabled_constraints": "nothing"}]
)
def test_a_change_that_is_refused_changes_nothing(sleigh, change):
    controller = Controller(sleigh)
    with pytest.raises(InputError):
        controller.configure(sleigh.with_values({"m": 9}), Settings(rate=5, **change))
    fresh = Controller(sleigh).step(0.0, sleigh.initial_state)
    assert controller.step(0.0, sleigh.initial_state) == fresh


def test_a_state_of_the_wrong_size_is_refused(sleigh):
    with pytest.raises(InputError, match="6 state entries"):
        Controller(sleigh).step(0.0, (0.0,) * 5)
