"""Simulate the paper's sleigh. `--show-args` lists the arguments."""

from launch import LaunchDescription
from vnhc_controller.ros.launching import simulation_launch


def generate_launch_description() -> LaunchDescription:
    """The controller, the plant and the monitor."""
    return simulation_launch("sleigh")
