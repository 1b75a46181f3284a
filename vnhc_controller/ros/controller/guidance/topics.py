"""Subscriptions that fit themselves to what is being published."""

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription

from vnhc_controller.ros.messages.qos import LATCHED, best_effort

_RECHECK = 10  # Polls after which the publishers are looked at, though their number is the same.


def is_latched(publisher: Any) -> bool:
    """Whether this endpoint of the ROS graph sends its last message to those who come later."""
    return bool(publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL)


class Publishers:
    """Who publishes `topic`. Counting them is cheap, and asking for their details is not."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._topic, self._polls = node, topic, 0
        self._found: list[Any] = []

    def poll(self) -> list[Any]:
        """Their endpoints."""
        self._polls += 1
        if self._node.count_publishers(self._topic) != len(self._found) or self._polls >= _RECHECK:
            self._found, self._polls = self._node.get_publishers_info_by_topic(self._topic), 0
        return self._found


class AnyOf:
    """Subscribes with whichever of some geometry_msgs is published: a node cannot hold two types.

    With `latched`, it takes the last message of publishers that keep theirs.

    Attributes:
        warning: Which published types are ignored, or "".
        senders: The name of each publisher's node.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        kinds: Sequence[type],
        callback: Callable[[Any], None],
        *,
        raw: bool = False,
        latched: bool = False,
    ) -> None:
        self._node, self._topic, self._callback = node, topic, callback
        self._kinds = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in kinds}
        self._raw, self._latched, self._publishers = raw, latched, Publishers(node, topic)
        self._subscription: Subscription | None = None
        self._type, self._is_latched, self.warning = "", False, ""
        self.senders: list[str] = []

    def poll(self) -> None:
        """Subscribe again if what is being published has changed."""
        publishers = self._publishers.poll()
        self.senders = [info.node_name for info in publishers]
        offered = {info.topic_type for info in publishers}
        usable = sorted(offered & self._kinds.keys())
        latched = self._latched and all(map(is_latched, publishers))
        if usable and (self._type not in usable or self._is_latched > latched):
            if self._subscription is not None:
                self.close()
                return  # The middleware lets go of the old type before the next poll.
            self._type, self._is_latched = usable[0], latched
            qos: QoSProfile = LATCHED if latched else best_effort(1)
            self._subscription = self._node.create_subscription(
                self._kinds[self._type], self._topic, self._callback, qos, raw=self._raw
            )
        ignored = ", ".join(sorted(offered - {self._type}))
        names = " and ".join(kind.__name__ for kind in self._kinds.values())
        self.warning = ignored and f"'{self._topic}' takes one of {names}, not {ignored}"

    def close(self) -> None:
        """Unsubscribe."""
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._type = None, ""
