"""The parameters of each node. This module needs no ROS, so the docs are built from it anywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.paths.path import CLOSURES
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.drive.wheel_odometry import WheelSettings
from vnhc_controller.errors import InputError
from vnhc_controller.options import Options, flag, integer, names, number, numbers, text
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.sim.rig import Imperfections

#: A plant in lockstep shows that by advertising this topic. Nothing is sent on it.
LOCKSTEP_TOPIC = "lockstep"
#: A plant advertises this one for as long as it waits for its viewers. The rqt plugin takes it
#: once it is ready. Nothing is sent on it.
HOLDING_TOPIC = "waiting_for_viewers"
#: A plant says here when its `~/reset` took effect.
RESET_TOPIC = "plant_reset"
#: The topic of each kind of `output`.
COMMAND_TOPICS = {
    "effort": "effort_commands",
    "wrench": "cmd_wrench",
    "twist": "cmd_vel",
    "twist_stamped": "cmd_vel",
}


@dataclass(frozen=True)
class Interface(Options):
    """The system and its commands. The nodes of one loop must agree on these."""

    model: str = text("", "A built-in name or a model file's path. Required.", live=False)
    output: str = text(
        "effort",
        "The kind of command: on `effort_commands`, `cmd_wrench` or `cmd_vel`.",
        choices=tuple(COMMAND_TOPICS),
        live=False,
    )
    odom_frame: str = text("odom", "The fixed frame, unless odometry names one.", live=False)
    base_frame: str = text("base_link", "The robot's frame.", live=False)
    base_lag: float = number(
        0.1, "With `cmd_vel`: the time constant of the base's velocity loop, in s.", live=False
    )
    executor: str = text(
        "auto",
        "`auto` takes rclpy's `EventsExecutor` where it exists. `single_threaded` never does.",
        choices=("auto", "single_threaded"),
        live=False,
    )

    @property
    def lag(self) -> float | None:
        """`base_lag` if the commands are velocities, and None if they are efforts."""
        return self.base_lag if self.output.startswith("twist") else None


@dataclass(frozen=True)
class Operation(Options):
    """When the controller acts, and where its references come from."""

    trigger: str = text(
        "timer",
        "`timer`, or `state`: one command for each new state, expected at `rate`.",
        choices=("timer", "state"),
        live=False,
    )
    autostart: bool = flag(True, "Activate at start. Otherwise wait, inactive.", live=False)
    brake_on_stop: bool = flag(
        False, "Brake a wheeled base on torque to rest before the last zero of an orderly end."
    )
    require_parameters: bool = flag(
        False,
        "Refuse to start on default physical parameters, or with no `effort_limit`. "
        "`diff_drive`'s `wheel_friction` may be left out.",
        live=False,
    )
    unmeasured_parameters: Sequence[str] = names(
        (),
        "Model parameters that `require_parameters` counts as not given. `vnhc identify` lists "
        "here those that it was neither given nor able to fit.",
        live=False,
    )
    use_stamps: bool = flag(
        True,
        "Predict the state over the age that its stamp shows, if that agrees with the clock, and "
        "drop a `cmd_vel_ref` whose stamp is older than its timeout.",
    )
    guidance: str = text(
        "fixed",
        "For `diff_drive`: `fixed` (the references), `twist` or `path`.",
        choices=("fixed", "twist", "path"),
    )
    cmd_vel_ref_timeout: float = number(
        0.5, "Seconds without `cmd_vel_ref` before the robot comes to rest.", positive=True
    )
    path_file: str = text("", "A path's file, instead of the `path` topic.", live=False)
    path_smoothing: float = number(
        0.1, "Metres over which a path's corners and steps are rounded.", low=0.005, live=False
    )
    path_closure: str = text(
        "auto", "`auto` drives laps of a path whose ends meet.", choices=CLOSURES, live=False
    )


@dataclass(frozen=True)
class Localization(Options):
    """How a path is followed that lies in another frame than the odometry's."""

    localization: str = text(
        "auto",
        "`auto` keeps a path in its own frame through TF. `pose` takes the robot's pose from the "
        "topic `pose`. `once` takes TF's transform only when a path arrives.",
        choices=("auto", "pose", "once"),
        live=False,
    )
    path_frame: str = text(
        "",
        "The frame of `path_file`. By default it is that of `pose` with `localization: pose`, and "
        "otherwise the odometry's.",
        live=False,
    )
    localization_timeout: float = number(
        2.0,
        "Seconds of motion with no localisation, after which a robot that has also gone 0.5 m "
        "stops.",
        positive=True,
    )

    @property
    def timeout(self) -> float:
        """`localization_timeout`, where it applies."""
        return math.inf if self.localization == "once" else self.localization_timeout


@dataclass(frozen=True)
class OdometrySettings(Options):
    """The odometry that a differential drive publishes, when its state comes from the wheels."""

    publish_odometry: bool = flag(
        False, "Publish `odom`, and the TF from `odom_frame` to `base_frame`.", live=False
    )
    publish_tf: bool = flag(True, "Unset it where a filter broadcasts that TF.", live=False)
    axle_pose: Sequence[float] = numbers(
        (0.0, 0.0, 0.0),
        "x and y in m, and yaw in rad, of the axle's middle in `base_frame`.",
        low=-math.inf,
        live=False,
    )
    odometry_rate: float = number(
        50.0, "In Hz, and at most that of the joint states.", low=0.1, live=False
    )
    pose_covariance_diagonal: Sequence[float] = numbers(
        (0.001, 0.001, 0.001, 0.001, 0.001, 0.01),
        "The variances of x, y, z, roll, pitch and yaw.",
        live=False,
    )
    twist_covariance_diagonal: Sequence[float] = numbers(
        (0.001, 0.001, 0.001, 0.001, 0.001, 0.01), "Those of their rates.", live=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.axle_pose) != 3:
            raise InputError("axle_pose must be three values: x, y, yaw")
        for name in ("pose_covariance_diagonal", "twist_covariance_diagonal"):
            if len(getattr(self, name)) != 6:
                raise InputError(f"{name} must be six values: x, y, z, roll, pitch, yaw")


@dataclass(frozen=True)
class Simulation(Options):
    """How the plant runs."""

    rate: float = number(100.0, "States per second, in Hz.", low=0.1, high=1e5, live=False)
    physics: str = text(
        "model",
        "`model` integrates the model file. `mujoco` is for `diff_drive`.",
        choices=("model", "mujoco"),
        live=False,
    )
    clock: str = text(
        "wall",
        "`sim` publishes `/clock`. `lockstep` does too, and moves one period for each command.",
        choices=("wall", "sim", "lockstep"),
        live=False,
    )
    real_time_factor: float = number(
        1.0, "With `clock: sim`, simulated seconds per second.", positive=True, high=100, live=False
    )
    project_initial_state: bool = flag(
        False, "Move an initial state that is off the physical constraints onto them.", live=False
    )
    publish_tf: bool = flag(True, "Broadcast the pose, where `tf2_ros` is installed.", live=False)
    wait_for: Sequence[str] = names(
        (), "Send no state until a viewer or recorder takes each of these, or for 20 s.", live=False
    )


@dataclass(frozen=True)
class Watching(Options):
    """When the watchdog acts."""

    timeout: float = number(
        0.2,
        "Seconds of silence before it commands zero. Keep it above 1/`rate`.",
        low=0.01,
        high=60,
    )
    start_armed: bool = flag(
        False, "Count the silence from start-up, not from the first command.", live=False
    )


@dataclass(frozen=True)
class Drawing(Options):
    """What the monitor draws."""

    controller: str = text("vnhc_controller", "The name of the controller's node.", live=False)
    marker_rate: float = number(15.0, "Pictures per second.", low=0.1, high=100, live=False)
    trail_points: int = integer(2000, "Points kept in the trail.", live=False)


_SENSORS = SensorSettings, WheelSettings
_DRIVING = MotionLimits, PathTuning, Localization, OdometrySettings
#: The option groups of each node, and the families of the model's own values that it takes.
GROUPS: dict[str, tuple[type[Options], ...]] = {
    "controller": (Interface, Settings, Operation, *_SENSORS, *_DRIVING),
    "plant": (Interface, Simulation, Imperfections, *_SENSORS),
    "watchdog": (Interface, Watching),
    "monitor": (Interface, *_SENSORS, Drawing),
}
FAMILIES: dict[str, tuple[str, ...]] = {
    "controller": ("model_parameters", "references"),
    "plant": ("model_parameters", "references", "initial_state"),
    "watchdog": (),
    "monitor": ("model_parameters",),
}
