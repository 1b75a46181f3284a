"""Generate the Python module behind `compiled.kernels.Kernels`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Union

from vnhc_controller.errors import InputError, ModelError
from vnhc_controller.modelfile.spec import Spec
from vnhc_controller.symbolic.algebra import dot
from vnhc_controller.symbolic.dynamics import Dynamics
from vnhc_controller.symbolic.equations import Equations
from vnhc_controller.symbolic.graph import Graph, Value
from vnhc_controller.symbolic.law import Law
from vnhc_controller.symbolic.printer import Block, reachable

_Result = Union[Value, Sequence["_Result"]]  # noqa: UP007 (a forward reference has no `|`)

_HEADER = """\
from math import acos, acosh, asin, asinh, atan, atan2, atanh, cos, cosh, exp, log, pow
from math import sin, sinh, sqrt, tan, tanh
def sign(x):
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else 0.0 * x
def least(a, b):  # Unlike min, it passes a NaN on.
    return a if a < b or a != a else b
"""


def generate_python(spec: Spec, active: Sequence[int]) -> str:
    """Source of one `bind_<name>(p, g, s)` per kernel, for the constraints that are `active`."""
    try:
        return _HEADER + "".join(_functions(Equations(spec), active))
    except ModelError:
        raise
    except (InputError, RecursionError) as error:
        cause = str(error) if isinstance(error, InputError) else "the expressions nest too deeply"
        raise ModelError(spec.file, "", cause) from None


def _functions(eq: Equations, active: Sequence[int]) -> Iterator[str]:
    graph, n, m = Graph(), len(eq.q), len(eq.inputs)
    fixed = {"p": len(eq.parameters), "g": len(eq.gains), "s": (m + len(eq.virtual)) * n}
    varying = {"x": 2 * n, "r": len(eq.references), "w": len(eq.rates), "u": m, "f": n, "h": 1}
    sizes = fixed | varying
    arg = {name: graph.inputs(name, size, name in fixed) for name, size in sizes.items()}
    symbols = eq.parameters + eq.gains + eq.references + eq.rates
    constants = dict(zip(symbols, arg["p"] + arg["g"] + arg["r"] + arg["w"], strict=True))
    dynamics = Dynamics(eq, graph, arg["x"], constants)
    law, lower, v = Law(dynamics, active), dynamics.lower, dynamics.velocity
    margin = law.margin_squared([arg["s"][i : i + n] for i in range(0, fixed["s"], n)])
    power = [dot(form, v) for form in dynamics.inputs], dot(lower.all(eq.external_force), v)
    virtual_forms = [lower.all(c.form) for c in eq.virtual]
    kernels: dict[str, tuple[str, _Result]] = {
        "mu": ("x, r, w", lower.all(c.value for c in eq.virtual)),
        "law": ("x, r, w", law.effort()),
        "terms": ("x, r, w", (law.mu, law.drift, law.inverse(), margin)),
        "coupling": ("x, r, w", law.coupling),
        "flow": ("x, u, f, r", v + dynamics.acceleration(arg["u"], arg["f"])),
        "advance": ("x, u, r, h0", dynamics.runge_kutta(arg["u"], arg["h"][0])),
        "project": ("x, r", dynamics.projected_state()),
        "energy": ("x, r", lower(eq.energy)),
        "power": ("x, r", power),
        "mass": ("x, r", dynamics.mass),
        "inputs": ("x, r", dynamics.inputs),
        "physical": ("x, r", (dynamics.physical, lower.all(c.value for c in eq.physical))),
        "virtual": ("x, r, w", virtual_forms),
    }
    for name, (signature, result) in kernels.items():
        yield _function(name, signature, result, sizes)


def _function(name: str, signature: str, result: _Result, sizes: dict[str, int]) -> str:
    """A closure: the outer function does the fixed work once, the inner one runs in the loop."""
    outputs = list(_leaves(result))
    needed = reachable(outputs, lambda value: value.fixed)
    hoisted = [value for value in needed if value.fixed and value.args]
    outer = Block(hoisted, _input_name, _call)
    inner = Block(outputs, lambda v: f"c{v.index}" if v.fixed and v.args else _input_name(v), _call)
    used = {value.name for value in reachable(outputs, lambda _: False)}

    def body(arguments: str, block: Block) -> list[str]:
        names = [a for a in arguments.split(", ") if a in used]
        lines = [f"{''.join(f'{a}{i}, ' for i in range(sizes[a]))}= {a}" for a in names]
        return lines + [f"{target} = {text}" for target, text in block.assignments]

    lines = body("p, g, s", outer) + [f"c{v.index} = {outer.text[v]}" for v in hoisted]
    lines.append(f"def {name}({signature}):")
    lines += [f"    {line}" for line in (*body(signature, inner), f"return {_pack(result, inner)}")]
    lines.append(f"return {name}")
    return f"def bind_{name}(p, g, s):\n" + "".join(f"    {line}\n" for line in lines)


def _leaves(result: _Result) -> Iterator[Value]:
    if isinstance(result, Value):
        yield result
    else:
        for item in result:
            yield from _leaves(item)


def _pack(result: _Result, block: Block) -> str:
    if isinstance(result, Value):
        return block.text[result]
    return "(" + "".join(f"{_pack(item, block)}, " for item in result) + ")"


def _input_name(value: Value) -> str | None:
    return f"{value.name}{value.slot}" if value.op == "input" else None


def _call(function: str, args: list[str]) -> str:
    return f"{'least' if function == 'min' else function}({', '.join(args)})"
