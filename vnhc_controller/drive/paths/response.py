"""How the robot answers a commanded speed or yaw rate: late, or when it is slow, not at all."""

import math

from vnhc_controller.vectors import clip

#: Seconds by which a base may trail its commands, for a stop to be planned well.
LONGEST_LAG = 0.4
_WINDOW = 0.25  # s
_FADING = 0.05  # 1/s, so that a passing obstacle is not taken for a dead band for ever.


class Response:
    """Compares the commands along one axis with the pose. Its unit is the metre or the radian.

    Args:
        widest_dead_band: The rate above which standing still is put down to something else.

    Attributes:
        backlog: How much of the commanded motion a lagging base has still to make.
        floor: The slowest rate to command. It rises for as long as the wheels ignore it.
        stuck: Whether the robot has lately not moved, though it was told to go slowly.
    """

    def __init__(self, widest_dead_band: float) -> None:
        self.backlog, self.floor, self.stuck = 0.0, 0.0, False
        self._widest = widest_dead_band
        self._most_backlog = 0.0
        self._misses = 0
        self._time = self._commanded = self._moved = 0.0

    def update(self, commanded: float, rate: float, moved: float, period: float) -> None:
        """Take a cycle of `period` seconds, in which the pose `moved` so far.

        `commanded` is what guidance asked for, and `rate` the velocity in the controller's state.
        On `cmd_vel` that is the declared base's, which the real one may trail.
        """
        # A shortfall that even the longest lag cannot explain will never be made up.
        share = -math.expm1(-period / LONGEST_LAG)
        self._most_backlog += share * (rate * LONGEST_LAG - self._most_backlog)
        most = self._most_backlog
        low, high = (most, 0.0) if most < 0.0 else (0.0, most)
        self.backlog = clip(self.backlog + rate * period - moved, low, high)
        self._watch_dead_band(commanded, moved, period)

    def _watch_dead_band(self, rate: float, moved: float, period: float) -> None:
        self.floor *= math.exp(-_FADING * period)
        if not 0.0 < abs(rate) <= self._widest:
            self._misses, self.stuck = 0, False
            self._time = self._commanded = self._moved = 0.0
            return
        self._time += period
        self._commanded += rate * period
        self._moved += moved
        if self._time >= _WINDOW:
            missed = abs(self._moved) < 0.3 * abs(self._commanded)
            self._misses = self._misses + 1 if missed else 0
            self.stuck = self._misses > 1  # The first may be the lag of a start.
            if self.stuck:
                self.floor = min(1.25 * abs(rate), self._widest)
            self._time = self._commanded = self._moved = 0.0
