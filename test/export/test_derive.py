"""`vnhc derive`. test_paper.py compares its formulas with the paper's."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from pendulums import ROCKING
from printed import formulas
from support import CASES, write_model
from systems import PARTICLE

from benchmarks.chain import write_chain
from vnhc_controller import load_model
from vnhc_controller.modelfile.expression import parse
from vnhc_controller.modelfile.tree import variable

POLAR = {
    "coordinates": ["r", "a"],
    "parameters": {"k": 3, "E": 2},
    "references": {"goal": 1},
    "lagrangian": "E*(r_dot^2 + r^2*a_dot^2)/2 - k*r*exp(1)",
    "inputs": {"u": {"r": 1}},
    "virtual_constraints": {"h": "r - goal - cos(a)/3"},
    "initial_state": {"r": 1},
}
SNAKEBOARD = {
    "coordinates": ["x", "y", "a", "psi", "b"],
    "parameters": {"m": 6, "l": 0.3},
    "lagrangian": "m*(x_dot^2 + y_dot^2) + a_dot^2 + (a_dot + psi_dot)^2 + b_dot^2",
    "inputs": {"rotor": {"psi": 1}},
    "physical_constraints": {
        "front": "-sin(a + b)*x_dot + cos(a + b)*y_dot + l*cos(b)*a_dot",
        "back": "-sin(a - b)*x_dot + cos(a - b)*y_dot - l*cos(b)*a_dot",
    },
    "virtual_constraints": {"spin": "psi_dot - 2"},
    "initial_state": {"b": 0.3},
}


def test_the_sleighs_formulas_are_as_short_as_the_papers(vnhc):
    status, output, _ = vnhc("derive", "sleigh")
    printed = formulas(output)
    assert status == 0
    assert printed["u_hat[side_force]"] == "-m*theta_dot*(x_dot*cos(theta) + y_dot*sin(theta))"
    assert printed["X[1]"] == "{x: cos(theta), y: sin(theta)}"
    assert printed["C[slip, side_force]"] == "1/m"


def test_the_invariance_law_of_a_holonomic_constraint_is_said_to_have_no_gain(vnhc, tmp_path):
    assert "It has k = 0" in " ".join(vnhc("derive", write_model(tmp_path, **POLAR))[1].split())
    assert "It has k = 0" not in " ".join(vnhc("derive", "sleigh")[1].split())


def test_only_the_non_zero_christoffel_symbols_are_printed(vnhc, tmp_path):
    printed = formulas(vnhc("derive", write_model(tmp_path, **POLAR))[1])
    symbols = {key: value for key, value in printed.items() if key.startswith("Gamma")}
    assert symbols == {"Gamma[r, a, a]": "-r", "Gamma[a, r, a]": "1/r"}


@pytest.mark.parametrize("name", ["diff_drive", "guided_cart", "skewed_inputs", "polar", "snake"])
def test_the_printed_law_is_the_one_that_runs(vnhc, tmp_path, name):
    own = write_model(tmp_path, **(SNAKEBOARD if name == "snake" else POLAR))
    path = {"diff_drive": name, "polar": own, "snake": own}.get(name)
    path = path or CASES / f"{name}.yaml"
    model, printed, rng = (
        load_model(path),
        formulas(vnhc("derive", path)[1]),
        np.random.default_rng(0),
    )
    state, r, w, gains = (
        rng.uniform(0.5, 1.5, len(names)).tolist()
        for names in (model.initial_state, model.references, model.references, model.constraints)
    )
    single = len(gains) == 1 and "k" not in model.parameters
    names = [*model.coordinates, *model.velocities, *model.references]
    names += [f"{reference}_dot" for reference in model.references]
    names += ["k"] if single else [f"k_{constraint}" for constraint in model.constraints]
    values = {**model.parameters, **dict(zip(names, state + r + w + gains))}

    def value(key):
        return parse(printed[key], {name: variable(name) for name in values}).evaluate(values)

    for key in printed:  # A line may use those above it.
        if "[" not in key:
            values[key] = value(key)
    for symbol, gain in (("u_star", gains), ("u_hat", 0)):
        law = [value(f"{symbol}[{u}]") for u in model.inputs]
        assert law == pytest.approx(model.kernels(gain).law(state, r, w))
    # With some versions of SymPy the snakeboard is beyond the budget, and is printed in steps.
    entry = "C_{}_{}" if name == "snake" and "C_spin_rotor" in printed else "C[{}, {}]"
    coupling = [[value(entry.format(c, u)) for u in model.inputs] for c in model.constraints]
    assert name != "guided_cart" or printed["reduced[theta_dot]"] == "curvature*s1"
    assert np.array(coupling) == pytest.approx(np.array(model.kernels().coupling(state, r, w)))


def test_a_large_model_gets_its_structure_in_bounded_work(vnhc, tmp_path, monkeypatch):
    monkeypatch.setattr("vnhc_controller.export.derivation.MAX_CALLS", 100_000)
    status, output, _ = vnhc("derive", write_chain(tmp_path, 7))
    assert status == 0 and len(output) < 5000
    assert "mu_hat[c7]" in output and "u_star" not in output
    assert "factors the 7 by 7 metric, then solves with the 6 by 6 C" in " ".join(output.split())


@pytest.mark.parametrize(
    ("constraint", "remark"),
    [("x_dot^2 + y_dot^2 - 1", "There is no distribution"), ("y_dot", "C is singular")],
)
def test_what_does_not_exist_is_said_not_to(vnhc, tmp_path, constraint, remark):
    path = write_model(tmp_path, **{**PARTICLE, "virtual_constraints": {"c": constraint}})
    status, output, _ = vnhc("derive", path)
    assert status == 0 and remark in output


@pytest.fixture
def awkward_latex(vnhc, tmp_path):
    path = write_model(
        tmp_path,
        coordinates=["θ", "theta", "q_1_"],
        parameters={"質量": 1, "é": 2, "input": 3},
        lagrangian="質量*θ_dot^2 + é*theta_dot^2 + input*q_1__dot^2",
        inputs={"u_a_b": {"θ": 1}},
        virtual_constraints={"_": "θ_dot - abs(theta)*q_1__dot"},
    )
    text = path.read_text("utf-8").replace("name: model", r"name: '\stop{50% & $x^2_#} ~ <é>'")
    path.write_text(text, "utf-8")
    status, output, _ = vnhc("derive", path, "--latex")
    assert status == 0
    return output


def test_names_stay_text_in_latex(awkward_latex):
    assert awkward_latex.isascii()
    assert r"\stop" not in awkward_latex and r"\input" not in awkward_latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(vnhc, tmp_path, awkward_latex):
    for document in (awkward_latex, vnhc("derive", "disc", "--latex")[1]):
        (tmp_path / "law.tex").write_text(document)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "law.tex"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0 and "Overfull" not in result.stdout, result.stdout


def test_the_reduced_equations_are_in_the_speed_that_no_input_pushes(vnhc, tmp_path):
    wheel = {
        "coordinates": ["th", "p"],
        "parameters": {"a": 0},
        "lagrangian": "th_dot^2 + (th_dot + p_dot)^2/2 - 6*cos(th)",
        "inputs": {"u": {"p": 1}},
        "virtual_constraints": {"c": "p_dot + a*th_dot + 4*th"},
    }
    output = vnhc("derive", write_model(tmp_path, **wheel))[1]
    printed = formulas(output.partition("Reduced equations")[2])
    for a in (0.0, 5.0):  # (3 - a)·th'' = 4·th' + 6·sin th.
        values = {"a": a, "th": 0.3, "th_dot": 0.7}
        scope = {name: variable(name) for name in values}
        found = {key: parse(text, scope).evaluate(values) for key, text in printed.items()}
        rate = (2.8 + 6 * np.sin(0.3)) / (3 - a)
        assert found == pytest.approx({"reduced[p_dot]": -0.7 * a - 1.2, "rate[th_dot]": rate})


@pytest.mark.parametrize("name", ["sleigh_nonorthogonal", "disc", "boat", "guided_cart", "rocking"])
def test_the_reduced_equations_are_the_motion_under_the_law(vnhc, tmp_path, name):
    path = write_model(tmp_path, **ROCKING) if name == "rocking" else CASES / f"{name}.yaml"
    model, output = load_model(path), vnhc("derive", path)[1]
    printed = formulas(output.partition("Reduced equations")[2])
    printed = {re.sub(r"reduced\[(.*)]", r"\1", key): text for key, text in printed.items()}
    speeds = [key[5:-1] for key in printed if key.startswith("rate[")]
    numbers, names = {**model.parameters, **model.references}, model.coordinates + model.velocities
    free = [name for name in model.coordinates if name not in printed] + speeds

    def evaluated(point):
        """The state, and the rate of change of each of `free`."""
        values = numbers | dict(zip(free, point))
        scope = {name: variable(name) for name in values}
        values |= {key: parse(text, scope).evaluate(values) for key, text in printed.items()}
        rates = [values[f"rate[{key}]" if key in speeds else f"{key}_dot"] for key in free]
        return np.array([values[name] for name in names]), np.array(rates)

    point = np.random.default_rng(0).uniform(0.2, 0.6, len(free))
    state, rates = evaluated(point)
    change = (evaluated(point + 1e-6 * rates)[0] - evaluated(point - 1e-6 * rates)[0]) / 2e-6
    push, references = [0.0] * len(model.coordinates), [*model.references.values()]
    assert speeds and model.mu(state) == pytest.approx([0.0] * len(model.constraints))
    flow = model.kernels().flow(state, model.law(state), push, references)
    np.testing.assert_allclose(change, flow, atol=1e-6)
