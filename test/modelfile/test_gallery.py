"""Each model of the gallery, against equations that are derived here by hand."""

import math
import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipj, ellipk
from support import ROOT

from vnhc_controller import Settings, load_model, simulate
from vnhc_controller.modelfile.catalog import builtin_models, find_model

GALLERY = [name for name, file in builtin_models().items() if file.parent.name == "gallery"]


def columns(name, duration, gain=1.0, **values):
    settings = Settings(law="continuous", rate=10, gain=gain)
    return simulate(load_model(name, values), duration, settings).columns()


@pytest.mark.parametrize("pump", [0.1, -0.1])
def test_the_acrobot_gains_or_loses_energy_by_the_sign_of_its_parameter(pump):
    """With m = l = 1, p = (3 + 2 cos hip) swing' + (1 + cos hip) hip', and only gravity moves p."""

    def rates(t, state):
        swing, p = state
        hip = 0.5 * math.atan(pump * p)
        torque = -9.81 * (2 * math.sin(swing) + math.sin(swing + hip))
        kick = 0.5 * pump * torque / (1 + (pump * p) ** 2)
        return (p - (1 + math.cos(hip)) * kick) / (3 + 2 * math.cos(hip)), torque

    start = rates(0, (0.3, 0))[0]
    run = columns("acrobot", 8, pump=pump, swing_dot=start, hip_dot=-2.5 * start)
    expected = solve_ivp(rates, (0, 8), (0.3, 0), t_eval=run["t"], rtol=1e-9, atol=1e-10).y[0]
    assert run["swing"] == pytest.approx(expected, abs=1e-5)
    first, last = (np.mean(run["energy"][part]) + 3 * 9.81 for part in (np.s_[:25], np.s_[-25:]))
    assert (last / first) ** np.sign(pump) > 1.3


@pytest.mark.parametrize("start", [0.6, 1.2])
def test_the_regulated_acrobot_ends_straight_with_the_energy_of_its_amplitude(start):
    run = columns("acrobot_swing", 35, gain=5.0, swing=start)
    assert run["energy"][-1] == pytest.approx(-3 * 9.81 * math.cos(1.0), abs=0.05)
    assert abs(run["hip"][-30:]).max() < 0.01


def test_suslovs_body_turns_from_one_axis_to_the_other_by_sech_and_tanh():
    """Euler's equations with w3 = 0 are I1 w1' = -I13 w1 w2 and I2 w2' = I13 w1²."""
    run = columns("suslov", 4, q3_dot=0)
    (q0, q1, q2, q3), (v0, v1, v2, v3) = ([run[f"q{i}{s}"] for i in range(4)] for s in ("", "_dot"))
    phase = 2.0 * 0.4 / math.sqrt(2.0 * 1.5) * run["t"]
    w1, w2 = (
        2 * (q0 * v1 - q1 * v0 + q3 * v2 - q2 * v3),
        2 * (q0 * v2 - q2 * v0 + q1 * v3 - q3 * v1),
    )
    assert w1 == pytest.approx(2.0 / np.cosh(phase), abs=1e-6)
    assert w2 == pytest.approx(2.0 * math.sqrt(2.0 / 1.5) * np.tanh(phase), abs=1e-6)


def test_the_ball_circles_at_two_sevenths_of_the_turntables_rate():
    """The force at the contact drops out of m r² v' + J (v - i spin z)' = 0, with z = x + i y."""
    run = columns("turntable", 3, y_dot=0.1, q1_dot=(3.0 * 0.3 - 0.1) / 0.2 / 2)
    rate = 2 / 7 * 3.0
    expected = 0.3 + 0.1 / rate * (np.exp(1j * rate * run["t"]) - 1)
    assert run["x"] + 1j * run["y"] == pytest.approx(expected, abs=1e-6)


def test_the_pvtol_swings_on_its_circle_as_a_shorter_pendulum():
    """Along the wing, m radius roll'' + m g sin roll = coupling moment = coupling J roll''."""
    run = columns("pvtol", 4, x=2 * math.sin(1), y=-2 * math.cos(1))
    k, frequency = math.sin(0.5), math.sqrt(9.81 / (2.0 - 2.0 * 0.05))
    sn = ellipj(ellipk(k * k) + frequency * run["t"], k * k)[0]
    assert run["roll"] == pytest.approx(2 * np.arcsin(k * sn), abs=1e-6)
    assert np.hypot(run["x"], run["y"]) == pytest.approx(2.0)


def test_the_balancing_robots_lean_dies_out_as_its_linear_equation_says():
    """The torques drop out of r times the forward equation, plus that of the lean."""
    m, arm, r, a, b, turn, lean = 4.0, 0.3, 0.1, 0.8, 2.0, 1.5, 1e-3
    by_speed, by_lean = r * (1.0 + m) + m * arm, r * m * arm + 0.12 + m * arm**2
    tipping = m * arm * (9.81 + (arm + r) * turn**2)
    root = np.roots([a * by_speed - by_lean, b * by_speed, tipping])[0]
    start = {"lean": lean, "x_dot": 0.5 - b * lean, "yaw_rate": turn, "theta_dot": turn}
    run = columns("balancing_robot", 2, **start)
    expected = (lean * (1 + 1j * root.real / root.imag) * np.exp(root * run["t"])).real
    assert root.real < 0 and run["lean"] == pytest.approx(expected, abs=1e-8)


def test_the_trailer_settles_on_a_circle_inside_the_cars():
    """Both axles point at the centre, so the hitch is one side of a right triangle."""
    run = {name: values[-1] for name, values in columns("trailer", 20, gain=3.0).items()}
    radius = 2.7 / math.tan(0.4)
    assert run["theta_dot"] == pytest.approx(3.0 / radius)
    assert math.sin(run["theta"] - run["beta"]) == pytest.approx(3.4 / radius, abs=1e-6)
    inertia = 1500 * radius**2 + 2500 + 2 + 800 * (radius**2 - 3.4**2) + 1200
    assert run["energy"] == pytest.approx(inertia / 2 * (3.0 / radius) ** 2)


@pytest.mark.parametrize("name", GALLERY)
def test_each_runs_by_name_and_is_on_the_page(vnhc, name):
    status, _, error = vnhc("simulate", name, "--duration", 0.2)
    assert (status, error) == (0, "") and load_model(name).name == name
    assert f"| `{name}` |" in (ROOT / "docs" / "gallery.md").read_text("utf-8")


def test_a_users_own_file_is_not_hidden_by_the_gallery(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("acrobot", "disc"):
        shutil.copy(find_model("sleigh"), name)
    (tmp_path / "pvtol").mkdir()  # Such as a bag.
    names = [load_model(name).name for name in ("acrobot", "disc", "pvtol")]
    assert names == ["sleigh", "disc", "pvtol"]
