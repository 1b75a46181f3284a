"""Dead reckoning from the two wheels of a differential drive."""

from __future__ import annotations

import math

from vnhc_controller.compiled.kernels import Floats


class WheelOdometry:
    """Integrates wheel angles along arcs, from the pose (x, y, yaw) that it is given."""

    def __init__(self, radius: float, separation: float, pose: Floats = (0.0, 0.0, 0.0)) -> None:
        self.radius, self.separation = radius, separation
        self.x, self.y, self.yaw = pose
        self._angles: Floats = ()

    def update(self, angles: Floats, rates: Floats) -> tuple[float, ...]:
        """x, y, yaw and their velocities, from the left and right angles and rates in radians."""
        turned = [new - old for new, old in zip(angles, self._angles or angles)]
        self._angles = angles
        distance, turn = self._motion(*turned)
        half = 0.5 * turn
        chord = distance * (math.sin(half) / half if half else 1.0)
        self.x += chord * math.cos(self.yaw + half)
        self.y += chord * math.sin(self.yaw + half)
        self.yaw += turn
        speed, yaw_rate = self._motion(*rates)
        return (
            self.x,
            self.y,
            self.yaw,
            speed * math.cos(self.yaw),
            speed * math.sin(self.yaw),
            yaw_rate,
        )

    def _motion(self, left: float, right: float) -> tuple[float, float]:
        return self.radius * (left + right) / 2.0, self.radius * (right - left) / self.separation
