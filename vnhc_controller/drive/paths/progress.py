"""Where a robot is along its path, from one cycle to the next and from one plan to the next."""

import math
from typing import NamedTuple

from vnhc_controller.drive.paths.joining import NEARBY, same_place, starts_at
from vnhc_controller.drive.paths.shape.curve import Curve, Place
from vnhc_controller.vectors import Floats, clip

_JUMP = 0.5  # m. A pose that moves further in a cycle was carried, or localised anew.
_ORIGIN = 0.15  # m and rad. A pose that jumps to within this of zero has been reset.
#: Metres from a cusp within which the robot may change gear.
CUSP_TOLERANCE = 0.2


class Tracking(NamedTuple):
    """Errors in metres and radians, both positive to the left, and progress (laps, if closed)."""

    cross_track: float
    heading_error: float
    progress: float
    remaining: float
    arrived: bool


class Progress:
    """Tracks the closest point of `curve` to the robot. After a jump in pose it searches anew.

    A `rail` may be travelled either way, and its end may be left again.

    Attributes:
        place: The latest such point, or None before the first `update`. `leg` is its leg.
        pose: Where the robot then was.
        joined: Whether the latest `update` searched the whole path.
        halted: Why it has stopped tracking until `release`, or "": the pose jumped after the end
            was reached, or it was reset, so that the path no longer lies where it was meant to.
    """

    def __init__(self, curve: Curve, rail: bool) -> None:
        self.curve, self._rail = curve, rail
        self.place: Place | None = None
        self.leg = curve.leg(0)
        self.joined = False
        self.halted, self._released = "", False
        self._laps = 0
        self.pose: Floats = (0.0, 0.0, 0.0)
        self._facing = 0.0

    def take_over(self, old: "Progress", finished: bool) -> None:
        """Go on from `old`, if this curve has the same way behind the robot.

        If the robot has `finished`, a curve from there to another end is its next task.
        """
        curve, (x, y, _) = self.curve, old.pose
        same_end = math.dist(curve.points[-1], old.curve.points[-1]) <= NEARBY
        if old.place is None or (
            old.halted and curve is not old.curve and not (finished and same_end)
        ):
            return
        if finished and not same_end and starts_at(curve, x, y, 0.0):
            return
        if (segment := same_place(old.curve, old.place, curve)) is None:
            return
        self.pose, self._facing = old.pose, old._facing
        self.halted, self._released = old.halted, old._released
        self.place, self.leg = curve.locate(x, y, segment), curve.leg(segment)
        if curve.closed and old.curve.closed:
            shift = old.place.distance - self.place.distance
            self._laps = old._laps + round(shift / curve.length)

    def release(self) -> None:
        """Let the next pose be anywhere."""
        self.halted, self._released = "", True

    def update(
        self, pose: Floats, sign: float, pace: float, period: float, finished: bool
    ) -> Place:
        """Find the closest point on the path.

        Args:
            pose: The robot's x, y and yaw.
            sign: 1 if it drives nose first in forward gear, or -1 if tail first.
            pace: Its speed in m/s.
            period: The seconds since the last call.
            finished: Whether it has reached the end.
        """
        curve, before, (x, y, yaw) = self.curve, self.place, pose
        facing = yaw if sign > 0.0 else yaw + math.pi
        jumped = math.dist((x, y), self.pose[:2]) > _JUMP + 2.0 * abs(pace) * period
        released, self._released, self.joined = self._released, False, False
        if before is not None and not (released or self._rail):
            if not self.halted and (jumped or abs(facing - self._facing) > _JUMP):
                self.halted = self._cause_to_halt(x, y, facing, jumped, finished)
            if self.halted:
                return before
        if before is not None and not jumped:
            place = self._past_cusp(x, y, curve.locate(x, y, before.segment))
            if curve.closed:
                self._laps += round((before.distance - place.distance) / curve.length)
        else:
            place = curve.locate(x, y, self._join(x, y, facing, pace))
            self.joined, self._laps = True, 0
        if not self.leg.first <= place.segment <= self.leg.last:
            self.leg = curve.leg(place.segment)
        self.place, self.pose, self._facing = place, pose, facing
        return place

    def report(self, arrived: bool) -> Tracking | None:
        """The errors and the progress at the latest `update`."""
        if (place := self.place) is None:
            return None
        length, course = self.curve.length, self._facing + math.pi * (self.leg.gear < 0.0)
        return Tracking(
            place.offset,
            math.remainder(course - place.heading, math.pi if self._rail else math.tau),
            1.0 if arrived else self._laps + clip(place.distance / length, 0.0, 1.0),
            length - place.distance,
            arrived,
        )

    def _join(self, x: float, y: float, facing: float, pace: float) -> int:
        if not self._rail and starts_at(self.curve, x, y, pace):
            return 0
        return self.curve.nearest(x, y, facing, pace, two_way=self._rail)

    def _past_cusp(self, x: float, y: float, place: Place) -> Place:
        """`place`, or the place on the next leg if the robot has come to the end of this one."""
        curve, left = self.curve, self.leg.end - place.distance
        cusp = curve.closed or self.leg.end < curve.length
        if cusp and left < 0.003 and math.hypot(left, place.offset) < CUSP_TOLERANCE:
            return curve.locate(x, y, (self.leg.last + 1) % (len(curve.points) - 1))
        return place

    def _cause_to_halt(self, x: float, y: float, facing: float, jumped: bool, done: bool) -> str:
        # Driving backwards adds half a turn, and so does a change of direction.
        if jumped or abs(math.remainder(facing - self._facing, math.pi)) > _JUMP:
            advice = "so the robot stays: send a new path, or activate again"
            if max(math.hypot(x, y), abs(math.remainder(facing, math.pi))) < _ORIGIN:
                return f"the odometry was reset: the pose jumped to the origin, {advice}"
            if jumped and done:
                return f"the pose jumped: the path was finished, {advice}"
        return ""
