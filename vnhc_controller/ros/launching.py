"""What the launch files share, so that each of them stays a few lines."""

import os
from collections.abc import Mapping

from launch.logging import get_logger

from launch import Action, LaunchDescription
from vnhc_controller.errors import InputError
from vnhc_controller.ros.bringup import deployment
from vnhc_controller.ros.bringup.isolation import leak_warning, local_environment
from vnhc_controller.ros.bringup.launch_arguments import (
    chosen_values,
    remappings,
    robot_arguments,
    simulation_arguments,
)
from vnhc_controller.ros.bringup.launch_scope import scoped_description
from vnhc_controller.ros.bringup.node_actions import node_actions
from vnhc_controller.ros.bringup.viewers import viewer_actions


def simulation_launch(model: str = "") -> LaunchDescription:
    """A controller, a plant and a monitor for `model`, or for the `model` argument."""

    def actions(given: Mapping[str, str]) -> list[Action]:
        values = deployment.simulation_parameters(
            model or given["model"],
            given["namespace"],
            given["params_file"],
            chosen_values(given),
            given["clock"],
            given.get("plant", ""),
        )
        environment = dict(os.environ)
        if given["localhost"] == "true":
            environment = local_environment(environment)
            if warning := leak_warning(environment):
                get_logger("vnhc_controller").warning(warning)
        # Each namespace has its own TF, as in Nav2. The controller listens to both.
        own_tf = {"/tf": "tf", "/tf_static": "tf_static"}
        inputs = remappings(given, values["controller"])
        extras, values["plant"]["wait_for"] = viewer_actions(
            given, values["controller"], inputs | own_tf, environment, ends_with_rviz=True
        )
        remaps = {"controller": inputs, "plant": own_tf, "monitor": own_tf}
        essential = "controller", "plant"
        return node_actions(values, given["namespace"], remaps, environment, essential) + extras

    return scoped_description(simulation_arguments(model), actions)


def robot_launch() -> LaunchDescription:
    """A real differential drive's controller, inactive, with its watchdog and a monitor."""

    def actions(given: Mapping[str, str]) -> list[Action]:
        if not given["params_file"]:
            raise InputError(
                "give params_file:=FILE with the robot's model_parameters and effort_limit "
                "(copy config/example_robot.yaml), or params_file:=turtlebot3_burger"
            )
        values = deployment.robot_parameters(
            given["namespace"], given["params_file"], chosen_values(given)
        )
        remaps = remappings(given, values["controller"])
        extras, _ = viewer_actions(given, values["controller"], remaps, os.environ)
        by_role = dict.fromkeys(values, remaps)
        # The watchdog must outlive a controller that dies, but not the other way round.
        return node_actions(values, given["namespace"], by_role, os.environ, ("watchdog",)) + extras

    return scoped_description(robot_arguments(), actions)
