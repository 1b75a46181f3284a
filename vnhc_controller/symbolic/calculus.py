"""Expression trees as SymPy expressions, and their derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from vnhc_controller.errors import InputError
from vnhc_controller.modelfile.tree import MAX_EXPONENT, Node

MAX_WORK = 400_000

_SPELLED_OUT: dict[str, Callable[..., sp.Expr]] = {
    "add": sp.Add,
    "mul": sp.Mul,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "pow": sp.Pow,
    "sqrt": sp.sqrt,
    "abs": lambda x: sp.Abs(x, evaluate=False),
    "sec": lambda x: 1 / sp.cos(x),
    "csc": lambda x: 1 / sp.sin(x),
    "cot": lambda x: sp.cos(x) / sp.sin(x),
    "min": lambda a, b: (a + b - sp.Abs(a - b, evaluate=False)) / 2,
    "max": lambda a, b: (a + b + sp.Abs(a - b, evaluate=False)) / 2,
}


def to_sympy(node: Node, symbols: Mapping[str, sp.Symbol], seen: dict[Node, sp.Expr]) -> sp.Expr:
    """Build `node` from SymPy's constructors, so that no text reaches SymPy's parser."""
    if node not in seen:
        if node.op == "variable":
            seen[node] = symbols[node.name]
        elif node.op == "pi":
            seen[node] = sp.pi
        elif node.op == "number":
            seen[node] = sp.Rational(repr(node.value))
        else:
            args = [to_sympy(arg, symbols, seen) for arg in node.args]
            _check_exponent(node.op, args)
            build = _SPELLED_OUT.get(node.op)
            seen[node] = build(*args) if build else getattr(sp, node.op)(*args, evaluate=False)
        if seen[node] is sp.zoo or seen[node] is sp.nan:
            raise InputError("division by zero")
    return seen[node]


def _check_exponent(op: str, args: list[sp.Expr]) -> None:
    """Catch the exponents that only simplification shows, before SymPy computes them exactly."""
    exponents = []
    if op == "pow":
        exponents = [args[1].as_coeff_Add()[0]]
    elif op == "exp":
        exponents = [t.as_coeff_Mul()[0] for t in sp.Add.make_args(args[0]) if t.has(sp.log)]
    if any(abs(exponent) > MAX_EXPONENT for exponent in exponents):
        raise InputError(f"an exponent is above {MAX_EXPONENT}")


class Derivative:
    """The derivative along one direction, given as {symbol: its rate of change}.

    `sympy.diff` revisits a shared subexpression at each of its uses, and a linkage's Lagrangian
    is mostly such sharing. This remembers each one.
    """

    def __init__(self, direction: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._known: dict[sp.Expr, sp.Expr] = dict(direction)
        self._work = 0

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        """The rate of change of `expr`."""
        if expr not in self._known:
            self._known[expr] = self._derive(expr) if expr.args else sp.S.Zero
        return self._known[expr]

    def _derive(self, expr: sp.Expr) -> sp.Expr:
        args = expr.args
        rates = [(i, rate) for i, rate in enumerate(map(self, args)) if rate != 0]
        self._work += len(rates) * (len(args) if expr.is_Mul else 1)
        if self._work > MAX_WORK:
            raise InputError(f"its derivatives have more than the limit of {MAX_WORK} terms")
        if expr.is_Add:
            return sp.Add(*(rate for _, rate in rates))
        if expr.is_Mul:
            return sp.Add(*(sp.Mul(*args[:i], rate, *args[i + 1 :]) for i, rate in rates))
        return sp.Add(*(_partial(expr, i) * rate for i, rate in rates))


def _partial(expr: sp.Expr, index: int) -> sp.Expr:
    if expr.is_Pow:
        base, exponent = expr.args
        return expr * sp.log(base) if index else exponent * base ** (exponent - 1)
    if isinstance(expr, sp.sign):
        return sp.S.Zero
    if isinstance(expr, sp.Abs):
        return sp.sign(expr.args[0], evaluate=False)
    return expr.fdiff(index + 1)
