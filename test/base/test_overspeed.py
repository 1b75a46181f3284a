"""The overspeed bound, which needs no parameter, and the declaration that turns it on."""

import math

import numpy as np
import pytest
from corruptions import edited
from support import make_model

from benchmarks.field import Field
from vnhc_controller import Controller, Fault, MotionLimits, Settings, load_model, simulate
from vnhc_controller.base.dynamics import Dynamics
from vnhc_controller.base.kinematics import base_of

TUNING = Settings(gain=(20, 5), observer_gain=5, effort_limit=3)


@pytest.mark.parametrize("signs", [(-1, -1), (-1, 1)], ids=["both", "one"])
def test_a_reversed_encoder_latches(signs):
    flipped = edited(0.0, math.inf, lambda q, v: (np.multiply(q, signs), np.multiply(v, signs)))
    field = Field(wheels=True, flaws={"encoder_counts": 1024})
    log = field.run(3.0, lambda time: (0.3 * (time < 2.0), 0.0), flipped)
    last = log.commands[-1]
    assert last.fault is Fault.RUNAWAY and np.abs(log.speed).max() < 2.0
    assert "reversed sign" in last.reason and "off the ground" in last.reason
    assert not log.effort[log.between(log.first("runaway"))].any()


@pytest.mark.parametrize(
    "values",
    [{"speed": 3.0}, {"x_dot": 4.0, "speed": 0.2}, {"speed": 1.0, "curvature": 8.0}],
    ids=["commanded", "initial", "commanded turn"],
)
def test_a_speed_beyond_the_limits_that_is_commanded_or_initial_is_no_runaway(values):
    limits = MotionLimits(max_speed=0.3, max_yaw_rate=1.0)
    model = load_model("diff_drive", values)
    run = simulate(Controller(model, TUNING, limits=limits), 4.0)
    assert run.mu[-1] == pytest.approx((0.0, 0.0), abs=1e-3)


def test_runaway_speed_replaces_the_bound():
    towed = {"flaws": {"push": (70.0, 0.0, 0.0)}}
    default, chosen = Field(**towed).run(2.0), Field(**towed, runaway_speed=5.0).run(2.0)
    assert default.commands[-1].fault is Fault.RUNAWAY
    assert chosen.commands[-1].fault is None and chosen.speed[-1] > 2.0


def test_a_push_is_the_force_at_a_rim_over_half_the_mass():
    model = load_model("diff_drive")
    mass = 13.0 + 2.0 * 0.002 / 0.08**2
    push = Dynamics(model, base_of(model)).push
    assert np.array(push) == pytest.approx(np.eye(2) / (0.08 * 0.5 * mass))


@pytest.mark.parametrize("declares_radius", [True, False])
def test_a_base_of_three_omni_wheels_is_guarded_if_it_declares_their_radius(
    tmp_path, declares_radius
):
    radius = "wheel_radius" if declares_radius else "r"
    inputs = {
        f"wheel_{k}": {
            "x": f"-sin(theta + {k}*2*pi/3)/{radius}",
            "y": f"cos(theta + {k}*2*pi/3)/{radius}",
            "theta": f"0.2/{radius}",
        }
        for k in range(3)
    }
    model = make_model(
        tmp_path,
        coordinates=["x", "y", "theta"],
        pose=["x", "y", "theta"],
        parameters={radius: 0.05},
        lagrangian="5*(x_dot^2 + y_dot^2) + 0.1*theta_dot^2",
        inputs=inputs,
        virtual_constraints={"a": "x_dot - 0.3", "b": "y_dot - 0.1", "c": "theta_dot"},
    )
    settings = Settings(gain=5, observer_gain=5, effort_limit=2)
    assert simulate(model, 3.0, settings).mu[-1] == pytest.approx((0.0,) * 3, abs=1e-5)
    controller = Controller(model, settings)
    frozen = [controller.step(k / 100, (0.0,) * 6) for k in range(300)]
    assert (frozen[-1].fault is Fault.STALLED) == declares_radius
    guards_on, guards_off = controller.describe_guards().split("; off: ")
    assert "stall" in (guards_on if declares_radius else guards_off)
    if declares_radius:
        base = base_of(model)
        assert base.rims((0.0, 0.0, 1.0)) == pytest.approx([0.2] * 3)
        assert base.twist(base.rims((0.3, -0.2, 0.7))) == pytest.approx((0.3, -0.2, 0.7))
