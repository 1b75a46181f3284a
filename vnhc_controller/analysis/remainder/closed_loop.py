"""The closed loop under the continuous law, and the set of states on which the constraints hold.

Lengths are measured in the diagonal of the mass matrix, and times in the loop's own fastest rate,
so that no tolerance depends on the model's units.
"""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vnhc_controller.compiled.complex_step import complex_kernels, derivative, jacobian
from vnhc_controller.compiled.kernels import MIN_TRANSVERSALITY, Kernel
from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import MATH_ERRORS, RunError
from vnhc_controller.vectors import Array, Floats

#: What a state outside the model's domain, or a solve that fails, may raise.
FAILURES = (RunError, *MATH_ERRORS)
_NEWTON_STEPS = 30
_OVERHEAD = 4000  # The cost of a call, in bytes of generated code.


class OutOfWorkError(Exception):
    """A loop has reached its `work_limit`. It is none of the `FAILURES`, so no search hides it."""


class _Functions(NamedTuple):
    """The kernels at gain 0."""

    law: Kernel
    flow: Kernel
    physical: Kernel
    mu: Kernel
    levels: Kernel
    surface: Kernel


class ClosedLoop:
    """The loop of `model` at `gain`, with constant references. States may be complex.

    Attributes:
        size: The number of coordinates.
        gains: The gain of each virtual constraint.
        work: How much has been computed so far, in about a nanosecond's worth.
        work_limit: The `work` beyond which every evaluation raises `OutOfWorkError`.
    """

    def __init__(self, model: Model, gain: float | Floats) -> None:
        self.model, self.size, self.work = model, len(model.coordinates), 0
        self._kernels, still = model.kernels(gain), model.kernels(0.0)
        self.gains, self.work_limit = self._kernels.gains, math.inf
        self._r = tuple(model.references.values())
        self._w, self._rest = (0.0,) * len(self._r), [0.0] * self.size
        self._real = _Functions(*(getattr(still, name) for name in _Functions._fields))
        self._complex = _Functions(*complex_kernels(model, _Functions._fields, still.gains))
        (self._complex_law,) = complex_kernels(model, ["law"], self.gains)
        # An h with a velocity in it, as of a momentum, ties the coordinates and the velocities.
        self._tied = not set(still.second_order) <= set(model.holonomic)
        self._cost = _OVERHEAD + sum(len(f.__code__.co_code) for f in (still.law, still.flow))

    def approach(self, state: Array) -> Array:
        """The state's rate of change under u*."""
        law = self._complex_law if state.dtype.kind == "c" else self._kernels.law
        return self._flow(state, law(state.tolist(), self._r, self._w))

    def field(self, state: Array) -> Array:
        """The state's rate of change under û, which is u* on the constraint at any gain."""
        return self._flow(state, self._for(state).law(state.tolist(), self._r, self._w))

    def residual(self, state: Array) -> Array:
        """What is zero on the constraint: each φ and h, then what ties the velocities."""
        return np.concatenate([self._positions(state), self._velocities(state)])

    def physical(self, state: Array) -> Array:
        """What is zero on the physical constraints alone."""
        functions, x = self._for(state), state.tolist()
        return np.array(functions.surface(x, self._r) + functions.physical(x, self._r)[1])

    def effort(self, state: Floats) -> Floats:
        """u* at a real state, for a plant. Its work is counted."""
        self._count(self._cost // 2)
        return self._kernels.law(state, self._r, self._w)

    def check(self, state: Array) -> None:
        """Raise `SingularError` where the controller would stop."""
        self._kernels.checked_terms(state.tolist(), self._r, self._w, MIN_TRANSVERSALITY)

    def inertia(self, state: Array) -> Array:
        """The square root of each diagonal entry of the mass matrix."""
        mass = self._kernels.mass(state.tolist(), self._r)
        return np.array([math.sqrt(row[i]) for i, row in enumerate(mass)])

    def rate(self, state: Array) -> float:
        """A bound, in 1/s, on how fast things happen at `state` with and without the inputs."""
        n, inertia, idle = self.size, self.inertia(state), [0.0] * len(self.model.inputs)
        rates = [0.0]
        for field in (self.field, lambda x: self._flow(x, idle)):
            slopes = np.abs(jacobian(field, state)[n:] * inertia[:, None] / np.tile(inertia, 2))
            rates += [math.sqrt(slopes[:, :n].max()), slopes[:, n:].max()]
        if not math.isfinite(sum(rates)):
            raise RunError("the model has no derivative here")
        return float(max(rates))

    def project(self, state: Array, fixed: Collection[int] = ()) -> Array:
        """The nearest state on the constraint that keeps the `fixed` entries."""
        n, scale = self.size, np.tile(self.inertia(state), 2)
        stages = [(self._positions, range(n)), (self._velocities, range(n, 2 * n))]
        if self._tied:  # Velocities are weighed by the distance that they cover at the loop's pace.
            stages = [(self.residual, range(2 * n))]
            scale[n:] /= self._pace
        for function, entries in stages:
            free = [i for i in entries if i not in fixed]
            length = float(np.linalg.norm((scale * state)[entries]))
            state = _solve(function, state, (np.eye(2 * n) / scale)[free], length)
        return state

    def kick(self, state: Array) -> Array:
        """The state on the constraint that an impulse of the inputs gives: u* at a high gain."""
        n, count = self.size, len(self.model.inputs)
        state = np.concatenate([self.project(state)[:n], state[n:]])
        state = np.array(self._kernels.project(state.tolist(), self._r))
        idle = self._flow(state, [0.0] * count)
        fields = [self._flow(state, effort) - idle for effort in np.eye(count).tolist()]
        inverse = np.array(self._kernels.terms(state.tolist(), self._r, self._w)[2])
        if inverse.size:
            mu = self._real.mu(state.tolist(), self._r, self._w)
            state = state - inverse @ mu @ np.array(fields)
        return self.project(state)

    @cached_property
    def _pace(self) -> float:
        return self.rate(np.array(self.model.initial_state)) or 1.0

    def _count(self, work: int) -> None:
        self.work += work
        if self.work > self.work_limit:
            raise OutOfWorkError

    def _for(self, state: Array) -> _Functions:
        self._count(self._cost)
        return self._complex if state.dtype.kind == "c" else self._real

    def _flow(self, state: Array, effort: Floats) -> Array:
        return np.array(self._for(state).flow(state.tolist(), effort, self._rest, self._r))

    def _positions(self, state: Array) -> Array:
        functions, x = self._for(state), state.tolist()
        return np.array(functions.surface(x, self._r) + functions.levels(x, self._r, self._w))

    def _velocities(self, state: Array) -> Array:
        functions, x = self._for(state), state.tolist()
        return np.array(functions.physical(x, self._r)[1] + functions.mu(x, self._r, self._w))


def unit_rows(matrix: Array) -> tuple[Array, Array]:
    """`matrix` with each row divided by its length, and those lengths. A zero row stays."""
    lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-150)
    return matrix / lengths[:, None], lengths


def _solve(function: Callable[[Array], Array], state: Array, moves: Array, length: float) -> Array:
    """A zero of `function` near `state`, by Gauss-Newton steps along the rows of `moves`."""
    for step in range(_NEWTON_STEPS):
        if not (values := function(state)).any():
            return state
        if not len(moves):
            break
        rows, lengths = unit_rows(np.array([derivative(function, state, m) for m in moves]).T)
        if not np.isfinite(rows).all() or not np.abs(values / lengths).max() < 1e100:
            break
        change = np.linalg.lstsq(rows, values / lengths, rcond=1e-10)[0]
        state = state - change @ moves
        length += 0.0 if step else float(np.linalg.norm(change))
        if np.linalg.norm(values / lengths) <= 1e-11 * length:
            return state
    raise RunError("no state on the constraint was found nearby")
