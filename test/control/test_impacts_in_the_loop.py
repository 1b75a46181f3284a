"""The controller carries on across an impact."""

import numpy as np
import pytest
from walkers import gallery_keys

from vnhc_controller import (
    Controller,
    InputError,
    Settings,
    build_model,
    load_model,
    simulate,
)
from vnhc_controller.compiled.impact_watch import ImpactWatch


def three_link(back=None, when=None):
    keys = gallery_keys("three_link")
    if back:
        keys["curves"]["back"]["bezier"][1] = back
    if when:
        keys["impacts"]["strike"]["when"] = when
    return build_model(keys)


def after_first_strike(run, start, end):
    age = run.time - run.strikes[0].time
    return np.abs(run.mu[(age > start) & (age < end)]).max()


def test_the_predictor_jumps_so_a_delay_costs_nothing_at_an_impact():
    """Only the one command that is held across the impact is wrong, as with no delay."""
    run = simulate(load_model("three_link"), 1.5, Settings(gain=20, delay=0.05))
    assert after_first_strike(run, 0.0, 0.3) < 0.5


@pytest.mark.parametrize("when", [None, "stance - pi/8 + 0.02", "stance - pi/8 - 0.02"])
def test_the_observer_learns_nothing_from_an_impact_on_time_early_or_late(when):
    plant = three_link(when=when)
    plain, observed = (
        simulate(load_model("three_link"), 1.5, Settings(gain=20, observer_gain=gain), plant=plant)
        for gain in (0, 30)
    )
    assert len(plain.strikes) == 1
    assert observed.effort == pytest.approx(plain.effort, abs=0.05)


def test_the_mu_that_an_impact_leaves_is_no_runaway_unless_it_stays():
    model = three_link(back=0.95).with_values({"torso_dot": 1.8})
    run = simulate(model, 2.0, Settings(gain=20, runaway_mu=0.1))
    assert after_first_strike(run, 0.0, 0.1) > 0.2

    kernels, watch, strike = model.kernels(20), ImpactWatch(), run.strikes[0]
    states = [strike.before.state, *[strike.after.state] * 20]
    left = [watch.unexplained(kernels, 0.01 * i, 0.02, x, (), (1, 0)) for i, x in enumerate(states)]
    assert [left[i][0] for i in (0, 1, 5, 20)] == [1, 0, 0, 1]


def test_the_filter_is_refused():
    with pytest.raises(InputError, match="impact"):
        Controller(load_model("three_link"), Settings(estimator="always"))
