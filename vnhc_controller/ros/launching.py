"""What the launch files share, so that each of them stays a few lines."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from vnhc_controller.errors import InputError
from vnhc_controller.ros import deployment
from vnhc_controller.ros.isolation import localhost_only
from vnhc_controller.ros.parameter_files import ByRole, typed
from vnhc_controller.ros.viewers import viewers

_BOOLEAN = ["true", "false"]
# Name: default, description, choices. An empty value leaves the choice to the parameter files.
_ARGUMENTS: dict[str, tuple[str, str, list[str] | None]] = {
    "model": ("", "A built-in name or a model file's path", None),
    "namespace": ("", "The namespace of every node", None),
    "params_file": (
        "",
        "Parameter files or shipped ones' names, with commas; later ones win",
        None,
    ),
    "gain": ("", "The decay rate in 1/s: one, or one per constraint with commas", None),
    "output": ("", "effort, wrench, twist or twist_stamped", None),
    "guidance": ("", "fixed, twist or path", None),
    "path_file": ("", "A CSV path to follow, or `none` to take paths from the topic", None),
    "plant": ("", "model, or mujoco for wheel contact and friction", None),
    "clock": ("", "wall, sim, or lockstep for a repeatable run at full speed", None),
    "localhost": ("true", "Keep the simulation's messages on this computer", _BOOLEAN),
    "autostart": ("false", "Activate the controller at once", _BOOLEAN),
    "commands_topic": ("wheel_effort_controller/commands", "Where efforts are sent", None),
    "odom_topic": ("odom", "Where odometry comes from", None),
    "rviz": ("false", "Open RViz", _BOOLEAN),
    "plot": ("false", "Plot mu in rqt_plot", _BOOLEAN),
    "record": ("", "Record a bag in this new folder", None),
}
_ALWAYS = ["namespace", "params_file", "gain", "output", "rviz", "plot", "record"]
_DRIVING = ["guidance", "path_file"]


def simulation_launch(model: str = "") -> LaunchDescription:
    """A controller, a plant and a monitor for `model`, or for the `model` argument."""

    def actions(given: Mapping[str, str]) -> list[Any]:
        values = deployment.simulation(
            model or given["model"],
            given["namespace"],
            given["params_file"],
            _chosen(given),
            given["clock"],
            given.get("plant", ""),
        )
        environment = localhost_only() if given["localhost"] == "true" else {}
        extras, values["plant"]["wait_for"] = viewers(given, values["controller"], {}, environment)
        return _nodes(given, values, {}, environment, ends_with=("controller", "plant")) + extras

    names = {"": ["model", *_DRIVING, "plant"], "diff_drive": [*_DRIVING, "plant"]}.get(model, [])
    return _description([*names, *_ALWAYS, "clock", "localhost"], actions)


def robot_launch() -> LaunchDescription:
    """A real differential drive's controller, inactive, with its watchdog and a monitor."""

    def actions(given: Mapping[str, str]) -> list[Any]:
        if not given["params_file"]:
            raise InputError(
                "give params_file:=FILE with the robot's model_parameters and effort_limit "
                "(copy config/example_robot.yaml), or params_file:=turtlebot3_burger"
            )
        values = deployment.real_robot(given["namespace"], given["params_file"], _chosen(given))
        remaps = {"effort_commands": given["commands_topic"], "odom": given["odom_topic"]}
        extras, _ = viewers(given, values["controller"], remaps, {})
        # The watchdog must outlive a controller that dies, but not the other way round.
        return _nodes(given, values, remaps, {}, ends_with=("watchdog",)) + extras

    return _description([*_ALWAYS, *_DRIVING, "autostart", "commands_topic", "odom_topic"], actions)


def _description(
    names: list[str], actions: Callable[[Mapping[str, str]], list[Any]]
) -> LaunchDescription:
    def build(context: LaunchContext) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in names})

    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description, choices=choices)
        for name, (default, description, choices) in _ARGUMENTS.items()
        if name in names
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=build)])


def _chosen(given: Mapping[str, str]) -> dict[str, Any]:
    """The controller's parameters that arguments set."""
    chosen = {
        k: typed(given[k]) for k in ("gain", "output", "guidance", "autostart") if given.get(k)
    }
    if file := given.get("path_file"):
        chosen = {"guidance": "path", **chosen, "path_file": "" if file == "none" else file}
    return chosen


def _after_exit(essential: bool, event: Any, context: LaunchContext) -> list[Any]:
    """End the launch with an essential node, or with any that refused its parameters."""
    ends = (essential or event.returncode == 2) and not context.is_shutdown
    return [Shutdown(reason=f"{event.process_name} has ended")] if ends else []


def _nodes(
    given: Mapping[str, str],
    values: ByRole,
    remaps: Mapping[str, str],
    environment: Mapping[str, str],
    ends_with: tuple[str, ...],
) -> list[Any]:
    return [
        Node(
            package="vnhc_controller",
            executable=f"{role}_node",
            namespace=given["namespace"] or None,
            parameters=[{name: value for name, value in own.items() if value != []}],
            remappings=list(remaps.items()),
            additional_env=dict(environment),
            output="screen",
            on_exit=partial(_after_exit, role in ends_with),
        )
        for role, own in values.items()
    ]
