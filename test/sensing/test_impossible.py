"""Readings that cannot be true are dropped or bridged, or else a fault, and are always named."""

import functools
import math

import numpy as np
import pytest
from corruptions import at_random, edited, frozen, overflow, restart, second_publisher, spike

from benchmarks.field import SIZES, Field, slalom
from vnhc_controller import Fault, Path
from vnhc_controller.drive.encoder import Encoder
from vnhc_controller.sensing.findings import Findings

PATH = slalom(4.0)
ENCODERS = {"wheels": True, "flaws": {"encoder_counts": 1024}}
HARD_SEEDS = 71, 109, 170, 188, 286, 303, 381, 453, 486, 495, 1051, 1142, 1184, 2217, 2241, 3168
OUTPUTS = pytest.mark.parametrize("output", [{}, {"base_lag": 0.1}], ids=["torque", "cmd_vel"])


@functools.cache
def clean(wheels):
    return Field(PATH, **(ENCODERS if wheels else {})).run(4.0).state


def harmless(tamper, words, wheels=False, within=0.01):
    """The robot goes where it would have gone, with no fault, and `words` are said."""
    log = Field(PATH, runaway_speed=(1.2, 1.2, 4.0), **(ENCODERS if wheels else {})).run(
        4.0, tamper=tamper
    )
    assert not any(command.fault for command in log.commands)
    assert np.hypot(*(log.state - clean(wheels))[:, :2].T).max() < within
    assert log.first(words) < 4.0
    return log


@OUTPUTS
@pytest.mark.parametrize("factor", [0.0, -1.0, 0.08, 12.5])
def test_a_twist_that_contradicts_the_pose_gives_way_to_it(factor, output):
    wrong = edited(0.0, math.inf, lambda q, v: (q, [factor * x for x in v]))
    log = Field(runaway_speed=1.2, **output).run(3.0, lambda time: (0.4, 0.3), wrong)
    assert log.speed.max() < 0.45 and log.speed[-1] == pytest.approx(0.4, abs=0.005)
    assert log.first("contradicts the positions") < 1.5
    assert log.commands[-1].mu == pytest.approx((0.0, 0.0), abs=0.01)


@pytest.mark.parametrize("lie", ["velocity", "position", "unit of position"])
def test_the_runaway_guard_believes_whichever_signal_is_too_fast(lie):
    shrunk = {
        "velocity": lambda q, v: (q, [0.0] * 3),
        "position": lambda q, v: ([0.3 * x for x in q], v),
        "unit of position": lambda q, v: ([0.08 * x for x in q], v),
    }
    field = Field(runaway_speed=1.2, flaws={"push": (70.0 * (lie == "velocity"), 0.0, 0.0)})
    log = field.run(3.0, lambda time: (0.8, 0.0), edited(0.0, math.inf, shrunk[lie]))
    assert log.commands[-1].fault is Fault.RUNAWAY
    assert log.speed[log.between(log.first("runaway"))][0] < 2.2


@pytest.mark.parametrize(("index", "size"), [(5, -200 * math.pi), (5, 200 * math.pi), (3, -40.0)])
def test_a_spike_in_the_twist_is_dropped(index, size):
    harmless(spike(2.0, index, size), "the velocity of the pose spiked")


@pytest.mark.parametrize(("index", "size", "seconds"), [(0, 1e6, 0.005), (2, 3.0, 0.045)])
def test_a_spike_in_the_pose_is_dropped(index, size, seconds):
    harmless(spike(2.0, index, size, seconds), "the pose spiked")


def test_a_small_spike_in_the_pose_is_dropped_and_only_counted():
    field = Field(PATH)
    log = field.run(4.0, tamper=spike(2.0, 1, -0.04))
    assert np.abs(log.state - clean(False))[:, :2].max() < 0.001 and not log.said
    assert field.controller.filter.gates()["pose"].rejected == 1


@pytest.mark.parametrize(("size", "seconds"), [(-1e9, 0.005), (2.0, 0.015), (50.0, 0.1)])
def test_a_spike_in_a_wheel_is_dropped(size, seconds):
    harmless(spike(2.0, 0, size, seconds), "'wheel_left_joint'", wheels=True)


@pytest.mark.parametrize("start", [0.4, 1.42, 2.5], ids=["early", "near a turn", "late"])
def test_counters_that_start_again_are_bridged(start):
    harmless(restart(start), "started again from zero", wheels=True)


def test_counters_that_start_again_after_a_silence_are_bridged_by_a_guess():
    field = Field([(0, 0), (3, 0)], **ENCODERS)
    log = field.run(9.0, tamper=restart(2.5, silence=1.0))
    assert log.first("stale state") < log.first("1.0 s of motion guessed") < 3.6
    assert math.dist(log.state[-1, :2], (3, 0)) < 0.1


@pytest.mark.parametrize("last", [6.2, 6.28, 6.35, 6.6])
def test_a_false_zero_after_one_turn_is_not_taken_for_a_wrap(last):
    counter = Encoder("wheel", (1.0, 1.0), Findings())
    for k in range(-8, 8):  # At 20 Hz, the reading after the zero is far beyond one turn.
        angle = last + 0.7 * k
        counter.update(angle, None, 0.05 * k)
        assert counter.position == pytest.approx(angle, abs=0.01)
        if k == 0:
            counter.update(0.0, None, 1e-5)


@pytest.mark.parametrize("bits", [16, 32])
def test_counters_that_overflow_are_bridged(bits):
    harmless(overflow(1024, bits, 2500), "leapt", wheels=True, within=0.005)


@pytest.mark.parametrize(("wheels", "value"), [(True, 0.0), (True, -7.5), (False, 0.0)])
def test_a_second_publisher_is_ignored_and_named(wheels, value):
    harmless(second_publisher(10, value), "do two nodes publish it?", wheels, within=0.03)


@pytest.mark.parametrize("wheels", [True, False])
def test_a_second_publisher_as_fast_as_the_first_is_a_fault(wheels):
    field = Field(PATH, **(ENCODERS if wheels else {}))
    log = field.run(4.0, tamper=second_publisher(1 if wheels else 2, start=2.0))
    assert log.first("invalid state") < 2.6 and log.first("do two nodes publish it?") < 2.6
    assert not log.effort[log.between(2.7)].any()


@pytest.mark.parametrize("size", [0.02, 0.3])
def test_a_correction_from_localisation_is_followed_with_no_kick(size):
    log = Field([(0, 0), (9, 0)]).run(6.0, tamper=spike(2.0, 1, size, math.inf))
    assert log.state[-1, 1] == pytest.approx(-size, abs=0.002)
    assert log.speed.max() < 0.81 and not any(command.fault for command in log.commands)
    assert (log.first("the pose leapt") < 2.2) == (size > 0.1)


@pytest.mark.parametrize("counts", [0, 1024])
def test_an_odometry_that_is_reset_at_speed_is_followed_with_no_fault(counts):
    field = Field(flaws={"encoder_counts": counts})
    log = field.run(6.0, lambda time: (0.4, 0.5), restart(4.5))
    assert not any(command.fault for command in log.commands) and log.first("leapt") < 4.7
    assert log.speed[log.between(2.0)] == pytest.approx(0.4, abs=0.03)


def test_a_pose_that_keeps_leaping_is_a_fault():
    def hopping(time, reading):
        return [[reading[0] + (time % 0.6 > 0.3), *reading[1:]]]

    assert Field().run(1.5, lambda time: (0.3, 0.0), hopping).first("invalid state") < 1.1


@OUTPUTS
@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda: restart(4.5), "the odometry was reset"),
        (lambda: restart(4.0, silence=0.5), "the odometry was reset"),
        (lambda: spike(4.5, 0, -0.9, math.inf), "the path was finished"),
    ],
    ids=["reset", "reset after a silence", "leap"],
)
def test_a_robot_that_has_arrived_stays_and_says_why(tamper, words, output):
    field = Field([(0, 0), (1.2, 0)], **output)
    log = field.run(6.0, tamper=tamper())
    assert math.dist(log.state[-1, :2], (1.2, 0)) < 0.03 and log.first(words) < 4.8
    assert field.controller.guidance.tracking.arrived and words in log.commands[-1].warnings[-1]


def test_a_reset_on_the_way_stops_the_robot_until_it_has_a_new_path():
    field, tamper = Field([(0, 0), (9, 0)]), restart(2.0)
    log = field.run(4.0, tamper=tamper)
    assert log.first("the odometry was reset") < 2.2 and abs(log.speed[-1]) < 1e-3
    field.controller.guidance.follow(Path([(0, 0), (9, 0)]))
    assert field.run(2.0, tamper=tamper).speed[-1] == pytest.approx(0.8, abs=0.01)


@OUTPUTS
def test_a_pose_that_freezes_under_a_live_twist_is_a_fault_until_it_moves(output):
    log = Field(**output).run(4.0, lambda time: (0.5, 0.0), frozen(1.0, 3.0, velocities_too=False))
    assert log.first("invalid state: the pose stands still") < 1.4 and log.speed.max() < 0.55
    assert not log.effort[log.between(1.4, 3.0)].any() and log.commands[-1].fault is None


def test_a_pose_that_moves_sideways_is_a_fault():
    log = Field().run(3.0, lambda time: (0.8, 0.0), spike(1.5, 2, 1.5, math.inf))
    assert log.first("moves sideways") < 1.9 and log.speed.max() < 1.2


@pytest.mark.parametrize("seed", [*range(42), *HARD_SEEDS])
def test_no_corruption_takes_the_robot_past_one_and_a_half_times_its_top_speed(seed):
    wheels, size, on_path = seed % 2 == 0, list(SIZES)[seed % 3], seed % 4 < 2
    flaws = {"encoder_counts": [0, 90, 1024, 4096, 360][seed % 5]}
    output = {} if seed % 7 else {"base_lag": 0.1}
    field = Field(
        slalom() if on_path else None, size, wheels=wheels, delay=0.01, flaws=flaws, **output
    )
    ask = None if on_path else lambda time: (0.8, 0.4)
    log = field.run(5.0, ask, at_random(seed, 2 if wheels else 3, 5.0))
    assert np.abs(log.speed).max() < 1.5 * 0.8 and np.isfinite(log.effort).all()


def test_a_driver_that_gives_only_the_twist_is_still_driven_and_named():
    twist_only = edited(0.0, math.inf, lambda q, v: ([0.0] * 3, [math.hypot(*v[:2]), 0.0, v[2]]))
    log = Field().run(3.0, lambda time: (0.4, 0.3), twist_only)
    assert log.speed.max() < 0.45 and log.speed[-1] == pytest.approx(0.4, abs=0.01)
    assert log.first("the pose has never moved") < 2.0 and log.first("stalled") == math.inf


def test_a_spike_in_the_twist_of_a_robot_that_has_yet_to_move_is_dropped():
    log = Field(runaway_speed=1.2).run(1.0, tamper=spike(0.5, 3, 50.0))
    assert not log.effort.any() and not any(command.fault for command in log.commands)
