"""The heartbeat that Nav2's lifecycle manager expects of each node that it has activated.

Without it the manager aborts its bring-up, and leaves the node active. This only sends: a bond from
`bondpy` would also decode every other node's heartbeats, between the loop's cycles.
"""

import math
import time
import uuid

from rclpy.node import Node

_PERIOD, _TIMEOUT = 0.1, 4.0  # s, as Nav2's own servers have them.


class Heartbeat:
    """Publishes bond/Status on `bond`, from activation until clean-up. It needs that package."""

    def __init__(self, node: Node) -> None:
        from bond.msg import Status

        self._clock, self._sent = node.get_clock(), -math.inf
        self._publisher = node.create_publisher(Status, "bond", 10)
        self._status = Status(
            id=node.get_name(), heartbeat_period=_PERIOD, heartbeat_timeout=_TIMEOUT
        )

    def update(self, active: bool) -> None:
        """Beat if it is time and the bond is `active`. Its end is announced once."""
        status = self._status
        if active and not status.active:
            status.instance_id = str(uuid.uuid4())
        if active != status.active or (active and time.monotonic() - self._sent >= 0.9 * _PERIOD):
            status.active, self._sent = active, time.monotonic()
            status.header.stamp = self._clock.now().to_msg()
            self._publisher.publish(status)
