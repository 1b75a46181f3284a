"""The emergency stop, the reset service, and what the node says of its guards."""

from geometry_msgs.msg import Twist, Vector3
from harness import PATIENT, PLAIN, joints, sliding
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from vnhc_controller.ros.messages.qos import LATCHED, best_effort

WHEELS = ["wheel_left_joint", "wheel_right_joint"]
BASE = {"model": "diff_drive", "state_source": "joint_states", "guidance": "twist", **PATIENT}
STANDING = "joint_states", lambda: joints(WHEELS, [1.0, 1.0], [0.0, 0.0])
FORWARD = "cmd_vel_ref", lambda: Twist(linear=Vector3(x=0.01))


def reset(ros):
    return ros.call("vnhc_controller/reset", Trigger)


def test_after_the_stop_a_base_waits_for_reset_which_says_why_it_refuses(ros):
    commands = ros.listen("effort_commands")
    controller = ros.start("controller", {**BASE, "restart": "reset", "max_speed": 1.0})
    ros.feed(STANDING, FORWARD)
    ros.wait(lambda: commands and any(commands[-1].data))
    assert "overspeed (1.8 m/s" in controller.log and "stall (1.1 m/s)" in controller.log
    ros.send("emergency_stop", Bool(data=True))
    ros.status(fault="emergency stop", supervisor="off")
    refusal = reset(ros)
    assert not refusal.success and "emergency stop" in refusal.message
    ros.until(commands, [0.0, 0.0])
    start = len(commands)
    ros.send("emergency_stop", Bool(data=False))
    ros.status(lambda status: "call reset" in status["message"], fault="emergency stop")
    ros.more(commands, 20)
    assert not commands.data(start).any()
    assert reset(ros).success
    status = ros.status(fault="none", supervisor="running")
    ros.wait(lambda: any(commands[-1].data))
    for source in ("pose", "twist", *WHEELS):
        assert int(status[f"gate_{source}_accepted"]) > 0 == int(status[f"gate_{source}_resets"])
        assert float(status[f"gate_{source}_test_ratio"]) < 1.0


def test_a_stop_that_was_latched_before_the_start_is_obeyed(ros):
    commands, button = ros.listen("effort_commands"), ros.publisher("emergency_stop", Bool, LATCHED)
    button.publish(Bool(data=True))
    ros.start("controller", {"model": "sleigh", **PLAIN})
    ros.feed(("odom", sliding))
    ros.status(fault="emergency stop")
    ros.until(commands, [0.0])
    button.publish(Bool(data=False))
    ros.status(fault="none")


def test_a_best_effort_stop_is_obeyed_and_a_second_controller_is_named(ros):
    ros.publisher("emergency_stop", Bool, best_effort(1))
    ros.start("controller", {"model": "sleigh", **PLAIN})
    ros.feed(("odom", sliding), ("emergency_stop", lambda: Bool(data=True)))
    ros.status(fault="emergency stop")
    ros.feed(("odom", sliding), ("emergency_stop", lambda: Bool(data=False)))
    assert "two_controllers" not in ros.status(fault="none")["warnings"]
    ros.start("controller", {"model": "sleigh", **PLAIN})
    ros.status(lambda status: "two_controllers" in status["warnings"].split(","))
