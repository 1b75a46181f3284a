"""Limits on how fast guidance may change a speed or a yaw rate."""

import math

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.vectors import clip


class Ramp:
    """A value that follows a target at a bounded rate."""

    def __init__(self, value: float, time: float) -> None:
        self.value, self._target, self._rate, self.time = value, value, 0.0, time

    def advance(self, time: float) -> float:
        """Move on to `time`, at the rate that `aim` last chose, and return the value."""
        step = math.fabs(self._rate * (time - self.time))
        self.value = clip(self._target, self.value - step, self.value + step)
        self.time = time
        return self.value

    def aim(self, target: float, limit: float, period: float) -> float:
        """Set the target, and return the rate over the coming `period`, at most `limit` in size."""
        self._target, self._rate = target, clip((target - self.value) / period, -limit, limit)
        return self._rate


class TurnLimiter:
    """Keeps a yaw rate, and its rate of change, within a base's limits."""

    def __init__(self, value: float, time: float) -> None:
        self.value, self._time = value, time
        self._sweep = 0.0  # 1 or -1 while the yaw rate is changing as fast as it may.

    def limit(
        self, time: float, now: float, later: float, speed: float, limits: MotionLimits, span: float
    ) -> tuple[float, float]:
        """Limit the yaw rates `now` and `later`, in rad/s, wanted at `time` and `span` seconds on.

        `speed` is the forward speed in m/s, which bounds the yaw rate through lateral acceleration.
        """
        # Feedback may use half as much lateral acceleration again as the plan does.
        grip = 1.5 * limits.max_lateral_acceleration / (abs(speed) + 1e-9)
        most = clip(grip, 0.0, limits.max_yaw_rate)
        change = limits.max_yaw_acceleration * (time - self._time)
        if self._sweep:  # Carry on from where the last cycle led, so that there is no step.
            now = self.value + self._sweep * min(change, limits.max_yaw_acceleration * span)
        now = clip(clip(now, -most, most), self.value - change, self.value + change)
        later, change = clip(later, -most, most), limits.max_yaw_acceleration * span
        self.value, self._time = now, time
        self._sweep = math.copysign(1.0, later - now) if abs(later - now) > change else 0.0
        return now, now + self._sweep * change if self._sweep else later
