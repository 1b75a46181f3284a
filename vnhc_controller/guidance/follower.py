"""Follow a path by making the curvature in θ̇ - κ·v = 0 a function of the pose.

With cross-track error e, heading error ψ, path curvature κₚ and convergence length λ:

    κ = κₚ·cos ψ/(1 - κₚ·e) - (2/λ)·(ψ + atan(e/2λ))

Near the path, e'' + (2/λ)·e' + e/λ² = 0 in the distance driven: critically damped at any speed.
Far from it, the robot heads straight for the path.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from vnhc_controller.compiled.kernels import Floats
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.settings import MotionLimits
from vnhc_controller.control.vectors import clip
from vnhc_controller.guidance.driving import DriveReferences, Ramp
from vnhc_controller.guidance.path import Path, Place
from vnhc_controller.guidance.speed_profile import (
    BRAKING_SHARE,
    CREEP,
    TURNING_SHARE,
    squared_speed_limits,
)
from vnhc_controller.options import Options, number

# Between these errors in heading, in radians, driving gives way to turning on the spot.
_DRIVE_BELOW, _SPIN_ABOVE = 0.7, 1.3
_FINAL_APPROACH = 2.5  # 1/s: near the end, the speed is this times the distance left.


@dataclass(frozen=True)
class PathTuning(Options):
    """How a path is followed."""

    convergence_length: float = number(
        0.25, "Metres of driving over which a cross-track error decays.", low=0.01
    )
    goal_tolerance: float = number(
        0.025, "Metres from an open path's end within which the robot has arrived.", low=0.001
    )


class Tracking(NamedTuple):
    """Errors in metres and radians, both positive to the left, and progress (laps, if closed)."""

    cross_track: float
    heading_error: float
    progress: float
    remaining: float
    arrived: bool


class PathGuidance:
    """Guidance along a `Path`, at the reference `speed`; backwards if that is negative.

    With `pushed`, for a disabled speed constraint, it only steers, whichever way the robot moves.
    `tracking` reports the latest cycle, and is None while there is no path.
    """

    def __init__(
        self,
        model: Model,
        path: Path | None = None,
        limits: MotionLimits | None = None,
        tuning: PathTuning | None = None,
        *,
        pushed: bool = False,
    ) -> None:
        self.limits, self.tuning = limits or MotionLimits(), tuning or PathTuning()
        self._model, self._pushed = model, pushed
        self._references = DriveReferences(model, "path")
        self._ramps: tuple[Ramp, Ramp] | None = None
        self._curvature = 0.0
        self.follow(path)

    def follow(self, path: Path | None) -> None:
        """Replace the path, at rest or while driving. With None, come to rest."""
        self.path, self._arrived, self._laps = path, False, 0
        self.tracking: Tracking | None = None
        self.place: Place | None = None
        self._planned_for: MotionLimits | None = None

    def reset(self) -> None:
        """Start the next ramp from the measured speed. The progress along the path stands."""
        self._ramps = None

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates."""
        limits, (forward, _, turn) = self.limits, self._model.body_velocity(state)
        if self._ramps is None:
            self._ramps = Ramp(forward, time), Ramp(0.0, time)
        speed, spin = self._ramps[0].advance(time), self._ramps[1].advance(time)
        goal_speed = goal_spin = bending = 0.0
        if self.path is not None:
            cruise = nominal[self._references.speed]
            sign = math.copysign(1.0, forward if self._pushed else cruise)
            x, y, yaw = (state[i] for i in self._model.pose)
            course, pace = (yaw if sign > 0.0 else yaw + math.pi), sign * forward
            place = self._track(self.path, x, y, course, pace)
            curvature, error = self._steer(self.path, place, course)
            # κ depends on the pose alone, so its rate is its change along the motion.
            x, y = x + pace * period * math.cos(course), y + pace * period * math.sin(course)
            ahead = self.path.locate(x, y, place.segment)
            later, _ = self._steer(self.path, ahead, course + turn * period)
            if not self._pushed and not self._arrived and cruise:
                spinning = clip(
                    (abs(error) - _DRIVE_BELOW) / (_SPIN_ABOVE - _DRIVE_BELOW), 0.0, 1.0
                )
                allowed = min(abs(cruise), self._speed_limit(self.path, place, curvature))
                goal_speed = sign * (1.0 - spinning) * allowed
                goal_spin = -math.copysign(spinning * TURNING_SHARE * limits.max_yaw_rate, error)
            if not self._arrived or self._pushed:
                self._curvature, bending = self._bounded(
                    sign * curvature, sign * later, forward, spin, period
                )
        speeding_up = abs(goal_speed) > abs(speed) and goal_speed * speed >= 0.0
        acceleration = limits.max_acceleration * (BRAKING_SHARE if speeding_up else 1.0)
        rates = (
            self._ramps[0].aim(goal_speed, acceleration, period),
            bending,
            self._ramps[1].aim(goal_spin, limits.max_yaw_acceleration, period),
        )
        return self._references.fill(nominal, (speed, self._curvature, spin), rates)

    def _track(self, path: Path, x: float, y: float, course: float, pace: float) -> Place:
        before = self.place
        place = path.locate(x, y, before.segment if before else path.nearest(x, y, course, pace))
        self.place, remaining = place, path.length - place.distance
        if not path.closed:
            near = math.hypot(remaining, place.offset) <= self.tuning.goal_tolerance
            self._arrived |= near and remaining <= 0.1 * self.tuning.goal_tolerance
        elif before:
            self._laps += round((before.distance - place.distance) / path.length)
        progress = self._laps + clip(place.distance / path.length, 0.0, 1.0)
        heading_error = math.remainder(course - place.heading, math.tau)
        self.tracking = Tracking(place.offset, heading_error, progress, remaining, self._arrived)
        return place

    def _steer(self, path: Path, place: Place, course: float) -> tuple[float, float]:
        """The curvature to drive, and how far `course` is from the heading that leads back."""
        _, distance, offset, heading, bend = place
        length = self.tuning.convergence_length
        aim = 2.0 * length
        if self._pushed and math.cos(course - heading) < 0.0:
            offset, heading, bend = -offset, heading + math.pi, -bend
        if not (self._pushed or path.closed):  # Aim no further than just past the end.
            aim = min(aim, path.length - distance + 0.5 * self.tuning.goal_tolerance)
        error = math.remainder(course - heading + math.atan2(offset, aim), math.tau)
        along = bend * math.cos(course - heading) / max(1.0 - bend * offset, 0.5)
        return along - 2.0 / length * clip(error, -_SPIN_ABOVE, _SPIN_ABOVE), error

    def _speed_limit(self, path: Path, place: Place, curvature: float) -> float:
        limits = self.limits
        if self._planned_for is not limits:
            self._profile, self._planned_for = squared_speed_limits(path, limits), limits
        braking = 2.0 * BRAKING_SHARE * limits.max_acceleration
        to_go = max(path.distances.item(place.segment + 1) - place.distance, 0.0) + abs(
            place.offset
        )
        squared = min(
            self._profile.item(place.segment + 1) + braking * to_go,
            limits.max_lateral_acceleration / (abs(curvature) + 1e-9),
        )
        speed = min(
            math.sqrt(squared), TURNING_SHARE * limits.max_yaw_rate / (abs(curvature) + 1e-9)
        )
        if not path.closed:
            left = math.hypot(path.length - place.distance, place.offset)
            speed = min(speed, math.sqrt(braking * left), _FINAL_APPROACH * left)
        return min(max(speed, CREEP), limits.max_speed)

    def _bounded(
        self, now: float, later: float, speed: float, spin: float, period: float
    ) -> tuple[float, float]:
        """The curvature and its rate, cut to what the base may do at this `speed`."""
        limits, speed = self.limits, abs(speed) + 1e-9
        turning = max(limits.max_yaw_rate - abs(spin), 0.0)
        most = min(turning, 2.0 * limits.max_lateral_acceleration / speed) / speed
        now, later = clip(now, -most, most), clip(later, -most, most)
        fastest = 2.0 * limits.max_yaw_acceleration / speed
        return now, clip((later - now) / period, -fastest, fastest)
