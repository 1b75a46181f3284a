"""MuJoCo robots with casters, stiction and backlash, beside a PI."""

import numpy as np
import pytest

pytest.importorskip("mujoco")

from benchmarks.floor_robots import DESIGNS, Robot
from benchmarks.floors import FLOORS, Ours, Pi, drive, mean_ratio, on_floor, twists
from vnhc_controller import Fault

ROBOTS = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
SEED = 11  # The benchmark, on which the thresholds were chosen, has others.


def test_it_beats_each_robots_own_pi_with_no_false_fault():
    cases = [(design, floor) for design in DESIGNS.values() for floor in FLOORS]
    ours = [on_floor(*case, Ours, SEED) for case in cases]
    assert [case for case, run in zip(cases, ours) if run.complaints()] == []
    assert max(run.travel(run.time[-1] - 0.3) for run in ours) < 0.02
    theirs = [on_floor(*case, Pi, SEED).rms() for case in cases]
    assert mean_ratio([run.rms() for run in ours], theirs) < 0.75


@ROBOTS
@pytest.mark.parametrize("command_stays", [True, False])
def test_it_stays_when_the_power_returns(design, command_stays):
    def script(time, robot):
        robot.powered = not 1.5 < time < 9.0
        return 0.5 * (command_stays or time < 1.5), 0.0

    assert drive(Robot(design, SEED), Ours(design), 10.5, script).travel(9.0) < 0.005


@ROBOTS
def test_blocked_on_a_ramp_it_holds_and_stays_when_the_way_is_clear(design):
    def world(time, robot):
        robot.set_slope(0.1 * min(time, 1.0))
        if time > 6.0:
            robot.remove_wall()

    robot = Robot(design, SEED, wall=0.25)
    run = drive(robot, Ours(design), 8.0, twists((1.2, 0.2, 0.0), world=world))
    assert {command.fault for command in run.commands[450:]} == {Fault.STALLED}
    assert run.x.max() - run.x[-1] < 0.06 and run.travel(6.5) < 0.002


def test_a_wheel_that_breaks_away_at_its_torque_limit_is_never_thrown_into_reverse():
    design, shifted = DESIGNS["tug"], []

    def twitching(time, angles):  # The blocked wheels gain 2 mm, long after the torque is full.
        shifted[:] = [angle + 0.016 * (time > 0.9) for angle in angles]
        return list(shifted)

    control = Ours(design, effort_limit=25.0, stall_threshold=3.0)
    run = drive(Robot(design, SEED, wall=0.01), control, 2.5, twists((0.0, 0.2, 0.0)), twitching)
    efforts = np.array([command.effort for command in run.commands])
    assert efforts.max() == 25.0 and efforts[100:].min() > -5.0 and run.x[100:].min() > 0.0


@ROBOTS
def test_with_dead_encoders_it_ends_at_rest_with_a_standing_fault(design):
    last = []

    def dying(time, angles):
        last[:] = angles if time < 1.5 else last
        return list(last)

    def carpet(time, robot):
        robot.rolling_resistance = 0.02

    script = twists((0.0, 0.3, 0.0), world=carpet)
    run = drive(Robot(design, SEED), Ours(design), 9.0, script, dying)
    assert {command.fault for command in run.commands[250:]} == {Fault.STALLED}
    assert run.speed.max() < 1.5 * design.top_speed and run.travel(8.5) < 0.002


@ROBOTS
def test_a_very_low_max_speed_gives_no_false_stall(design):
    script = twists((0.2, 0.1, 0.0), (2.0, -0.1, 0.0))
    assert not drive(Robot(design, SEED), Ours(design, max_speed=0.1), 4.0, script).complaints()


def test_a_driver_that_tapers_its_torque_is_no_stall():
    class Tapered(Robot):
        def advance(self, torques):
            room = np.clip((0.3 - np.array(self.rims())) / 0.03, -1.0, 1.0) * self.design.torque
            super().advance(tuple(np.minimum(torques, room)))

    design = DESIGNS["cart"]
    script = twists((0.0, 0.4, 0.0), (1.5, 0.4, 0.6), (3.5, 0.4, 0.0), (5.0, 0.0, 0.0))
    run = drive(Tapered(design, SEED), Ours(design), 7.0, script)
    assert not run.complaints() and run.travel(1.0, 5.0) > 0.9 and run.travel(6.5) < 0.005
