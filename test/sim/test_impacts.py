"""Impacts in a model file and in a simulation."""

import math

import numpy as np
import pytest
from PIL import Image
from walkers import COMPASS_BY_HIP, RIMLESS, compass_step, gallery_keys

from vnhc_controller import (
    ModelError,
    Settings,
    SimulationError,
    build_model,
    load_model,
    simulate,
    summarize,
)
from vnhc_controller.analysis.stick_figure import footprints, limbs
from vnhc_controller.compiled.walker import find_walker

CONTINUOUS = Settings(law="continuous", gain=20)


def figures(contact):
    return [contact.speed, contact.normal_force, contact.normal_impulse]


@pytest.mark.parametrize("rate", [100, 0.5])
def test_the_compass_strikes_when_and_as_its_angular_momenta_say(rate):
    model = load_model("compass", {"swing_dot": 0.3})
    run = simulate(model, 2.0, Settings(rate=rate, state_timeout=10, law="continuous"))
    state, time = np.array(model.initial_state)[[0, 1, 4, 5]], 0.0
    assert len(run.strikes) == 2
    for strike in run.strikes:
        state, span = compass_step(state, math.radians(3))
        time += span
        assert strike.time == pytest.approx(time, abs=1e-9)
        assert np.array(strike.after.state)[[0, 1, 4, 5]] == pytest.approx(state, abs=1e-8)


@pytest.mark.parametrize("keys", [gallery_keys("compass"), COMPASS_BY_HIP])
def test_the_compass_asks_the_same_of_the_ground_in_any_coordinates(keys):
    run = simulate(build_model(keys), 1.5)
    summary = summarize(run)
    contact = summary.contact
    assert figures(contact) == pytest.approx([0.729146, 135.66, 13.580], rel=1e-4)
    assert (contact.swing_friction, contact.impact_friction) == pytest.approx(
        (0.274, 0.246), abs=1e-3
    )
    assert summary.energy.impact_loss == pytest.approx(2 * 5.498, rel=1e-4)
    assert abs(summary.energy.unexplained) < 1e-8

    walker, feet = find_walker(run.plant), footprints(run, find_walker(run.plant))
    stance, swing = limbs(walker, run.strikes[0].before.state, feet[0])
    assert np.abs(np.diff([*stance, swing[1]])) == pytest.approx([1.0, 1.0])
    assert (stance[1] - stance[0]).imag > 0.9 and swing[1] == pytest.approx(feet[1])


def test_a_rimless_wheel_is_drawn_as_two_spokes_that_meet_at_its_hub():
    walker = find_walker(build_model(RIMLESS))
    hub = 1j * np.exp(-0.2j)
    stance, swing = limbs(walker, [0.2, 0, 0, 0, 0, 0], 0j)
    assert stance == pytest.approx([0, hub])
    assert swing == pytest.approx([hub, hub - 1j * np.exp(0.4j)])


def test_the_three_link_gait_is_invariant_and_its_energy_balances():
    summary = summarize(simulate(load_model("three_link"), 2.4, CONTINUOUS))
    assert figures(summary.contact) == pytest.approx([0.663296, 208.15, 23.798], rel=1e-4)
    assert summary.contact.invariant == {"strike": True}
    assert abs(summary.energy.unexplained) < 1e-3 * summary.energy.impact_loss


def test_a_gait_that_is_not_invariant_or_would_slip_is_named():
    keys = gallery_keys("three_link")
    keys["curves"]["back"]["bezier"][1] = 0.9
    keys["impacts"]["strike"]["friction"] = 0.4
    run = simulate(build_model(keys), 1.5, CONTINUOUS)
    contact = summarize(run).contact
    assert contact.invariant == {"strike": False} and "slip" in dict(contact.rows())["friction"]
    jump = np.abs(run.model.mu(run.strikes[0].after.state, 20)).max()
    assert contact.mu_jumps["strike"] == pytest.approx(jump, rel=1e-4)


def test_a_wheel_that_is_too_fast_would_lift_off():
    """The spoke pushes with g·cos(th) - th'²."""
    contact = summarize(simulate(build_model(RIMLESS).with_values({"th_dot": 3.5}), 0.1)).contact
    assert contact.normal_force < 0.0 and math.isinf(contact.swing_friction)


def test_reactions_end_the_csv_of_a_walker_and_of_any_model_that_asks(vnhc, tmp_path):
    file = tmp_path / "run.csv"
    vnhc("simulate", "compass", "--duration", 0.1, "--csv", file)
    assert file.read_text().splitlines()[0].endswith("energy,reaction_foot_x,reaction_foot_z")
    vnhc("simulate", "diff_drive", "--duration", 0.1, "--csv", file, "--reactions")
    assert ",energy,reaction_" in file.read_text()
    bob = {
        "coordinates": ["x", "y"],
        "lagrangian": "x_dot^2 + y_dot^2 - 20*y",
        "physical_constraints": {"rod": "sqrt(x^2 + y^2) - 3"},
        "initial_state": {"x": 3},
    }
    columns = simulate(build_model(bob), 1.0, reactions=True).columns()
    assert columns["reaction_rod"] == pytest.approx(20 * columns["y"], abs=1e-8)  # -3·m·g·cos.


def test_a_fall_and_zeno_behaviour_end_the_run():
    with pytest.raises(SimulationError, match="fallen") as fall:
        simulate(load_model("compass", {"stance_dot": 0.5}), 5.0)
    assert fall.value.trajectory.strikes == ()
    with pytest.raises(SimulationError, match="Zeno") as zeno:
        simulate(build_model(RIMLESS).with_values({"th_dot": 0.5, "slope": 0.0}), 5.0)
    rates = [abs(strike.after.state[3]) for strike in zeno.value.trajectory.strikes]
    assert len(rates) > 10
    assert rates == pytest.approx(0.5 * math.cos(0.6) ** np.arange(1, len(rates) + 1), rel=1e-5)


def test_a_model_may_have_impacts_and_no_constraint_at_all():
    ball = {
        "coordinates": ["z"],
        "lagrangian": "z_dot^2/2 - 10*z",
        "impacts": {"bounce": {"when": "-z", "relabel": {"z": "-z"}}},
        "initial_state": {"z": 5},
    }
    run = simulate(build_model(ball), 4.0)
    assert [strike.time for strike in run.strikes] == pytest.approx([1.0, 3.0])
    assert run.state[-1] == pytest.approx([5.0, 0.0], abs=1e-8)


SWAP = {"stance": "swing", "swing": "stance"}


@pytest.mark.parametrize(
    ("change", "key", "cause"),
    [
        ({"relabel": SWAP}, ".relabel", "pinned"),
        ({"relabel": SWAP | {"x": "x + l*(sin(stance) - sin(swing))"}}, ".relabel", "kinetic"),
        ({"relabel": {"x": "x + x_dot"}}, ".relabel", "velocities"),
        ({"relabel": {"knee": 0}}, ".relabel.knee", "unknown"),
        ({"relabel": None}, "", "required"),
        ({"when": "slope"}, ".when", "constant"),
        ({"friction": -1}, ".friction", "0 or more"),
        ({"restitution": 1}, ".restitution", "unknown"),
    ],
)
def test_a_wrong_impact_is_refused_by_its_key(change, key, cause):
    keys = gallery_keys("compass")
    keys["impacts"]["strike"].update(change)
    with pytest.raises(ModelError) as error:
        build_model(keys)
    assert error.value.key == f"impacts.strike{key}" and cause in error.value.cause


def test_what_knows_no_impacts_says_so(vnhc, tmp_path):
    status, _, error = vnhc("export", "three_link", "--output", tmp_path)
    assert status == 0 and "impacts" in error
    assert "impacts" in (tmp_path / "vnhc_three_link.h").read_text()


def test_a_walker_is_animated(vnhc, tmp_path):
    status, _, _ = vnhc("simulate", "compass", "--duration", 0.1, "--animate", tmp_path / "a.gif")
    assert status == 0 and Image.open(tmp_path / "a.gif").n_frames == 3
