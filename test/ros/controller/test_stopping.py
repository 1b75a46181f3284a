"""`brake_on_stop`, and the lifecycle under another node's management."""

import math
import signal
import time

import numpy as np
import pytest
from harness import (
    PACKAGES,
    PATIENT,
    PLAIN,
    cruising,
    example_robot,
    joints,
    needs,
    odometry,
    sliding,
)
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from timing import Stopwatch, assert_zero_within, zero_came

WHEELS = ["wheel_left_joint", "wheel_right_joint"]


def drive(ros, plant=None, **controller):
    commands, odom = ros.listen("effort_commands"), ros.listen("odom", Odometry)
    values = example_robot(**PATIENT, **controller)
    ros.start("plant", values["plant"] | (plant or {}))
    child = ros.start("controller", values["controller"])
    cruising(ros, odom)
    ros.more(commands, 5)
    return child, commands, odom


def test_deactivation_brakes_only_if_asked_and_the_robot_drives_again(ros):
    _, commands, odom = drive(ros, {"clock": "lockstep"}, use_sim_time=True, trigger="state")
    for brakes in (True, False):
        assert ros.set("brake_on_stop", brakes).successful
        cruising(ros, odom)
        ros.transition("deactivate")
        ros.status(state="inactive")
        ros.wait(lambda: zero_came(commands))
        ros.silence(commands)
        ros.wait(lambda: odom[-1].header.stamp == odom[-2].header.stamp, "the plant to wait")
        assert odom[-1].twist.twist.linear.x == pytest.approx(
            0.0 if brakes else 0.4, abs=0.005 if brakes else 0.04
        )
        ros.transition("activate")


@pytest.mark.parametrize("interruption", ["SIGINT", "SIGQUIT", "invalid state"])
def test_a_second_signal_or_a_fault_ends_the_braking_at_once(ros, interruption):
    child, commands, _ = drive(ros, max_acceleration=0.05)  # So it would brake for its whole 3 s.
    child.process.send_signal(signal.SIGINT)
    ros.status(state="braking")
    ros.more(commands, 20)
    if interruption == "invalid state":
        ros.wait(ros.publisher("joint_states", type(joints([], []))).get_subscription_count)
    watch = Stopwatch(child.process.pid)
    if interruption == "invalid state":
        ros.feed(("joint_states", lambda: joints(WHEELS, [math.nan] * 2)))
    else:
        child.process.send_signal(getattr(signal, interruption))
    zero = assert_zero_within(ros, commands, watch, 0.15)
    ros.feed()  # A fault that clears must not bring the braking back.
    assert ros.ended(child) == 0
    ros.silence(commands)
    assert zero_came(commands) == zero


def test_a_rail_brakes_on_through_a_change_of_parameters(ros):
    commands = ros.listen("effort_commands")
    rail = {"disabled_constraints": ["speed"], "brake_on_stop": True, "max_acceleration": 0.05}
    ros.start("controller", {"model": "diff_drive", **PLAIN, **rail})
    start = time.monotonic()
    ros.feed(
        ("odom", lambda: odometry(twist=(0.5, 0, 0), xy=(0.5 * (time.monotonic() - start), 0)))
    )
    ros.more(commands, 5)
    ros.transition("deactivate")
    assert ros.set("gain", 3.0).successful
    ros.status(state="inactive")
    ros.wait(lambda: zero_came(commands))
    sums = commands.data().sum(axis=1)
    assert sums[np.flatnonzero(commands.data().any(axis=1))[-1]] < -0.01


def state_of(ros):
    return ros.call("vnhc_controller/get_state", GetState).current_state.label


@pytest.mark.parametrize("autostart", [True, False])
def test_a_manager_configures_and_activates_it_and_it_is_inactive_in_between(ros, autostart):
    commands = ros.listen("effort_commands")
    ros.start("controller", {"model": "sleigh", **PLAIN, "autostart": autostart})
    ros.feed(("odom", sliding))
    ros.wait(lambda: commands or not autostart)
    ros.transition("configure")
    assert state_of(ros) == "inactive"
    ros.wait(lambda: not commands or zero_came(commands))
    ros.transition("activate")
    ros.until(commands, [4.0], 0.1)
    ros.transition("configure")  # The manager has been restarted.
    assert state_of(ros) == "inactive"


def test_a_stray_configure_leaves_alone_what_a_user_has_activated(ros):
    ros.start("controller", {"model": "sleigh", **PLAIN, "autostart": False})
    ros.transition("activate")
    ros.transition("configure", possible=False)
    assert state_of(ros) == "active"


@needs("nav2_lifecycle_manager")
@pytest.mark.parametrize("other", [None, "broken"])
def test_nav2s_manager_brings_it_up_with_its_bond_or_leaves_it_inactive(ros, other):
    ros.start("controller", {"model": "sleigh", **PLAIN})
    code = """
import rclpy
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
class Broken(LifecycleNode):
    def on_configure(self, state):
        return TransitionCallbackReturn.FAILURE
rclpy.init()
rclpy.spin(Broken("broken"))
"""
    if other:
        ros.python(code)
    ros.status(state="active")
    names = ", ".join(filter(None, ["vnhc_controller", other]))
    program = f"{PACKAGES['nav2_lifecycle_manager']}/lib/nav2_lifecycle_manager/lifecycle_manager"
    manager = ros.run(
        program, "--ros-args", "-p", "autostart:=true", "-p", f"node_names:=[{names}]"
    )
    ros.logged(manager, "Aborting bringup" if other else "Managed nodes are active")
    ros.pass_time(0.0 if other else 5.0)  # Longer than the bond's timeout.
    assert state_of(ros) == ("inactive" if other else "active")
    if not other:
        ros.transition("deactivate")
        ros.pass_time(6.0)  # Long enough for the manager to miss the bond, and to start again.
        assert state_of(ros) == "inactive" and "ERROR" not in manager.log
