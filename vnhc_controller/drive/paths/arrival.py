"""The end of an open path: close in on it, stop, turn to the heading, and stop again.

Each move aims at the middle of its tolerance. Only a robot at rest is judged, so one that lags or
overshoots makes another small move, and is never `ARRIVED` too soon.
"""

import math
from enum import Enum, auto

from vnhc_controller.drive.paths.joining import NEARBY
from vnhc_controller.drive.paths.planning import CREEP, Cycle
from vnhc_controller.drive.paths.response import Response
from vnhc_controller.drive.paths.shape.curve import Curve, Place
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.vectors import Floats, rotated

#: A robot is at rest once it has kept within so many metres and radians for so many seconds.
_REST_DISTANCE, _REST_ANGLE, _REST_TIME = 0.001, 0.003, 0.2
_LONGEST_STOP = 1.2  # s. Any lag has then died away, and what still moves is noise.


class Stage(Enum):
    """What the robot is doing. From `CLOSING` on, it is near the end."""

    FOLLOWING = auto()
    CLOSING = auto()
    STOPPING = auto()
    TURNING = auto()
    ARRIVED = auto()


_ON_THE_WAY = Stage.FOLLOWING, Stage.CLOSING


def hold_radius(tuning: PathTuning, scale: float) -> float:
    """The hysteresis of arrival: a robot stays for an end that is nearer than this, in metres."""
    return tuning.goal_tolerance + min(tuning.goal_tolerance, 0.5 * scale)


class Stop:
    """Waits for rest. It goes by the odometry's pose, since the velocity may be only a model's.

    Attributes:
        mean: The recent mean of the robot's pose, which has less of its noise.
    """

    def __init__(self, cycle: Cycle) -> None:
        self.mean, self._still_at = cycle.pose, cycle.odometry
        self._waited = self._still_for = 0.0

    def is_over(self, cycle: Cycle) -> bool:
        """Take the next `cycle`, and return whether the robot is at rest."""
        self._waited += cycle.elapsed
        self._still_for += cycle.elapsed
        dx, dy, turned = _change(self._still_at, cycle.odometry)
        if math.hypot(dx, dy) > _REST_DISTANCE or abs(turned) > _REST_ANGLE:
            self._still_at, self._still_for = cycle.odometry, 0.0
        is_still = self._still_for >= _REST_TIME
        share = 1.0 if is_still else -math.expm1(-cycle.elapsed / _REST_TIME)
        steps = _change(self.mean, cycle.pose)
        self.mean = [old + share * step for old, step in zip(self.mean, steps)]
        return is_still or self._waited >= _LONGEST_STOP


class Arrival:
    """The stages of arriving at the end of `curve`, facing `heading` unless that is NaN."""

    def __init__(self, curve: Curve, heading: float) -> None:
        self.stage = Stage.FOLLOWING
        self._curve, self._heading = curve, heading
        self._end: Floats = curve.points[-1].tolist()
        self._is_new = True
        self._is_committed = False  # Whether it is too late to steer to an end beside this one.
        self._was_there = False  # Whether the robot stood at the end from the start.
        self._stopping: Stop | None = None

    @property
    def reached(self) -> bool:
        """Whether the robot has been brought to the end, and has at most a turn left to make."""
        return self.stage not in _ON_THE_WAY

    @property
    def arrived(self) -> bool:
        """Whether the robot has come to rest at the end, within both tolerances."""
        return self.stage is Stage.ARRIVED

    def gap(self, pose: Floats) -> tuple[float, float]:
        """How far the end lies ahead of `pose`, and to its left, in metres."""
        x, y, yaw = pose
        return rotated(self._end[0] - x, self._end[1] - y, -yaw)

    def heading_error(self, pose: Floats) -> float:
        """How far `pose` is turned to the left of the heading, in rad."""
        if math.isnan(self._heading):
            return 0.0
        return math.remainder(pose[2] - self._heading, math.tau)

    def holds_for(self, end: Floats, pose: Floats, tuning: PathTuning) -> bool:
        """Whether a new `end` is within the hysteresis of this one, or of the robot's `pose`."""
        radius = hold_radius(tuning, self._curve.scale)
        same_end = math.dist(end, self._end) < radius
        if self.stage not in (Stage.TURNING, Stage.ARRIVED):
            return same_end and self._is_committed
        return math.dist(pose[:2], self._end if same_end else end) < radius

    def face(self, heading: float, pose: Floats, tuning: PathTuning) -> None:
        """Take a new `heading`. A robot that has arrived stays, unless it is two tolerances off."""
        self._heading = heading
        is_off = abs(self.heading_error(pose)) > 2.0 * tuning.heading_tolerance
        if self.arrived and is_off:
            self.stage = Stage.TURNING

    def update(self, cycle: Cycle, place: Place, driving: Response, turning: Response) -> None:
        """Choose the stage, for a robot at `place` that is `driving` and `turning` as given."""
        if not self.reached:
            self._approach(cycle, place)
        if self.stage is Stage.FOLLOWING:
            return
        pose, limits, tuning = cycle.pose, cycle.limits, cycle.tuning
        speed, yaw_rate = cycle.commanded
        if self.stage is Stage.CLOSING:
            ahead, aside = self.gap(pose)
            tolerance = tuning.goal_tolerance
            is_done = _is_done(ahead, speed, driving, tolerance, limits.deceleration)
            if is_done and math.hypot(ahead, aside) <= tolerance:
                self._stop(cycle)
        elif self.stage is Stage.TURNING:
            to_turn, tolerance = -self.heading_error(pose), tuning.heading_tolerance
            is_done = _is_done(to_turn, yaw_rate, turning, tolerance, limits.max_yaw_acceleration)
            if is_done and abs(to_turn) <= tolerance:
                self._stop(cycle)
        elif self.stage is Stage.STOPPING and self._stopping and self._stopping.is_over(cycle):
            stage = self._judge(self._stopping.mean, tuning)
            if stage is self._judge(pose, tuning):  # Or else it may be noise, so wait on.
                self.stage = stage

    def _judge(self, pose: Floats, tuning: PathTuning) -> Stage:
        """What a robot that rests at `pose` has still to do."""
        allowed = tuning.goal_tolerance
        if self._was_there:
            allowed = hold_radius(tuning, self._curve.scale)
        if math.dist(pose[:2], self._end) > allowed:
            return Stage.CLOSING
        if abs(self.heading_error(pose)) > tuning.heading_tolerance:
            return Stage.TURNING
        return Stage.ARRIVED

    def _approach(self, cycle: Cycle, place: Place) -> None:
        curve, tuning = self._curve, cycle.tuning
        left = math.inf if curve.closed else curve.length - place.distance
        away = max(abs(left), abs(place.offset) - tuning.goal_tolerance)
        # A robot that has come near is still near after an overshoot.
        reach = curve.scale + NEARBY if self.stage is Stage.CLOSING else curve.scale
        self.stage = Stage.CLOSING if away <= reach else Stage.FOLLOWING
        self._is_committed = away <= max(reach, 2.0 * curve.scale)
        if self._is_new and abs(cycle.velocity.forward) < CREEP:
            self._was_there = math.hypot(left, place.offset) < hold_radius(tuning, curve.scale)
            if self._was_there:
                self._stop(cycle)
        self._is_new = False

    def _stop(self, cycle: Cycle) -> None:
        self.stage, self._stopping = Stage.STOPPING, Stop(cycle)


def _change(old: Floats, new: Floats) -> Floats:
    return new[0] - old[0], new[1] - old[1], math.remainder(new[2] - old[2], math.tau)


def _is_done(gap: float, rate: float, response: Response, tolerance: float, limit: float) -> bool:
    """Whether a move at `rate` has closed its `gap`, or will as it brakes at `limit`, or cannot."""
    to_go = math.copysign(1.0, rate or gap) * (gap - response.backlog)
    return response.stuck or to_go <= max(0.1 * tolerance, 0.5 * rate * rate / limit)
