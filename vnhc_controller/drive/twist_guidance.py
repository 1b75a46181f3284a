"""Follow velocity commands from teleoperation or a navigation stack."""

from vnhc_controller.base.motion_limits import MotionLimits, half_track_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.ramps import Ramp
from vnhc_controller.drive.references import DriveReferences
from vnhc_controller.options import to_number
from vnhc_controller.vectors import Floats

_SLOW = 0.1  # m/s. Well below this speed a turn is a yaw rate, and well above it a curvature.


class TwistGuidance:
    """Ramps toward the latest `command`, and to rest once that is `timeout` seconds old."""

    warning = ""
    destination: Floats = ()

    def __init__(self, model: Model, limits: MotionLimits | None = None, timeout: float = 0.5):
        self.limits, self.timeout = limits or MotionLimits(), to_number("timeout", timeout)
        self._model, self._references = model, DriveReferences(model, "twist")
        self._half_track = half_track_of(model)
        self._idle = True
        self.reset()

    @property
    def idle(self) -> bool:
        """Whether the latest command is zero, or has timed out. Being dropped does not count."""
        return self._idle

    def command(self, speed: float, yaw_rate: float) -> None:
        """Ask for a forward speed and a yaw rate. One that is not finite asks for rest too."""
        self._goal = (0.0, 0.0)
        self._goal = to_number("linear.x", speed), to_number("angular.z", yaw_rate)
        self._idle = not any(self._goal)
        self._since: float | None = None

    def reset(self) -> None:
        """Drop the command, and start the next ramp from the measured velocity."""
        self._goal, self._since = (0.0, 0.0), None
        self.resume()

    restart = reset

    def resume(self) -> None:
        """Start the next ramp from the measured velocity, and keep the command."""
        self._ramps: tuple[Ramp, Ramp] | None = None

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates."""
        limits = self.limits
        if self._ramps is None:
            forward, _, turn = self._model.body_velocity(state)
            self._ramps = Ramp(forward, time), Ramp(turn, time)
        self._since = time if self._since is None else self._since
        if time - self._since > self.timeout:
            self._goal, self._idle = (0.0, 0.0), True
        goal = self._goal
        # Both are scaled, and both ramps end together, so that the robot keeps to the arc.
        excess = limits.excess(*goal, self._half_track)
        targets = goal[0] / excess, goal[1] / excess
        speed, turn = (ramp.advance(time) for ramp in self._ramps)
        gaps = abs(targets[0] - speed), abs(targets[1] - turn)
        span = max(period, gaps[1] / limits.max_yaw_acceleration)
        if step := abs(limits.reachable(targets[0], speed, period) - speed):
            span = max(span, period * gaps[0] / step)
        rates = [
            ramp.aim(target, gap / span, period)
            for ramp, target, gap in zip(self._ramps, targets, gaps)
        ]
        now = _split(speed, turn)
        later = _split(speed + rates[0] * period, turn + rates[1] * period)
        return self._references.fill(nominal, now, [(b - a) / period for a, b in zip(now, later)])


def _split(speed: float, turn: float) -> tuple[float, float, float]:
    """Speed, curvature and yaw rate, with curvature·speed + yaw rate = `turn`."""
    curvature = turn * speed / (speed * speed + _SLOW * _SLOW)
    return speed, curvature, turn - curvature * speed
