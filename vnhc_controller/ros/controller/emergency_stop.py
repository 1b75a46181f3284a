"""The topic `emergency_stop`, from any kind of publisher."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from vnhc_controller.ros.messages.qos import LATCHED, best_effort

_TOPIC, _DEPTH = "emergency_stop", 10


class EmergencyStop:
    """Calls `changed(pressed)` whenever the stop is pressed or released. Call `poll` often.

    A best-effort subscription matches every publisher. But it may lose a message, and misses the
    state that was latched before this node started. So a reliable one is added, of the kind that
    the publisher turns out to offer.
    """

    def __init__(self, node: Node, changed: Callable[[bool], None]) -> None:
        self._node, self._changed = node, changed
        self._pressed = self._heard_reliably = False
        self._publishers = 0
        self._subscribed: set[bool] = set()  # Whether each reliable subscription is latched.
        node.create_subscription(Bool, _TOPIC, self._on_best_effort, best_effort(_DEPTH))

    def poll(self) -> None:
        """Subscribe as any new publisher allows."""
        if self._node.count_publishers(_TOPIC) == self._publishers:
            return
        offers = [info.qos_profile for info in self._node.get_publishers_info_by_topic(_TOPIC)]
        self._publishers, self._heard_reliably = len(offers), False
        for offer in offers:
            latched = offer.durability == DurabilityPolicy.TRANSIENT_LOCAL
            if offer.reliability == ReliabilityPolicy.RELIABLE and latched not in self._subscribed:
                self._subscribed.add(latched)
                qos = LATCHED if latched else QoSProfile(depth=_DEPTH)
                self._node.create_subscription(Bool, _TOPIC, self._on_reliable, qos)

    def _on_reliable(self, message: Bool) -> None:
        self._heard_reliably = True
        self._set(message.data)

    def _on_best_effort(self, message: Bool) -> None:
        if not self._heard_reliably:  # A late copy must not undo a newer message.
            self._set(message.data)

    def _set(self, pressed: bool) -> None:
        if pressed != self._pressed:
            self._pressed = pressed
            self._changed(pressed)
