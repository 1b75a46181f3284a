"""The speeds and accelerations that a wheeled base may reach, and a twist kept within them."""

import math
from dataclasses import dataclass

from vnhc_controller.base.kinematics import base_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.options import Options, flag, number
from vnhc_controller.vectors import Floats, clip


@dataclass(frozen=True)
class MotionLimits(Options):
    """What a wheeled base may do. Twist guidance, path guidance and twist output keep to it."""

    max_speed: float = number(2.0, "In m/s.", positive=True)
    max_yaw_rate: float = number(2.5, "In rad/s.", positive=True)
    max_acceleration: float = number(1.0, "In m/s². Paths are planned at half.", positive=True)
    max_yaw_acceleration: float = number(6.0, "In rad/s².", positive=True)
    max_lateral_acceleration: float = number(
        2.0, "In m/s². It sets the speed in a path's curves.", positive=True
    )
    max_base_correction: float = number(
        -1.0,
        "With `cmd_vel`: the share by which the speed command may be raised for a base that proves "
        "slow. 0 learns nothing of the base. Below 0, it learns the base and never raises the "
        "speed, so that a limiter below this node keeps working.",
        low=-1.0,
        high=1.0,
    )
    max_deceleration: float = number(
        0.0, "In m/s², for slowing down. Paths are planned at half. 0 is `max_acceleration`."
    )
    max_wheel_speed: float = number(
        0.0, "In m/s at the rim. A twist beyond it is scaled down along its own arc. 0 is no limit."
    )
    release_when_idle: bool = flag(
        False,
        "With `cmd_vel`: the node falls silent a second after coming to rest with nothing "
        "commanded, so that a multiplexer's lower inputs get through.",
    )

    @property
    def deceleration(self) -> float:
        """The limit for slowing down, in m/s²."""
        return self.max_deceleration or self.max_acceleration

    @property
    def wheel_speed(self) -> float:
        """The limit at a wheel's rim in m/s, or infinity."""
        return self.max_wheel_speed or math.inf

    def reachable(self, wanted: float, speed: float, span: float) -> float:
        """The speed nearest to `wanted` that `speed` can change to in `span` seconds, in m/s."""
        if speed < 0.0:
            return -self.reachable(-wanted, -speed, span)
        stopping = min(speed / self.deceleration, span)
        lowest = speed - self.deceleration * stopping - self.max_acceleration * (span - stopping)
        return clip(wanted, lowest, speed + self.max_acceleration * span)

    def excess(self, speed: float, yaw_rate: float, half_track: float) -> float:
        """The factor by which a twist is beyond the top speeds, or 1 if it is within them.

        Args:
            speed: In m/s.
            yaw_rate: In rad/s.
            half_track: Metres from the middle of the axle to a wheel.
        """
        return max(
            1.0,
            abs(speed) / self.max_speed,
            abs(yaw_rate) / self.max_yaw_rate,
            (abs(speed) + half_track * abs(yaw_rate)) / self.wheel_speed,
        )


def half_track_of(model: Model) -> float:
    """Metres from the middle of the axle to a wheel, or 0 if `model` is no wheeled base."""
    base = base_of(model)
    return max(map(abs, base.rims((0.0, 0.0, 1.0)))) if base else 0.0


def limit_twist(
    wanted: Floats,
    last: Floats,
    span: float,
    steering: Floats,
    limits: MotionLimits,
    half_track: float = 0.0,
) -> Floats:
    """`wanted` itself if it is within `limits`, `span` seconds after the command `last`.

    Otherwise speed is given up first, and the yaw rate is what the first constraint needs at the
    speed that is left, so that the base keeps to its arc. `steering` is that constraint's row of C,
    and `half_track` the metres from the middle of the axle to a wheel.
    """
    rim_speed = abs(wanted[0]) + half_track * abs(wanted[1])
    speed, turn = (value / max(rim_speed / limits.wheel_speed, 1.0) for value in wanted)
    curvature = -steering[0] / steering[1] if steering[1] else 0.0

    allowed = clip(speed, -limits.max_speed, limits.max_speed)
    needed = turn + curvature * (allowed - speed)
    if abs(needed) > limits.max_yaw_rate and curvature * allowed * needed > 0.0:
        allowed *= limits.max_yaw_rate / abs(needed)
    fastest = min(limits.max_speed, limits.wheel_speed)
    allowed = clip(limits.reachable(allowed, last[0], span), -fastest, fastest)

    change = limits.max_yaw_acceleration * span
    turning = clip(turn + curvature * (allowed - speed), last[1] - change, last[1] + change)
    fastest = limits.max_yaw_rate
    if half_track:
        fastest = min(fastest, (limits.wheel_speed - abs(allowed)) / half_track)
    limited = allowed, clip(turning, -fastest, fastest)
    return wanted if limited == tuple(wanted) else limited
