"""`guidance: twist`: velocity commands from `cmd_vel_ref`."""

import math
import time

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.drive.twist_guidance import TwistGuidance
from vnhc_controller.errors import InputError
from vnhc_controller.ros.controller.guidance.guidance_input import GuidanceInput
from vnhc_controller.ros.controller.guidance.topics import AnyOf
from vnhc_controller.ros.messages.commands import values_of
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Operation

_TOPIC = "cmd_vel_ref"


class TwistInput(GuidanceInput):
    """Takes Twist or TwistStamped, whichever is published."""

    def __init__(self, node: Node, configuration: Configuration, log: Log) -> None:
        self.guidance: TwistGuidance = TwistGuidance(configuration.model)
        self._log, self._heard = log, -math.inf
        self._topic = AnyOf(node, _TOPIC, (Twist, TwistStamped), self._on_twist)
        self.configure(configuration)

    @property
    def activity(self) -> str:
        """Whether velocity commands are coming."""
        coming = time.monotonic() - self._heard <= self.guidance.timeout
        return f"following {_TOPIC}" if coming else f"waiting for {_TOPIC}"

    @property
    def warning(self) -> str:
        """Which published types are ignored."""
        return self._topic.warning

    def configure(self, configuration: Configuration) -> None:
        """Take new limits."""
        self.guidance.limits = configuration[MotionLimits]
        self.guidance.timeout = configuration[Operation].cmd_vel_ref_timeout

    def poll(self) -> None:
        """Subscribe again if the type that is being published has changed."""
        self._topic.poll()

    def close(self) -> None:
        """Unsubscribe."""
        self._topic.close()

    def _on_twist(self, message: Twist | TwistStamped) -> None:
        try:
            self.guidance.command(*values_of(message))
            self._heard = time.monotonic()
        except InputError as error:
            self._log.warn(
                _TOPIC, f"a message on '{_TOPIC}' is refused, and the robot stops: {error}"
            )
