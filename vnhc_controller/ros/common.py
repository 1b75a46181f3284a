"""What the nodes share: quality of service, stamps and a throttled log."""

from __future__ import annotations

import math
import time
from array import array
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from vnhc_controller.compiled.kernels import Floats
from vnhc_controller.ros.schema import Interface

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def any_publisher(depth: int) -> QoSProfile:
    """Best effort: it matches every publisher, and never has an old message sent again."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def to_stamp(nanoseconds: int) -> Time:
    """A time as a message."""
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def from_stamp(stamp: Any) -> int:
    """A stamp in nanoseconds."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def set_yaw(quaternion: Any, yaw: float) -> None:
    """Make `quaternion` a rotation about z."""
    quaternion.z, quaternion.w = math.sin(0.5 * yaw), math.cos(0.5 * yaw)


class Supervised:
    """What `entry.run` needs of a node. It calls `supervise` on a steady clock."""

    interface: Interface
    supervision_period = 0.05

    @property
    def steady_clock(self) -> Clock:
        """A clock that never jumps or stops."""
        return Clock(clock_type=ClockType.STEADY_TIME)

    def supervise(self) -> None:
        """Do the node's slow, periodic work."""

    def close(self) -> None:
        """Say a last word: the process is ending, by a signal or by an exception."""


class ArrayPublisher:
    """Publishes numbers as a Float64MultiArray, at no cost while nobody listens."""

    def __init__(self, node: Node, topic: str) -> None:
        self._publisher = node.create_publisher(Float64MultiArray, topic, 10)
        self._message = Float64MultiArray()

    def publish(self, values: Floats) -> None:
        """Send `values`, if there are any."""
        if values and self._publisher.get_subscription_count():
            self._message.data = array("d", values)
            self._publisher.publish(self._message)


class Log:
    """Warnings that repeat at most every `period` seconds for each `key`."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._said: dict[str, float] = {}

    def warn(self, key: str, text: str, period: float = 5.0) -> bool:
        """Log `text` unless it is too soon. Returns whether it did."""
        now = time.monotonic()
        if key in self._said and now - self._said[key] < period:
            return False
        self._said[key] = now
        self._logger.warning(text)
        return True
