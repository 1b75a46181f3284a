"""Control a real differential drive. Read docs/bring-up.md first."""

from launch import LaunchDescription
from vnhc_controller.ros.launching import robot_launch


def generate_launch_description() -> LaunchDescription:
    """The controller, inactive, with its watchdog and the monitor."""
    return robot_launch()
