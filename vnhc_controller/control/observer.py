"""Disturbance rejection.

Whatever the model lacks shows as a term d in dμ̂/dt = drift + C u + d. Between two measurements
the predicted and the corrected μ̂ part by the mean error in d times the interval. An alpha-beta
filter turns that innovation into d and its rate, with both poles at exp(-gain·interval). It tracks
the rate because a steady push turns slowly in the frame of a turning robot.

The prediction uses the efforts really sent, so saturation causes no wind-up.
"""

import math

from vnhc_controller.vectors import Floats, Matrix, add_scaled, matvec


class Observer:
    """Estimates d.

    Args:
        size: The number of active constraints, or with `as_effort` of inputs.
        as_effort: Keep d as the effort that acts like it. That suits a wheeled base, whose load
            stays on its wheels when the curvature, and with it C, changes.

    Attributes:
        inverse: The right inverse of C from the latest cycle, which turns d into an effort.
        value: The estimate of d.
    """

    def __init__(self, size: int, as_effort: bool = False) -> None:
        self.inverse: Matrix = ()
        self._as_effort = as_effort
        self._zero = (0.0,) * size
        self._time = 0.0
        self.clear()

    def clear(self) -> None:
        """Forget the estimate."""
        self.set(self._zero)

    def set(self, value: Floats) -> None:
        """Replace the estimate by a constant one."""
        self.value = value
        self._rate: Floats = self._zero

    def correct(self, innovation: Floats, start: float, end: float, gain: float) -> None:
        """Learn from corrected minus predicted μ̂ between the times `start` and `end`.

        `gain` is the observer's speed, in 1/s.
        """
        span, middle = end - start, 0.5 * (start + end)
        pole = math.exp(-gain * span)
        error = self._in_own_terms(innovation)
        value = add_scaled(self.value, self._rate, middle - self._time)
        self.value = add_scaled(value, error, (1.0 - pole * pole) / span)
        self._rate = add_scaled(self._rate, error, ((1.0 - pole) / span) ** 2)
        self._time = middle

    def integrate(self, innovation: Floats, gain: float) -> None:
        """Add `gain`, in 1/s, times corrected minus predicted μ̂. The Kalman filter chooses it."""
        self.set(add_scaled(self.value, self._in_own_terms(innovation), gain))

    def disturb(self, effort: Floats, time: float, sign: float = 1.0) -> Floats:
        """`effort` plus the effort that acts as d does at `time`; with `sign` -1, minus."""
        if self.value is self._zero:
            return effort
        estimate = self.value
        if self._rate is not self._zero:
            estimate = add_scaled(estimate, self._rate, time - self._time)
        if not self._as_effort:
            estimate = matvec(self.inverse, estimate)
        return add_scaled(effort, estimate, sign)

    def _in_own_terms(self, innovation: Floats) -> Floats:
        return matvec(self.inverse, innovation) if self._as_effort else innovation
