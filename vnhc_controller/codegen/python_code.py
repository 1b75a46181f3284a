"""Generate the Python module behind `compiled.kernels.Kernels`."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Union

from vnhc_controller.codegen.algebra import dot
from vnhc_controller.codegen.graph import Value, reachable
from vnhc_controller.codegen.printer import Block, input_name
from vnhc_controller.codegen.program import Program, naming_model_file
from vnhc_controller.codegen.simplify import simplify
from vnhc_controller.modelfile.spec import Spec

_Result = Union[Value, Sequence["_Result"]]  # noqa: UP007 (a forward reference has no `|`)

_SMALL = 5000  # Operations. In more, the losses are too small a share to be worth a second copy.
_HEADER = """\
from math import acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, exp, log, pow
from math import sin, sinh, sqrt, tan, tanh
from vnhc_controller.modelfile.spline import piecewise
def sign(x):
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else 0.0 * x
def least(a, b):  # Unlike min, it passes a NaN on.
    return a if a < b or a != a else b
"""


def generate_python(spec: Spec, active: Sequence[int]) -> str:
    """Source of one `bind_<name>(p, g, s)` per kernel, for the constraints that are `active`.

    `DEGREES` has the relative degree of every virtual constraint, and `SURFACE` the index of each
    holonomic physical one.
    """
    with naming_model_file(spec):
        program = Program(spec, active)
        degrees = tuple(c.degree for c in program.equations.virtual)
        holonomic = tuple(i for i, c in enumerate(program.equations.physical) if c.holonomic)
        functions = "".join(_functions(program))
    facts = f"DEGREES = {degrees}\nSURFACE = {holonomic}\n"
    splines = "".join(
        f"{op} = piecewise({spline.knots}, {spline.cubics(order)}, {spline.period})\n"
        for (spline, order), op in program.graph.splines.items()
    )
    return _HEADER + facts + splines + functions


def _functions(program: Program) -> Iterator[str]:
    eq, dynamics, law, arg = program.equations, program.dynamics, program.law, program.arguments
    lower, v = dynamics.lower, dynamics.velocity
    measures = sorted(program.measures, key=lambda measure: not measure.fixed)
    margin = reduce(lambda a, b: program.graph.apply("min", a, b), measures)
    external = dot(lower.all(eq.external_force), v)
    if eq.spec.timed:
        external = external - lower(eq.by_time(eq.lagrangian))
    power = [dot(form, v) for form in dynamics.inputs], external
    virtual_forms = [lower.all(c.form) for c in eq.virtual]
    physical_forms = [lower.all(c.form) for c in eq.physical]
    second = [c for c in eq.virtual if c.degree == 2]
    kernels: dict[str, tuple[str, _Result]] = {
        "mu": ("x, r, w", lower.all(c.value for c in eq.virtual)),
        "levels": ("x, r, w", lower.all(c.level for c in second)),
        "level_rates": ("x, r, w", lower.all(c.rate for c in second)),
        "law": ("x, r, w", law.effort()),
        "terms": ("x, r, w", (law.mu, law.drift, law.inverse(), margin)),
        "drift": ("x, r, w", law.drift),
        "coupling": ("x, r, w", law.coupling),
        "flow": ("x, u, f, r", v + dynamics.acceleration(arg["u"], arg["f"])),
        "advance": ("x, u, r, h0", dynamics.runge_kutta(arg["u"], arg["h"][0])),
        "project": ("x, r", dynamics.projected_state()),
        "energy": ("x, r", lower(eq.energy)),
        "power": ("x, r", power),
        "mass": ("x, r", dynamics.mass),
        "inputs": ("x, r", dynamics.inputs),
        "physical": ("x, r", (physical_forms, lower.all(c.value for c in eq.physical))),
        "surface": ("x, r", lower.all(c.level for c in eq.physical if c.holonomic)),
        "settle": ("x, r", dynamics.settled_coordinates()),
        "virtual": ("x, r, w", virtual_forms),
    }
    for i, name in enumerate(eq.spec.impacts):
        relabelled = lower.all(eq.relabelled(name))
        kernels[f"guard{i}"] = "x, r", lower.all(eq.guard(name))
        kernels[f"relabel{i}"] = "x, r", relabelled
        kernels[f"jump{i}"] = "x, r", dynamics.impact(relabelled)
    program.graph.limit = math.inf  # What follows takes time in proportion to what is recorded.
    kernels["reactions"] = "x, u, f, r", dynamics.reactions(arg["u"], arg["f"])
    sizes = {name: len(values) for name, values in arg.items()}
    losses = [p for name, p in zip(eq.spec.parameters, arg["p"]) if name in eq.spec.optional_losses]
    for name, (signature, result) in kernels.items():
        outputs = list(_leaves(result))
        lines = _closure(name, signature, result, outputs, sizes)
        if losses and len(needed := reachable(outputs)) < _SMALL and set(losses) & set(needed):
            lean = _closure(name, signature, result, _without(losses, outputs), sizes)
            test = " or ".join(f"p[{loss.slot}]" for loss in losses)
            lines = [f"if not ({test}):", *(f"    {line}" for line in lean), *lines]
        yield f"def bind_{name}(p, g, s):\n" + "".join(f"    {line}\n" for line in lines)


def _without(zeros: list[Value], outputs: list[Value]) -> list[Value]:
    """`outputs` where each of `zeros` is 0, so that a loss which is off costs no time."""
    new = {value: value.graph.number(0.0) for value in zeros}
    for value in reachable(outputs):
        if value not in new:
            new[value] = value.redo([new[arg] for arg in value.args])
    return [new[value] for value in outputs]


def _closure(
    name: str, signature: str, result: _Result, leaves: list[Value], sizes: dict[str, int]
) -> list[str]:
    """Lines that do the fixed work once, and return the function that runs in the loop."""
    outputs = simplify(leaves)
    needed = reachable(outputs, lambda value: value.fixed)
    hoisted = [value for value in needed if value.fixed and value.args]
    outer = Block(hoisted, input_name, _call)
    inner = Block(outputs, lambda v: f"c{v.index}" if v.fixed and v.args else input_name(v), _call)
    used = {value.name for value in reachable(outputs)}

    def body(arguments: str, block: Block) -> list[str]:
        names = [a for a in arguments.split(", ") if a in used]
        lines = [f"{''.join(f'{a}{i}, ' for i in range(sizes[a]))}= {a}" for a in names]
        return lines + [f"{target} = {text}" for target, text in block.assignments]

    lines = body("p, g, s", outer) + [f"c{v.index} = {outer.text[v]}" for v in hoisted]
    lines.append(f"def {name}({signature}):")
    packed = _pack(result, (inner.text[value] for value in outputs))
    lines += [f"    {line}" for line in (*body(signature, inner), f"return {packed}")]
    return [*lines, f"return {name}"]


def _leaves(result: _Result) -> Iterator[Value]:
    if isinstance(result, Value):
        yield result
    else:
        for item in result:
            yield from _leaves(item)


def _pack(result: _Result, texts: Iterator[str]) -> str:
    if isinstance(result, Value):
        return next(texts)
    return "(" + "".join(f"{_pack(item, texts)}, " for item in result) + ")"


def _call(function: str, args: list[str]) -> str:
    return f"{'least' if function == 'min' else function}({', '.join(args)})"
