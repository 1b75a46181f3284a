"""The arguments of the launch files, and what they set. This module needs no ROS."""

import posixpath
from collections.abc import Mapping
from typing import NamedTuple

from vnhc_controller.errors import InputError
from vnhc_controller.options import to_number
from vnhc_controller.ros.bringup.parameter_files import Setting, parse_scalar
from vnhc_controller.ros.runtime.schema import COMMAND_TOPICS


class Argument(NamedTuple):
    """A launch argument. With no `choices`, it takes any text."""

    default: str
    description: str
    choices: list[str] | None = None


#: Where a real robot's efforts go, unless `commands_topic` says otherwise.
EFFORT_TOPIC = "wheel_effort_controller/commands"
_BOOLEAN = ["true", "false"]
# An empty value leaves the choice to the parameter files.
_ARGUMENTS = {
    "model": Argument("", "A built-in name or a model file's path"),
    "namespace": Argument("", "The namespace of every node"),
    "params_file": Argument("", "Parameter files or shipped names, with commas; later ones win"),
    "gain": Argument("", "The decay rate in 1/s: one, or one per constraint with commas"),
    "output": Argument("", "effort, wrench, twist or twist_stamped"),
    "guidance": Argument("", "fixed, twist or path"),
    "path_file": Argument("", "A CSV path to follow, or `none` to take paths from the topic"),
    "plant": Argument("", "model, or mujoco for wheel contact and friction"),
    "clock": Argument("", "wall, sim, or lockstep for a repeatable run at full speed"),
    "localhost": Argument("true", "Keep the simulation's messages on this computer", _BOOLEAN),
    "autostart": Argument("false", "Activate the controller at once", _BOOLEAN),
    "commands_topic": Argument(
        EFFORT_TOPIC, "Where commands are sent. The default holds for efforts alone"
    ),
    "odom_topic": Argument("odom", "Where odometry comes from, or is published"),
    "cmd_vel_ref_topic": Argument("cmd_vel_ref", "Where twists come from, such as Nav2's cmd_vel"),
    "pose_topic": Argument("pose", "Where localisation comes from, such as amcl_pose"),
    "tf_topic": Argument("", "The one TF topic of every node, such as /tf, or tf in a namespace"),
    "use_sim_time": Argument("", "true runs on /clock, which a simulation then publishes"),
    "rviz": Argument("false", "Open RViz. Closing it ends a simulation", _BOOLEAN),
    "plot": Argument("false", "Plot mu in this package's rqt plugin", _BOOLEAN),
    "record": Argument("", "Record a bag in this new folder"),
}
_ALWAYS = ["namespace", "params_file", "gain", "output", "rviz", "plot", "record", "use_sim_time"]
_DRIVING = ["guidance", "path_file", "cmd_vel_ref_topic", "pose_topic"]


def simulation_arguments(model: str) -> dict[str, Argument]:
    """The arguments of the simulation of `model`, or with "" of `sim.launch.py`."""
    own = {"": ["model", *_DRIVING, "plant"], "diff_drive": [*_DRIVING, "plant"]}.get(model, [])
    return {name: _ARGUMENTS[name] for name in (*own, *_ALWAYS, "clock", "localhost")}


def robot_arguments() -> dict[str, Argument]:
    """The arguments of `diff_drive.launch.py`."""
    names = *_ALWAYS, *_DRIVING, "autostart", "commands_topic", "odom_topic", "tf_topic"
    return {name: _ARGUMENTS[name] for name in names}


def chosen_values(given: Mapping[str, str]) -> dict[str, Setting]:
    """The controller's parameters that the `given` arguments set."""
    names = "gain", "output", "guidance", "autostart", "use_sim_time"
    chosen = {name: parse_scalar(given[name]) for name in names if given.get(name)}
    if "," in given.get("gain", ""):  # Here a comma is the documented way to give several.
        chosen["gain"] = [to_number("gain", item) for item in given["gain"].strip("[]").split(",")]
    if not isinstance(chosen.get("use_sim_time", False), bool):
        raise InputError(f"use_sim_time must be true or false, not '{given['use_sim_time']}'")
    if file := given.get("path_file"):
        chosen = {"guidance": "path", **chosen, "path_file": "" if file == "none" else file}
    return chosen


def remappings(given: Mapping[str, str], controller: Mapping[str, Setting]) -> dict[str, str]:
    """The topics that the `given` arguments move, for a controller with these parameters."""
    names = "odom", "cmd_vel_ref", "pose"
    remaps = {name: topic for name in names if (topic := given.get(f"{name}_topic"))}
    commands = COMMAND_TOPICS.get(str(controller.get("output")), "effort_commands")
    topic = given.get("commands_topic")
    if topic and (topic != EFFORT_TOPIC or commands == "effort_commands"):
        remaps[commands] = topic
    if topic := given.get("tf_topic"):
        for name in ("tf", "/tf"):
            remaps |= {name: topic, f"{name}_static": f"{topic}_static"}
    into, out = (
        posixpath.join("/", given["namespace"], remaps.get(name, name))
        for name in ("cmd_vel_ref", commands)
    )
    if into == out:
        raise InputError(
            f"the controller would follow its own commands on '{out}': "
            "change commands_topic or cmd_vel_ref_topic"
        )
    return remaps
