"""The gate, the Kalman gains against SciPy's, and poses that are slow or noisy."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are
from scipy.spatial import cKDTree

from benchmarks.field import Field, slalom
from vnhc_controller.sensing.findings import Code, Finding
from vnhc_controller.sensing.gate import Gate, Verdict
from vnhc_controller.sensing.kalman import Covariance
from vnhc_controller.thresholds import LOAD_NOISE


@pytest.mark.parametrize(("span", "bumps"), [(0.01, 0.0), (0.05, 0.3)])
def test_the_gains_settle_on_the_solution_of_the_riccati_equation(span, bumps):
    covariance, variance = Covariance(0.1, 1.0), 0.002**2
    for _ in range(500):
        covariance.predict(span, bumps)
        gains = covariance.update(variance)
    # Van Loan's method gives the discrete process noise.
    a, q = np.eye(3, k=1), np.diag([0.0, bumps, LOAD_NOISE])
    blocks = expm(span * np.block([[-a, q], [np.zeros((3, 3)), a.T]]))
    f = blocks[3:, 3:].T
    noise = f @ blocks[:3, 3:]
    p = solve_discrete_are(f.T, np.eye(3)[:, :1], 0.5 * (noise + noise.T), [[variance]])
    assert gains == pytest.approx(p[:, 0] / (p[0, 0] + variance), rel=1e-6)


def test_the_gate_drops_an_outlier_and_resets_on_several_that_agree():
    gate, innovations = Gate(reset_time=0.0), [0.5, 3.0, 0.1, -9.0, 4.0, 4.2, 4.1]
    verdicts = [gate.test([value], 1.0, k).name for k, value in enumerate(innovations)]
    assert verdicts == ["ACCEPT", "REJECT", "ACCEPT", "REJECT", "REJECT", "REJECT", "RESET"]
    assert (gate.accepted, gate.rejected, gate.resets) == (2, 4, 1)
    assert gate.test_ratio == pytest.approx(4.1**2) and not gate.failing


def test_the_gate_fails_while_every_other_sample_is_an_outlier():
    gate = Gate(reset_time=0.0)
    for k in range(100):
        assert (gate.test([5.0 * (k % 2)], 1.0, k) is Verdict.REJECT) == k % 2
    assert gate.failing
    for k in range(30):
        gate.test([0.0], 1.0, 100 + k)
    assert not gate.failing


def test_a_warning_is_plain_text_that_keeps_its_code_in_a_pickle():
    warning = pickle.loads(pickle.dumps(Finding(Code.JUMP, "the pose leapt")))
    assert warning == "the pose leapt" and warning.code is Code.JUMP


def odometry(renewed_every, pose_noise, twist_noise):
    """The twist is in the frame of the pose that it comes with, as in a message."""
    pose, dice = [], random.Random(1)

    def tamper(time, true):
        if round(100 * time) % renewed_every == 0:
            pose[:] = [dice.gauss(value, pose_noise) for value in true[:3]]
        speed = dice.gauss(true[3] * math.cos(true[2]) + true[4] * math.sin(true[2]), twist_noise)
        turn = dice.gauss(true[5], twist_noise)
        return [[*pose, speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn]]

    return tamper


@pytest.mark.parametrize("output", [{}, {"base_lag": 0.1}], ids=["torque", "cmd_vel"])
@pytest.mark.parametrize(
    ("driver", "within"),
    [
        ((20, 0.0, 0.0), 0.005),
        ((50, 0.0, 0.0), 0.005),
        ((20, 0.005, 0.01), 0.015),
        ((2, 0.02, 0.0), 0.015),
    ],
    ids=["5 Hz", "2 Hz", "5 Hz with noise", "2 cm of noise"],
)
def test_a_slow_or_noisy_pose_beside_a_true_twist_is_enough(driver, within, output):
    field = Field(slalom(), heavier=1.2, speed=0.5, **output)
    log = field.run(6.0, tamper=odometry(*driver), every=2)
    x = np.linspace(0.0, 4.0, 8000)
    curve = cKDTree(np.column_stack([x, 0.4 * (1.0 - np.cos(0.5 * math.pi * x))]))
    assert not log.said and log.effort.any(axis=1)[1:].all()
    assert curve.query(log.state[:, :2])[0].max() < within and log.state[-1, 0] > 2.2
