"""From what drivers report to a state."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT

from vnhc_controller import Controller, InputError, Settings, load_model
from vnhc_controller.drive.wheel_odometry import WheelSettings, make_assembler
from vnhc_controller.sensing.assembler import StateAssembler
from vnhc_controller.sensing.odometry import PlanarOdometry, yaw_of
from vnhc_controller.sensing.settings import SensorSettings

WHEELS = ["wheel_left_joint", "wheel_right_joint"]
REAL_RUN = ROOT.parent / "shared" / "data" / "real_diff_drive_run.csv"


def wheeled(values=None, **settings):
    model = load_model("diff_drive", values)
    return make_assembler(
        model,
        SensorSettings.from_values({"state_source": "joint_states", **settings}),
        WheelSettings.from_values(settings),
    )


def test_yaw_agrees_with_scipy_on_a_tilted_robot():
    for angles in np.random.default_rng(0).uniform([-3, -0.5, -0.5], [3, 0.5, 0.5], (50, 3)):
        quaternion = Rotation.from_euler("ZYX", angles).as_quat()
        assert yaw_of(*quaternion) == pytest.approx(angles[0])
        assert yaw_of(*-1.01 * quaternion) == pytest.approx(angles[0])


def test_a_refused_or_overtaken_reading_changes_nothing():
    assembler = StateAssembler(load_model("diff_drive"))
    good = PlanarOdometry(1.0, 2.0, 0.0, 0.0, 0.0, 1.0, 0.5, 0.0, 0.1)
    assembler.add_odometry(good, 5.0)
    for field in good._fields:
        for value in (math.nan, math.inf, 1e300):
            with pytest.raises(InputError):
                assembler.add_odometry(good._replace(**{field: value}), 6.0)
    assembler.add_odometry(good._replace(x=9.0), 4.0)
    assert (assembler.state, assembler.stamps) == ([1.0, 2.0, 0.0, 0.5, 0.0, 0.1], [5.0] * 3)


@pytest.mark.parametrize("style", ["plain", "wrapped", "one per message", "no velocity"])
def test_the_wheels_dead_reckon_along_a_circle(style):
    assembler, speed, turn = wheeled(), 0.6, 0.9
    rates = np.array([speed - 0.2 * turn, speed + 0.2 * turn]) / 0.08
    for time in np.arange(101) * 0.05:
        angles = 2.0 + rates * time
        angles = (angles + math.pi) % math.tau - math.pi if style == "wrapped" else angles
        for part in [slice(0, 1), slice(1, 2)] if style == "one per message" else [slice(2)]:
            velocities = [] if style == "no velocity" else rates[part]
            assembler.add_joints(WHEELS[part], angles[part], velocities, time)
    yaw, radius = turn * 5.0, speed / turn
    pose = [radius * math.sin(yaw), radius * (1.0 - math.cos(yaw)), yaw]
    assert assembler.state == pytest.approx(
        [*pose, speed * math.cos(yaw), speed * math.sin(yaw), turn]
    )


def test_wheel_names_signs_and_scales_apply():
    assembler = wheeled(
        wheel_joints=["l", "r"],
        wheel_signs=[-1, 1],
        wheel_position_scale=0.01,
        wheel_velocity_scale=12.5,
    )
    assembler.add_joints(["r", "l"], [0, 0], [0.3, -0.3], 0.0)
    assembler.add_joints(["r", "l"], [500, -500], [0.3, -0.3], 1.0)
    assert assembler.state == pytest.approx([0.4, 0.0, 0.0, 0.3, 0.0, 0.0])


@pytest.mark.skipif(not REAL_RUN.exists(), reason="the real robot's recording is not here")
def test_a_real_robots_encoder_ticks_dead_reckon_to_the_known_pose():
    """The run is from sousarbarb/odometry-calibration (Sousa, Petry, Moreira and Costa)."""
    table = np.loadtxt(REAL_RUN, delimiter=",")
    assembler = wheeled(
        {"wheel_radius": 0.042, "wheel_separation": 0.2}, wheel_position_scale=math.tau / 2796.8
    )
    for time, ticks in zip(table[:, 0], np.cumsum(table[:, 4:], axis=0)):
        assembler.add_joints(WHEELS[::-1], ticks, [], time)
    assert assembler.state[:3] == pytest.approx([0.0684, -0.2568, -12.5757], abs=1e-4)


@pytest.mark.parametrize(
    "settings", [{"wheel_signs": [1, 2]}, {"wheel_joints": ["a"]}, {"joint_names": ["a"]}], ids=str
)
def test_wrong_sensor_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        wheeled(**settings)


@pytest.mark.parametrize("route", ["step", "joints", "positions"])
@pytest.mark.parametrize("estimator", ["never", "always"])
@pytest.mark.parametrize("name", ["suslov", "turntable"])
def test_a_quaternion_that_flips_its_sign_gives_the_same_efforts(name, estimator, route):
    model = load_model(name)
    n, motion = len(model.coordinates), [model.initial_state]
    for _ in range(60):
        motion.append(model.kernels().advance(motion[-1], model.law(motion[-1]), (), 0.01))

    def efforts(flipped):
        controller = Controller(model, Settings(estimator=estimator, observer_gain=5.0))
        assembler = StateAssembler(model)
        assembler.positions_suffice = controller.estimates
        for k, true in enumerate(motion):
            signs = [-1.0 if k in flipped and q[0] == "q" else 1.0 for q in model.coordinates]
            state = np.multiply(true, 2 * signs)
            if route != "step":
                rates = state[n:] if route == "joints" else ()
                assembler.add_joints(model.coordinates, state[:n], rates, 0.01 * k)
                state = assembler.state
            yield controller.step(0.01 * k, state).effort

    steady = list(efforts(()))
    assert any(steady[-1]) and list(efforts({20, *range(30, 50)})) == steady


def test_a_model_with_impacts_needs_reported_velocities():
    model = load_model("three_link")
    n, assembler = len(model.coordinates), StateAssembler(model)
    with pytest.raises(InputError, match="impact"):
        assembler.add_joints(model.coordinates, model.initial_state[:n], (), 0.0)
    assert assembler.add_joints(model.coordinates, model.initial_state[:n], [0.0] * n, 0.0)
