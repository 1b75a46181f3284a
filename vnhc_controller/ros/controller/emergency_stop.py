"""The topic `emergency_stop`, from any kind of publisher."""

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import Bool

from vnhc_controller.ros.messages.qos import LATCHED, best_effort

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_DEPTH = 10


class EmergencyStop:
    """Calls `changed(pressed)` whenever the stop is pressed or released.

    No one subscription serves every publisher. A latched one gets the state from before this node
    started, but does not match a volatile publisher. A reliable one loses no message, but does not
    match a best-effort publisher. So there are all three.
    """

    def __init__(self, node: Node, changed: Callable[[bool], None]) -> None:
        self._changed = changed
        self._pressed = self._has_reliable_publisher = False
        kinds = (
            (LATCHED, self._on_reliable),
            (_DEPTH, self._on_reliable),
            (best_effort(_DEPTH), self._on_best_effort),
        )
        for qos, callback in kinds:
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            node.create_subscription(Bool, "emergency_stop", callback, qos, event_callbacks=quiet)

    def _on_reliable(self, message: Bool) -> None:
        self._has_reliable_publisher = True
        self._set(message.data)

    def _on_best_effort(self, message: Bool) -> None:
        # A late copy of a reliable message must not undo a newer one.
        if not self._has_reliable_publisher:
            self._set(message.data)

    def _set(self, pressed: bool) -> None:
        if pressed != self._pressed:
            self._pressed = pressed
            self._changed(pressed)
