"""The cost of u* in Python, beside SymPy's `lambdify`, CasADi and SymEngine.

The others are handed the paper's hand-simplified formula, with numbers for parameters and gains.
"""

from __future__ import annotations

import timeit
from functools import partial

import numpy as np
import sympy

from benchmarks.contenders import SYSTEMS, casadi_law, interleaved, printed_law, random_states
from benchmarks.figure import Figure, report
from vnhc_controller import Model, load_model

_CALLS, _ROUNDS = 1000, 101
_BESIDE = {
    "lambdify with math and cse": "lambdified(*x)",
    "a CasADi call": "casadi(array)",
    "CasADi's buffer interface": "trigger()",
    "SymEngine's Lambdify": "symengine(array)",
    "SymEngine's unsafe_real": "unsafe(array, out)",
}


def measure() -> list[Figure]:
    """Ours over each of the others, for the sleigh and the disc."""
    return [figure for name in SYSTEMS for figure in _measure(load_model(name))]


def _measure(model: Model) -> list[Figure]:
    import symengine

    array, out = random_states(model, 1)[0], np.zeros(len(model.inputs))
    names, ones = model.coordinates + model.velocities, [1] * len(model.constraints)
    symbols, fast_symbols = sympy.symbols(names), symengine.symbols(names)
    law = printed_law(model, sympy, symbols, ones)
    fast = symengine.Lambdify(
        fast_symbols, printed_law(model, symengine, fast_symbols, ones), cse=True
    )
    casadi = casadi_law(model, with_gain=False)
    buffer, trigger = casadi.buffer()
    buffer.set_arg(0, memoryview(array))
    buffer.set_res(0, memoryview(out))
    lambdified, kernels = sympy.lambdify(symbols, law, "math", cse=True), model.kernels()
    x, unsafe = tuple(array.tolist()), fast.unsafe_real

    trigger()
    buffered, out[:] = out.copy(), 0.0
    unsafe(array, out)
    for result in (lambdified(*x), casadi(array).full().ravel(), fast(array), buffered, out):
        np.testing.assert_allclose(result, kernels.law(x, (), ()), rtol=1e-10)

    scope = {"x": x, "array": array, "out": out, "ours": kernels.law, "casadi": casadi}
    scope |= {"lambdified": lambdified, "trigger": trigger, "symengine": fast, "unsafe": unsafe}
    statements = {"ours": "ours(x, (), ())", **_BESIDE}
    timers = {
        k: partial(timeit.Timer(s, globals=scope).timeit, _CALLS) for k, s in statements.items()
    }
    micros = {k: 1e6 * seconds / _CALLS for k, seconds in interleaved(timers, _ROUNDS).items()}
    return [
        Figure(
            f"u* in Python, {model.name}, beside {other}",
            micros["ours"] / micros[other],
            f"{micros['ours']:.2f} µs and {micros[other]:.2f} µs",
            at_most=1.2 if other.startswith("lambdify") else None,
        )
        for other in _BESIDE
    ]


if __name__ == "__main__":
    report(measure())
