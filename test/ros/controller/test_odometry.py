"""`publish_odometry`: what localisation and Nav2 need of a base."""

import importlib.util
import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from harness import PATIENT, example_robot, joints, seconds
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from vnhc_controller.ros.messages.fields import from_stamp
from vnhc_controller.ros.messages.qos import LATCHED

WHEELS = "wheel_left_joint", "wheel_right_joint"


def test_an_inactive_controller_publishes_the_arc_that_its_wheels_drive(ros):
    """The wheels report no velocity. At 4 and 6 rad/s they drive 0.4 m/s on a radius of 1 m."""
    odom, moves, stamps, start = ros.listen("/r/odom", Odometry), None, set(), time.time_ns()
    if importlib.util.find_spec("tf2_msgs"):
        from tf2_msgs.msg import TFMessage

        moves = ros.listen("/r/tf", TFMessage)

    def turning():
        stamps.add(now := time.time_ns())
        return joints(WHEELS, [rate * (now - start) * 1e-9 for rate in (4, 6)], stamp=now)

    values = example_robot(autostart=False, base_frame="axle", odometry_rate=25.0, **PATIENT)
    ros.start("controller", values["controller"], "-r", "__ns:=/r")
    ros.feed(("/r/joint_states", turning))
    messages = ros.more(odom, 40)
    for message in messages:
        pose, twist = message.pose.pose, message.twist.twist
        yaw = 2.0 * math.atan2(pose.orientation.z, pose.orientation.w)
        assert (pose.position.x, pose.position.y) == pytest.approx(
            (math.sin(yaw), 1 - math.cos(yaw))
        )
        assert (twist.linear.x, twist.angular.z) == pytest.approx((0.4, 0.4), rel=0.01)
        assert from_stamp(message.header.stamp) in stamps
    assert (message.header.frame_id, message.child_frame_id) == ("odom", "axle")
    assert min(*message.pose.covariance[::7], *message.twist.covariance[::7]) > 0.0
    assert np.diff(seconds(messages)).mean() > 0.039
    if moves is not None:
        same = ros.wait(lambda: [m for m in moves if m.transforms[0].header == message.header])
        assert same[0].transforms[0].transform.rotation == pose.orientation
    ros.publisher("/r/odom", Odometry)
    ros.status(lambda status: "published twice: tester" in status["message"], state="inactive")


def test_odometry_is_that_of_a_base_frame_that_is_not_at_the_axle(ros):
    """The robot spins at 0.4 rad/s, so its frame circles the axle. The twist must give the path."""
    odom, start = ros.listen("odom", Odometry), time.time_ns()

    def spinning():
        now = time.time_ns()
        return joints(WHEELS, [rate * (now - start) * 1e-9 for rate in (-1, 1)], stamp=now)

    values = example_robot(autostart=False, axle_pose=[0.3, -0.1, 0.5], **PATIENT)
    ros.start("controller", values["controller"])
    ros.feed(("joint_states", spinning))
    for message in ros.more(odom, 10):
        pose, twist = message.pose.pose, message.twist.twist
        place = complex(pose.position.x, pose.position.y)
        turn = complex(pose.orientation.w, pose.orientation.z) ** 2
        assert place + turn * (0.3 - 0.1j) == pytest.approx(0.0, abs=1e-9)
        velocity = turn * complex(twist.linear.x, twist.linear.y)
        assert velocity == pytest.approx(0.4j * place, rel=0.01)


@pytest.mark.parametrize(("topic", "parent"), [("tf", "odom"), ("tf_static", "base_footprint")])
def test_a_second_parent_of_the_base_in_tf_is_named(ros, topic, parent):
    TFMessage = pytest.importorskip("tf2_msgs.msg").TFMessage
    moves, other = ros.listen("tf", TFMessage), ros.node.create_publisher(TFMessage, topic, LATCHED)

    def send(parent, child):
        move = TransformStamped(header=Header(frame_id=parent), child_frame_id=child)
        other.publish(TFMessage(transforms=[move]))

    controller = ros.start("controller", example_robot(autostart=False, **PATIENT)["controller"])
    ros.feed(("joint_states", lambda: joints(WHEELS, [0, 0], stamp=time.time_ns())))
    listeners = ros.node.get_subscriptions_info_by_topic
    ros.wait(lambda: any(info.node_name == "vnhc_controller" for info in listeners(topic)))
    send("base_link", "laser")
    ros.more(moves, 60)
    assert "two parents" not in controller.log
    ros.wait(lambda: send(parent, "base_link") or "two parents" in controller.log)
    ros.status(lambda status: "tester" in status["message"] and parent in status["message"])


def test_a_plant_that_was_started_by_hand_keeps_odom_to_itself(ros):
    odom, values = ros.listen("odom", Odometry), example_robot(**PATIENT)
    controller = ros.start("controller", values["controller"])
    ros.start("plant", values["plant"])
    ros.logged(controller, "left to the simulated plant")
    ros.more(odom, 20)
    ros.wait(lambda: ros.node.count_publishers("odom") == 1)
    assert not any(message.pose.covariance[0] for message in odom)
