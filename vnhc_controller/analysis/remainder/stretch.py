"""Integrate a stretch of a run, in a bounded number of steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853, DenseOutput, OdeSolution, Radau

from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.spectrum import eigenvalues
from vnhc_controller.compiled.complex_step import derivative, jacobian
from vnhc_controller.errors import RunError
from vnhc_controller.vectors import Array

CANNOT_GO_ON = "the state grows without bound, or leaves the model's domain"
_TOLERANCE = 1e-10
_LARGEST = 1e60
_STIFF = 100.0  # The ratio of two rates from which an implicit method is the faster.
_POINTS = 4  # For each step.


@dataclass(frozen=True)
class Stretch:
    """A solution from time 0.

    Attributes:
        time: Several times in each step, and `values` the solution at each, as rows.
        at: The solution at any time in between, or a column for each of several times.
        problem: Why it could not go on, or "".
    """

    time: Array
    values: Array
    at: Callable[[float | Array], Array]
    problem: str


@dataclass(frozen=True)
class Limits:
    """A stretch ends after `steps`, at `duration` seconds, or once the loop's `work` is this."""

    work: float
    steps: float = math.inf
    duration: float = math.inf


def integrate(
    loop: ClosedLoop,
    field: Callable[[Array], Array],
    start: Array,
    scale: Array,
    limits: Limits,
    longest_step: float = math.inf,
    tolerance: float = _TOLERANCE,
    slopes: Callable[[Array], Array] | None = None,
) -> Stretch:
    """Solve dx/dt = field(x). `scale` is the typical size of each entry, the state's first.

    A stiff field comes with `slopes`, which gives about its Jacobian, for an implicit method.
    """

    def slope(time: float, values: Array) -> Array:
        try:
            return field(values)
        except FAILURES:  # The solver then tries a shorter step.
            return np.full(len(values), math.nan)

    times, pieces, problem = [0.0], list[DenseOutput](), ""
    try:
        if not np.isfinite(field(start)).all():
            raise RunError("the law is not finite")
        if slopes is None:
            solver = DOP853(
                slope, 0.0, start, limits.duration, longest_step, tolerance, tolerance * scale
            )
        else:
            tolerance **= 2.0 / 3.0  # Radau's result is of order 5, and its error estimate of 3.
            solver = Radau(
                slope,
                0.0,
                start,
                limits.duration,
                math.inf,
                tolerance,
                tolerance * scale,
                lambda time, values: slopes(values),
            )
        while solver.status == "running" and len(pieces) < limits.steps and loop.work < limits.work:
            if solver.step() or not np.abs(solver.y).max() < _LARGEST:
                raise RunError(CANNOT_GO_ON)
            times.append(solver.t)
            pieces.append(solver.dense_output())
            loop.check(solver.y[: 2 * loop.size])
    except FAILURES as error:
        problem = str(error)
    if not pieces:
        return Stretch(np.zeros(1), start[None], lambda time: start, problem)
    solution = OdeSolution(times, pieces)
    time = np.interp(np.arange(_POINTS * len(pieces) + 1) / _POINTS, range(len(times)), times)
    return Stretch(time, solution(time).T, solution, problem)


def is_stiff(matrix: Array) -> bool:
    """Whether the fast modes of dx/dt = `matrix`·x all die out long before its slow ones move."""
    values = eigenvalues(matrix)
    rates = np.abs(values)
    for slow in np.unique(rates[rates > 1e-7 * rates.max(initial=0.0)]):
        fast = values[rates > 1.001 * slow]
        if len(fast) and (-fast.real > np.maximum(_STIFF * slow, 0.02 * np.abs(fast))).all():
            return True
    return False


def disturbed(
    reduced: Reduced,
    here: Linearization,
    offsets: Array,
    limits: Limits,
    tolerance: float = _TOLERANCE,
) -> Stretch:
    """The reduced motion from `here`, followed by a small disturbance for each row of `offsets`."""
    width = len(here.state)

    def field(values: Array) -> Array:
        state, *changes = values.reshape(-1, width)
        rates = (derivative(reduced.field, state, change) for change in changes)
        return np.concatenate([reduced.field(state), *rates])

    def slopes(values: Array) -> Array:
        matrix = jacobian(reduced.field, values[:width])
        return np.asarray(np.kron(np.eye(len(offsets) + 1), matrix), float)

    start = np.append(here.state, offsets @ here.basis.T / here.weights)
    size = here.size + 1e-3 * reduced.length(here) or 1.0
    scale = np.outer([size] + [10.0] * len(offsets), 1.0 / here.weights).ravel()
    implicit = slopes if is_stiff(here.matrix) else None
    return integrate(
        reduced.loop, field, start, scale, limits, 10.0 / here.rate, tolerance, implicit
    )
