"""The parameters that a launch gives its nodes. None of this needs ROS."""

import json
import random
import socket

import pytest
import yaml
from support import ROOT

from vnhc_controller import InputError, Schedule, Settings, load_model, simulate
from vnhc_controller.ros.bringup.deployment import (
    record_command,
    robot_parameters,
    simulation_parameters,
)
from vnhc_controller.ros.bringup.isolation import leak_warning, local_environment, private_domain
from vnhc_controller.ros.bringup.launch_arguments import chosen_values, remappings, robot_arguments
from vnhc_controller.ros.bringup.parameter_files import read_parameter_file, write_parameter_file
from vnhc_controller.ros.runtime.schema import FAMILIES, GROUPS

SHIPPED = sorted(
    path.stem for path in (ROOT / "config").glob("*.yaml") if path.stem != "ros2_control"
)


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    return str(tmp_path / "mine.yaml")


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_value_is_a_valid_parameter_under_any_namespace(name):
    values = read_parameter_file(name, "deep/down", tuple(GROUPS))
    assert values["controller"]
    for role, own in values.items():
        for group in GROUPS[role]:
            group(**{key: own.pop(key) for key in group.schema() if key in own})
        assert all(key.partition(".")[0] in FAMILIES[role] for key in own)
        load_model("diff_drive", {key.partition(".")[2]: value for key, value in own.items()})


def test_arguments_win_over_the_users_file_which_wins_over_the_shipped_one(tmp_path):
    file = saved(tmp_path, "/**: {ros__parameters: {gain: 3, observer_gain: 1}}")
    controller = simulation_parameters("diff_drive", "", file, {"observer_gain": 2.0})["controller"]
    assert (controller["gain"], controller["observer_gain"], controller["rate"]) == (3, 2, 100)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_people_save_it(tmp_path, encoding):
    text = (
        "# réglages\r\nrobot:\r\n  vnhc_controller:\r\n    ros__parameters:\r\n"
        "      gain: [20, 5.0]\r\n      delay: 1e-3\r\n      base_frame: '1'\r\n"
        "      effort_limit: []\r\n      autostart: no\r\n"
        "      model_parameters: {y: 1, on: 2}\r\n"
    )
    values = read_parameter_file(saved(tmp_path, text, encoding), "robot", ("controller",))
    assert values["controller"] == {
        "gain": [20.0, 5.0],
        "delay": 0.001,
        "base_frame": "1",
        "effort_limit": "",
        "autostart": False,
        "model_parameters.y": 1.0,
        "model_parameters.on": 2.0,
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("/other/vnhc_controller: {ros__parameters: {gain: 1}}", "no section is for these nodes"),
        ("vnhc_controller: {ros_parameters: {gain: 1}}", "ros__parameters"),
        ("/**: {ros__parameters: {gain: 1, gain: 2}}", "repeated key"),
        ("/**: {ros__parameters: {effort_limit: }}", "has no value"),
        ("/**: {ros__parameters: {a: &a {b: *a}}}", "alias"),
        ("a: &a {b: *a}", "alias"),
    ],
)
def test_a_file_that_would_be_half_ignored_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        simulation_parameters("sleigh", "", saved(tmp_path, text), {})


@pytest.mark.parametrize(
    ("values", "section", "named"),
    [
        ("effort_limit: 1,5", "", "1,5"),
        ("mass: 20", "", "mass"),
        ("timeout: 1", "", "vnhc_watchdog"),
        ("references: {speed: 1}\n    references.speed: 2", "", "references.speed"),
        ("autostart: true", "", "autostart"),
        ("gain: 1", "/**/vnhc_controler: {ros__parameters: {foo: 1}}", "vnhc_controler"),
        ("gain: 1", "/other/vnhc_watchdog: {ros__parameters: {timeout: 1}}", "/other"),
        ("gain: 1", "my_robot: {ros__parameters: {effort_limit: 1}}", "my_robot"),
    ],
)
def test_what_is_dropped_or_changed_is_named(tmp_path, caplog, values, section, named):
    text = f"vnhc_controller:\n  ros__parameters:\n    {values}\n{section}"
    robot_parameters("", saved(tmp_path, text), {})
    assert [named in record.getMessage() for record in caplog.records] == [True]


def test_a_sound_file_draws_no_warning_beside_the_sections_of_other_nodes(tmp_path, caplog):
    text = (ROOT / "config" / "ros2_control.yaml").read_text()
    text += "controller_server: {ros__parameters: {use_sim_time: true, odom_topic: odom}}\n"
    text += "vnhc_plant: {ros__parameters: {velocity_noise: 1}}\n"
    text += "vnhc_controller: {ros__parameters: {gain: [1,5], initial_state: {x: 1}}}\n"
    robot_parameters("", ",".join([*SHIPPED, saved(tmp_path, text)]), {})
    assert caplog.messages == []


def test_random_values_come_back_as_yaml_and_json_write_them(tmp_path):
    for seed in range(30):
        rng = random.Random(seed)
        values = {
            "gain": [10.0 ** rng.uniform(-9, 20) for _ in range(2)],
            "delay": rng.choice([1e-5, 0.0, rng.random()]),
            "use_stamps": rng.choice([True, False]),
            "base_frame": rng.choice(["no", "1", "1e3", "null", "é: #", "1,5"]),
            "wheel_joints": rng.sample(["y", "on", "007", "left wheel"], 2),
        }
        document = {"/**": {"ros__parameters": values}}
        dumped = yaml.safe_dump(document, default_flow_style=rng.choice([True, False, None]))
        for text in (json.dumps(document, indent=rng.choice([None, 2])), dumped):
            read = read_parameter_file(saved(tmp_path, text), "", ("controller",))["controller"]
            assert read == values, text


def test_the_plant_is_the_declared_robot_unless_its_own_section_differs(tmp_path):
    text = (
        "vnhc_controller: {ros__parameters: {output: wrench, model_parameters: {m: 3, I: 4}}}\n"
        "vnhc_plant: {ros__parameters: {model_parameters: {m: 5}}}"
    )
    plant = simulation_parameters("sleigh", "", saved(tmp_path, text), {})["plant"]
    assert [plant[k] for k in ("output", "model_parameters.m", "model_parameters.I")] == [
        "wrench",
        5,
        4,
    ]


def test_a_real_robot_starts_at_rest_and_its_watchdog_guards_the_controllers_topic(tmp_path):
    text = (
        "vnhc_controller: {ros__parameters: {output: twist, require_parameters: false}}\n"
        "vnhc_watchdog: {ros__parameters: {output: effort}}"
    )
    values = robot_parameters("", saved(tmp_path, text), {})
    assert values["watchdog"] == {"model": "diff_drive", "output": "twist"}
    controller = values["controller"]
    assert (controller["autostart"], controller["require_parameters"]) == (False, True)
    assert controller["references.speed"] == 0.0


def test_the_overlay_for_wheels_in_the_air_drives_free_wheels_gently():
    def peak_speed(files):
        values = robot_parameters("", files, {})["controller"]
        numbers = {k.partition(".")[2]: v for k, v in values.items() if k.startswith("model_param")}
        robot = load_model("diff_drive", numbers)
        free = robot.with_values({"mass": 1e-3, "yaw_inertia": 1e-5, "com_offset": 0.0})
        tuning = Settings(
            **{k: values[k] for k in ("gain", "observer_gain", "delay", "effort_limit")}
        )
        guidance = Schedule(robot, lambda t: {"speed": min(t, 0.1), "curvature": 0.0})
        return abs(simulate(robot, 3.0, tuning, guidance=guidance, plant=free).state[:, 3]).max()

    assert peak_speed("example_robot,wheels_in_air") == pytest.approx(0.1, abs=0.01)
    assert peak_speed("example_robot") > 0.3


def test_the_ros2_control_file_matches_the_example_robot():
    shipped = yaml.safe_load((ROOT / "config" / "ros2_control.yaml").read_text())
    wheels = shipped["/**/wheel_effort_controller"]["ros__parameters"]
    assert (
        wheels["joints"] == robot_parameters("", "example_robot", {})["controller"]["wheel_joints"]
    )


def test_a_private_domain_is_not_the_users_or_one_that_is_taken(monkeypatch):
    with private_domain() as first, socket.socket(type=socket.SOCK_DGRAM) as participant:
        with private_domain() as second:
            taken = [int(variables["ROS_DOMAIN_ID"]) for variables in (first, second)]
            participant.bind(("127.0.0.1", 7410 + 250 * taken[1]))
        with private_domain() as third:
            monkeypatch.setenv("ROS_DOMAIN_ID", third["ROS_DOMAIN_ID"])
            taken.append(int(third["ROS_DOMAIN_ID"]))
        monkeypatch.setattr(
            "vnhc_controller.ros.bringup.isolation.random.sample", lambda d, n: [*taken, *d]
        )
        with private_domain() as fourth:
            assert int(fourth["ROS_DOMAIN_ID"]) not in taken
            assert fourth["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


def test_a_simulation_drops_whatever_would_overrule_the_discovery_range():
    users = {"CYCLONEDDS_URI": "a", "FASTRTPS_DEFAULT_PROFILES_FILE": "b", "ROS_STATIC_PEERS": "c"}
    local = local_environment({**users, "ROS_DOMAIN_ID": "7"})
    assert not any(map(local.get, users)) and local["ROS_DOMAIN_ID"] == "7"
    assert leak_warning({}) == leak_warning({"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}) == ""
    assert "'rmw_zenoh_cpp'" in leak_warning({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"})


@pytest.mark.parametrize(
    ("distro", "end"), [("humble", "bag /a"), ("jazzy", "--topics /a"), ("lyrical", "--topics /a")]
)
def test_topics_are_recorded_as_each_distribution_asks(monkeypatch, distro, end):
    monkeypatch.setenv("ROS_DISTRO", distro)
    assert " ".join(record_command("bag", ["/a"])).endswith(end)


def test_what_is_written_for_a_node_reads_back_the_same(tmp_path):
    gains = [1e-5, 2.0]
    values = {"joint_names": ["y", "1", "é'"], "base_frame": "on", "gain": gains, "push": gains}
    write_parameter_file(values, tmp_path / "out.yaml")
    assert read_parameter_file(str(tmp_path / "out.yaml"), "", ("plant",))["plant"] == values


def robot_launch(file, **arguments):
    given = {name: argument.default for name, argument in robot_arguments().items()} | arguments
    values = robot_parameters(given["namespace"], file, chosen_values(given))
    return values, remappings(given, values["controller"])


def test_use_sim_time_reaches_every_node_and_gives_a_simulation_a_clock():
    values, _ = robot_launch("example_robot", use_sim_time="True")
    assert [own["use_sim_time"] for own in values.values()] == [True] * 3
    with pytest.raises(InputError, match="use_sim_time must be true or false"):
        robot_launch("example_robot", use_sim_time="yes")
    wanted = {"use_sim_time": True}
    assert simulation_parameters("sleigh", "", "", wanted)["plant"]["clock"] == "sim"
    with pytest.raises(InputError, match="needs the plant's /clock"):
        simulation_parameters("sleigh", "", "", wanted, "wall")


@pytest.mark.parametrize(
    ("output", "own", "default"),
    [
        ("effort", "effort_commands", "wheel_effort_controller/commands"),
        ("wrench", "cmd_wrench", None),
        ("twist", "cmd_vel", None),
        ("twist_stamped", "cmd_vel", None),
    ],
)
def test_commands_topic_moves_every_kind_of_output_and_its_default_only_efforts(
    output, own, default
):
    assert robot_launch("example_robot", output=output)[1].get(own) == default
    assert robot_launch("example_robot", output=output, commands_topic="a/b")[1][own] == "a/b"


def test_a_controller_that_would_follow_its_own_commands_is_refused():
    assert robot_launch("example_robot", cmd_vel_ref_topic="cmd_vel")[1]["cmd_vel_ref"] == "cmd_vel"
    with pytest.raises(InputError, match="its own commands on '/r/cmd_vel'"):
        robot_launch("turtlebot3_burger", namespace="r", cmd_vel_ref_topic="/r/cmd_vel")


def test_the_example_robot_publishes_odometry_except_beside_a_plant():
    assert robot_launch("example_robot")[0]["controller"]["publish_odometry"]
    simulated = simulation_parameters("diff_drive", "", "example_robot", {})
    assert not simulated["controller"]["publish_odometry"]
