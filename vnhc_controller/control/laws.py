"""The input to hold over one period: u* itself, or the one that lands on the exponential.

The `sampled` law solves μ̂(T; u) = exp(-gain·T)·μ̂(0) for u, where μ̂(T; u) comes from
integrating the model. It writes u = K·rate, with K the right inverse of C half-way through the
period, so that spare inputs do the least. Then ∂μ̂(T)/∂rate is close to T times the identity, and
Broyden's method takes it from there. docs/sampled-loop.md has the derivation.
"""

from __future__ import annotations

import math
from operator import mul

from vnhc_controller.compiled.kernels import Floats, Kernels, Matrix
from vnhc_controller.control.history import hold
from vnhc_controller.control.vectors import determinant, moved, times
from vnhc_controller.errors import MATH_ERRORS, SingularError

MAX_ITERATIONS = 10
_TOLERANCE = 1e-6  # Of the size of μ̂ and of its drift over a period.
_ROUNDING = 1e-13  # Of the largest velocity.
_TRUST = 10.0  # A solution this many times larger than u* is another branch, and is not used.


class HeldLaw:
    """u* at the sample. `solve` returns the effort, the K it used, and whether it converged."""

    def __init__(self, kernels: Kernels, period: float, threshold: float) -> None:
        self._kernels, self._period, self._threshold = kernels, period, threshold

    def solve(self, x: Floats, r: Floats, w: Floats) -> tuple[Floats, Matrix, bool]:
        """The effort for the state `x`, with references `r` that change at the rates `w`."""
        mu, drift, inverse = self._kernels.checked_terms(x, r, w, self._threshold)
        rate = [-gain * m - d for gain, m, d in zip(self._kernels.gains, mu, drift)]
        effort = times(inverse, rate)
        self._look_ahead(x, r, w, effort, inverse)
        return effort, inverse, True

    def _look_ahead(self, x: Floats, r: Floats, w: Floats, u: Floats, inverse: Matrix) -> Floats:
        """dx/dt under `u`. Raises `SingularError` if det C changes sign before the next sample."""
        kernels, period = self._kernels, self._period
        flow = kernels.flow(x, u, (0.0,) * (len(x) // 2), r)
        later = kernels.coupling(moved(x, flow, period), moved(r, w, period), w)
        if determinant([times(later, column) for column in zip(*inverse)]) <= 0.0:
            raise SingularError(0.0, self._threshold)
        return flow


class SampledLaw(HeldLaw):
    """The constant input that puts μ̂ on the exponential at the next sample."""

    def __init__(self, kernels: Kernels, period: float, threshold: float) -> None:
        super().__init__(kernels, period, threshold)
        # At most 1/period in size, so no gain can overshoot.
        self._slopes = [math.expm1(-gain * period) / period for gain in kernels.gains]

    def solve(self, x: Floats, r: Floats, w: Floats) -> tuple[Floats, Matrix, bool]:
        """The effort for the state `x`. If the solve fails it is u* at the equivalent gain."""
        kernels, period = self._kernels, self._period
        mu, drift, inverse = kernels.checked_terms(x, r, w, self._threshold)
        wanted = list(map(mul, self._slopes, mu))
        fallback = times(inverse, [a - d for a, d in zip(wanted, drift)])
        n, half = len(x) // 2, 0.5 * period
        try:
            r_middle = moved(r, w, half)
            middle = moved(x, self._look_ahead(x, r, w, fallback, inverse), half)
            _, later_drift, later_inverse = kernels.checked_terms(
                middle, r_middle, w, self._threshold
            )
            rate = [a - d for a, d in zip(wanted, later_drift)]
            target = [m + period * a for m, a in zip(mu, wanted)]
            size = math.hypot(*mu) + period * math.hypot(*drift, *later_drift)
            size += _ROUNDING / _TOLERANCE * max(map(abs, x[n:]))
            solution = self._refine(x, r_middle, w, later_inverse, rate, target, size)
        except MATH_ERRORS:
            solution = None
        if solution is None:
            return fallback, inverse, False
        return times(later_inverse, solution), later_inverse, True

    def _refine(
        self,
        x: Floats,
        r: Floats,
        w: Floats,
        inverse: Matrix,
        rate: Floats,
        target: Floats,
        size: float,
    ) -> Floats | None:
        kernels, period = self._kernels, self._period
        r_end = moved(r, w, 0.5 * period)
        updates: list[tuple[Floats, Floats]] = []  # Rank-one changes to the inverse Jacobian.
        previous: Floats = ()
        bound = 0.0
        for _ in range(MAX_ITERATIONS):
            mu = kernels.mu(hold(kernels, x, times(inverse, rate), r, period), r_end, w)
            residual = [mu[i] - goal for i, goal in zip(kernels.active, target)]
            error = math.hypot(*residual)
            if not previous:
                bound = _TRUST * (math.hypot(*rate) + min(error, size) / period)
            step: Floats = [value / period for value in residual]
            for direction, weights in updates:
                step = moved(step, direction, -sum(map(mul, weights, residual)))
            if error <= _TOLERANCE * size + 1e-15:
                return moved(rate, step, -1.0)
            if previous:
                change = [a - b for a, b in zip(residual, previous)]
                squared = sum(map(mul, change, change))
                updates.append((step, [c / squared for c in change]))
                step = moved(step, step, -sum(map(mul, change, residual)) / squared)
            rate, previous = moved(rate, step, -1.0), residual
            if not math.hypot(*rate) <= bound:
                break
        return None
