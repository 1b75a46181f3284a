"""`guidance: twist`: velocity commands from `cmd_vel_ref`."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from vnhc_controller.control.settings import MotionLimits
from vnhc_controller.errors import InputError
from vnhc_controller.guidance.twist import TwistGuidance
from vnhc_controller.ros.commands import values_of
from vnhc_controller.ros.common import Log, any_publisher
from vnhc_controller.ros.guidance_input import GuidanceInput
from vnhc_controller.ros.parameters import Configuration
from vnhc_controller.ros.schema import Operation

_TOPIC = "cmd_vel_ref"
_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class TwistInput(GuidanceInput):
    """Subscribes with whichever type is published, since a node cannot hold both on one topic."""

    def __init__(self, node: Node, configuration: Configuration, log: Log) -> None:
        self.guidance: TwistGuidance = TwistGuidance(configuration.model)
        self._node, self._log = node, log
        self._subscription: Any = None
        self._type = ""
        self.configure(configuration)

    def configure(self, configuration: Configuration) -> None:
        """Take new limits."""
        self.guidance.limits = configuration[MotionLimits]
        self.guidance.timeout = configuration[Operation].cmd_vel_ref_timeout

    def poll(self, frame: str | None) -> None:
        """Follow the publishers as they come and go."""
        offered = {info.topic_type for info in self._node.get_publishers_info_by_topic(_TOPIC)}
        usable = sorted(offered & _TYPES.keys())
        if usable and self._type not in usable:
            if self._subscription is not None:
                self._node.destroy_subscription(self._subscription)
                self._subscription, self._type = None, ""
                return  # The middleware lets go of the old type before the next poll.
            self._type = usable[0]
            self._subscription = self._node.create_subscription(
                _TYPES[self._type], _TOPIC, self._on_twist, any_publisher(1)
            )
        ignored = ", ".join(sorted(offered - {self._type}))
        self.warning = ignored and f"'{_TOPIC}' takes one of Twist and TwistStamped, not {ignored}"

    def _on_twist(self, message: Any) -> None:
        try:
            self.guidance.command(*values_of(message))
        except InputError as error:
            self._log.warn(
                _TOPIC, f"a message on '{_TOPIC}' is refused, and the robot stops: {error}"
            )
