"""Publish a simulated state as a real driver would."""

from array import array
from dataclasses import replace

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState

from vnhc_controller.base.wheels import WheelState
from vnhc_controller.drive.wheel_odometry import WheelSettings, make_assembler
from vnhc_controller.ros.messages.fields import set_yaw, to_stamp
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, Simulation
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.vectors import Floats


class StatePublisher:
    """`odom` and TF for a model with a pose; `joint_states` with the coordinates, or the wheels.

    It has the names, signs, scales and twist frame of its `SensorSettings`.
    """

    def __init__(self, node: Node, configuration: Configuration) -> None:
        model, interface = configuration.model, configuration[Interface]
        sensors, wheels = configuration[SensorSettings], configuration[WheelSettings]
        self._model, self._child_frame = model, sensors.twist_frame == "child"
        names = list(
            make_assembler(model, replace(sensors, state_source="joint_states"), wheels).joints
        )
        scales = wheels.wheel_position_scale, wheels.wheel_velocity_scale
        sides = list(zip(wheels.wheel_signs, wheels.wheel_radius_multipliers))
        self._wheel_units = [sign / size / scale for scale in scales for sign, size in sides]
        self._joints = JointState(name=names)
        self._joint_publisher = node.create_publisher(JointState, "joint_states", 10)
        self._odometry = Odometry(child_frame_id=interface.base_frame)
        self._odometry.header.frame_id = interface.odom_frame
        self._odometry_publisher = (
            node.create_publisher(Odometry, "odom", 10) if model.pose else None
        )
        self._broadcaster = None
        if model.pose and configuration[Simulation].publish_tf:
            try:
                from tf2_ros import TransformBroadcaster
            except ImportError:
                node.get_logger().info("tf2_ros is not installed, so no TF is broadcast")
            else:
                self._broadcaster = TransformBroadcaster(node)

    def publish(self, state: Floats, wheels: WheelState | None, nanoseconds: int) -> None:
        """Publish `state`, measured at the given time."""
        stamp = to_stamp(nanoseconds)
        joints = [x * unit for x, unit in zip(wheels, self._wheel_units)] if wheels else state
        if self._odometry_publisher is not None:
            x, y, yaw = (state[i] for i in self._model.pose)
            pose, twist = self._odometry.pose.pose, self._odometry.twist.twist
            self._odometry.header.stamp = stamp
            pose.position.x, pose.position.y = x, y
            set_yaw(pose.orientation, yaw)
            twist.linear.x, twist.linear.y, twist.angular.z = (
                self._model.body_velocity(state)
                if self._child_frame
                else (state[len(state) // 2 + i] for i in self._model.pose)
            )
            self._odometry_publisher.publish(self._odometry)
        self._joints.header.stamp = stamp
        self._joints.position = array("d", joints[: len(joints) // 2])
        self._joints.velocity = array("d", joints[len(joints) // 2 :])
        self._joint_publisher.publish(self._joints)
        if self._broadcaster is not None:
            self._broadcaster.sendTransform(self._transform())

    def _transform(self) -> TransformStamped:
        odometry = self._odometry
        message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
        position, translation = odometry.pose.pose.position, message.transform.translation
        translation.x, translation.y = position.x, position.y
        message.transform.rotation = odometry.pose.pose.orientation
        return message
