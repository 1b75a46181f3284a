"""What twist guidance and path guidance share: a wheeled base's references, and ramps."""

from __future__ import annotations

import math

from vnhc_controller.compiled.kernels import Floats
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.settings import MotionLimits
from vnhc_controller.control.vectors import clip
from vnhc_controller.errors import InputError

_NAMES = ("speed", "curvature", "yaw_rate")


class DriveReferences:
    """Where `speed`, `curvature` and `yaw_rate` stand among a model's references."""

    def __init__(self, model: Model, guidance: str) -> None:
        names = list(model.references)
        if not model.pose or not set(_NAMES) <= set(names):
            raise InputError(
                f"{guidance} guidance needs a model like diff_drive, with a pose and the "
                f"references {', '.join(_NAMES)}; {model.name} has {', '.join(names) or 'none'}"
            )
        self.speed, self._curvature, self._yaw_rate = map(names.index, _NAMES)

    def fill(self, nominal: Floats, values: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """All references and rates, given those of speed, curvature and yaw rate."""
        r, w = list(nominal), [0.0] * len(nominal)
        r[self.speed], r[self._curvature], r[self._yaw_rate] = values
        w[self.speed], w[self._curvature], w[self._yaw_rate] = rates
        return r, w


class Ramp:
    """A value that follows a target at a bounded rate."""

    def __init__(self, value: float, time: float) -> None:
        self.value, self._target, self._rate, self._time = value, value, 0.0, time

    def advance(self, time: float) -> float:
        """Move on to `time`, at the rate that `aim` last chose, and return the value."""
        step = math.fabs(self._rate * (time - self._time))
        self.value = clip(self._target, self.value - step, self.value + step)
        self._time = time
        return self.value

    def aim(self, target: float, limit: float, period: float) -> float:
        """Head for `target`, and return the rate over the coming `period`."""
        self._target, self._rate = target, clip((target - self.value) / period, -limit, limit)
        return self._rate


class TurnLimiter:
    """Keeps a yaw rate, and its rate of change, within a base's limits."""

    def __init__(self, value: float, time: float) -> None:
        self._last, self._time = value, time
        self._sweep = 0.0  # 1 or -1 while the yaw rate is changing as fast as it may.

    def limit(
        self, time: float, now: float, later: float, speed: float, limits: MotionLimits, span: float
    ) -> tuple[float, float]:
        """The yaw rates allowed at `time` and `span` seconds on, given those that are wanted."""
        # Feedback may use half as much lateral acceleration again as the plan does.
        grip = 1.5 * limits.max_lateral_acceleration / (abs(speed) + 1e-9)
        most = clip(grip, 0.0, limits.max_yaw_rate)
        change = limits.max_yaw_acceleration * (time - self._time)
        if self._sweep:  # Carry on from where the last cycle led, so that there is no step.
            now = self._last + self._sweep * min(change, limits.max_yaw_acceleration * span)
        now = clip(clip(now, -most, most), self._last - change, self._last + change)
        later, change = clip(later, -most, most), limits.max_yaw_acceleration * span
        self._last, self._time = now, time
        self._sweep = math.copysign(1.0, later - now) if abs(later - now) > change else 0.0
        return now, now + self._sweep * change if self._sweep else later
