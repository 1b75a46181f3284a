"""`publish_odometry`: the pose that is reckoned from the wheels, on `odom` and in TF."""

import math
from collections import deque
from functools import partial
from time import monotonic

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from vnhc_controller.drive.localization.poses import Pose, compose, inverse
from vnhc_controller.drive.wheel_odometry import WheelOdometry
from vnhc_controller.ros.messages.cdr_writers import OdometryWriter
from vnhc_controller.ros.messages.graph import UNNAMED, publisher_names
from vnhc_controller.ros.messages.qos import best_effort
from vnhc_controller.ros.messages.state_input import StateInput
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, OdometrySettings

_WINDOW = 0.095  # s. The twist is the mean over this long, or the next reading beyond.
_DISCOVERY = 5.0  # s for which it waits to learn whether the state comes from a simulated plant.
_PLANT = "vnhc_plant"
_STANDING = 3.0  # s for which another node's transform is reported.
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class OdometryOutput:
    """Publishes whether or not the controller is active, and gives way to a simulated plant.

    The twist comes from the wheels' positions, so it needs no estimator and no reported velocity.

    Attributes:
        warning: Who else publishes `odom` or the TF to `base_frame`, or "".
    """

    def __init__(self, node: Node, configuration: Configuration, state: StateInput) -> None:
        settings, interface = configuration[OdometrySettings], configuration[Interface]
        self._node, self._state, self._period = node, state, 1.0 / settings.odometry_rate
        self._wheels = state.assembler if isinstance(state.assembler, WheelOdometry) else None
        self._writer = OdometryWriter(
            interface.odom_frame,
            interface.base_frame,
            settings.pose_covariance_diagonal,
            settings.twist_covariance_diagonal,
        )
        x, y, yaw = settings.axle_pose
        self._axle = x, y, yaw
        self._odom: Publisher | None = None
        self._tf: _Broadcaster | None = None
        self._recent: deque[tuple[float, float, float]] = deque()
        self._due, self._cleared, self.warning = -math.inf, False, ""
        self._first_state = math.inf  # On the steady clock.
        if settings.publish_odometry and self._wheels:
            self._odom = node.create_publisher(Odometry, "odom", 10)
            if settings.publish_tf:
                self._tf = _broadcaster(node, interface.base_frame)

    @property
    def broadcasts(self) -> bool:
        """Whether TF's `odom_frame` is this reckoning."""
        return self._tf is not None

    def reset(self) -> None:
        """Make the present pose of `base_frame` the origin, if it is reckoned from the wheels."""
        if self._wheels:
            self._wheels.set_pose(*self._axle)
            self._recent.clear()

    def publish(self) -> None:
        """Take the state that has just become new, and publish it if that is due."""
        if not self._cleared:
            self.look_for_others()
        if not (self._cleared and self._odom and self._wheels):
            return
        time, recent, pose = self._wheels.pose_stamp, self._recent, self._wheels.pose
        if recent and time < recent[-1][0]:  # The clock has jumped back.
            recent.clear()
            self._due = -math.inf
        if time < self._due - 0.25 * self._period or (recent and time == recent[-1][0]):
            return
        self._due = max(self._due, time - 0.25 * self._period) + self._period
        recent.append((time, self._wheels.distance, pose[2]))
        while len(recent) > 2 and time - recent[1][0] >= _WINDOW:
            recent.popleft()
        then, distance, yaw = recent[0]
        if time > then:
            span = time - then
            self._send(pose, (self._wheels.distance - distance) / span, (pose[2] - yaw) / span)

    def _send(self, axle: Pose, speed: float, yaw_rate: float) -> None:
        """Publish the motion of `base_frame`, given that of the axle's middle."""
        (x, y, yaw), stamp = self._axle, self._state.stamp
        pose = compose(axle, inverse(self._axle))
        forward = speed * math.cos(yaw) + yaw_rate * y
        leftward = speed * math.sin(yaw) - yaw_rate * x
        if self._odom:
            self._odom.publish(self._writer.odometry(stamp, pose, forward, yaw_rate, leftward))
        if self._tf:
            self._tf.publish(self._writer.transform(stamp, pose))

    def look_for_others(self) -> None:
        """Leave `odom` and TF to a simulated plant for good, and warn of any other publisher."""
        if self._odom is None:
            return
        names, self.warning = publisher_names(self._node, "odom"), ""
        others = sorted(names - {self._node.get_name(), UNNAMED})
        if not self._cleared and self._state.whole:
            # DDS finds a plant's topics one by one, and some publishers never give their name.
            self._first_state = min(self._first_state, monotonic())
            sources = publisher_names(self._node, "joint_states")
            doubt = UNNAMED in names or sources & {_PLANT, UNNAMED}
            self._cleared = not doubt or monotonic() - self._first_state > _DISCOVERY
        if _PLANT in others:
            self._node.destroy_publisher(self._odom)
            if self._tf:
                self._tf.close()
            self._odom = self._tf = None
            self._node.get_logger().info("odom and its TF are left to the simulated plant")
        elif others:
            self.warning = (
                f"odometry is published twice: {', '.join(others)} also has "
                f"'{self._node.resolve_topic_name('odom')}'; remap it, or unset publish_odometry"
            )
        elif self._tf:
            self.warning = self._tf.rival()


class _Broadcaster:
    """Publishes the TF to the frame `child`, and notices any other transform to that frame."""

    def __init__(self, node: Node, kind: type, child: str) -> None:
        self._node, self._kind, self._child = node, kind, child.lstrip("/")
        self._publisher = node.create_publisher(kind, "tf", 100)
        self._subscriptions: dict[str, Subscription] = {}
        self._sent: deque[bytes] = deque(maxlen=100)
        self._heard = "", ""  # The topic and the parent of another transform to `child`.
        self._reported_until = -math.inf  # On the steady clock.

    def publish(self, data: bytes) -> None:
        self._sent.appendleft(data)
        self._publisher.publish(data)

    def rival(self) -> str:
        """A warning about another broadcaster, or "". TF is heard only once there may be one."""
        for topic, qos, own in (("tf", best_effort(10), 1), ("tf_static", _LATCHED, 0)):
            name = self._node.resolve_topic_name(topic)
            if topic not in self._subscriptions and self._node.count_publishers(name) > own:
                self._subscriptions[topic] = self._node.create_subscription(
                    self._kind, topic, partial(self._hear, topic), qos, raw=True
                )
        if monotonic() > self._reported_until:
            return ""
        topic, parent = self._heard
        others = sorted(publisher_names(self._node, topic) - {self._node.get_name()})
        remedy = "turn that off, or unset publish_tf"
        if topic == "tf_static":
            remedy = "set base_frame to the root of the URDF"
        return (
            f"'{self._child}' has two parents in TF: {' or '.join(others) or 'another node'} also "
            f"broadcasts it, from '{parent}'; {remedy}"
        )

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)

    def _hear(self, topic: str, data: bytes) -> None:
        if self._child.encode() not in data:
            return
        if any(data.startswith(own[4:], 4) for own in self._sent):  # A middleware may pad it.
            return
        for transform in deserialize_message(data, self._kind).transforms:
            if transform.child_frame_id.lstrip("/") == self._child:
                self._heard = topic, transform.header.frame_id
                self._reported_until = monotonic() + _STANDING if topic == "tf" else math.inf


def _broadcaster(node: Node, child: str) -> _Broadcaster | None:
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        node.get_logger().warning("tf2_msgs is not installed, so odom is published with no TF")
        return None
    return _Broadcaster(node, TFMessage, child)
