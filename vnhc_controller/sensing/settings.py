"""Where the state comes from, and how a driver's conventions map to the model's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vnhc_controller.errors import InputError
from vnhc_controller.options import Options, names, number, numbers, text


@dataclass(frozen=True)
class SensorSettings(Options):
    """How state messages are read."""

    state_source: str = text(
        "auto",
        "`auto` is `odometry` where the model has a `pose`, else `joint_states`. With `odometry`, "
        "coordinates outside the pose come from `joint_states`. For `diff_drive`, `joint_states` "
        "means dead reckoning from the two wheels.",
        choices=("auto", "odometry", "joint_states"),
        live=False,
    )
    twist_frame: str = text(
        "child",
        "The frame of the odometry's twist. The message's definition says `child`, but some "
        "drivers send `world`.",
        choices=("child", "world"),
        live=False,
    )
    joint_names: Sequence[str] = names(
        (), "The joint of each coordinate, if they are not named alike.", live=False
    )
    wheel_joints: Sequence[str] = names(
        ("wheel_left_joint", "wheel_right_joint"), "The left and the right wheel.", live=False
    )
    wheel_signs: Sequence[float] = numbers(
        (1.0, 1.0),
        "-1 for a wheel whose joint counts down when the robot drives forward: left, right.",
        low=-math.inf,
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
