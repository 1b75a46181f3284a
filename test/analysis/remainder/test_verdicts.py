"""No verdict is wrong: systems whose answer is known by construction, or from the textbooks."""

import math
import os
import random

import numpy as np
import pytest

from vnhc_controller import build_model, save_model
from vnhc_controller.analysis.remainder.findings import as_json
from vnhc_controller.analysis.remainder.study import WORK, study_remainder

#: Each kind of mode, in its own time: x'' = -k·sin(x) - (b0 + b2·x'²)·x', from rest at `start`.
MODES = {
    "damped": ("stable", {"k": 1, "b0": 0.6, "b2": 0}, 0.4),
    "overdamped": ("stable", {"k": 1, "b0": 3, "b2": 0}, 0.4),
    "lightly damped": ("stable", {"k": 1, "b0": 0.02, "b2": 0}, 0.2),
    "limit cycle": ("stable", {"k": 1, "b0": -0.5, "b2": 4}, 0.4),
    "undamped": ("neutral", {"k": 1, "b0": 0, "b2": 0}, 0.3),
    "saddle": ("unstable", {"k": -1, "b0": 1, "b2": 0}, 0.1),
    "pumped": ("unstable", {"k": 1, "b0": -0.2, "b2": 0}, 0.05),
    "blow-up": ("unstable", {"k": 1, "b0": 0.2, "b2": -8}, 0.5),
}
OSCILLATING = {"limit cycle", "undamped"}


def with_idle_input(coordinates, lagrangian, **keys):
    """A model whose zero dynamics are those of `lagrangian`."""
    return build_model(
        {
            "coordinates": [*coordinates, "s"],
            "lagrangian": f"{lagrangian} + s_dot^2/2",
            "inputs": {"u": {"s": 1}},
            "virtual_constraints": {"hold": "s"},
            **keys,
        }
    )


def analyze(model, work=WORK, **values):
    return as_json(study_remainder(model.with_values(values), 1.0, work))


@pytest.fixture(scope="module")
def two_modes():
    """The modes x and y have the rates wx and wy, and the coordinates are turned by `mix`."""
    names = [f"{name}{mode}" for mode in "xy" for name in ("w", "k", "b0", "b2")]
    definitions = {}
    for end in ("", "_dot"):
        definitions[f"x{end}"] = f"cos(mix)*p{end} + sin(mix)*q{end}"
        definitions[f"y{end}"] = f"cos(mix)*q{end} - sin(mix)*p{end}"
    for m in "xy":
        definitions[f"f{m}"] = f"-(b0{m}*w{m} + b2{m}*{m}_dot^2/w{m})*{m}_dot"
    return with_idle_input(
        ["p", "q"],
        "(x_dot^2 + y_dot^2)/2 + kx*wx^2*cos(x) + ky*wy^2*cos(y)",
        parameters=dict.fromkeys([*names, "mix"], 1),
        definitions=definitions,
        external_force={"p": "cos(mix)*fx - sin(mix)*fy", "q": "sin(mix)*fx + cos(mix)*fy"},
    )


def generated(seed):
    """The kinds of a fast and a slow mode, the values for `two_modes`, and the true verdict."""
    generator = random.Random(seed)
    while set(kinds := generator.choices(list(MODES), k=2)) <= OSCILLATING:
        pass  # Two that never settle may or may not make a closed orbit.
    slow = 10.0 ** generator.uniform(-3.0, 0.0)
    ratio = 10.0 ** min(generator.uniform(0.2, 7.0), 6.0)
    mix = generator.choice([0.0, generator.uniform(0.2, 1.3)])
    values, starts = {"wx": slow * ratio, "wy": slow, "mix": mix}, []
    for mode, kind in zip("xy", kinds):
        values |= {f"{name}{mode}": value for name, value in MODES[kind][1].items()}
        starts.append(MODES[kind][2] * generator.uniform(0.8, 1.2))
    x, y = starts
    values["p"] = x * math.cos(mix) - y * math.sin(mix)
    values["q"] = x * math.sin(mix) + y * math.cos(mix)
    verdicts = [MODES[kind][0] for kind in kinds]
    return kinds, values, max(verdicts, key=["stable", "neutral", "unstable"].index)


def test_no_generated_system_gets_a_wrong_verdict_and_few_get_none(two_modes):
    """Set VNHC_SEEDS for a longer trial."""
    verdicts = []
    for seed in range(int(os.environ.get("VNHC_SEEDS", "10"))):
        kinds, values, truth = generated(seed)
        result = analyze(two_modes, WORK / 3, **values)
        if "limit cycle" in kinds and result["subject"] == "equilibrium":
            truth = "unstable"  # The run was too short to reach the cycle around it.
        if set(kinds) == {"limit cycle", "saddle"} and result["verdict"] == "stable":
            truth = "stable" if result["period"] else truth  # It fell, and cycles at the bottom.
        assert result["verdict"] in (truth, "undecided"), (seed, kinds)
        verdicts.append(result["verdict"])
    assert verdicts.count("undecided") <= len(verdicts) / 10
    assert {"stable", "neutral", "unstable"} <= set(verdicts)


@pytest.fixture(scope="module")
def lienard():
    return with_idle_input(
        ["x"],
        "(x_dot^2 - x^2)/2",
        parameters={"b0": 0, "b2": 0, "b4": 0},
        external_force={"x": "-(b0 + b2*x_dot^2 + b4*x_dot^4)*x_dot"},
    )


def test_a_blow_up_is_no_equilibrium(lienard):
    result = analyze(lienard, b0=0.1, b2=-1, x=0.5)
    assert (result["verdict"], result["subject"]) == ("unstable", "motion")
    assert result["steady_state"] is None


def test_a_weak_limit_cycle_is_neither_neutral_nor_the_equilibrium_inside_it(lienard):
    """Averaging gives a' = -(b0/2 + 3·b2·a²/8 + 5·b4·a⁴/16)·a for the amplitude a."""
    for b0, b2, b4, start in [(-1e-5, 1e-5, 0, 1.0), (1e-3, -1e-2, 5e-3, 2.0)]:
        result = analyze(lienard, b0=b0, b2=b2, b4=b4, x=start)
        square = np.roots([5 * b4 / 16, 3 * b2 / 8, b0 / 2]).max()
        rate = -(3 * b2 * square / 4 + 5 * b4 * square**2 / 4)
        assert (result["verdict"], result["subject"]) == ("stable", "periodic orbit")
        assert result["growth_rate"] == pytest.approx(rate, rel=1e-2)


def test_check_and_analyze_say_the_same_of_a_wide_limit_cycle(lienard, vnhc, tmp_path):
    save_model(lienard.with_values({"b0": -0.1, "b2": 1e-3, "x": 0.1}), tmp_path / "m.yaml")
    headline = vnhc("analyze", tmp_path / "m.yaml")[1].splitlines()[0].partition(": ")[2]
    assert "periodic orbit is stable" in headline and "unstable equilibrium" in headline
    assert headline in vnhc("check", tmp_path / "m.yaml", "--samples", 5)[1]


def test_kapitzas_pendulum_stands_only_when_shaken_fast_enough():
    """Liouville's formula gives the product of the multipliers, exp(-b·period)."""
    kapitza = build_model(
        {
            "coordinates": ["crank", "th"],
            "parameters": {"W": 120},
            "lagrangian": "(crank_dot^2 + th_dot^2)/2 - 0.05*cos(crank)*crank_dot*th_dot*sin(th)"
            " - 9.81*cos(th)",
            "external_force": {"th": "-0.5*th_dot"},
            "inputs": {"u": {"crank": 1}},
            "virtual_constraints": {"spin": "crank_dot - W"},
            "initial_state": {"th": 0.1, "crank_dot": "W"},
        }
    )
    fast = analyze(kapitza)
    assert (fast["verdict"], fast["period"]) == ("stable", pytest.approx(2 * math.pi / 120))
    exponents = np.log([complex(*pair) for pair in fast["multipliers"]]) / fast["period"]
    assert exponents == pytest.approx([-0.25 + 2.85j, -0.25 - 2.85j], abs=5e-3)
    slow = analyze(kapitza, WORK / 10, W=60, th=0.02)
    assert (slow["verdict"], slow["runaway"]) == ("unstable", ["th"])


@pytest.mark.parametrize("stiff", [1e4, 1e8])
def test_a_stiff_spring_does_not_make_a_weak_force_a_symmetry(two_modes, stiff):
    values = {"wx": stiff, "b0x": 1, "b2x": 0, "wy": 0.1, "ky": -1, "b0y": 10, "b2y": 0}
    result = analyze(two_modes, WORK / 10, **values, mix=0, p=0.01, q=0.1)
    assert result["shifts"] == []
    assert result["verdict"] == "unstable" or (stiff > 1e6 and result["verdict"] == "undecided")


def test_a_run_that_leaves_an_unstable_steady_motion_is_not_neutral():
    """A body spun about its middle axis, and a planet on the inner of two circular orbits."""
    body = {
        "coordinates": ["q0", "q1", "q2", "q3"],
        "lagrangian": "2*(q0*q1_dot - q1*q0_dot + q3*q2_dot - q2*q3_dot)^2"
        " + 4*(q0*q2_dot - q2*q0_dot + q1*q3_dot - q3*q1_dot)^2"
        " + 6*(q0*q3_dot - q3*q0_dot + q2*q1_dot - q1*q2_dot)^2",
        "physical_constraints": {"unit": "q0^2 + q1^2 + q2^2 + q3^2 - 1"},
        "initial_state": {"q0": 1, "q1_dot": 0.005, "q2_dot": 1},
    }
    assert analyze(build_model(body), WORK / 12)["verdict"] == "unstable"
    planet = with_idle_input(
        ["r", "a"], "(r_dot^2 + r^2*a_dot^2)/2 + 1/r + 0.5/r^3", initial_state={"r": 1}
    )
    result = analyze(planet, r=1.01, a_dot=1.55)
    assert (result["verdict"], result["subject"]) == ("unstable", "relative equilibrium")


def attracted(power):
    """On the unit circle, under a central force of 1/r to this `power`."""
    lagrangian = f"(x_dot^2 + y_dot^2)/2 + 1/sqrt(x^2 + y^2)^{power - 1}/{power - 1}"
    start = {"x": 1, "y_dot": 1}
    return build_model(
        {"coordinates": ["x", "y"], "lagrangian": lagrangian, "initial_state": start}
    )


@pytest.mark.parametrize("speed", [1.0, 1.1])
def test_keplers_orbits_are_neutral_though_errors_split_their_triple_multiplier(speed):
    result = analyze(attracted(2), y_dot=speed)
    assert result["verdict"] == "neutral"
    assert result["period"] == pytest.approx(2 * math.pi / (2 - speed**2) ** 1.5)


def test_a_start_exactly_on_an_unstable_circle_is_not_neutral():
    """A circular orbit is unstable under a force that falls faster than 1/r³."""
    assert analyze(attracted(4), WORK / 3)["verdict"] == "unstable"


def test_an_orbit_that_attracts_from_outside_only_is_not_stable():
    """The energy falls on both sides of the unit circle."""
    keys = {"coordinates": ["x"], "lagrangian": "(x_dot^2 - x^2)/2", "initial_state": {"x": 1.005}}
    model = build_model({**keys, "external_force": {"x": "-x_dot*(x^2 + x_dot^2 - 1)^2"}})
    assert analyze(model, WORK / 8)["verdict"] == "undecided"


@pytest.mark.parametrize(("potential", "verdict"), [("exp(-x)", "undecided"), ("0*x", "stable")])
def test_a_mass_that_creeps_on_for_ever_reaches_no_equilibrium(potential, verdict):
    """Down exp(-x) it goes as log(t). On the level it stops, and x is a symmetry."""
    keys = {"coordinates": ["x"], "lagrangian": f"x_dot^2/2 - {potential}"}
    model = build_model({**keys, "external_force": {"x": "-x_dot"}, "initial_state": {"x_dot": 1}})
    assert analyze(model, WORK / 3)["verdict"] == verdict
