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
from vnhc_controller.ros.messages.fields import from_stamp
from vnhc_controller.ros.messages.graph import UNNAMED
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Operation
from vnhc_controller.sensing.findings import Code, Finding, Findings

_TOPIC = "cmd_vel_ref"
#: Seconds. An older stamp is taken to be on another clock: at first, and once one has been fresh.
_OTHER_CLOCK, _CLOCK_STEP = 10.0, 60.0
#: Nav2 lets these publish beside its controller, and has them take turns with it.
_TAKING_TURNS = "behavior_server", "docking_server"


class TwistInput(GuidanceInput):
    """Takes Twist or TwistStamped, whichever is published."""

    def __init__(self, node: Node, configuration: Configuration, log: Log) -> None:
        self.guidance: TwistGuidance = TwistGuidance(configuration.model)
        self._log, self._clock = log, node.get_clock()
        self._name = node.resolve_topic_name(_TOPIC)
        self._heard = -math.inf  # On the steady clock.
        self._oldest_stale = _OTHER_CLOCK
        self._dropped = Findings()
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

    def findings(self) -> list[Finding]:
        """Commands that have lately been dropped, and publishers that compete."""
        found = list(self._dropped.at(time.monotonic()))
        senders = sorted(
            name for name in self._topic.senders if name not in (*_TAKING_TURNS, UNNAMED)
        )
        if len(senders) > 1:
            message = (
                f"two publishers on '{self._name}': the robot follows whichever of "
                f"{', '.join(senders)} spoke last; put a multiplexer such as twist_mux before it"
            )
            found.append(Finding(Code.TWO_COMMANDERS, message))
        return found

    def configure(self, configuration: Configuration) -> None:
        """Take new limits."""
        self.guidance.limits = configuration[MotionLimits]
        self.guidance.timeout = configuration[Operation].cmd_vel_ref_timeout
        self._uses_stamps = configuration[Operation].use_stamps

    def poll(self) -> None:
        """Subscribe again if the type that is being published has changed."""
        self._topic.poll()

    def close(self) -> None:
        """Unsubscribe."""
        self._topic.close()

    def _on_twist(self, message: Twist | TwistStamped) -> None:
        if isinstance(message, TwistStamped) and self._is_stale(from_stamp(message.header.stamp)):
            return
        try:
            self.guidance.command(*values_of(message))
            self._heard = time.monotonic()
        except InputError as error:
            self._log.warn(
                _TOPIC, f"a message on '{_TOPIC}' is refused, and the robot stops: {error}"
            )

    def _is_stale(self, stamp: int) -> bool:
        """Whether a command with this `stamp`, in nanoseconds, is too old. If so, report it."""
        if not (stamp and self._uses_stamps):
            return False
        age, timeout = (self._clock.now().nanoseconds - stamp) * 1e-9, self.guidance.timeout
        if abs(age) <= timeout:
            self._oldest_stale = _CLOCK_STEP
        if not timeout < age <= timeout + self._oldest_stale:
            return False
        detail = (
            f"one on '{self._name}' is {age:.1f} s old, and is dropped; if its sender's clock is "
            "behind, synchronise the clocks or unset use_stamps"
        )
        self._dropped.note(time.monotonic(), Code.STALE_COMMAND, "stale command", detail)
        self._log.warn(
            "stale command", f"[{Code.STALE_COMMAND.value}] stale command: {detail}", 10.0
        )
        return True
