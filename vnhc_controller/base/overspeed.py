"""The bound on a base's speed that is always on, unless `runaway_speed` replaces it."""

import math

from vnhc_controller import thresholds as limit


class Overspeed:
    """Watches one speed: that over the ground, or the yaw rate.

    The bound is well above the largest of the limit, the command, and the speed at which control
    began. A speed that those last two have excused stays excused while it is being braked.

    Args:
        name: What messages call the speed, and `unit` its unit.
        scale: The m/s that one `unit` counts as.
    """

    def __init__(self, name: str, unit: str, scale: float) -> None:
        self._name, self._unit = name, unit
        self._margin = limit.OVERSPEED_MARGIN / scale
        self.restart()

    def restart(self) -> None:
        """Excuse whatever speed comes next."""
        self._excused = self._since = math.inf

    def bound(self, allowed: float) -> float:
        """The bound for a robot that is `allowed` this speed."""
        return limit.OVERSPEED_FACTOR * allowed + self._margin

    def check(self, time: float, speed: float, commanded: float, top_speed: float) -> str:
        """Say that `speed` has been beyond the bound for a while, or return "". All are sizes."""
        if speed <= top_speed:
            self._excused, self._since = commanded, math.inf
            return ""
        self._excused = max(min(self._excused, speed), commanded)
        bound = self.bound(max(top_speed, self._excused))
        self._since = min(self._since, time) if speed > bound else math.inf
        if time - self._since < limit.OVERSPEED_TIME:
            return ""
        return f"{self._name} reached {speed:.3g} {self._unit}, beyond its bound of {bound:.3g}"
