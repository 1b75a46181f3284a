"""The launch files, under upstream's `ros2 launch`."""

import os
import signal

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from harness import PACKAGES, joints, needs
from nav_msgs.msg import Odometry
from support import ROOT
from visualization_msgs.msg import MarkerArray

pytestmark = needs("vnhc_controller")


def launch(ros, name, *arguments, **environment):
    return ros.run(
        "ros2", "launch", "vnhc_controller", f"{name}.launch.py", *arguments, **environment
    )


def interrupt(ros, child):
    """Ctrl-C reaches every process of the terminal's group."""
    os.killpg(child.process.pid, signal.SIGINT)
    ros.wait(lambda: child.process.poll() is not None, "the launch to end")
    assert child.process.returncode == 0
    assert "Traceback" not in child.log and "[ERROR]" not in child.log


def node_environment(child, executable):
    pid = child.log.split(f"[{executable}-")[1].split("pid [")[1].split("]")[0]
    with open(f"/proc/{pid}/environ") as file:
        return dict(entry.partition("=")[::2] for entry in file.read().split("\0"))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("sleigh_sim", []),
        ("disc_sim", ["clock:=lockstep"]),
        ("sim", [f"model:={ROOT / 'docs' / 'examples' / 'crane.yaml'}", "gain:=3"]),
        ("diff_drive_sim", ["guidance:=fixed", "clock:=sim"]),
    ],
)
def test_a_simulation_closes_the_loop_and_stops_cleanly(ros, name, arguments):
    mu, commands = ros.listen("vnhc_controller/mu_hat"), ros.listen("effort_commands")
    child = launch(ros, name, *arguments)
    ros.wait(lambda: len(mu) > 20 and np.abs(mu.data(-20)).max() < 0.02 and commands)
    interrupt(ros, child)
    ros.wait(lambda: not any(commands[-1].data), "a last command of zero")


def test_the_arguments_reach_the_nodes_and_the_simulation_stays_on_this_computer(ros, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("vnhc_controller: {ros__parameters: {effort_limit: 3, gain: 9}}")
    commands = ros.listen("/a/b/effort_commands")
    arguments = "namespace:=a/b", f"params_file:={file}", "gain:=2"
    child = launch(
        ros,
        "sleigh_sim",
        *arguments,
        ROS_AUTOMATIC_DISCOVERY_RANGE="OFF",
        CYCLONEDDS_URI="<General/>",
    )
    ros.wait(lambda: commands and 0.0 < np.abs(commands.data()).max() <= 3.0)
    ros.status(gain="2.0", effort_limit="3.0")
    for executable in ("controller_node", "plant_node", "monitor_node"):
        assert node_environment(child, executable)["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "CYCLONEDDS_URI" not in node_environment(child, executable)
    interrupt(ros, child)


@pytest.mark.parametrize(
    "arguments", [[], ["params_file:=turtlebot3_burger"]], ids=["torque", "cmd_vel"]
)
def test_the_mujoco_robot_follows_its_path(ros, arguments):
    pytest.importorskip("mujoco")
    odom, tracking = ros.listen("odom", Odometry), ros.listen("vnhc_controller/tracking")
    child = launch(ros, "diff_drive_sim", "plant:=mujoco", "clock:=lockstep", *arguments)
    ros.wait(lambda: odom and odom[-1].pose.pose.position.x > 2.0)
    assert abs(tracking[-1].data[0]) < 0.01
    interrupt(ros, child)


def test_the_real_robot_starts_inactive_and_its_watchdog_outlives_the_controller(ros):
    commands = ros.listen("wheel_effort_controller/commands")
    child = launch(ros, "diff_drive", f"params_file:={ROOT / 'config' / 'example_robot.yaml'}")
    wheels = ["wheel_left_joint", "wheel_right_joint"]
    ros.feed(("joint_states", lambda: joints(wheels, [0, 0], [1, 1])))
    ros.status(lambda status: status["state_age"] != "none", state="inactive")
    assert not commands
    ros.transition("activate")
    ros.logged(child, "armed")
    ros.wait(lambda: len(commands) > 50 and any(commands[-1].data))
    pid = child.log.split("[controller_node-")[1].split("pid [")[1].split("]")[0]
    os.kill(int(pid), signal.SIGKILL)
    ros.logged(child, "commanding zero")
    ros.until(commands, [0.0, 0.0])
    os.killpg(child.process.pid, signal.SIGINT)
    ros.wait(lambda: child.process.poll() is not None)


BESIDE_NAV2 = """<launch>
  {before}
  <include file="$(find-pkg-share vnhc_controller)/launch/diff_drive.launch.py">
    <arg name="params_file" value="example_robot"/>{passed}
  </include>
  {after}
  <log message="Nav2 has $(var autostart) $(var params_file) $(var use_sim_time) $(var rviz)."/>
</launch>"""
NAV2 = """<arg name="autostart" default="true"/><arg name="params_file" default="nav2.yaml"/>
  <arg name="use_sim_time" default="true"/><arg name="rviz" default="True"/>"""


@pytest.mark.parametrize(
    ("before", "after", "passed", "typed", "state"),
    [
        (NAV2, "", "", ["gain:=3"], "inactive"),
        ("", NAV2, "", ["gain:=3", "autostart:=true"], "inactive"),
        (NAV2, "", '<arg name="autostart" value="true"/>', ["gain:=3"], "active"),
    ],
    ids=["after Nav2", "before Nav2", "told to start"],
)
def test_arguments_are_neither_inherited_nor_leaked(ros, before, after, passed, typed, state):
    file = ros.folder / "robot.launch.xml"
    file.write_text(BESIDE_NAV2.format(before=before, after=after, passed=passed))
    child = ros.run("ros2", "launch", file, *typed)
    wheels = ["wheel_left_joint", "wheel_right_joint"]
    ros.feed(("joint_states", lambda: joints(wheels, [0, 0], [0, 0])))
    ros.status(lambda status: status["state_age"] != "none", state=state, gain="3.0,3.0")
    assert ros.get("autostart").bool_value == (state == "active")
    assert not ros.get("use_sim_time").bool_value
    assert "Nav2 has true nav2.yaml true True." in child.log


@pytest.mark.parametrize(("argument", "tf"), [([], "/r/tf"), (["tf_topic:=/tf"], "/tf")])
def test_twists_go_to_commands_topic_and_tf_to_the_namespace_or_to_tf_topic(ros, argument, tf):
    from tf2_msgs.msg import TFMessage

    commands, moves = ros.listen("/r/base/cmd_vel", TwistStamped), ros.listen(tf, TFMessage)
    output = "output:=twist_stamped", "commands_topic:=base/cmd_vel", "autostart:=true"
    child = launch(
        ros, "diff_drive", "params_file:=example_robot", "namespace:=r", *output, *argument
    )
    wheels = ["wheel_left_joint", "wheel_right_joint"]
    ros.feed(("/r/joint_states", lambda: joints(wheels, [0, 0], [0, 0])))
    ros.wait(lambda: commands and moves)
    ros.wait(lambda: ros.node.count_publishers("/r/vnhc_monitor/markers"), "the monitor to be up")
    assert moves[0].transforms[0].child_frame_id == "base_link"
    interrupt(ros, child)


def test_names_that_yaml_could_misread_reach_the_nodes(ros, tmp_path):
    file, mu = tmp_path / "mine.yaml", ros.listen("vnhc_controller/mu_hat")
    file.write_text(
        "/**: {ros__parameters: {state_source: joint_states, joint_names: [x, y, theta]}}"
    )
    child = launch(ros, "sleigh_sim", f"params_file:={file}")
    ros.wait(lambda: mu and abs(mu[-1].data[0]) < 4.0)
    interrupt(ros, child)


def test_a_middleware_that_cannot_be_kept_local_is_named_before_anything_starts(ros):
    code = """
import os, launch
from vnhc_controller.ros.launching import simulation_launch
os.environ["RMW_IMPLEMENTATION"] = "rmw_zenoh_absent"  # Only now, or the imports would fail.
service = launch.LaunchService()
service.include_launch_description(simulation_launch("sleigh"))
service.run()
"""
    child = ros.python(code)
    ros.ended(child)
    assert "cannot be kept on this computer" in child.log.split("process started")[0]


def test_a_killed_simulation_leaves_nothing_running(ros, terminal):
    recording = [f"record:={ros.folder / 'bag'}"] * ("ros2bag" in PACKAGES)
    mu = ros.listen("vnhc_controller/mu_hat")
    terminal.run("ros2", "launch", "vnhc_controller", "sleigh_sim.launch.py", *recording)
    ros.more(mu, 1)
    os.kill(terminal.job, signal.SIGKILL)
    ros.wait(lambda: not terminal.processes(), "every process to end")


def test_the_real_robot_takes_no_default_numbers(ros, tmp_path):
    ros.logged(launch(ros, "diff_drive"), "give params_file:=FILE")
    file = tmp_path / "half.yaml"
    file.write_text("/**: {ros__parameters: {model_parameters: {mass: 5}}}")
    child = launch(ros, "diff_drive", f"params_file:={file}")
    ros.logged(child, "must be given: model_parameters.yaw_inertia")
    assert "effort_limit" in child.log
    ros.wait(lambda: child.process.poll() is not None, "the launch to end")


@pytest.mark.skipif("ros2bag" not in PACKAGES, reason="ros2bag is not installed")
def test_a_recorded_run_can_be_reported(ros, tmp_path, vnhc):
    pytest.importorskip("rosbags")
    mu = ros.listen("/r/vnhc_controller/mu_hat")
    child = launch(
        ros, "sleigh_sim", "namespace:=r", "clock:=lockstep", f"record:={tmp_path / 'bag'}"
    )
    ros.wait(lambda: mu and mu[-1].data[0] < 0.3)
    interrupt(ros, child)
    status, output, _ = vnhc("report", tmp_path / "bag", "--model", "sleigh")
    assert status == 0
    assert float(output.split("decay rate")[1].split()[0]) == pytest.approx(1.0, rel=0.02)


@needs("rqt_gui_py")
def test_rqt_opens_the_plugin_which_ends_without_an_error(ros, tmp_path):
    cycles, topic = ros.listen("/r/vnhc_controller/references"), "/r/vnhc_controller/mu_hat"
    screen = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    recording = [f"record:={tmp_path / 'bag'}"] * ("ros2bag" in PACKAGES)
    child = launch(ros, "diff_drive_sim", "namespace:=r", "plot:=true", *recording, **screen)
    ros.more(cycles, 1)
    subscribers = ros.node.get_subscriptions_info_by_topic
    ros.wait(lambda: any("rqt_gui_vnhc" in info.node_name for info in subscribers(topic)))
    os.killpg(child.process.pid, signal.SIGINT)
    ros.ended(child)
    assert "vnhc_controller/ros/" not in child.log  # rqt's own thread now and then fails here.


@needs("rviz2")
@pytest.mark.skipif(not os.environ.get("DISPLAY"), reason="RViz needs a screen")
@pytest.mark.parametrize("real", [False, True])
def test_the_end_of_rviz_ends_a_simulation_and_never_a_real_robot(ros, real):
    name, *arguments = ("diff_drive", "params_file:=example_robot") if real else ("sleigh_sim",)
    child = launch(ros, name, "rviz:=true", *arguments)
    ros.wait(lambda: ros.node.count_subscribers("/vnhc_monitor/markers"), "RViz")
    ros.status()
    os.kill(int(child.log.split("[rviz2-")[1].split("pid [")[1].split("]")[0]), signal.SIGKILL)
    if real:
        ros.logged(child, "process has died")
        ros.pass_time(1.0)
        ros.status(state="inactive")
        assert "sending signal" not in child.log
        os.killpg(child.process.pid, signal.SIGINT)
    ros.ended(child)


@needs("tf2_ros_py")
def test_each_namespace_has_its_own_tf_with_a_frame_for_the_camera(ros):
    from tf2_msgs.msg import TFMessage

    shared, own = ros.listen("/tf", TFMessage), ros.listen("/a/tf", TFMessage)
    ros.listen("/a/vnhc_monitor/markers", MarkerArray)
    child = launch(ros, "sleigh_sim", "namespace:=a")

    def latest_y():
        moves = [message.transforms[0] for message in own]
        return {move.child_frame_id: move.transform.translation.y for move in moves}

    ros.wait(lambda: latest_y().get("a/vnhc_view", 0.0) > 5.0, "the camera to follow the sleigh")
    assert latest_y().keys() == {"base_link", "a/vnhc_view"} and not shared
    interrupt(ros, child)


def test_wait_for_topics_ends_once_they_are_published(ros):
    ros.publisher("/there", Odometry)
    assert ros.ended(ros.run("ros2", "run", "vnhc_controller", "wait_for_topics", "/there")) == 0


@pytest.mark.skipif("rviz2" in PACKAGES, reason="RViz is installed")
def test_asking_for_a_viewer_that_is_not_installed_says_so(ros):
    child = launch(ros, "sleigh_sim", "rviz:=true")
    ros.logged(child, "rviz:= needs the ROS package rviz2")
    ros.wait(lambda: child.process.poll() is not None)
    assert "process started" not in child.log
