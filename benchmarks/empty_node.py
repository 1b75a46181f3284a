"""The baseline: Odometry in, one message out, and no control.

python empty_node.py RATE EXECUTOR [--ros-args ...]. With RATE 0 it answers each message.
"""

import sys

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

rate, kind = float(sys.argv[1]), sys.argv[2]
rclpy.init()
node = rclpy.create_node("empty")
publisher = node.create_publisher(Float64MultiArray, "effort_commands", 1)
latest: list[float] = []


def command() -> None:
    """Publish one number, once there has been a state."""
    if latest:
        publisher.publish(Float64MultiArray(data=latest))


def on_odometry(message: Odometry) -> None:
    """Keep one number."""
    latest[:] = [message.twist.twist.linear.y]
    if not rate:
        command()


node.create_subscription(Odometry, "odom", on_odometry, qos_profile_sensor_data)
if rate:
    node.create_timer(1.0 / rate, command)
if kind == "auto":
    from rclpy.experimental import EventsExecutor

    executor = EventsExecutor()
else:
    executor = SingleThreadedExecutor()
executor.add_node(node)
while rclpy.ok():
    executor.spin_until_future_complete(rclpy.Future(), timeout_sec=3600.0)
