"""How fast a path may be driven, and what a cycle's plan is made from."""

import math
from typing import NamedTuple

import numpy as np

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import BodyVelocity
from vnhc_controller.drive.paths.response import LONGEST_LAG
from vnhc_controller.drive.paths.shape.curve import Curve, Place
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.vectors import Floats, clip

#: The shares of the limits that a plan uses. The rest is left for feedback.
BRAKING_SHARE = 0.5
TURNING_SHARE = 0.8
#: In m/s, the slowest speed on the way: the robot must reach a sharp corner to get past it.
CREEP = 0.03
_STRETCH = 500, 20_000  # The fewest and the most segments that are planned at a time.


class Cycle(NamedTuple):
    """What a plan is made from.

    Attributes:
        odometry: The `pose` before localisation corrects it, which shows how the robot moves.
        commanded: The speed and the yaw rate that guidance has last asked for.
        cruise: The reference `speed`, in m/s.
        elapsed: The seconds since the last cycle, and `period` those until the next.
    """

    pose: Floats
    odometry: Floats
    velocity: BodyVelocity
    commanded: Floats
    cruise: float
    elapsed: float
    period: float
    limits: MotionLimits
    tuning: PathTuning


def stoppable(gap: float, rate: float, limit: float, gain: float) -> float:
    """The rate to aim for, so as to stop within `gap`. The units are of a speed, or of a yaw rate.

    Args:
        gap: What is left of the move.
        rate: The present rate. It is not raised just before braking, which a lagging base would
            be too slow to take back.
        limit: The deceleration that is allowed.
        gain: In 1/s. Near the stop, the rate is this times the gap.
    """
    now = _stopping_rate(gap, limit, gain)
    soon = _stopping_rate(gap - LONGEST_LAG * abs(rate), limit, gain)
    return clip(abs(rate), soon, now)


def _stopping_rate(gap: float, limit: float, gain: float) -> float:
    if gap <= 0.0:
        return 0.0
    return min(math.sqrt(2.0 * BRAKING_SHARE * limit * gap), gain * gap)


class SpeedProfile:
    """The top speed along `curve`: low enough for each bend, and to brake for those ahead.

    It plans one stretch at a time, so that a long path costs the loop no more than a short one.
    `half_track` is the metres from the middle of the axle to a wheel.
    """

    def __init__(self, curve: Curve, half_track: float) -> None:
        self._curve, self._half_track = curve, half_track
        self._limits: MotionLimits | None = None
        self._planned = range(0)

    def top_speed(self, place: Place, curvature: float, limits: MotionLimits) -> float:
        """The top speed in m/s at `place`, for a robot that steers at `curvature`, in 1/m."""
        if limits is not self._limits or place.segment not in self._planned:
            self._plan(max(place.segment - 20, 0), limits)
        tightness, after = abs(curvature) + 1e-9, place.segment + 1
        to_go = abs(self._curve.distances.item(after) - place.distance) + abs(place.offset)
        return min(
            math.sqrt(self._squared.item(after - self._planned.start) + self._braking * to_go),
            math.sqrt(limits.max_lateral_acceleration / tightness),
            TURNING_SHARE * limits.max_yaw_rate / tightness,
            limits.wheel_speed / (1.0 + self._half_track * tightness),
        )

    def _plan(self, first: int, limits: MotionLimits) -> None:
        curve, count, self._limits = self._curve, len(self._curve.points) - 1, limits
        self._braking = 2.0 * BRAKING_SHARE * limits.deceleration
        horizon = limits.max_speed * limits.max_speed / self._braking
        size = int(np.clip(1.5 * horizon / curve.spacing, *_STRETCH))
        self._planned = range(first, first + size)
        rows = np.arange(first, min(first + 2 * size, 2 * count if curve.closed else count) + 1)
        laps = rows > count
        distances = curve.distances[rows - count * laps] + curve.length * laps
        curvatures = curve.curvatures[rows - count * laps]
        curvature = np.abs(curvatures) + 1e-9
        sharpness = np.abs(np.gradient(curvatures, distances)) + 1e-9
        squared = np.minimum.reduce(
            [
                limits.max_lateral_acceleration / curvature,
                (TURNING_SHARE * limits.max_yaw_rate / curvature) ** 2,
                TURNING_SHARE * limits.max_yaw_acceleration / sharpness,
                (limits.wheel_speed / (1.0 + self._half_track * curvature)) ** 2,
            ]
        ).clip(CREEP**2, 1e6)
        # v²(s) is the least of v²(s') + 2a(s' - s) over all s' ahead, the next lap's included.
        gained = self._braking * distances
        ahead = np.minimum.accumulate((squared + gained)[::-1])[::-1]
        self._squared = np.maximum(ahead - gained, 0.0)
