"""Parameters at start-up and live, on real processes."""

import math
import os
import re

import pytest
from harness import NEAR, PLAIN, joints, needs, odometry, sliding
from rcl_interfaces.msg import Parameter
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters

DISC_STATE = ["x", "y", "theta", "phi"], [1, 1, math.pi, math.pi / 2], [0.5, 8, 0.1, -0.1]


def test_integers_numbers_as_text_and_one_gain_for_two_constraints_are_accepted(ros):
    commands = ros.listen("effort_commands")
    values = {"model_parameters.m": 2, "model_parameters.I": "15e-1", "gain": 1, "rate": "1e2"}
    ros.start("controller", {"model": "disc", "state_source": "joint_states", **PLAIN, **values})
    ros.feed(("joint_states", lambda: joints(*DISC_STATE)))
    ros.until(commands, [-0.98, -6.771428571], NEAR)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"model_parameters.mas": 3.0}, "did you mean 'model_parameters.mass'"),
        ({"gain": -1.0}, "gain must be >= 0"),
        ({"rate": 0}, "rate must be"),
        ({"effort_limit": [1.0, 2.0, 3.0]}, "effort_limit has 3 values"),
        ({"effort_limt": 1.0}, "did you mean 'effort_limit'"),
        ({"law": "continuous"}, "offline"),
        ({"model": ""}, "'model' is required"),
        ({"model": "disc", "output": "wrench"}, "cannot carry the force on theta"),
        ({"model": "sleigh", "brake_on_stop": True}, "brake_on_stop: braking guidance needs"),
        ({"model": "sleigh", "output": "twist"}, "wheeled base"),
        ({"require_parameters": True, "model_parameters.mass": 9}, "given: model_parameters.yaw"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_a_bad_parameter_is_refused_by_name_at_start_up(ros, values, message):
    controller = ros.start("controller", {"model": "diff_drive", **values})
    ros.wait(lambda: controller.process.poll() is not None)
    assert controller.process.returncode == 2
    assert message in controller.log and "Traceback" not in controller.log


def test_the_log_says_how_a_path_file_was_read(ros, tmp_path):
    (tmp_path / "hall.csv").write_text("x_cm,y_cm\n0,0\n300,400\n")
    values = {"model": "diff_drive", "guidance": "path", "path_file": str(tmp_path / "hall.csv")}
    ros.logged(ros.start("controller", values), "2 points, 5.00 m")


def test_a_comma_that_may_be_a_decimal_mark_is_named(ros):
    controller = ros.start("controller", {"model": "diff_drive", "effort_limit": "1,5"})
    ros.logged(controller, "1.5")
    ros.status(effort_limit="1.0,5.0")


def test_live_changes_apply_and_refused_ones_leave_the_running_value(ros):
    commands = ros.listen("effort_commands")
    ros.start("controller", {"model": "sleigh", **PLAIN})
    ros.feed(("odom", sliding))
    assert ros.set("gain", 3).successful
    ros.until(commands, [12.0], NEAR)
    for name, value, reason in (
        ("gain", -1.0, "gain must be >= 0"),
        ("gain", math.nan, "gain must be finite"),
        ("gain", [1.0, 2.0], "gain has 2 values"),
        ("rate", 0.0, "rate must be"),
        ("rate", [1.0, 2.0], " [1.0, 2.0]"),
        ("model_parameters.mm", 1.0, "did you mean 'model_parameters.m'"),
        ("model_parameters.m", -1.0, "not positive definite"),
        ("model", "disc", "model"),
    ):
        result = ros.set(name, value)
        assert not result.successful and reason in result.reason
    assert ros.get("gain").integer_value == 3
    ros.until(commands, [12.0], NEAR)
    assert ros.set("model_parameters.m", "1e0").successful
    ros.until(commands, [6.0], NEAR)
    assert ros.set("effort_limit", 2.5).successful
    ros.until(commands, [2.5])


def test_references_and_the_rate_change_live(ros):
    mu = ros.listen("vnhc_controller/mu_hat")
    ros.start("controller", {"model": "diff_drive", **PLAIN, "trigger": "timer"})
    ros.feed(("odom", lambda: odometry(twist=(1, 0, 0))))
    ros.until(mu, [-0.5, 0.5])
    assert ros.set("references.speed", 0.2).successful
    assert ros.set("references.curvature", -2).successful
    ros.until(mu, [2.0, 0.8])
    for rate in (20.0, 60.0):
        assert ros.set("rate", rate).successful
        ros.status(lambda status, rate=rate: abs(float(status["loop_rate"]) / rate - 1.0) < 0.15)


def test_a_home_that_cannot_be_written_does_not_stop_the_node(ros, tmp_path):
    commands, home = ros.listen("effort_commands"), tmp_path / "home"
    home.write_text("a file, so that not even root can make a folder in it")
    unset = {"XDG_CACHE_HOME": "", "ROS_LOG_DIR": "", "ROS_HOME": "", "TMPDIR": str(tmp_path)}
    ros.start("controller", {"model": "sleigh", **PLAIN}, HOME=str(home), **unset)
    ros.feed(("odom", sliding))
    ros.until(commands, [4.0], NEAR)


AWKWARD = {
    "model": "sleigh",
    "state_source": "joint_states",
    "joint_names": ["x", "y", "on"],
    "base_frame": "1",
    "wheel_position_scale": 1e-5,
    **PLAIN,
}


def test_names_that_yaml_could_misread_arrive_as_text_and_every_value_can_be_set_again(ros):
    commands = ros.listen("effort_commands")
    ros.start("controller", AWKWARD)
    ros.feed(("joint_states", lambda: joints(["x", "y", "on"], [0, 0, 0], [0, 2, 0])))
    ros.until(commands, [4.0], NEAR)
    names = ros.call("vnhc_controller/list_parameters", ListParameters).result.names
    values = ros.call("vnhc_controller/get_parameters", GetParameters, names=names).values
    dump = [Parameter(name=name, value=value) for name, value in zip(names, values)]
    results = ros.call("vnhc_controller/set_parameters", SetParameters, parameters=dump).results
    assert len(names) > 30 and [result.reason for result in results if not result.successful] == []
    assert "read-only" in ros.set("base_frame", "2").reason


@needs("ros2param")
def test_ros2_param_load_takes_the_nodes_own_dump(ros):
    ros.start("controller", {**AWKWARD, "gain": 3.0})
    ros.status(gain="3.0")

    def param(*words):
        child = ros.run("ros2", "param", words[0], "--no-daemon", "--spin-time", "3", *words[1:])
        assert ros.ended(child) == 0
        return child.log

    dump = re.sub(r"(?m)^\[WARN\].*\n", "", param("dump", "/vnhc_controller"))  # Its log.
    if os.environ.get("ROS_DISTRO") == "humble":  # As nodes.md says: ros2cli#960.
        dump = re.sub(r".*: ''\n", "", dump)
    (ros.folder / "dump.yaml").write_text(dump)
    assert ros.set("gain", 5.0).successful
    output = param("load", "/vnhc_controller", ros.folder / "dump.yaml")
    assert "joint_names successful" in output and "failed" not in output
    ros.status(gain="3.0")
