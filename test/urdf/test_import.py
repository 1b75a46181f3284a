"""`vnhc import`, against MuJoCo's reading of the same URDF and against sums done by hand."""

import io
import re
import sys

import numpy as np
import pytest
import yaml
from urdfs import WHEELS, chassis, joint, link, random_tree, robot, wheel, words

from vnhc_controller import load_model
from vnhc_controller.ros.bringup.deployment import robot_parameters

PENDULUM = (
    link("ground"),
    link("rod", 2.0, (0, 0, -0.5)),
    joint("hinge", "continuous", "ground", "rod"),
)


@pytest.fixture
def run(vnhc, tmp_path):
    """Import a URDF's text: returns the status, all that is printed, and the output's path."""

    def imported(text, *options):
        urdf, file = tmp_path / "robot.urdf", tmp_path / "out.yaml"
        urdf.write_bytes(text if isinstance(text, bytes) else text.encode())
        status, out, err = vnhc("import", urdf, "--output", file, *options)
        assert file.exists() or status
        return status, out + err, file

    return imported


def mujoco_terms(text, names, position, velocity):
    """MuJoCo's mass matrix, and its force with no input, for the joints in the order of `names`."""
    mujoco = pytest.importorskip("mujoco")
    world = mujoco.MjModel.from_xml_string(text)
    data, order = mujoco.MjData(world), [world.joint(name).dofadr[0] for name in names]
    data.qpos[order], data.qvel[order] = position, velocity
    mujoco.mj_forward(world, data)
    mass = np.zeros((world.nv, world.nv))
    for row, unit in zip(mass, np.eye(world.nv)):
        mujoco.mj_mulM(world, data, row, unit)
    return mass[np.ix_(order, order)], (data.qfrc_passive - data.qfrc_bias)[order]


def test_a_branching_tree_of_every_kind_of_joint_moves_as_in_mujoco(run):
    kinds = ["fixed", "revolute", "prismatic", "fixed", "continuous", "revolute"]
    text = random_tree(kinds, [0, 1, 2, 3, 4, 2])
    model = load_model(run(text)[2])
    assert model.coordinates == ("j1", "j2", "j4", "j5")
    for q, v, u in np.random.default_rng(1).uniform(-2, 2, (5, 3, 4)):
        mass, force = mujoco_terms(text, model.coordinates, q, v)
        ours = model.kernels().flow([*q, *v], u, [0.0] * 4, [0.0] * 4)[4:]
        assert ours == pytest.approx(np.linalg.solve(mass, force + u), rel=1e-5)


def test_a_mimic_joint_follows_its_leader(run):
    text = random_tree(["revolute", "prismatic"], [0, 1])
    mimic = '<mimic joint="j0" multiplier="-0.3" offset="0.2"/><parent link="l1"/>'
    _, out, file = run(text.replace('<parent link="l1"/>', mimic))
    along, (q, v, u) = np.array([1.0, -0.3]), (0.7, 1.3, 0.4)
    mass, force = mujoco_terms(text, ["j0", "j1"], along * q + (0, 0.2), along * v)
    ours = load_model(file).kernels().flow([q, v], [u], [0.0], [0.0])[1]
    assert ours == pytest.approx((along @ force + u) / (along @ mass @ along), rel=1e-5)
    assert "'j1' mimics 'j0'" in out


def test_a_cart_and_pole_with_awkward_names_runs_as_it_is(run, vnhc):
    limit = '<limit lower="1" upper="2" effort="40" velocity="1"/>'
    _, out, file = run(
        robot(
            link("null"),
            link("a: b #", 1.0),
            link("bare"),
            link("2", 0.5, (0, 0, -0.4)),
            joint("cart-x", "prismatic", "null", "a: b #", axis=(2, 0, 0), more=limit),
            joint("weld", "fixed", "a: b #", "bare", axis=(0, 0, 0)),
            joint("t", "continuous", "bare", "2"),
        ),
        "--passive=t",
    )
    model = load_model(file)
    assert (model.coordinates, model.inputs) == (("cart_x", "t_2"), ("cart_x_effort",))
    assert model.initial_state[0] == 1.5 and model.energy([0, 0, 0, 0]) == pytest.approx(-1.962)
    assert 'joint_names: ["cart-x", "t"]' in out and "--effort-limit 40" in out
    status, out, _ = vnhc(
        "simulate", file, "--set", "cart_x_target=1", "--gain", 4, "--duration", 5
    )
    assert status == 0 and "from 1.5 to final 1 m" in out


def test_stiff_damping_comes_with_the_rate_that_it_needs(run):
    damped = robot(*PENDULUM).replace("<parent", '<dynamics damping="510"/><parent')
    assert "--rate 1000" in run(damped)[1] and "--rate" not in run(robot(*PENDULUM))[1]


BOMB = '<!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><robot name="&b;"/>'
OTHER = link("other", 1.0)
MISTAKES = [
    ("", "not valid XML"),
    (robot(*PENDULUM)[:-12], "not valid XML"),
    (BOMB, "DOCTYPE"),
    ('<!DOCTYPE r SYSTEM "other.dtd"><robot/>', "DOCTYPE"),
    ("<robot>" + "<a>" * 10_000, "nests deeper"),
    ("<sdf/>", "not a URDF"),
    (robot('<xacro:include filename="a"/>'), "xacro FILE"),
    (robot(*PENDULUM).replace('"2.0"', '"${m}"'), "xacro FILE"),
    (robot(*PENDULUM).replace('"2.0"', '"2,0"'), "decimals take a point"),
    (robot(*PENDULUM).replace('"2.0"', '"nan"'), "link 'rod': <mass value> must be a finite"),
    (robot(*PENDULUM).replace('"2.0"', '"-2"'), "0 or more"),
    (robot(*PENDULUM).replace("hinge", "a&#10;b: 1"), "printable"),
    (robot(*PENDULUM).replace("continuous", "floating"), "is floating"),
    (robot(*PENDULUM).replace("continuous", "fixed"), "nothing to control"),
    (robot(*PENDULUM).replace("<parent", '<mimic joint="hinge"/><parent'), "its own follower"),
    (robot(*PENDULUM).replace("rpy=", 'quat_xyzw="0 0 0 1" rpy='), "quat_xyzw"),
    (robot(*PENDULUM, OTHER), "no joint connects"),
    (robot(*PENDULUM, PENDULUM[1]), "a name of its own"),
    (robot(*PENDULUM, joint("back", "fixed", "rod", "ground")), "closed loop"),
    (robot(*PENDULUM, joint("j", "fixed", "rod", "othr"), OTHER), "did you mean 'other'"),
    (
        robot(*PENDULUM, joint("j", "revolute", "rod", "other", axis=(0, 0, 0)), OTHER),
        "axis is zero",
    ),
    (robot(*PENDULUM, joint("j", "revolute", "rod", "tip"), link("tip")), "'tip' an <inertial>"),
    (robot(PENDULUM[0], link("rod", 1, moments=(0, 0, 0)), PENDULUM[2]), "mass matrix is singular"),
]


@pytest.mark.parametrize(("text", "cause"), MISTAKES, ids=[cause for _, cause in MISTAKES])
def test_a_mistake_is_named_and_nothing_is_written(run, text, cause):
    status, out, file = run(text)
    assert status == 2 and cause in out and "robot.urdf" in out and not file.exists()


def test_quaternions_give_the_same_model_as_roll_pitch_and_yaw(run):
    def as_quaternion(match):
        """The product of the turns about z, y and x."""
        halves = 0.5 * np.array(match[1].split(), float)
        (cr, cp, cy), (sr, sp, sy) = np.cos(halves), np.sin(halves)
        x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
        z, w = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
        return f'quat_xyzw="{words([x, y, z, w])}"'

    text = random_tree(["revolute"], [0], seed=3)
    energies = [
        load_model(run(urdf)[2]).energy([0.7, 1.3])
        for urdf in (text, re.sub('rpy="(.*?)"', as_quaternion, text))
    ]
    assert energies[1] == pytest.approx(energies[0], rel=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (' izz="0.35"', "", "izz"),
        ("<inertial><origin xyz", "<inertial><origin xzy", "xzy"),
        ("<limit", '<dynamic damping="1"/><limit', "<dynamic>"),
        ("<limit", '<origin xyz="1 0 0"/><limit', "second <origin>"),
    ],
)
def test_what_is_not_read_is_named_in_the_output_and_in_the_file(run, old, new, named):
    text = robot(chassis(), *WHEELS)
    assert named not in run(text, "--model=diff_drive")[1]
    status, out, file = run(text.replace(old, new), "--model=diff_drive")
    assert status == 0 and named in out and named in file.read_text()


def test_a_locked_joint_is_part_of_its_parent(run):
    text = robot(*PENDULUM, joint("j", "floating", "rod", "other", (0, 0, -1)), OTHER)
    model = load_model(run(text.encode("utf-16"), "--lock", "j")[2])
    assert model.kernels().mass([0.0, 0.0], [0.0])[0] == pytest.approx([0.5 + 1.0 + 0.02])
    assert "did you mean 'hinge'" in run(text, "--passive", "hing")[1]


@pytest.mark.parametrize("name", ["robot.urdf", "robot.xml"])
def test_a_urdf_in_place_of_a_model_points_to_the_command(vnhc, tmp_path, name):
    (tmp_path / name).write_text(robot(*PENDULUM))
    status, _, err = vnhc("check", tmp_path / name)
    assert status == 2 and "vnhc import" in err


def parameters(run, *parts, options=()):
    status, out, file = run(robot(*parts), "--model", "diff_drive", *options)
    assert status == 0, out
    values = yaml.safe_load(file.read_text())["/**/vnhc_controller"]["ros__parameters"]
    launched = robot_parameters("", str(file), {})["controller"]
    assert launched["model_parameters.mass"] == values["model_parameters"]["mass"]
    return out, {**values.pop("model_parameters"), **values}


def test_a_base_is_summed_and_its_caster_is_no_wheel(run):
    caster = link("fork"), joint("swivel", "continuous", "base", "fork", axis=(0, 0, 1))
    twins = wheel("c1", 0, 0.02, parent="fork"), wheel("c2", 0, -0.02, parent="fork")
    mirrored = wheel("no", 0, -0.2, axis=(0, -1, 0)), wheel("on", 0, 0.2)
    out, found = parameters(run, chassis(), *caster, *twins, *mirrored)
    offset = 12 * 0.05 / 14
    about_axle = 0.35 + 12 * 0.05**2 + 4 * 0.001 + 0.2**2 + 0.02**2
    expected = {
        "mass": 14,
        "com_offset": offset,
        "yaw_inertia": about_axle - 14 * offset**2,
        "wheel_radius": 0.08,
        "wheel_separation": 0.4,
        "wheel_inertia": 0.002,
        "effort_limit": 2,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert (found["wheel_joints"], found["wheel_signs"]) == (["on", "no"], [1, -1])
    assert "does not give wheel_damping, wheel_friction" in out


@pytest.mark.parametrize("huge", ["1.79769e+308", "inf", "1e16"])
def test_a_huge_limit_is_none_and_the_other_wheels_counts(run, huge):
    left = WHEELS[0].replace('effort="2" velocity="10"', f'effort="{huge}" velocity="{huge}"')
    found = parameters(run, chassis(), left, WHEELS[1])[1]
    assert (found["effort_limit"], found["max_wheel_speed"]) == (2, 0.8)
    found = parameters(run, chassis(), left, WHEELS[1].replace('"10"', f'"{huge}"'))[1]
    assert "max_wheel_speed" not in found


def test_base_frame_is_the_root_so_that_no_link_has_two_parents_in_tf(run):
    footprint = link("base_footprint"), joint("up", "fixed", "base_footprint", "base", (0, 0, 0.08))
    assert parameters(run, chassis(), *WHEELS)[1]["base_frame"] == "base"
    assert parameters(run, chassis(), *WHEELS, *footprint)[1]["base_frame"] == "base_footprint"


def test_the_axle_is_placed_in_the_root_frame(run):
    mount = link("root"), joint("mount", "fixed", "root", "base", (0.1, 0.2, 0.3), (0, 0, 0.5))
    assert parameters(run, chassis(), *WHEELS, *mount)[1]["axle_pose"] == [0.1, 0.2, 0.5]


def test_damping_that_is_too_stiff_for_the_loop_is_named_with_a_rate(run):
    """It is fastest in yaw: 2 b (arm/r)² over about 0.44 kg m² is 560 1/s."""
    damped = (text.replace("<limit", '<dynamics damping="20"/><limit') for text in WHEELS)
    assert "600 Hz" in parameters(run, chassis(), *damped)[0]
    assert " Hz" not in parameters(run, chassis(), *WHEELS)[0]


def test_two_axles_are_a_question(run, monkeypatch):
    parts = chassis(), *WHEELS, wheel("rl", -0.3, 0.25), wheel("rr", -0.3, -0.25)
    status, out, _ = run(robot(*parts), "--model", "diff_drive")
    assert status == 2 and "give --wheels with one of rl,rr, wheel_left_joint," in out
    out, found = parameters(run, *parts, options=["--wheels", "rl,rr"])
    assert found["axle_pose"] == [-0.3, 0, 0]
    assert found["wheel_separation"] == 0.5 and "'wheel_left_joint', 'wheel_right_joint'" in out
    assert (
        "one level axle"
        in run(robot(*parts), "--model=diff_drive", "--wheels=rl,wheel_left_joint")[1]
    )
    monkeypatch.setattr(sys, "stdin", io.StringIO("2\n"))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True, raising=False)
    assert parameters(run, *parts)[1]["wheel_separation"] == 0.4


def test_a_radius_that_only_a_mesh_has_is_left_out_until_it_is_given(run):
    mesh = '<mesh filename="package://absent/wheel.stl"/>'
    parts = chassis(), wheel("l", 0, 0.2, shape=mesh), wheel("r", 0, -0.2, shape=mesh)
    out, found = parameters(run, *parts)
    assert "wheel_radius" not in found and "does not give wheel_radius" in out
    assert "10 rad/s" in out
    assert parameters(run, *parts, options=["--set", "wheel_radius=0.1"])[1]["wheel_radius"] == 0.1


@pytest.mark.parametrize("kind", ["fixed", "floating"])
def test_forward_is_the_robots_own_wherever_it_stands_in_the_world(run, kind):
    placed = link("world"), joint("spawn", kind, "world", "base", (1, 2, 0), (0, 0, 3))
    text = robot(*placed, chassis(), *WHEELS)
    _, out, file = run(text, "--model", "diff_drive")
    values = yaml.safe_load(file.read_text())["/**/vnhc_controller"]["ros__parameters"]
    assert values["wheel_joints"] == ["wheel_left_joint", "wheel_right_joint"]
    assert values["base_frame"] == "base"
    assert values["wheel_signs"] == [1, 1] and "forward is not" not in out
    assert values["model_parameters"]["com_offset"] == pytest.approx(0.05 * 12 / 13, rel=1e-4)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(b"0.5", b"0.2"),
        lambda text: text + b"# Checked.\n",
        lambda text: text.decode().encode("utf-16"),
        lambda text: b"my notes",
    ],
    ids=["a value", "the end", "the encoding", "another file"],
)
def test_only_an_unedited_import_is_replaced(run, tmp_path, edit):
    urdf, file = robot(chassis(), *WHEELS), tmp_path / "out.yaml"
    file.touch()
    assert "earlier" not in run(urdf, "--model=diff_drive")[1]
    assert "in place of an earlier" in run(urdf, "--model=diff_drive", "--set=mass=7")[1]
    assert b"mass: 7.0" in file.read_bytes()
    file.write_bytes(mine := edit(file.read_bytes()))
    status, said, _ = run(urdf, "--model=diff_drive")
    assert status == 2 and "choose another --output" in said and file.read_bytes() == mine
