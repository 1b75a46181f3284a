"""Build the controller that a node's parameters describe."""

from collections.abc import Collection
from pathlib import Path

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.control.controller import Controller
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.references import DriveReferences
from vnhc_controller.drive.twist_controller import TwistController
from vnhc_controller.errors import InputError
from vnhc_controller.modelfile.catalog import find_model
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, Operation
from vnhc_controller.sensing.settings import SensorSettings


def make_controller(configuration: Configuration) -> Controller:
    """The controller for the chosen output."""
    model, settings = configuration.model, configuration[Settings]
    if not model.inputs:
        raise InputError(f"{model.name} has no inputs, so there is nothing to command")
    limits = configuration[MotionLimits]
    if (lag := configuration[Interface].lag) is not None:
        return TwistController(model, settings, limits=limits, base_lag=lag)
    return Controller(configuration.commanded_model(), settings, limits=limits)


def braking_limits(configuration: Configuration) -> MotionLimits | None:
    """The limits to brake within, or None if an orderly end is a zero at once.

    A base on `cmd_vel` brakes by itself when it is sent zero.
    """
    if not configuration[Operation].brake_on_stop or configuration[Interface].lag is not None:
        return None
    try:
        DriveReferences(configuration.model, "braking")
    except InputError as error:
        raise InputError(f"brake_on_stop: {error}") from None
    return configuration[MotionLimits]


def check_required(configuration: Configuration, given: Collection[str]) -> None:
    """With `require_parameters`, refuse to drive real motors on the model file's numbers."""
    if not configuration[Operation].require_parameters:
        return
    spec = configuration.model.spec
    needed = list(spec.parameters)
    if Path(spec.file).resolve() == find_model("diff_drive").resolve():
        needed.remove("wheel_friction")  # Released parameter files do not have it.
    by_velocity = configuration[Interface].lag is not None
    if by_velocity:  # The base's own loop hides its masses. Only dead reckoning needs sizes.
        reckoning = configuration[SensorSettings].state_source == "joint_states"
        needed = ["wheel_radius", "wheel_separation"] if reckoning else []
    missing = [name for name in (f"model_parameters.{p}" for p in needed) if name not in given]
    if by_velocity:
        missing += [name for name in ("max_speed", "max_yaw_rate") if name not in given]
    elif not configuration[Settings].effort_limit:
        missing.append("effort_limit")
    if missing:
        raise InputError(f"on real hardware these must be given: {', '.join(missing)}")
    if guesses := [p for p in needed if p in configuration[Operation].unmeasured_parameters]:
        raise InputError(
            f"on real hardware these must be measured: {', '.join(guesses)}. Give each to "
            "`vnhc identify` with --set, or check it and take it off unmeasured_parameters"
        )
