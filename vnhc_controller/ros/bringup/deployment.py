"""The parameters of every node of one loop, for a launch file or the demo. It needs no ROS.

Later sources win: the shipped files, the user's file, then the launch arguments. The other nodes
inherit the controller's description of the robot, so that a watchdog always guards the right
topic and a simulated plant is the declared robot unless its own section says otherwise.
"""

import logging
import os
from collections.abc import Mapping
from difflib import get_close_matches

from vnhc_controller.drive.wheel_odometry import WheelSettings
from vnhc_controller.errors import InputError, unknown
from vnhc_controller.ros.bringup.parameter_files import (
    ByRole,
    Setting,
    config_folder,
    read_parameter_file,
)
from vnhc_controller.ros.runtime.schema import FAMILIES, GROUPS, Interface
from vnhc_controller.sensing.settings import SensorSettings

_LOGGER = logging.getLogger(__name__)
_TUNING = {
    "sleigh": ["sleigh"],
    "disc": ["disc"],
    "diff_drive": ["diff_drive", "diff_drive_sim"],
}
_SHARED = {*Interface.schema(), *SensorSettings.schema(), *WheelSettings.schema(), "encoder_counts"}


def simulation_parameters(
    model: str,
    namespace: str,
    user_file: str,
    chosen: Mapping[str, Setting],
    clock: str = "",
    physics: str = "",
) -> ByRole:
    """The parameters of a simulation's controller, plant and monitor.

    Args:
        model: A built-in name or a file, or "" to take it from `user_file`.
        namespace: The nodes' namespace, which picks the sections of the files.
        user_file: Parameter files or shipped names, with commas.
        chosen: The controller's values from launch arguments.
        clock: The plant's `clock`, or "" to leave it to the files. So is `physics`.
    """
    roles = "controller", "plant", "monitor"
    values = _layered([*_TUNING.get(model, []), user_file], namespace, roles)
    controller, plant = values["controller"], values["plant"]
    controller.update({**chosen, "model": model} if model else chosen)
    if not controller.get("model"):
        raise InputError(
            "give a model: model:=NAME, a model file's path, or `model` in params_file"
        )
    if controller.get("guidance") == "path" and model == "diff_drive":
        controller.setdefault("path_file", str(config_folder() / "figure_eight.csv"))
    plant.update({name: value for name, value in (("clock", clock), ("physics", physics)) if value})
    if chosen.get("use_sim_time") and plant.setdefault("clock", "sim") == "wall":
        raise InputError("use_sim_time needs the plant's /clock, and its clock is 'wall'")
    _overrule(controller, "publish_odometry", False, "the plant publishes `odom` and its TF")
    if "axle_pose" in controller:
        _overrule(controller, "axle_pose", [0.0, 0.0, 0.0], "the plant's frame is at its axle")
    if plant.get("clock") == "lockstep":  # Nothing can be late, however busy the computer is.
        controller.setdefault("state_timeout", 10.0)
        _overrule(controller, "trigger", "state", "the plant is in lockstep")
        _overrule(plant, "rate", controller.get("rate", 100.0), "the plant is in lockstep")
        plant.setdefault("delay", controller.get("delay", 0.0))
    if plant.get("clock", "wall") != "wall":
        _overrule(controller, "use_sim_time", True, "the plant publishes /clock")
    plant.setdefault("rate", controller.get("rate", 100.0))
    return _inherit(values)


def robot_parameters(namespace: str, user_file: str, chosen: Mapping[str, Setting]) -> ByRole:
    """The parameters of a real robot's controller, watchdog and monitor. It starts inactive."""
    values = _layered(["diff_drive", user_file], namespace, ("controller", "watchdog", "monitor"))
    controller = values["controller"]
    _overrule(controller, "require_parameters", True, "this is a real robot")
    if not chosen.get("autostart"):
        _overrule(controller, "autostart", False, "only autostart:=true starts a real robot active")
    at_rest = {"references.speed": 0.0, "references.curvature": 0.0}
    values["controller"] = {**at_rest, "guidance": "twist", **controller, **chosen}
    return _inherit(values)


def offline_parameters(model: str, user_file: str) -> ByRole:
    """The controller's and the plant's values for `vnhc simulate`: the tuning, then `user_file`.

    A misspelt name is refused. Other unknown names may be meant for other nodes.
    """
    roles = "controller", "plant"
    values = _layered([*_TUNING.get(model, [])[:1], user_file], "", roles)
    names = [name for groups in GROUPS.values() for group in groups for name in group.schema()]
    for name in (*values["controller"], *values["plant"]):
        head = name.partition(".")[0]
        if head not in (*names, *FAMILIES["plant"]) and get_close_matches(head, names, cutoff=0.75):
            raise InputError(f"{user_file}: {unknown('parameter', name, dict.fromkeys(names))}")
    return _inherit(values)


def record_command(folder: str, topics: list[str]) -> list[str]:
    """The command that records a bag. `--topics` came with Jazzy, and Lyrical needs it."""
    flag = [] if os.environ.get("ROS_DISTRO") in ("humble", "iron") else ["--topics"]
    return ["ros2", "bag", "record", "-o", folder, *flag, *topics]


def _layered(files: list[str], namespace: str, roles: tuple[str, ...]) -> ByRole:
    names = [
        name for file in files for name in ([file] if os.path.exists(file) else file.split(","))
    ]
    layers = [read_parameter_file(name, namespace, roles) for name in names if name]
    return {role: {k: v for layer in layers for k, v in layer[role].items()} for role in roles}


def _overrule(values: dict[str, Setting], name: str, value: Setting, reason: str) -> None:
    """Set a value that is not the user's to choose, and say so if a file chose another."""
    if values.get(name, value) != value:
        _LOGGER.warning("%s is %s, not %s as its file says: %s", name, value, values[name], reason)
    values[name] = value


def _inherit(values: ByRole) -> ByRole:
    controller = values["controller"]
    for role, own in values.items():
        takes = {name for group in GROUPS[role] for name in group.schema()} & _SHARED
        for name, value in controller.items():
            if name in ("output", "use_sim_time") and role != "plant":
                _overrule(own, name, value, f"the {role} must agree with the controller")
            elif name in takes or name.partition(".")[0] in FAMILIES[role]:
                own.setdefault(name, value)
    return values
