"""The input to hold over one period: u* itself, or the one that lands on the exponential.

The `sampled` law solves μ̂(T; u) = exp(-gain·T)·μ̂(0) for u, where μ̂(T; u) comes from
integrating the model. It writes u = K·rate, with K the right inverse of C half-way through the
period, so that spare inputs do the least. Then ∂μ̂(T)/∂rate is close to T times the identity, and
Broyden's method takes it from there. docs/sampled-loop.md has the derivation.

Under a held input, ḣ of a constraint of relative degree two bulges between the samples, by a mean
of order T². Its μ̂ plus that mean is what follows the exponential, as that page explains.
"""

import math
from operator import mul
from typing import NamedTuple

from vnhc_controller.compiled.kernels import Kernels
from vnhc_controller.control.history import advance_held
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.vectors import Floats, Matrix, add_scaled, determinant, matvec

MAX_ITERATIONS = 10
TOLERANCE = 1e-6  # Of the size of μ̂ and of its drift over a period.
ROUGH_TOLERANCE = 1e-2  # The same for a filtered estimate, whose own error is larger than that.
ROUNDING = 1e-13  # Of the largest velocity.
TRUST = 10.0  # A solution this many times larger than u* is another branch, and is not used.

#: The arguments of a kernel: the state, the references and their rates.
_Point = tuple[Floats, Floats, Floats]


class Solution(NamedTuple):
    """What a law asks for.

    Attributes:
        effort: The input to hold over the coming period, before any limit.
        inverse: The right inverse K of C that it used, with a row per input.
        converged: False if the `sampled` law fell back on u*.
    """

    effort: Floats
    inverse: Matrix
    converged: bool


class HeldLaw:
    """u* = K·(-gain·μ̂ - drift) at the sample, held for `period` seconds.

    C counts as singular where the transversality margin is below `threshold`.

    Attributes:
        tolerance: That of a law that iterates.
    """

    tolerance = TOLERANCE

    def __init__(self, kernels: Kernels, period: float, threshold: float) -> None:
        self._kernels, self._period, self._threshold = kernels, period, threshold

    def solve(self, state: Floats, references: Floats, reference_rates: Floats) -> Solution:
        """The effort at `state`. Raises `SingularError` if C is singular in the coming period."""
        point = state, references, reference_rates
        mu, drift, inverse = self._kernels.checked_terms(*point, self._threshold)
        rate = [-gain * m - d for gain, m, d in zip(self._kernels.gains, mu, drift)]
        effort = matvec(inverse, rate)
        self._look_ahead(point, effort, inverse)
        return Solution(effort, inverse, True)

    def _look_ahead(self, point: _Point, effort: Floats, inverse: Matrix) -> Floats:
        """dx/dt under `effort`. Raises `SingularError` if det C changes sign within a period."""
        (x, r, w), kernels, period = point, self._kernels, self._period
        flow = kernels.flow(x, effort, (0.0,) * (len(x) // 2), r)
        later = kernels.coupling(add_scaled(x, flow, period), add_scaled(r, w, period), w)
        if determinant([matvec(later, column) for column in zip(*inverse)]) <= 0.0:
            passed = (add_scaled(x, flow, period * i / 8.0) for i in range(9))
            raise kernels.singularity(passed, r, 0.0, self._threshold)
        return flow


class SampledLaw(HeldLaw):
    """The constant input that puts μ̂ on the exponential at the next sample."""

    def __init__(self, kernels: Kernels, period: float, threshold: float) -> None:
        super().__init__(kernels, period, threshold)
        # At most 1/period in size, so no gain can overshoot.
        self._slopes = [math.expm1(-gain * period) / period for gain in kernels.gains]
        # Each active constraint of degree two: its place among the active, and among those.
        second = kernels.second_order
        self._second = [(j, second.index(i)) for j, i in enumerate(kernels.active) if i in second]

    def solve(self, state: Floats, references: Floats, reference_rates: Floats) -> Solution:
        """The effort at `state`. If the solve fails, it is u* at the equivalent gain."""
        point = x, r, w = state, references, reference_rates
        kernels, period = self._kernels, self._period
        mu, drift, inverse = kernels.checked_terms(x, r, w, self._threshold)
        wanted = list(map(mul, self._slopes, mu))
        fallback = matvec(inverse, [a - d for a, d in zip(wanted, drift)])
        n, half = len(x) // 2, 0.5 * period
        try:
            r_middle = add_scaled(r, w, half)
            x_middle = add_scaled(x, self._look_ahead(point, fallback, inverse), half)
            middle = kernels.checked_terms(x_middle, r_middle, w, self._threshold)
            rate = [a - d for a, d in zip(wanted, middle.drift)]
            target = [m + period * a for m, a in zip(mu, wanted)]
            if self._second:
                x_end = advance_held(kernels, x, matvec(middle.inverse, rate), r_middle, period)
                now, then = self._bulge(point), self._bulge((x_end, add_scaled(r, w, period), w))
                for (j, _), before, after in zip(self._second, now, then):
                    target[j] += (1.0 + period * self._slopes[j]) * before - after
            size = math.hypot(*mu) + period * math.hypot(*drift, *middle.drift)
            size += ROUNDING / TOLERANCE * max(map(abs, x[n:]))
            solution = self._refine((x, r_middle, w), middle.inverse, rate, target, size)
        except MATH_ERRORS:
            solution = None
        if solution is None:
            return Solution(fallback, inverse, False)
        return Solution(matvec(middle.inverse, solution), middle.inverse, True)

    def _bulge(self, point: _Point) -> Floats:
        """For each constraint of degree two, the mean of ḣ over a period less that of its ends.

        The period is centred on `point`, and the input is û there. The mean is Simpson's.
        """
        (x, r, w), kernels, half = point, self._kernels, 0.5 * self._period
        _, drift, inverse, _ = kernels.terms(x, r, w)
        rate, middle = [-d for d in drift], self._h_rates(point)
        for (j, _), h_rate in zip(self._second, middle):
            rate[j] += kernels.gains[j] * h_rate  # The drift of ḣ + gain·h holds gain·ḣ.
        effort = matvec(inverse, rate)

        def h_rates_after(span: float) -> Floats:
            state = kernels.advance(x, effort, add_scaled(r, w, 0.5 * span), span)
            return self._h_rates((state, add_scaled(r, w, span), w))

        before, after = h_rates_after(-half), h_rates_after(half)
        return [(2.0 * b - a - c) / 3.0 for a, b, c in zip(before, middle, after)]

    def _h_rates(self, point: _Point) -> Floats:
        rates = self._kernels.level_rates(*point)
        return [rates[i] for _, i in self._second]

    def _refine(
        self, point: _Point, inverse: Matrix, rate: Floats, target: Floats, size: float
    ) -> Floats | None:
        """The `rate` at which μ̂ ends on `target`, by Broyden's method, or None if that fails."""
        (x, r, w), kernels, period = point, self._kernels, self._period
        r_end = add_scaled(r, w, 0.5 * period)
        updates: list[tuple[Floats, Floats]] = []  # Rank-one changes to the inverse Jacobian.
        previous: Floats = ()
        bound = 0.0
        for _ in range(MAX_ITERATIONS):
            mu = kernels.mu(advance_held(kernels, x, matvec(inverse, rate), r, period), r_end, w)
            residual = [mu[i] - goal for i, goal in zip(kernels.active, target)]
            error = math.hypot(*residual)
            if not previous:
                bound = TRUST * (math.hypot(*rate) + min(error, size) / period)
            step: Floats = [value / period for value in residual]
            for direction, weights in updates:
                step = add_scaled(step, direction, -sum(map(mul, weights, residual)))
            if error <= self.tolerance * size + 1e-15:
                return add_scaled(rate, step, -1.0)
            if previous:
                change = [a - b for a, b in zip(residual, previous)]
                squared = sum(map(mul, change, change))
                updates.append((step, [c / squared for c in change]))
                step = add_scaled(step, step, -sum(map(mul, change, residual)) / squared)
            rate, previous = add_scaled(rate, step, -1.0), residual
            if not math.hypot(*rate) <= bound:
                break
        return None
