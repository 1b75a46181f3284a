"""`vnhc analyze`, against closed forms."""

import json
import math
import re
import shlex

import numpy as np
import pytest
from pendulums import FALLING, FURUTA, GIMBAL, ROCKING
from scipy.integrate import quad, solve_ivp
from scipy.special import ellipk
from support import ROOT, make_model, write_model

from vnhc_controller import Settings, load_model, simulate
from vnhc_controller.analysis.remainder.findings import as_json
from vnhc_controller.analysis.remainder.portrait import draw_portrait
from vnhc_controller.analysis.remainder.study import WORK, study_remainder

TRAILER = {
    "coordinates": ["x", "y", "theta", "beta"],
    "references": {"speed": 3, "turn": 0.3},
    "definitions": {
        "tx": "x_dot + 2*beta_dot*sin(beta)",
        "ty": "y_dot - 2*beta_dot*cos(beta)",
    },
    "lagrangian": "750*(x_dot^2 + y_dot^2) + 1250*theta_dot^2 + 400*(tx^2 + ty^2) + beta_dot^2",
    "inputs": {"drive": {"x": "cos(theta)", "y": "sin(theta)"}, "steer": {"theta": 1}},
    "physical_constraints": {
        "rear": "y_dot*cos(theta) - x_dot*sin(theta)",
        "trailer": "ty*cos(beta) - tx*sin(beta)",
    },
    "virtual_constraints": {
        "cruise": "x_dot*cos(theta) + y_dot*sin(theta) - speed",
        "turning": "theta_dot - turn",
    },
}
CHAPLYGIN = {
    "coordinates": ["x", "y", "a"],
    "lagrangian": "(x_dot - 0.3*a_dot*sin(a))^2 + (y_dot + 0.3*a_dot*cos(a))^2 + a_dot^2/2",
    "physical_constraints": {"blade": "y_dot*cos(a) - x_dot*sin(a)"},
}
CIRCLING = {  # A unicycle that steers for the circle of radius 2 about (1, 0).
    "coordinates": ["x", "y", "th"],
    "parameters": {"k": 1},
    "definitions": {"r": "sqrt((x - 1)^2 + y^2)", "outward": "((x - 1)*cos(th) + y*sin(th))/r"},
    "lagrangian": "x_dot^2 + y_dot^2 + th_dot^2",
    "inputs": {"drive": {"x": "cos(th)", "y": "sin(th)"}, "steer": {"th": 1}},
    "physical_constraints": {"axle": "y_dot*cos(th) - x_dot*sin(th)"},
    "virtual_constraints": {
        "cruise": "x_dot*cos(th) + y_dot*sin(th) - 1",
        "turning": "th_dot - 0.5 - k*(r - 2) - 1.5*outward",
    },
    "initial_state": {"x": 3, "th": "pi/2"},
}
DOUBLE_PENDULUM = {
    "coordinates": ["a", "b", "z"],
    "lagrangian": "a_dot^2 + b_dot^2/2 + a_dot*b_dot*cos(a - b) + 20*cos(a) + 10*cos(b) + z_dot^2",
    "physical_constraints": {"still": "z_dot"},
}


def forced(force):
    """A unit mass q under `force`, beside a coordinate that is held still."""
    return {
        "coordinates": ["q", "z"],
        "lagrangian": "(q_dot^2 + z_dot^2)/2",
        "external_force": {"q": force},
        "inputs": {"u": {"z": 1}},
        "virtual_constraints": {"c": "z_dot"},
    }


@pytest.fixture
def analyze(tmp_path):
    def run(system, gain=1.0, work=WORK, **values):
        model = load_model(system) if isinstance(system, str) else make_model(tmp_path, **system)
        return as_json(study_remainder(model.with_values(values), gain, work))

    return run


def assert_eigenvalues(result, expected, rtol=1e-6):
    found = np.sort_complex([complex(*pair) for pair in result["eigenvalues"]])
    np.testing.assert_allclose(found, np.sort_complex(expected), rtol=rtol)


def test_a_pole_that_falls_is_named_with_its_eigenvalue(vnhc, tmp_path):
    files = "--json", tmp_path / "a.json", "--plot", tmp_path / "a.svg"
    status, output, _ = vnhc("analyze", write_model(tmp_path, **FALLING), *files)
    result = json.loads((tmp_path / "a.json").read_text())
    assert status == 0 and "unstable" in output and "lean runs away" in output
    assert (result["verdict"], result["runaway"]) == ("unstable", ["lean"])
    assert_eigenvalues(result, [math.sqrt(9.81), 0, 0, -math.sqrt(9.81)])
    assert "lean_dot" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("gain", [1.0, 4.0])
def test_the_papers_sleigh_tends_to_a_circle_at_the_speed_that_the_gain_leaves(analyze, gain):
    result = analyze("sleigh", gain)
    assert (result["verdict"], result["shifts"]) == ("neutral", ["x", "y", "theta"])
    assert_eigenvalues(result, [0, 0])
    assert result["steady_state"]["x_dot"] == pytest.approx(0.5 + 0.1 * 8.0 / gain)


def test_an_instability_that_the_approach_leaves_behind_does_not_count(analyze):
    """Example 2 has the eigenvalue -m·s/I at the forward speed s, which starts below zero."""
    result = analyze("sleigh_nonorthogonal")
    assert result["verdict"] == "neutral"
    assert_eigenvalues(result, [0, 2.0 / 1.5 * result["steady_state"]["x_dot"]])
    result = analyze("sleigh_nonorthogonal", work=WORK / 20, y_dot=0.0, theta_dot=1e-3)
    assert result["verdict"] == "unstable"
    assert_eigenvalues(result, [0, 2.0 / 1.5 * 0.5], 1e-4)


def test_the_papers_disc_has_the_period_or_the_eigenvalue_that_its_momentum_gives(analyze):
    rolling = simulate(load_model("disc"), 20.0, Settings(law="continuous", rate=10)).state[-1, 6]
    result = analyze("disc")
    assert (result["verdict"], result["eigenvalues"], result["runaway"]) == ("neutral", [], [])
    period = 2 * math.pi * 1.1 / math.sqrt(17.11**2 - 8.0 * rolling**2)
    assert result["period"] == pytest.approx(period, rel=1e-6)
    result = analyze("disc", phi=0.0, x_dot=1.0, y_dot=0.0, theta_dot=1.0, phi_dot=2.0)
    assert result["verdict"] == "neutral"
    assert_eigenvalues(result, [0, 0, -math.sqrt(8.0 - 0.2**2) / 1.1], 1e-5)


def test_a_cart_pole_rocks_with_the_period_of_its_first_integral(analyze):
    def slowness(angle):  # With s = sin th, (1 - 2s²)·th'²/2 = 65.4·(cos th - cos 0.3).
        th = 0.3 * math.sin(angle)
        speed = math.sqrt(130.8 * (math.cos(th) - math.cos(0.3)) / math.cos(2 * th))
        return 0.3 * math.cos(angle) / speed

    result = analyze(ROCKING)
    assert result["verdict"] == "neutral"
    assert result["period"] == pytest.approx(4 * quad(slowness, 0, math.pi / 2)[0], rel=1e-6)
    assert_eigenvalues(result, np.roots([1, 0, 65.4]))  # Of the centre.
    assert "th from -0.3 to 0.3" in result["summary"]
    result = analyze(ROCKING, th=0.0, x=0.0)
    assert result["verdict"] == "neutral"
    assert_eigenvalues(result, np.roots([1, 0, 65.4]))


@pytest.mark.parametrize(
    ("verdict", "spin", "a", "b"),
    [("unstable", 2, 0, 0), ("neutral", 0, 1.5, 0), ("stable", 1, 1.5, 5), ("unstable", 0, 2, -1)],
)
def test_a_furuta_pendulum_has_the_roots_of_its_linear_equation(analyze, verdict, spin, a, b):
    result = analyze(FURUTA, 10.0, WORK / 4, spin=spin, a=a, b=b)
    assert result["verdict"] == verdict
    assert_eigenvalues(result, np.roots([3 - 4 * a, -4 * b, -150 - 3 * spin**2]))


@pytest.mark.parametrize(("speed", "turn"), [(3, 0.3), (-3, 0.3), (-1, 0)])
def test_a_trailer_follows_forwards_and_jackknifes_backwards(analyze, speed, turn):
    result = analyze(TRAILER, speed=speed, turn=turn)
    assert_eigenvalues(result, [-speed / 2 * math.sqrt(1 - (2 * turn / speed) ** 2)])
    expected = ("stable", []) if speed > 0 else ("unstable", ["beta"])
    assert (result["verdict"], result["runaway"]) == expected


def test_a_trailer_that_cannot_follow_the_turn_is_not_stable(analyze):
    result = analyze(TRAILER, speed=1, turn=1)
    assert (result["verdict"], result["runaway"]) == ("neutral", ["beta"])
    assert result["period"] == pytest.approx(2 * math.pi / math.sqrt(1 - 0.5**2), rel=1e-6)


@pytest.mark.parametrize(("a", "b"), [(0.2, 0.0), (0.8, -1.0), (0.0, -1.0)])
def test_a_fall_is_unstable_from_a_standing_start_and_wherever_it_ends(analyze, a, b):
    result = analyze(str(ROOT / "docs" / "examples" / "balancer.yaml"), a=a, b=b, speed=3.0)
    assert (result["verdict"], result["runaway"]) == ("unstable", ["lean"])
    assert_eigenvalues(result, np.roots([0.6 - 1.7 * a, -1.7 * b, -4.0 * 9.81 * 0.3]))


def test_a_chaplygin_sleigh_straightens_out_only_forwards(analyze):
    result = analyze(CHAPLYGIN, x_dot=1.0, a_dot=1.0)
    assert result["verdict"] == "neutral"
    assert_eigenvalues(result, [0, -0.6 / 1.18 * math.sqrt(1 + 1.18 / 2)])
    result = analyze(CHAPLYGIN, x_dot=-1.0, a_dot=0.01)
    assert result["verdict"] == "unstable"
    assert_eigenvalues(result, [0, 0.6 / 1.18], 1e-3)


def test_where_no_freedom_remains_the_motion_is_stable(analyze):
    cruising = {
        "coordinates": ["x", "y"],
        "lagrangian": "x_dot^2 + y_dot^2",
        "inputs": {"u": {"x": 1}, "w": {"y": 1}},
        "virtual_constraints": {"c": "sqrt(x_dot^2 + y_dot^2) - 1"},
    }
    for result in (analyze("diff_drive"), analyze(cruising, x_dot=2, y_dot=1)):
        assert (result["verdict"], result["eigenvalues"]) == ("stable", [])


@pytest.mark.parametrize(("length", "time"), [(1e-9, 1e-4), (57.3, 1.0), (1e6, 1e5)])
def test_units_change_nothing(analyze, length, time):
    pendulum = forced(f"-{length / time**2}*sin(q/{length})")
    result = analyze(pendulum, q=2.0 * length)
    assert result["verdict"] == "neutral"
    assert result["period"] == pytest.approx(4 * time * ellipk(math.sin(1.0) ** 2), rel=1e-6)
    result = analyze(pendulum, q=3.0 * length)
    assert result["verdict"] == "unstable"
    assert_eigenvalues(result, [1 / time, -1 / time])


@pytest.mark.parametrize("damping", [1e-3, 2.0, 1e4])
def test_light_critical_and_stiff_damping_are_stable(analyze, damping):
    result = analyze(forced(f"-q - {damping}*q_dot"), q=1.0)
    assert result["verdict"] == "stable"
    assert_eigenvalues(result, np.roots([1, damping, 1]))


def test_a_limit_cycle_is_stable(analyze):
    result = analyze(forced("(1 - q^2)*q_dot - q"), q=0.1)  # Van der Pol's.
    assert (result["verdict"], result["eigenvalues"]) == ("stable", [])
    assert (result["period"], result["growth_rate"]) == pytest.approx((6.66329, -1.0594), rel=1e-4)


def test_chaos_is_unstable_and_two_small_swings_are_neutral(analyze):
    chaos, calm = (analyze(DOUBLE_PENDULUM, work=WORK / 2, a=a, b=a) for a in (2.0, 0.2))
    assert (chaos["verdict"], chaos["period"], chaos["eigenvalues"]) == ("unstable", None, [])
    assert 0.5 < chaos["growth_rate"] < 3.0
    assert (calm["verdict"], calm["period"]) == ("neutral", None)


def test_an_escape_in_finite_time_is_unstable(analyze):
    result = analyze(forced("2*q^3"), q=1.0, q_dot=1.0)  # q = 1/(1 - t).
    assert (result["verdict"], result["runaway"], result["growth_rate"]) == (
        "unstable",
        ["q"],
        None,
    )
    assert "without bound by t = 1 s" in result["summary"]


def test_an_orbit_with_no_linear_spring_is_given_no_eigenvalues(analyze):
    result = analyze(forced("-q^3"), q=1.0)
    assert (result["verdict"], result["eigenvalues"]) == ("neutral", [])
    assert result["period"] == pytest.approx(4 * ellipk(0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("force", "start", "speed", "rate"),
    [
        ("sin(q)/(1.2 - cos(q)^2)", 0.2, 0.0, math.sqrt(5)),  # It swings through the bottom.
        ("sin(q)", 0.8, -0.85, 1.0),  # It goes round.
        ("sin(q) + 1e-9*sqrt(2 - q)", 1.2, 0.0, 1.0),  # It leaves the model's domain.
    ],
)
def test_a_fall_is_unstable_from_beyond_the_linear_range(analyze, force, start, speed, rate):
    result = analyze(forced(force), q=start, q_dot=speed)
    assert (result["verdict"], result["runaway"]) == ("unstable", ["q"])
    assert_eigenvalues(result, [rate, -rate])


def test_a_wide_swing_is_neutral_and_names_the_equilibrium_that_it_moves_off(analyze):
    result = analyze(forced("sin(q)"), q=0.8)
    assert (result["verdict"], result["steady_state"]["q"]) == ("neutral", pytest.approx(math.pi))
    assert re.search(r"moves off +an equilibrium: q = 0\n +eigenvalues +1, -1 ", result["summary"])


@pytest.mark.parametrize(
    ("verdict", "radius", "values"),
    [
        ("stable", 2, {"k": 1, "x": 3.2}),
        ("unstable", 2, {"k": -0.5, "x": 3, "y_dot": 1, "th_dot": 0.5}),
        ("stable", 1, {"k": -0.5, "x": 2.95}),
    ],
)
def test_a_turn_about_a_fixed_centre_has_the_roots_of_its_polar_form(
    analyze, verdict, radius, values
):
    result = analyze(CIRCLING, **values)
    assert result["verdict"] == verdict
    assert result["period"] == pytest.approx(2 * math.pi * radius, rel=1e-6)
    assert_eigenvalues(result, np.roots([1, 1.5, values["k"] + 1 / radius**2]), 1e-5)


def test_a_circular_orbit_has_its_epicycle_and_an_ellipse_is_no_steady_turn(analyze):
    planet = {
        "coordinates": ["x", "y", "z"],
        "lagrangian": "(x_dot^2 + y_dot^2 + z_dot^2)/2 + 4/sqrt(x^2 + y^2)",
        "physical_constraints": {"flat": "z_dot"},
        "initial_state": {"x": 1},
    }
    circle, ellipse = (analyze(planet, y_dot=speed) for speed in (2.0, 2.2))
    assert (circle["verdict"], ellipse["verdict"], ellipse["eigenvalues"]) == (
        "neutral",
        "neutral",
        [],
    )
    assert_eigenvalues(circle, [2j, 0, -2j])


@pytest.mark.parametrize(("speed", "verdict", "away"), [(2, "unstable", "q"), (3, "stable", "z")])
def test_a_pendulum_on_a_crank_has_the_multipliers_of_mathieus_equation(
    analyze, speed, verdict, away
):
    def flow(t, y):
        return [*y[2:], *(-(1 + 0.5 * math.cos(speed * t)) * y[:2] - 0.2 * y[2:])]

    period = 2 * math.pi / speed
    lap = solve_ivp(flow, (0, period), [1, 0, 0, 1], rtol=1e-10, atol=1e-12).y[:, -1]
    growth = math.log(np.abs(np.linalg.eigvals(lap.reshape(2, 2))).max()) / period
    crank = forced("-(1 + cos(z)/2)*sin(q) - 0.2*q_dot")
    result = analyze(
        crank | {"virtual_constraints": {"c": f"z_dot - {speed}"}}, q=0.1 * (verdict == "stable")
    )
    assert (result["verdict"], result["runaway"]) == (verdict, [away])
    assert (result["period"], result["growth_rate"]) == pytest.approx((period, growth), rel=1e-5)


def test_the_default_portrait_does_not_fold_a_swing_over(tmp_path):
    bob = {
        "coordinates": ["y", "x"],
        "lagrangian": "(x_dot^2 + y_dot^2)/2 - y",
        "inputs": {"u": {"x": "x", "y": "y"}},
        "virtual_constraints": {"c": "x^2 + y^2 - 1"},
        "initial_state": {"x": "sin(1)", "y": "-cos(1)"},
    }
    assert draw_portrait(study_remainder(make_model(tmp_path, **bob))).axes[0].get_xlabel() == "x"


@pytest.mark.parametrize(
    ("force", "start"), [("-q - abs(q_dot)*q_dot", 0), ("-q - 0.1*sign(q_dot)", 1)]
)
def test_what_no_eigenvalue_shows_is_undecided(analyze, force, start):
    assert analyze(forced(force), work=WORK / 5, q=start)["verdict"] == "undecided"


def test_a_study_that_runs_out_of_work_is_undecided(analyze):
    result = analyze("disc", work=WORK / 5000)
    assert result["verdict"] == "undecided" and "too large" in result["summary"]


def test_a_run_that_stops_is_undecided_and_still_drawn(vnhc, tmp_path):
    for values in ((), ("--set", "pitch=1.5707")):
        model = write_model(tmp_path, **GIMBAL)
        status, output, _ = vnhc("analyze", model, *values, "--plot", tmp_path / "a.svg")
        assert status == 0 and "undecided" in output and "the chart is singular" in output


def test_the_portrait_has_the_flow_on_the_constraint_or_the_chosen_pair(tmp_path):
    study = study_remainder(make_model(tmp_path, **ROCKING))
    plane = draw_portrait(study).axes[0]
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("th", "th_dot")
    segments = plane.collections[0].get_segments()
    th, speed = np.array([(s[0], s[-1]) for s in segments]).T
    integral = np.cos(2 * th) * speed**2 / 2 - 65.4 * np.cos(th)
    assert len(segments) > 5 and np.median(np.abs(integral[1] - integral[0])) < 0.02
    x, th = draw_portrait(study, (0, 1)).axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, -0.3 * np.sin(th), atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        "--gain=-1",
        "--gain=1,2",
        "--json=no/such/a.json",
        "--plot=a.doc",
        "--pair=x,y",
        "--plot=a.png --pair=x",
        "--plot=a.png --pair=x,z",
        "--plot=a.png --json=a.png",
    ],
)
def test_a_bad_option_gives_status_2_before_any_work(vnhc, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    assert vnhc("analyze", "sleigh", *options.split())[:2] == (2, "")
    assert not list(tmp_path.iterdir())


def test_the_page_shows_what_the_command_prints(vnhc, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "analyze.md").read_text("utf-8")
    shown = re.findall(r"```console\n\$ vnhc (.*?)(?: --plot \S+)?\n(.*?)```", page, re.S)
    assert len(shown) == 4
    for command, output in shown:
        assert vnhc(*shlex.split(command))[1] == output
