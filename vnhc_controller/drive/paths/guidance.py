"""Follow a path: take paths, goals and waypoints, and turn the pilot's plan into references."""

import math

from vnhc_controller.base.motion_limits import MotionLimits, half_track_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.paths.arrival import hold_radius
from vnhc_controller.drive.paths.goals import MOST_POINTS_EXTENDED, Goal, extended, path_from
from vnhc_controller.drive.paths.path import Path
from vnhc_controller.drive.paths.pilot import Pilot, Plan
from vnhc_controller.drive.paths.planning import BRAKING_SHARE, Cycle
from vnhc_controller.drive.paths.progress import Tracking
from vnhc_controller.drive.paths.shape.curve import Place
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.drive.ramps import Ramp, TurnLimiter
from vnhc_controller.drive.references import DriveReferences
from vnhc_controller.errors import InputError
from vnhc_controller.options import to_number
from vnhc_controller.vectors import Floats


class PathGuidance:
    """Guidance along a `Path`, at the reference `speed`; backwards if that is negative.

    With `pushed`, for a disabled speed constraint, it only steers, whichever way the robot moves.
    `limits` and `tuning` may be replaced at any time.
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
        self._half_track = half_track_of(model)
        self._path: Path | None = None
        self._pilot: Pilot | None = None
        self.reset()
        self.follow(path)

    @property
    def path(self) -> Path | None:
        """The path being followed."""
        return self._path

    @property
    def place(self) -> Place | None:
        """Where the robot was beside the path in the latest cycle."""
        return self._pilot.progress.place if self._pilot else None

    @property
    def tracking(self) -> Tracking | None:
        """The errors and the progress in the latest cycle. None while there is no path."""
        if self._pilot is None or (self._goals and not self._must_wait()):
            return None
        return self._pilot.progress.report(self._pilot.arrival.arrived)

    @property
    def warning(self) -> str:
        """Why a jump in the pose, or a refused goal, is keeping the robot at rest, or ""."""
        return self._pilot.progress.halted if self._pilot else self._refusal

    @property
    def idle(self) -> bool:
        """Whether there is no path to drive, or the robot has arrived at its end."""
        return not self._goals and (self._pilot is None or self._pilot.arrival.arrived)

    @property
    def destination(self) -> Floats:
        """The x and y of the latest goal or of the path's end, or () if there is neither."""
        if self._goals:
            return self._goals[-1][:2]
        return () if self._path is None else tuple(self._path.points[-1])

    def offset(self, x: float, y: float) -> float:
        """How far a point near the robot is to the left of the path, or NaN with no path."""
        if self._pilot is None or (place := self.place) is None:
            return math.nan
        return self._pilot.progress.curve.locate(x, y, place.segment).offset

    def ends_at(self, x: float, y: float) -> bool:
        """Whether the path is open, and ends at the point, within the hysteresis of arrival."""
        if (path := self._path) is None or path.closed:
            return False
        return math.dist(path.points[-1], (x, y)) <= hold_radius(self.tuning, path.scale)

    def follow(self, path: Path | None) -> None:
        """Replace the path, at rest or while driving. With None, come to rest.

        Progress and arrival stand if it is the old path again, even moved a little or replanned.
        Only the very object that it has finished is joined afresh, so a round trip is driven again.
        """
        self._goals: list[Goal] = []
        self._from_robot, self._refusal = False, ""
        old = self._pilot
        if path is self._path and old and (old.arrival.arrived or old.progress.halted):
            self._pilot = None
        self._adopt(path, to_goal=False)

    def go_to(
        self, x: float, y: float, heading: float, *, frame: str = "", smoothing: float = 0.1
    ) -> None:
        """Drive straight from the next cycle's pose to (x, y), and turn to `heading` there."""
        goal = to_number("x", x), to_number("y", y), to_number("heading", heading)
        self._goals, self._from_robot = [Goal(*goal, frame, smoothing)], True

    def add_waypoint(self, x: float, y: float, *, frame: str = "", smoothing: float = 0.1) -> None:
        """Drive on to (x, y) from the path's end, or from the robot if no end lies ahead."""
        goal = Goal(to_number("x", x), to_number("y", y), math.nan, frame, smoothing)
        if self._goals and self._goals[-1].frame != frame:
            self._goals, self._from_robot = [], True
        self._goals.append(goal)

    def reset(self) -> None:
        """Start the next ramp from the measured speed. The progress along the path stands."""
        self._ramps: tuple[Ramp, TurnLimiter] | None = None
        self._curvature = 0.0
        if self._pilot:
            self._pilot.reset()

    resume = reset

    def restart(self) -> None:
        """Join the path afresh if the robot has been put elsewhere, even after it had arrived."""
        self.reset()
        if self._pilot:
            self._pilot.progress.release()

    def start_over(self) -> None:
        """Forget the progress and the arrival, and join the path as at first."""
        self._pilot = None
        self._adopt(self._path, self._to_goal)

    def update(
        self,
        time: float,
        state: Floats,
        nominal: Floats,
        period: float,
        localized: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates, as `Guidance.update` describes them.

        `localized` is the robot's x, y and yaw in the path's frame, if that is not the state's.
        """
        limits, tuning = self.limits, self.tuning
        odometry = [state[index] for index in self._model.pose]
        pose = localized or odometry
        forward, _, turn = velocity = self._model.body_velocity(state)
        self._ramps = ramp, limiter = self._ramps or (Ramp(forward, time), TurnLimiter(turn, time))
        elapsed = max(time - ramp.time, 0.0)
        speed = ramp.advance(time)
        if self._goals and not self._must_wait():
            self._plan_to_goals(pose)
        elif tuning is not self._adopted_with:
            self._adopt(self._path, self._to_goal)
        commanded, cruise = (speed, limiter.value), nominal[self._references.speed]
        cycle = Cycle(pose, odometry, velocity, commanded, cruise, elapsed, period, limits, tuning)
        if not self._pilot or not (plan := self._pilot.plan(cycle)):  # Brake along the present arc.
            curvature = self._curvature if speed and not self._pushed else 0.0
            plan = Plan(0.0, (curvature, curvature))
        goal, (self._curvature, later), (spin, spin_later) = plan

        if goal * speed < 0.0:  # Stop first.
            goal = 0.0
        speeding_up = abs(goal) > abs(speed)
        most = BRAKING_SHARE * limits.max_acceleration if speeding_up else limits.deceleration
        acceleration = ramp.aim(goal, most, period)
        # The `yaw_rate` reference takes out whatever part of κ·v is beyond the limits.
        faster = forward if self._pushed else forward + acceleration * period
        steered, steered_later = self._curvature * forward, later * faster
        allowed, allowed_later = limiter.limit(
            time, steered + spin, steered_later + spin_later, forward, limits, period
        )
        extra, extra_later = allowed - steered, allowed_later - steered_later
        rates = acceleration, (later - self._curvature) / period, (extra_later - extra) / period
        return self._references.fill(nominal, (speed, self._curvature, extra), rates)

    def _adopt(self, path: Path | None, to_goal: bool) -> None:
        """Drive `path`. One that leads `to_goal` ends on its heading, whatever the tuning says."""
        same_frame = self._path and path and self._path.frame == path.frame
        old, tuning = self._pilot if same_frame else None, self.tuning
        self._path, self._pilot, self._to_goal, self._adopted_with = path, None, to_goal, tuning
        if path is None:
            return
        curve = path.with_reversing if tuning.allow_reversing and not self._pushed else path
        turns = (to_goal or tuning.goal_heading) and not self._pushed
        heading = path.headings.item(-1) if turns else math.nan
        if old and old.stays_for(curve, heading, tuning):
            self._pilot = old
            return
        self._pilot = Pilot(curve, heading, self._half_track, self._pushed)
        if old:
            self._pilot.take_over(old)

    def _to_extend(self) -> Path | None:
        """The path, if the waiting goals lie beyond its end, and that is still to be reached."""
        path, pilot = self._path, self._pilot
        if self._from_robot or not (path and pilot) or path.frame != self._goals[-1].frame:
            return None
        return None if path.closed or pilot.arrival.reached or pilot.progress.halted else path

    def _must_wait(self) -> bool:
        path = self._to_extend()
        return path is not None and max(len(path.points), len(path.given)) > MOST_POINTS_EXTENDED

    def _plan_to_goals(self, pose: Floats) -> None:
        path, goals = self._to_extend(), self._goals
        self._goals, self._from_robot, self._refusal = [], False, ""
        if self._pilot and self._pilot.progress.halted:  # This path starts where the robot now is.
            self._pilot = None
        try:
            self._adopt(extended(path, goals) if path else path_from(pose, goals), to_goal=True)
        except InputError as error:
            self.follow(None)
            self._refusal = f"the goal is refused, and the robot stops: {error}"
