"""Velocity commands in and out, and `reset_odometry`, as users of diff_drive_controller expect."""

import math
import time

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from harness import PATIENT, example_robot, joints, odometry
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from wheeled import position, yaw

from vnhc_controller.ros.messages.fields import to_stamp

ON_CMD_VEL = {
    "model": "diff_drive",
    "guidance": "twist",
    "output": "twist",
    "gain": 20.0,
    **PATIENT,
}
WHEELS = "wheel_left_joint", "wheel_right_joint"


def stamped(speed, age):
    """Commands whose stamps are `age` seconds old, or zero for None."""

    def make():
        message = TwistStamped()
        message.twist.linear.x = speed
        if age is not None:
            message.header.stamp = to_stamp(time.time_ns() - round(age * 1e9))
        return message

    return "cmd_vel_ref", make


def settles_at(ros, commands, speed):
    ros.wait(lambda: all(abs(message.linear.x - speed) < 0.01 for message in ros.more(commands, 5)))


def warns(code):
    return lambda status: code in status["warnings"].split(",")


def test_a_stale_command_is_dropped_and_one_from_another_clock_is_followed(ros):
    commands = ros.listen("cmd_vel", Twist)
    ros.start("controller", {**ON_CMD_VEL, "max_acceleration": 50.0, "cmd_vel_ref_timeout": 2.0})
    ros.feed(("odom", odometry), stamped(0.5, age=5.0))
    ros.status(warns("stale_command"))
    ros.more(commands, 20)
    assert not any(message.linear.x for message in commands)
    for speed, age in ((0.2, None), (-0.2, 3600.0), (0.2, -5.0), (-0.2, 30.0), (0.2, 0.0)):
        ros.feed(("odom", odometry), stamped(speed, age))
        settles_at(ros, commands, speed)
    ros.feed(("odom", odometry), stamped(-0.5, age=30.0))  # Now the clock is known to agree.
    ros.status(warns("stale_command"), activity="waiting for cmd_vel_ref")
    settles_at(ros, commands, 0.0)


def test_two_publishers_are_named_unless_they_are_nav2s_that_take_turns(ros):
    behaviors = rclpy.create_node("behavior_server", context=ros.node.context)
    behaviors.create_publisher(Twist, "cmd_vel_ref", 1)
    ros.start("controller", ON_CMD_VEL)
    ros.feed(("odom", odometry), ("cmd_vel_ref", Twist))
    assert not warns("two_commanders")(ros.status(activity="following cmd_vel_ref"))
    second = ros.node.create_publisher(Twist, "cmd_vel_ref", 1)
    message = ros.status(warns("two_commanders"))["message"]
    assert "tester" in message and "behavior_server" not in message
    ros.node.destroy_publisher(second)
    ros.status(lambda status: not warns("two_commanders")(status))
    behaviors.destroy_node()


def test_release_when_idle_falls_silent_after_a_zero_and_speaks_again_when_commanded(ros):
    commands = ros.listen("cmd_vel", Twist)
    ros.start("controller", {**ON_CMD_VEL, "release_when_idle": True})
    for _ in range(2):
        ros.feed(("odom", odometry), stamped(0.1, None))
        settles_at(ros, commands, 0.1)
        ros.feed(("odom", odometry), stamped(0.0, None))
        ros.silence(commands)
        assert commands[-1] == Twist()
    assert ros.set("release_when_idle", False).successful
    ros.more(commands, 150)
    assert not ros.call("vnhc_controller/reset_odometry", Trigger).success  # It is not its own.


def test_reset_odometry_makes_the_present_pose_the_origin_unless_a_path_is_being_driven(ros):
    odom, angles = ros.listen("odom", Odometry), [0.0, 0.0]
    settings = {"references.speed": 0.0, "axle_pose": [-0.1, 0.0, 0.0], **PATIENT}
    values = example_robot(autostart=False, guidance="path", **settings)
    ros.start("controller", values["controller"])

    def roll_to(left, right):
        def read():
            for i, goal in enumerate((left, right)):
                angles[i] += max(min(goal - angles[i], 0.1), -0.1)
            return joints(WHEELS, angles)

        ros.feed(("joint_states", read))
        ros.wait(lambda: math.dist(angles, (left, right)) < 1e-9)
        ros.wait(lambda: len({position(message) for message in ros.more(odom, 10)}) == 1)

    roll_to(0.0, 0.0)
    roll_to(2.0, 6.0)
    assert yaw(odom[-1]) > 0.5
    start = len(odom)
    assert ros.call("vnhc_controller/reset_odometry", Trigger).success
    ros.wait(lambda: (*position(odom[-1]), yaw(odom[-1])) == pytest.approx((0.0, 0.0, 0.0)))
    assert max(abs(message.twist.twist.angular.z) for message in odom[start:]) < 1e-6
    roll_to(4.0, 8.0)  # The wheels' radius is 0.08 m.
    ros.wait(lambda: position(odom[-1]) == pytest.approx((0.16, 0.0)))

    ros.transition("activate")
    goal = PoseStamped()
    goal.pose.position.x = 5.0
    ros.send("goal_pose", goal)
    ros.status(activity="following the path")
    assert not ros.call("vnhc_controller/reset_odometry", Trigger).success
    assert position(ros.more(odom, 2)[-1]) == pytest.approx((0.16, 0.0))
