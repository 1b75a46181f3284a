"""The pose of a differential drive, by dead reckoning from its two wheels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import sub

from vnhc_controller.base.kinematics import Base, base_of
from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.encoder import Encoder
from vnhc_controller.errors import InputError
from vnhc_controller.options import Options, names, number, numbers
from vnhc_controller.sensing.assembler import StateAssembler
from vnhc_controller.sensing.joints import Joint
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.vectors import Floats, rotated


@dataclass(frozen=True)
class WheelSettings(Options):
    """How a differential drive's wheels are read."""

    wheel_joints: Sequence[str] = names(
        ("wheel_left_joint", "wheel_right_joint"), "The left and the right wheel.", live=False
    )
    wheel_signs: Sequence[float] = numbers(
        (1.0, 1.0),
        "-1 for a wheel whose joint counts down when the robot drives forward: left, right.",
        low=-math.inf,
        live=False,
    )
    wheel_radius_multipliers: Sequence[float] = numbers(
        (1.0, 1.0),
        "Each wheel's radius over `wheel_radius`, for dead reckoning: left, right.",
        low=0.5,
        high=2.0,
        live=False,
    )
    wheel_position_scale: float = number(
        1.0, "Radians per unit of a wheel's `position`.", positive=True, live=False
    )
    wheel_velocity_scale: float = number(
        1.0, "Radians per second per unit of a wheel's `velocity`.", positive=True, live=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.wheel_joints) != 2:
            raise InputError("wheel_joints must name two joints: the left wheel, then the right")
        if [abs(sign) for sign in self.wheel_signs] != [1.0, 1.0]:
            raise InputError("wheel_signs must be two values, each 1 or -1: left, then right")
        if len(self.wheel_radius_multipliers) != 2:
            raise InputError("wheel_radius_multipliers must be two values: left, then right")


def make_assembler(
    model: Model, sensors: SensorSettings, settings: WheelSettings
) -> StateAssembler:
    """The assembler for any model: dead reckoning, if the joints are a robot's two wheels."""
    if sensors.state_source == "joint_states" and wheels_of(model) and (base := base_of(model)):
        return WheelOdometry(model, sensors, settings, base)
    return StateAssembler(model, sensors)


class WheelOdometry(StateAssembler):
    """Integrates the wheels' angles along arcs, from the model's initial pose.

    Attributes:
        distance: The metres driven forward, less those driven backward.
    """

    def __init__(
        self, model: Model, sensors: SensorSettings, settings: WheelSettings, base: Base
    ) -> None:
        super().__init__(model, sensors)
        scales = settings.wheel_position_scale, settings.wheel_velocity_scale
        self._scales = {
            name: (sign * scales[0], sign * scales[1])
            for name, sign in zip(settings.wheel_joints, settings.wheel_signs)
        }
        self._base, self._multipliers = base, settings.wheel_radius_multipliers
        self._start = [model.initial_state[i] for i in model.pose]
        self.distance = 0.0
        self._count_anew()

    @property
    def pose(self) -> tuple[float, float, float]:
        """The latest x, y and yaw."""
        return self._x, self._y, self._yaw

    def configure(self, model: Model) -> None:
        """Take the wheels' radius and separation from `model`."""
        self._base = base_of(model) or self._base

    def forget(self) -> None:
        """Count the pose as unknown until all wheels have reported again."""
        super().forget()
        self._waiting = set(self.joints)

    def start_over(self) -> None:
        """Put the pose back at its start, at rest, and count from the next readings."""
        self._count_anew()
        self._set_pose((*self._start, 0.0, 0.0, 0.0), self.pose_stamp)

    def set_pose(self, x: float, y: float, yaw: float) -> None:
        """Count on from this pose, in m and rad. `state` follows at the next reading."""
        self._x, self._y, self._yaw = x, y, yaw

    def _count_anew(self) -> None:
        self.joints = {k: Encoder(k, scales, self.findings) for k, scales in self._scales.items()}
        self._waiting = set(self.joints)
        self._x, self._y, self._yaw = self._start
        self._angles: Floats = ()

    def _take(self, renewed: list[Joint]) -> bool:
        """Move the pose once all wheels have reported, so that it does not waddle."""
        self._waiting -= {joint.name for joint in renewed}
        if self._waiting:
            return False
        self._waiting, wheels = set(self.joints), self.joints.values()
        angles = [wheel.position for wheel in wheels]
        self._move(*self._to_body(list(map(sub, angles, self._angles or angles))))
        self._angles = angles

        forward, leftward, yaw_rate = self._to_body([self._velocity(wheel) for wheel in wheels])
        if math.isnan(forward) and not self.positions_suffice:
            return False
        velocity = *rotated(forward, leftward, self._yaw), yaw_rate
        self._set_pose((*self.pose, *velocity), min(wheel.time for wheel in wheels))
        return True

    def _move(self, forward: float, leftward: float, turn: float) -> None:
        """Go along an arc, whose length is given in the base's frame."""
        half = 0.5 * turn
        chord_share = math.sin(half) / half if half else 1.0
        dx, dy = rotated(chord_share * forward, chord_share * leftward, self._yaw + half)
        self._x += dx
        self._y += dy
        self._yaw += turn
        self.distance += forward

    def _to_body(self, angles: Floats) -> Floats:
        """The base's step for the wheels' `angles`, or its twist for their rates."""
        radius = self._base.radius
        return self._base.twist([radius * k * angle for k, angle in zip(self._multipliers, angles)])
