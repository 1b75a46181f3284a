"""Decide in each cycle how to move: steer, turn on the spot where steering fails, or rest."""

import math
from typing import NamedTuple

from vnhc_controller.drive.paths.arrival import Arrival, Stage
from vnhc_controller.drive.paths.joining import is_round_trip, same_place
from vnhc_controller.drive.paths.planning import (
    CREEP,
    TURNING_SHARE,
    Cycle,
    SpeedProfile,
    stoppable,
)
from vnhc_controller.drive.paths.progress import CUSP_TOLERANCE, Progress
from vnhc_controller.drive.paths.response import Response
from vnhc_controller.drive.paths.shape.curve import Curve, Place
from vnhc_controller.drive.paths.steering import FULL_LOCK, PathTuning, either_way, steer
from vnhc_controller.vectors import Floats, clip, rotated

_ASKEW, _ALIGNED = 0.2, 0.15  # rad: at rest, a turn on the spot starts and ends here.
_BRISK = 0.4  # m/s: from this speed on, the robot steers out of an error of up to a radian.
_GOOD_AIM = 0.3  # The share of `goal_tolerance` by which the robot may aim beside the end.
_FINAL_APPROACH = 2.5  # 1/s: near a stop, the speed is this times the distance left,
_FINAL_TURN = 3.0  # and the yaw rate this times the angle,
_ROUGH_TURN = 5.0  # or this times it, where steering will take out what is left.

#: A value now, and one period later.
_Pair = tuple[float, float]


class Plan(NamedTuple):
    """The speed to aim for in m/s, the curvature in 1/m, and a yaw rate on top of it in rad/s."""

    speed: float
    curvature: _Pair = (0.0, 0.0)
    spin: _Pair = (0.0, 0.0)


class Pilot:
    """Drives along a curve, and arrives at its end.

    Args:
        curve: The path, in the gears that the robot may use.
        heading: The way to face at the end, in rad, or NaN.
        half_track: Metres from the middle of the axle to a wheel.
        pushed: Whether a person pushes the robot, so that it only steers.
    """

    def __init__(self, curve: Curve, heading: float, half_track: float, pushed: bool) -> None:
        self.progress, self.arrival = Progress(curve, pushed), Arrival(curve, heading)
        self._heading, self._half_track, self._pushed = heading, half_track, pushed
        self._profile = SpeedProfile(curve, half_track)
        self.reset()

    def reset(self) -> None:
        """Forget how the robot has been moving."""
        self._driving, self._turning = Response(0.2), Response(1.5)
        self._last_pose: Floats = ()
        self._spinning = False

    def stays_for(self, curve: Curve, heading: float, tuning: PathTuning) -> bool:
        """Whether `curve` ends where the robot is arriving. If so, go on, to the new `heading`."""
        progress = self.progress
        if curve.closed or self._pushed or progress.place is None:
            return False
        if not self.arrival.holds_for(curve.points[-1].tolist(), progress.pose, tuning):
            return False
        if is_round_trip(curve) and same_place(progress.curve, progress.place, curve) is None:
            return False
        self._heading = heading
        self.arrival.face(heading, progress.pose, tuning)
        return True

    def take_over(self, old: "Pilot") -> None:
        """Go on from `old`: with its progress too, as far as this is the same path."""
        self._spinning, self._last_pose = old._spinning, old._last_pose
        self._driving, self._turning = old._driving, old._turning
        self.progress.take_over(old.progress, old.arrival.reached)

    def plan(self, cycle: Cycle) -> Plan | None:
        """How to move, or None to come to rest."""
        self._watch_response(cycle)
        forward, progress = cycle.velocity.forward, self.progress
        sign = math.copysign(1.0, forward if self._pushed else cycle.cruise)
        place = progress.update(cycle.pose, sign, forward, cycle.period, self.arrival.reached)
        responses = self._driving, self._turning
        if progress.halted:
            if self.arrival.stage is Stage.STOPPING:  # It is judged by its last sound pose.
                self.arrival.update(cycle._replace(pose=progress.pose), place, *responses)
            return None
        being_pushed = self._pushed and abs(forward) >= CREEP
        if progress.joined or being_pushed:
            self.arrival = Arrival(progress.curve, self._heading)
        if not being_pushed:
            self.arrival.update(cycle, place, *responses)
        return self._move(cycle, place, sign * progress.leg.gear)

    def _move(self, cycle: Cycle, place: Place, sign: float) -> Plan | None:
        """The plan for the present stage. `sign` is 1 if the path is driven nose first, or -1."""
        stage = self.arrival.stage
        if self._pushed or not cycle.cruise:
            return Plan(0.0, self._steer(cycle, place, sign)[0])
        if stage is Stage.FOLLOWING:
            return self._follow(cycle, place, sign)
        if stage is Stage.CLOSING:
            return self._close_in(cycle, place, sign)
        if stage is Stage.TURNING:
            return self._spin(cycle, self.arrival.heading_error(cycle.pose))
        return None

    def _follow(self, cycle: Cycle, place: Place, sign: float) -> Plan:
        curvature, error = self._steer(cycle, place, sign)
        left = self.progress.leg.end - place.distance
        # The slower it goes, the sooner it pays to stop and turn, except on the last stretch.
        early = self.progress.joined or left > cycle.tuning.convergence_length
        bound = clip(abs(cycle.velocity.forward) / _BRISK, _ASKEW, FULL_LOCK)
        bound = bound if early else FULL_LOCK
        self._spinning = abs(error) > (_ALIGNED if self._spinning else bound)
        if self._spinning:
            return self._spin(cycle, error, _ROUGH_TURN)
        return self._drive(cycle, place, curvature, sign * math.hypot(left, place.offset), CREEP)

    def _close_in(self, cycle: Cycle, place: Place, sign: float) -> Plan:
        """Drive to the end as a point. If that lies behind, back up to it and do not turn round."""
        tolerance = cycle.tuning.goal_tolerance
        ahead, aside = self.arrival.gap(cycle.pose)
        distance, allowed = math.hypot(ahead, aside), _GOOD_AIM * tolerance
        way = -sign if sign * ahead < -0.1 * tolerance else sign
        standing = self._spinning or not cycle.commanded[0]
        self._spinning = standing and abs(aside) > allowed and distance > tolerance
        if self._spinning:
            return self._spin(cycle, -math.atan2(way * aside, way * ahead))
        if abs(aside) > max(abs(ahead), tolerance):  # It is too late to steer.
            return Plan(0.0)
        (now, later), error = self._steer(cycle, place, sign)
        if way != sign or abs(error) > FULL_LOCK:
            now = later = 0.0
        # Bend the arc by as much as it would pass too far beside the end.
        miss = aside - 0.5 * now * distance * distance
        bend = 2.0 * (miss - clip(miss, -allowed, allowed)) / max(distance, 2.0 * tolerance) ** 2
        curvature = now + bend, later + bend
        slowest = min(CREEP, _FINAL_APPROACH * 0.5 * tolerance)
        return self._drive(cycle, place, curvature, ahead, slowest)

    def _steer(self, cycle: Cycle, place: Place, sign: float) -> tuple[_Pair, float]:
        """The curvature that leads along the path, and the error in heading that it takes out."""
        (x, y, yaw), (forward, _, turn) = cycle.pose, cycle.velocity
        period, tuning = cycle.period, cycle.tuning
        curve, stop, length = self.progress.curve, self.progress.leg.end, tuning.convergence_length
        course = yaw if sign > 0.0 else yaw + math.pi

        # κ depends on the pose alone, so its rate is its change along the motion.
        x, y = x + forward * period * math.cos(yaw), y + forward * period * math.sin(yaw)
        ahead = curve.locate(x, y, place.segment)
        if self._pushed:
            place, ahead, stop = either_way(place, course), either_way(ahead, course), math.inf
        if self.arrival.stage is Stage.CLOSING:  # Aiming at a point so near would swing the robot.
            stop = math.inf
        last = stop == curve.length and not curve.closed
        end = stop + 0.5 * (tuning.goal_tolerance if last else CUSP_TOLERANCE)
        now, error = steer(place, course, length, end)
        later, _ = steer(ahead, course + turn * period, length, end)
        return (sign * now, sign * later), error

    def _drive(
        self, cycle: Cycle, place: Place, curvature: _Pair, gap: float, slowest: float
    ) -> Plan:
        """Drive so as to stop `gap` metres ahead, at no less than `slowest` m/s until then."""
        limits, way = cycle.limits, math.copysign(1.0, gap)
        to_go = way * (gap - self._driving.backlog)
        speed = min(
            self._profile.top_speed(place, curvature[0], limits),
            stoppable(to_go, cycle.commanded[0], limits.deceleration, _FINAL_APPROACH),
        )
        speed = max(speed, slowest, self._driving.floor)
        speed = min(speed, abs(cycle.cruise), limits.max_speed, limits.wheel_speed)
        return Plan(way * speed, curvature)

    def _spin(self, cycle: Cycle, error: float, gain: float = _FINAL_TURN) -> Plan:
        """Turn on the spot until the `error` in heading is gone, at most at `gain` times it."""
        limits, way = cycle.limits, -math.copysign(1.0, error)
        to_turn = abs(error) - way * self._turning.backlog
        yaw_rate, rates = cycle.commanded[1], []
        slowest = max(_FINAL_TURN * 0.5 * cycle.tuning.heading_tolerance, self._turning.floor)
        for angle in (to_turn, to_turn - way * yaw_rate * cycle.period):
            rate = stoppable(angle, yaw_rate, limits.max_yaw_acceleration, gain)
            rate = min(max(rate, slowest), TURNING_SHARE * limits.max_yaw_rate)
            rates.append(way * rate / limits.excess(0.0, rate, self._half_track))
        return Plan(0.0, spin=(rates[0], rates[1]))

    def _watch_response(self, cycle: Cycle) -> None:
        (x0, y0, yaw0), (x, y, yaw) = self._last_pose or cycle.odometry, cycle.odometry
        speed, yaw_rate = cycle.commanded
        ahead, _ = rotated(x - x0, y - y0, -yaw)
        self._driving.update(speed, cycle.velocity.forward, ahead, cycle.elapsed)
        turned = math.remainder(yaw - yaw0, math.tau)
        self._turning.update(yaw_rate, cycle.velocity.yaw_rate, turned, cycle.elapsed)
        self._last_pose = cycle.odometry
