"""The controller and the plant, as separate processes over DDS."""

import math
import signal

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from harness import PATIENT, decay_rate, seconds
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from support import CASES, write_model

from vnhc_controller import (
    Controller,
    Imperfections,
    Settings,
    TwistController,
    load_model,
    simulate,
)
from vnhc_controller.ros.bringup.deployment import simulation_parameters
from vnhc_controller.ros.messages.fields import from_stamp


def start_loop(ros, model, *ros_args, clock="", plant=None, namespace="", **controller):
    """The plant holds back its state until this process and both nodes are connected."""
    values = simulation_parameters(model, "", "", {**PATIENT, **controller}, clock)
    ros_args += ("-r", f"__ns:=/{namespace}")
    ros.start("plant", {**values["plant"], "wait_for": ["go"], **(plant or {})}, *ros_args)
    ros.start("controller", values["controller"], *ros_args)
    prefix = f"/{namespace}/" if namespace else "/"
    for topic in ("joint_states", "vnhc_controller/mu_hat"):
        ros.wait(lambda topic=topic: ros.node.count_publishers(prefix + topic), topic)
    for role in ("plant", "controller"):
        ros.be_found_by(f"{prefix}vnhc_{role}")
    ros.listen(prefix + "go")


def slip_rate(ros, odometry, gain):
    """The decay rate of the sleigh's side slip, fitted to the plant's own odometry."""

    def slip(message):
        return -message.twist.twist.linear.y

    ros.wait(lambda: odometry and slip(odometry[-1]) < 8.0 * math.exp(-3.0), "the slip to decay")
    once = {from_stamp(message.header.stamp): message for message in odometry}  # It may ask again.
    moving = [message for message in once.values() if 0.3 < slip(message) < 7.9]
    return decay_rate(seconds(moving), [slip(message) for message in moving]) / gain


def disc_states(messages):
    return np.array([[*message.position, *message.velocity] for message in messages])


@pytest.mark.parametrize(
    ("model", "options"),
    [("sleigh", {"executor": "single_threaded"}), ("sleigh_nonorthogonal", {"output": "wrench"})],
    ids=str,
)
def test_a_sleigh_by_odometry_decays_at_the_gain(ros, model, options):
    odometry = ros.listen("odom", Odometry)
    start_loop(ros, model, clock="lockstep", **options)
    assert slip_rate(ros, odometry, 1.0) == pytest.approx(1.0, rel=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"executor": "single_threaded", "trigger": "state"}, {"clock": "sim"}], ids=str
)
def test_the_loop_closes_in_real_time(ros, options):
    """How exactly depends on the computer, so the rate is judged in lockstep."""
    odometry = ros.listen("odom", Odometry)
    start_loop(ros, "sleigh", **options)
    ros.wait(
        lambda: (
            len(odometry) > 50 and all(abs(m.twist.twist.linear.y) < 0.4 for m in odometry[-50:])
        )
    )
    assert abs(odometry[0].twist.twist.linear.y) > 4.0


def test_two_sleighs_in_namespaces_keep_their_own_gains(ros):
    gains = {"one": 0.8, "two": 1.5}
    odometry = {name: ros.listen(f"/{name}/odom", Odometry) for name in gains}
    for name, gain in gains.items():
        own_clock = "-r", f"/clock:=/{name}/clock"
        start_loop(ros, "sleigh", *own_clock, namespace=name, clock="lockstep", gain=gain)
    for name, gain in gains.items():
        assert slip_rate(ros, odometry[name], gain) == pytest.approx(1.0, rel=1e-4)


@pytest.mark.parametrize("model", ["disc", "diff_drive"])
def test_lockstep_is_the_offline_run_however_the_processes_are_paused(ros, model):
    """The disc is on efforts and two topics, and the base on a plain Twist, which has no stamp."""
    odometry, options = ros.listen("odom", Odometry), {"gain": 1.0, "rate": 100.0, "delay": 0.0}
    if model == "disc":
        options |= {"state_source": "odometry"}
        system = Controller(load_model(model))
    else:
        options |= {"output": "twist", "guidance": "fixed"}
        system = TwistController(load_model(model))
    start_loop(ros, model, clock="lockstep", state_timeout=0.2, **options)
    plant, controller = (child.process for child in ros.children)
    for paused in ([controller], [plant], [plant, controller], [controller]):
        ros.more(odometry, 20)
        ros.wait(lambda: seconds(odometry)[-1] > 0.1)
        for process in paused:
            process.send_signal(signal.SIGSTOP)
        ros.pass_time(0.5)
        for process in paused:
            process.send_signal(signal.SIGCONT)
    paused_at = seconds(odometry)[-1]
    ros.wait(lambda: seconds(odometry)[-1] > paused_at + 1.0)
    steps = [round(from_stamp(m.header.stamp) / 1e7) for m in odometry]
    positions = [(m.pose.pose.position.x, m.pose.pose.position.y) for m in odometry]
    offline = simulate(system, steps[-1] / 100.0).state[steps, :2]
    np.testing.assert_allclose(positions, offline, rtol=0, atol=1e-8)


def test_lockstep_is_known_by_the_first_command_so_that_an_early_pause_is_no_fault(ros):
    code = """
from vnhc_controller.ros import entry
from vnhc_controller.ros.controller.lockstep import LockstepAnswers
LockstepAnswers.keep = lambda self, *command: print("found:", self.found, flush=True)
entry.controller()
"""
    values = "model:=sleigh", "use_sim_time:=true", "trigger:=state"
    controller = ros.python(code, "--ros-args", *(word for v in values for word in ("-p", v)))
    ros.logged(controller, "active")
    ros.start("plant", {"model": "sleigh", "clock": "lockstep"})
    ros.logged(controller, "found: True")
    assert "found: False" not in controller.log


@pytest.mark.parametrize("source", ["joint_states", "odometry"])
def test_the_disc_in_lockstep_is_the_offline_run(ros, source):
    joints = ros.listen("joint_states", JointState)
    start_loop(ros, "disc", clock="lockstep", state_source=source, gain=1.0, rate=100.0, delay=0.02)
    ros.wait(lambda: joints and joints[-1].header.stamp.sec >= 5, "5 simulated seconds")
    by_step = {round(m.header.stamp.sec * 100 + m.header.stamp.nanosec / 1e7): m for m in joints}
    steps = [step for step in by_step if step <= 500]
    states = disc_states(by_step[step] for step in steps)
    offline = simulate(load_model("disc"), 5.0, Settings(delay=0.02))
    assert len(steps) > 400
    np.testing.assert_allclose(states, offline.state[steps], atol=1e-6)
    mu = states[:, 5] - states[:, 6] * np.sin(states[:, 3])
    assert -np.polyfit(np.array(steps) / 100.0, np.log(mu), 1)[0] == pytest.approx(1.0, rel=0.02)


def test_time_a_momentum_and_a_projected_start_in_lockstep_are_the_offline_run(ros, tmp_path):
    path = write_model(
        tmp_path,
        coordinates=["x", "y", "s"],
        lagrangian="(x_dot^2 + y_dot^2 + s_dot^2)/2 - 9.81*y",
        external_force={"x": "sin(5*t)"},
        inputs={"u": {"s": 1}},
        physical_constraints={"rod": "(x - s)^2 + y^2 - 1"},
        virtual_constraints={"c": "s - 0.1*sin(3*t) - 0.02*((x - s)*momentum(y) - y*momentum(x))"},
        initial_state={"x": 0.3, "y": -2},
    )
    joints, options = ros.listen("joint_states", JointState), {"gain": 4.0, "delay": 0.02}
    start_loop(ros, str(path), clock="lockstep", plant={"project_initial_state": True}, **options)
    ros.wait(lambda: joints and joints[-1].header.stamp.sec >= 1, "a simulated second")
    by_step = {round(from_stamp(m.header.stamp) / 1e7): m for m in joints}
    offline = simulate(load_model(path, project=True), max(by_step) / 100, Settings(**options))
    states = disc_states(by_step.values())
    np.testing.assert_allclose(states, offline.state[list(by_step)], rtol=0, atol=1e-9)
    assert "controller's t runs on" in ros.call("vnhc_plant/reset", Trigger).message


def test_lockstep_repeats_seeded_noise_and_dropped_states(ros):
    flaws = {"velocity_noise": 0.05, "drop_probability": 0.2, "seed": 3}
    runs = [ros.listen(f"/run{i}/joint_states", JointState) for i in range(2)]
    for i in range(2):
        start_loop(
            ros,
            "sleigh",
            "-r",
            f"/clock:=/clock{i}",
            namespace=f"run{i}",
            clock="lockstep",
            plant=flaws,
        )
    ros.wait(lambda: all(run and run[-1].header.stamp.sec >= 3 for run in runs))
    first, second = (
        {(m.header.stamp.sec, m.header.stamp.nanosec): list(m.velocity) for m in run}
        for run in runs
    )
    shared = [stamp for stamp in first if stamp in second and stamp[0] < 3]
    assert 180 < len(shared) < 280
    assert [first[stamp] for stamp in shared] == [second[stamp] for stamp in shared]
    assert np.std([first[stamp][2] for stamp in shared]) == pytest.approx(0.05, rel=0.25)


def test_the_disc_on_a_timer_with_50_hz_state_settles_below_a_centimetre_per_second(ros):
    joints = ros.listen("joint_states", JointState)
    start_loop(ros, "disc")

    def settled():
        if len(joints) < 150:
            return False
        x = disc_states(joints[-50:])
        mu = np.hypot(x[:, 4] - x[:, 6] * np.cos(x[:, 3]), x[:, 5] - x[:, 6] * np.sin(x[:, 3]))
        return np.sqrt(np.mean(mu**2)) < 1e-2

    ros.wait(settled, "a second with an RMS below 1e-2 m/s")
    assert np.median(np.diff(seconds(joints))) == pytest.approx(0.02, rel=0.2)
    # How much of its rolling is left depends on the computer's jitter, so a benchmark shows that.


def test_a_users_model_with_no_pose_runs_by_joint_states(ros):
    joints, file = ros.listen("joint_states", JointState), str(CASES / "skewed_inputs.yaml")
    start_loop(ros, file, clock="lockstep", gain=[2.0, 3.0])
    ros.wait(lambda: joints and joints[-1].header.stamp.sec >= 1)
    last, model = next(m for m in joints if m.header.stamp.sec >= 1), load_model(file)
    time = last.header.stamp.sec + last.header.stamp.nanosec * 1e-9
    ideal = np.array(model.mu(model.initial_state)) * np.exp(-np.array([2.0, 3.0]) * time)
    np.testing.assert_allclose(model.mu([*last.position, *last.velocity]), ideal, atol=1e-6)


def test_the_plant_waits_at_its_initial_state_and_a_reset_returns_there(ros):
    odometry = ros.listen("odom", Odometry)
    ros.start("plant", {"model": "sleigh"})
    for message in ros.more(odometry, 30):
        twist = message.twist.twist
        assert (message.pose.pose.position.x, message.pose.pose.position.y) == (1.0, 1.0)
        assert (twist.linear.x, twist.linear.y) == pytest.approx((-0.5, -8.0))  # Facing -x.
        assert (message.header.frame_id, message.child_frame_id) == ("odom", "base_link")
    ros.feed(("effort_commands", lambda: Float64MultiArray(data=[0.0])))
    ros.wait(lambda: odometry[-1].pose.pose.position.y > 2.0)
    ros.feed()
    assert ros.set("initial_state.y", -3, "vnhc_plant").successful
    assert ros.call("vnhc_plant/reset", Trigger).success
    ros.wait(lambda: odometry[-1].pose.pose.position.y == -3.0)


def test_the_plant_refuses_a_wrong_length_and_a_nan(ros):
    odometry, plant = ros.listen("odom", Odometry), ros.start("plant", {"model": "sleigh"})
    for data, warning in (([1.0, 2.0], "it has 2 values"), ([math.nan], "it is not finite")):
        ros.feed(("effort_commands", lambda data=data: Float64MultiArray(data=data)))
        ros.logged(plant, f"'effort_commands' is refused: {warning}")
    assert ros.more(odometry, 5)[-1].pose.pose.position.y == 1.0


def test_a_push_leaves_an_offset_that_the_observer_removes(ros):
    mu = ros.listen("vnhc_controller/mu_hat")
    start_loop(ros, "sleigh", clock="lockstep", gain=2.0)
    push = WrenchStamped()
    push.wrench.force.y = 1.5
    ros.feed(("vnhc_plant/push_wrench", lambda: push))
    flaws = Imperfections(push=(0.0, 1.5, 0.0), push_frame="body")
    offset = simulate(load_model("sleigh"), 10.0, Settings(gain=2.0), imperfections=flaws).mu[-1]
    assert offset == pytest.approx([-1.5 / 2.0 / 2.0], rel=0.02)
    ros.wait(lambda: len(mu) > 300 and np.allclose(mu.data(-50), offset, atol=1e-3), "the offset")
    assert ros.set("observer_gain", 5).successful
    ros.wait(lambda: np.abs(mu.data(-50)).max() < 1e-4, "the offset to go")


def test_the_plant_broadcasts_its_pose_where_tf_is_installed(ros):
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    transforms = ros.listen("/tf", messages.TFMessage)
    ros.start("plant", {"model": "sleigh"})
    (found,) = ros.more(transforms, 1)[0].transforms
    assert (found.header.frame_id, found.child_frame_id) == ("odom", "base_link")
    assert (found.transform.translation.x, found.transform.rotation.z) == pytest.approx((1.0, 1.0))


def test_a_walker_takes_its_steps_as_it_does_offline(ros):
    states = ros.listen("joint_states", JointState)
    start_loop(ros, "three_link", clock="lockstep", gain=20.0, observer_gain=10.0)
    ros.wait(lambda: states and states[-1].position[3] > 1.0, "the second step")
    run = simulate(load_model("three_link"), 2.5, Settings(gain=20, observer_gain=10))
    landed = next(message for message in states if message.position[3] > 1.0)
    rows = run.state[run.state[:, 3] > 1.0]
    assert np.abs(rows - disc_states([landed])).max(axis=1).min() < 1e-6
