"""The parser, the calculus on its trees, and the simplifier of recorded programs."""

import contextlib
import math

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from support import make_model
from systems import PARTICLE

from vnhc_controller import InputError
from vnhc_controller.codegen.graph import Graph
from vnhc_controller.codegen.simplify import simplify
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.modelfile.expression import constant, parse
from vnhc_controller.modelfile.reader import parse_spec
from vnhc_controller.modelfile.tree import FUNCTIONS, variable

SCOPE = {name: variable(name) for name in ("x", "y", "m")}
UNARY = sorted(set(FUNCTIONS) - {"atan2", "min", "max"})


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


expressions = st.recursive(
    st.sampled_from(["x", "y", "m", "pi", "0.0", "1.0", "2.0", "0.5", "1e-3", "12.0"]),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds("({})".format, inner),
        st.builds("-{}".format, inner),
        st.builds("{}({})".format, st.sampled_from(UNARY), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["atan2", "min", "max"]), inner, inner),
    ),
    max_leaves=10,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("1e-3 + .5 + 2.", 2.501),
        ("010", 10),
        ("−2 × 3²", -18),
        ("ln(exp(2)) + arctan2(1, 1) - π/4", 2),
    ],
)
def test_arithmetic_reads_as_in_mathematics(text, value):
    assert constant(text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "unexpected '.'"),
        ("[x]", "unexpected"),
        ("x if y else m", "operator is missing"),
        ("2x", r"products with \*"),
        ("m(x + y)", "not a function"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin", "is a function"),
        ("sin(x, y)", "takes 1"),
        ("1,5", "decimals take a point"),
        ("x > y", r"a - \(b\)"),
        ("x <= y", r"b - \(a\)"),
        ("(x", "missing"),
        ("1/0", "division by zero"),
        ("sqrt(-1)", "not a finite real"),
        ("1e999", "too large"),
        ("9^9^9^9", "above 64"),
        ("(x^60)^60", "above 64"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nests deeper", id="brackets"),
        pytest.param("-" * 5000 + "x", "nests deeper", id="signs"),
        pytest.param("x+" * 20_000 + "x", "longer than", id="length"),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, SCOPE)


@seeded(300)
@given(
    st.text() | st.lists(st.sampled_from([*"xym0129.e+-*/^(), _'²", "sin(", "max("])).map("".join)
)
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse(text, SCOPE).evaluate({"x": 0.3, "y": -2.0, "m": 0.0}))


@seeded(300)
@given(expressions)
def test_the_parser_agrees_with_python(text):
    values = {"x": 0.7, "y": 1.3, "m": 2.0}
    try:
        ours = parse(text, SCOPE).evaluate(values)
    except InputError:
        assume(False)
    pythons = eval(text, {**FUNCTIONS, "pi": math.pi, **values})  # noqa: S307
    assert ours == pytest.approx(pythons, rel=1e-6, abs=1e-9)


def atan2_off_its_cut(y, x):
    assume(y or x > 0)  # There the sign of a zero decides between π and -π, which are one angle.
    return math.atan2(y, x)


@seeded(100)
@given(text=expressions)
def test_any_expression_compiles_to_its_value_or_is_refused(tmp_path, text):
    keys = {**PARTICLE, "external_force": {"y": text}, "initial_state": {"x": 0.7, "y": 1.3}}
    try:
        expected = parse(text, SCOPE).evaluate(values := {"x": 0.7, "y": 1.3, "m": 2.0})
        model = make_model(tmp_path, **keys)
    except InputError:
        assume(False)
    assume(abs(expected) < 1e9)  # Beside a pole, rounding decides the value.
    eval(text, {**FUNCTIONS, "atan2": atan2_off_its_cut, "pi": math.pi, **values})  # noqa: S307
    assert model.law(model.initial_state)[0] == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        " + ".join(f"{i}*{f}(0.4*x*y)" for i, f in enumerate(UNARY, 1) if f != "acosh"),
        "acosh(1 + x) + atan2(x, y*x^2) + x^y + 2^x + x^-1.5 + abs(x - y)^3",
        "min(x, y) + 2*max(x^2, y) + min(x, 1e20)*y",
        "(12*x)^0.123456789 + 12^0.123456789*x",
        pytest.param("sqrt(12*" * 25 + "x" + ")" * 25, id="nested roots"),
        pytest.param("*".join(["1e-300"] * 500) + "*x + y", id="long fraction"),
    ],
)
def test_forces_are_the_gradient_of_any_potential(tmp_path, text):
    keys = {**PARTICLE, "lagrangian": f"(x_dot^2 + y_dot^2)/2 + {text}"}
    model = make_model(tmp_path, **keys, initial_state={"x": 0.7, "y": 1.3})
    tree, h = parse(text, SCOPE), 1e-6
    expected = [
        (tree.evaluate({"x": 0.7 + a, "y": 1.3 + b}) - tree.evaluate({"x": 0.7 - a, "y": 1.3 - b}))
        / (2 * h)
        for a, b in ((h, 0), (0, h))
    ]
    flow = model.kernels().flow(model.initial_state, [0], [0, 0], ())
    assert flow[2:] == pytest.approx(expected, rel=1e-6, abs=1e-8)


CURVES = {
    "gait": {"bezier": [0, "m", -1, 0.5]},
    "table": {"spline": {"at": [-1, 0, 0.4, 1.1, 3], "values": [1, 0, "m", 0.5, -1]}},
}
LITERATURE = {**PARTICLE, "curves": CURVES, "initial_state": {"x": 0.7, "y": 1.3, "y_dot": 0.2}}
smooth = st.recursive(
    st.sampled_from(["t", "y", "m", "0.5", "momentum(y)", "y_dot"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["gait", "table", "sin", "tanh"]), inner),
    ),
    max_leaves=5,
)


@seeded(25)
@given(text=smooth)
def test_time_momenta_and_curves_have_their_value_and_their_rate(tmp_path, text):
    """No input moves y, which falls at 1 m/s², so μ̂ at gain 1 is ḣ + h."""
    keys = {"external_force": {"y": "-m"}, "virtual_constraints": {"c": f"x - {text}"}}
    try:
        model = make_model(tmp_path, **{**LITERATURE, **keys})
    except InputError:  # Nested polynomials pass the limit on exponents.
        assume(False)
    functions = {
        "gait": lambda s: 6 * s * (1 - s) ** 2 - 3 * s**2 * (1 - s) + 0.5 * s**3,
        "table": CubicSpline([-1, 0, 0.4, 1.1, 3], [1, 0, 2, 0.5, -1]),
    }

    def h(dt):
        y_dot = 0.2 - dt
        values = {"t": 0.3 + dt, "y": 1.3 + 0.2 * dt - dt * dt / 2, "y_dot": y_dot, "m": 2.0}
        python = text.replace("momentum(y)", "(m*y_dot)")
        return 0.7 - eval(python, {**FUNCTIONS, **functions, **values})  # noqa: S307

    assume(abs(h(0)) < 1e3)
    expected = h(0) + (h(1e-7) - h(-1e-7)) / 2e-7
    assert model.mu(model.initial_state, 1, 0.3) == pytest.approx([expected], rel=1e-4, abs=1e-6)


PIECES = [*"xyt019.+-*/^(),:[]{} ", "momentum(", "gait(", "table(", "_dot", "bezier", "spline", "m"]
DOCUMENT = """\
format: 1
name: fuzzed
coordinates: [x, y]
parameters: {m: 2}
curves:
  gait: {bezier: [0, m, 1]}
  table: {spline: {at: [0, 1, 2], values: [1, m, 1], periodic: true}}
definitions: {p: gait(momentum(y)), a: table(t)}
lagrangian: m*(x_dot^2 + y_dot^2) + table(x)
inputs: {u: {x: 1}}
physical_constraints: {rod: y - a}
virtual_constraints: {c: x - p}
initial_state: {x: gait(t), y: table(0.5)}
"""


@seeded(150)
@given(
    st.integers(DOCUMENT.index("curves"), len(DOCUMENT)),
    st.integers(0, 6),
    st.lists(st.sampled_from(PIECES), max_size=3).map("".join),
)
def test_any_damage_to_time_momenta_or_curves_is_read_or_refused(start, length, junk):
    with contextlib.suppress(InputError):
        spec = parse_spec("fuzzed", DOCUMENT[:start] + junk + DOCUMENT[start + length :])
        assert len(spec.digest()) == 64
        for node in spec.initial_state.values():
            assert math.isfinite(node.evaluate({"t": 0.0, **spec.parameters}))


def test_the_simplifier_finds_that_a_rotation_keeps_lengths():
    graph = Graph()
    (angle, x), (p,) = graph.inputs("x", 2), graph.inputs("p", 1, fixed=True)
    sin, cos = graph.apply("sin", angle), graph.apply("cos", angle)
    nearly = graph.number(1 + 2**-52)
    length, same, other = simplify(
        [
            p * sin * sin + p * cos * cos,
            x * sin * sin + x * cos * cos,
            nearly * sin * sin + cos * cos,
        ]
    )
    assert length is p and same is x and not other.fixed


def test_the_simplifier_adds_no_division_by_zero(tmp_path):
    """The mass matrix is singular at y = 0 when p = 0, and C does not depend on y."""
    weight = "(p + sin(y)^2)"
    model = make_model(
        tmp_path,
        coordinates=["x", "y"],
        parameters={"p": 0},
        lagrangian=f"({weight}*x_dot^2 + y_dot^2)/2",
        inputs={"u": {"x": f"3*{weight}*cos(y)^2 + 3*{weight}*sin(y)^2"}},
        virtual_constraints={"c": "x_dot"},
        initial_state={"y": 1, "x_dot": 6},
    )
    assert model.law(model.initial_state) == pytest.approx([-2])
    with pytest.raises(MATH_ERRORS):
        model.kernels().flow([0, 0, 1, 1], [1], [0, 0], ())
