"""Follow a path that lies in another frame than the odometry's."""

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.localization.correction import Correction, Doubt
from vnhc_controller.drive.paths.guidance import PathGuidance
from vnhc_controller.drive.twist_guidance import TwistGuidance
from vnhc_controller.vectors import Floats

_MEANINGS = {
    Doubt.WAITING: "the robot stays until its pose in the path's frame is known",
    Doubt.STALE: "none came within localization_timeout, so the robot stops until some does",
    Doubt.JUMPED: "the robot is held for a second, and then joins the path from where it is",
}


class LocalizedGuidance:
    """Gives `paths` the pose as `correction` carries it, and brakes while that is in doubt.

    Only the guidance sees the correction. The estimator and the law stay on the odometry, which is
    smooth, and the references are the same in every frame.

    Attributes:
        correction: Into the path's frame, or None if that is the odometry's.
        timeout: The seconds of motion with no fix, after which the robot stops.
        doubt: Why the latest cycle braked, or None.
    """

    def __init__(self, model: Model, paths: PathGuidance, timeout: float = 2.0) -> None:
        self.paths, self.timeout = paths, timeout
        self.correction: Correction | None = None
        self.doubt: Doubt | None = None
        self._pose, self._brake = model.pose, TwistGuidance(model)
        self._seen: tuple[Correction | None, int] = None, 0

    @property
    def limits(self) -> MotionLimits:
        """Those of `paths`."""
        return self.paths.limits

    @property
    def warning(self) -> str:
        """Why the robot is being kept at rest, or ""."""
        return f"{self.doubt.value}: {_MEANINGS[self.doubt]}" if self.doubt else self.paths.warning

    @property
    def idle(self) -> bool:
        """That of `paths`."""
        return self.paths.idle

    @property
    def destination(self) -> Floats:
        """That of `paths`."""
        return self.paths.destination

    def reset(self) -> None:
        """Start the next ramp from the measured velocity."""
        self.paths.reset()
        self._brake.reset()

    def resume(self) -> None:
        """The same, with the task kept."""
        self.paths.resume()
        self._brake.resume()

    def restart(self) -> None:
        """The same, for a robot that may have been put elsewhere."""
        self.paths.restart()
        self._brake.restart()

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates."""
        correction, doubted = self.correction, self.doubt
        self.doubt = correction.doubt(self.timeout) if correction else None
        if bool(doubted) != bool(self.doubt):
            self.resume()
        if correction is None:
            return self.paths.update(time, state, nominal, period)
        if correction.usable:  # Also while it brakes, so that the progress keeps up.
            self._notice_jumps(correction)
            x, y, yaw = self._pose
            pose = correction.carry(time, (state[x], state[y], state[yaw]))
            guided = self.paths.update(time, state, nominal, period, pose)
            if not self.doubt:
                return guided
        self._brake.limits = self.limits
        return self._brake.update(time, state, nominal, period)

    def _notice_jumps(self, correction: Correction) -> None:
        if self._seen != (correction, correction.jumps):
            self._seen, tracking = (correction, correction.jumps), self.paths.tracking
            if tracking and not tracking.arrived:  # A finished path is not driven again.
                self.paths.restart()
