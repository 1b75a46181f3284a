"""`vnhc analyze` on models with impacts."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve
from walkers import COMPASS_BY_HIP, RIMLESS, compass_step

from vnhc_controller import build_model, load_model
from vnhc_controller.analysis.remainder.findings import as_json
from vnhc_controller.analysis.remainder.study import study_remainder


def analyze(model, gain=1.0):
    result = as_json(study_remainder(model, gain))
    return result, np.array([complex(*pair) for pair in result["multipliers"]])


def test_the_compass_gait_has_its_period_and_multipliers_in_any_coordinates():
    result, multipliers = analyze(build_model(COMPASS_BY_HIP))
    assert (result["verdict"], result["subject"]) == ("stable", "gait")
    assert result["period"] == pytest.approx(0.734346, abs=1e-6)
    assert multipliers == pytest.approx(
        [-0.19973 + 0.54448j, -0.19973 - 0.54448j, 0.13157], abs=1e-5
    )


def test_a_gait_that_repeats_every_second_step_is_that_of_the_equations_by_hand():
    slope, names = math.radians(4.6), ("stance", "swing", "stance_dot", "swing_dot")

    def stride(state):
        middle, first = compass_step(state, slope)
        end, second = compass_step(middle, slope)
        return end, first + second

    start = [-0.23, 0.23 + 2 * slope, 1.16, 0.12]
    result, multipliers = analyze(
        load_model("compass", {"slope": slope, **dict(zip(names, start))})
    )
    for _ in range(8):
        start = stride(start)[0]
    fixed = fsolve(lambda x: stride(x)[0] - x, start, xtol=1e-9)
    slopes = [(stride(fixed + 1e-6 * unit)[0] - fixed) / 1e-6 for unit in np.eye(4)]
    expected = sorted(np.linalg.eigvals(slopes), key=lambda m: (-abs(m), -m.imag))[:3]
    assert result["verdict"] == "stable"
    assert result["period"] == pytest.approx(stride(fixed)[1], abs=1e-7)
    assert multipliers == pytest.approx(expected, abs=1e-3)


def test_the_three_link_gait_needs_a_high_gain():
    result, multipliers = analyze(load_model("three_link"), 20.0)
    assert (result["verdict"], result["shifts"]) == ("stable", ["x", "z"])
    assert result["period"] == pytest.approx(1.153884, abs=1e-6)
    assert multipliers == pytest.approx([0.513038, 0, 0, 0, 0], abs=1e-6)
    assert analyze(load_model("three_link"), 1.0)[0]["verdict"] == "unstable"


def test_a_rimless_wheel_keeps_the_share_of_its_energy_that_the_impact_leaves():
    result, multipliers = analyze(build_model(RIMLESS))
    assert result["verdict"] == "stable" and multipliers == pytest.approx([math.cos(0.6) ** 2])


@pytest.mark.parametrize(
    ("values", "word"),
    [
        ({"th_dot": 0.5}, "Zeno"),
        ({"th": 0, "th_dot": 0}, "never strikes"),
        ({"half": 1.4, "th": 0}, "fallen"),
    ],
)
def test_a_run_that_does_not_walk_says_why(values, word):
    result, _ = analyze(build_model(RIMLESS).with_values(values))
    assert result["verdict"] == "undecided" and word in result["summary"]
