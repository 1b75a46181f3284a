"""The base controller on real floors, beside a PI on each wheel's speed.

The controller has the shipped tuning on every robot. Each PI is tuned for its own robot.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks import driving
from benchmarks.figure import Figure, report
from benchmarks.floor_robots import DESIGNS, PERIOD, Design, Robot
from vnhc_controller import Command, Controller, MotionLimits, Settings, TwistGuidance, load_model
from vnhc_controller.drive.wheel_odometry import WheelSettings, make_assembler
from vnhc_controller.sensing.settings import SensorSettings

#: (time, robot) -> the speed and yaw rate to command. It may also change the robot's world.
Script = Callable[[float, Robot], tuple[float, float]]


class Ours:
    """The controller as the node builds it, behind a driver that reports a mean of ten rates."""

    def __init__(self, design: Design, **values: Any) -> None:
        values = {
            **driving.shipped(),
            "effort_limit": design.torque,
            "max_speed": design.top_speed,
            "max_acceleration": design.acceleration,
            **values,
        }
        model = load_model("diff_drive", design.declared())
        self.guidance = TwistGuidance(model, MotionLimits.from_values(values))
        self.controller = Controller(model, Settings.from_values(values), self.guidance)
        self._odometry = make_assembler(model, SensorSettings("joint_states"), WheelSettings())
        self._odometry.positions_suffice = True
        self._angles: deque[list[float]] = deque(maxlen=11)

    def step(self, time: float, angles: list[float], twist: Any, rims: Any) -> Command:
        """The command for the encoders' `angles` and the commanded `twist`."""
        self._angles.append(angles)
        rates = [(new - old) / (10 * PERIOD) for new, old in zip(angles, self._angles[0])]
        self._odometry.add_joints(WheelSettings.wheel_joints, angles, rates, time)
        self.guidance.command(*twist)
        command = self.controller.step(time, self._odometry.state, self._odometry.stamps)
        return command._replace(warnings=command.warnings + self._odometry.findings.at(time))


class Pi:
    """A PI on each wheel's filtered speed, whose integrator stops at the torque limit."""

    def __init__(self, design: Design) -> None:
        self._design, self._angles = design, None
        self._speed, self._integral = np.zeros(2), np.zeros(2)

    def step(self, time: float, angles: list[float], twist: Any, rims: Any) -> Command:
        """The command for the encoders' `angles` and the wanted speeds of the `rims`."""
        design, (gain, integral_rate, smoothing) = self._design, self._design.pi
        travel = design.radius * np.subtract(angles, self._angles or angles)
        self._angles = angles
        self._speed += (travel - PERIOD * self._speed) / (smoothing + PERIOD)
        proportional = gain * 0.5 * design.mass * design.radius * (rims - self._speed)
        room = np.abs(proportional + self._integral) < design.torque
        self._integral += room * integral_rate * PERIOD * proportional
        return Command(tuple(np.clip(proportional + self._integral, -design.torque, design.torque)))


class Run(NamedTuple):
    """A row for each cycle. `error` has each rim's true speed less the ramped command's."""

    time: np.ndarray
    x: np.ndarray
    speed: np.ndarray
    error: np.ndarray
    commands: list[Command]

    def rms(self) -> float:
        """Of `error`, in mm/s."""
        return 1e3 * float(np.sqrt(np.mean(self.error**2)))

    def travel(self, start: float, end: float = math.inf) -> float:
        """The metres that it moved between these times."""
        return PERIOD * float(self.speed[(self.time >= start) & (self.time < end)].sum())

    def complaints(self) -> set[str]:
        """Every fault, and every warning's subject."""
        faults = {command.fault.value for command in self.commands if command.fault}
        return faults | {w.partition(":")[0] for c in self.commands for w in c.warnings}


def drive(
    robot: Robot,
    control: Ours | Pi,
    seconds: float,
    script: Script,
    encoders: Callable[[float, list[float]], list[float]] = lambda time, angles: angles,
) -> Run:
    """Close the loop. `encoders` may falsify the angles."""
    design, ramped, rows = robot.design, np.zeros(2), []
    accelerations = np.array([design.acceleration, MotionLimits().max_yaw_acceleration])
    for time in PERIOD * np.arange(round(seconds / PERIOD)):
        twist = script(time, robot)
        rims = ramped[0] + np.array([-0.5, 0.5]) * design.track * ramped[1]
        gap = twist - ramped
        ramped += gap * PERIOD / max(PERIOD, *np.abs(gap) / accelerations)
        command = control.step(float(time), encoders(time, robot.encoders()), twist, rims)
        rows.append((time, robot.x, robot.speed, robot.rims() - rims, command))
        robot.advance(command.effort)
    *columns, commands = zip(*rows)
    return Run(*map(np.array, columns), list(commands))


def twists(*table: tuple[float, float, float], world: Any = None) -> Script:
    """Command each (start time, speed, yaw rate) in turn, and call `world(time, robot)`."""

    def script(time: float, robot: Robot) -> tuple[float, float]:
        if world:
            world(time, robot)
        started = [row for row in table if row[0] <= time]
        return started[-1][1:] if started else (0.0, 0.0)

    return script


def _ramp(time: float, robot: Robot) -> None:
    robot.set_slope(0.08 * np.clip(robot.x / 0.4 - 0.5, 0.0, 1.0))


def _carpet(time: float, robot: Robot) -> None:
    robot.rolling_resistance = 0.05


def _ice(time: float, robot: Robot) -> None:
    robot.set_ice(time < 1.2 or 2.4 < time < 3.4)


def _shove(time: float, robot: Robot) -> None:
    robot.push(-1.5 if 1.5 < time < 2.5 else 0.0)


_TOUR = (0.2, 0.5, 0.0), (1.6, 0.25, 0.8), (3.0, 0.0, -1.0), (4.2, 0.0, 0.0)
#: Each one's seconds, its script, and its sill's height as a share of the wheel's radius.
FLOORS: dict[str, tuple[float, Script, float]] = {
    "plain": (6.0, twists(*_TOUR), 0.0),
    "carpet": (6.0, twists(*_TOUR, world=_carpet), 0.0),
    "casters": (6.0, twists((0.2, 0.25, 0.0), (1.2, -0.2, 0.0), (4.4, 0.0, 0.0)), 0.0),
    "creep": (6.0, twists((0.2, 0.025, 0.0), (4.8, 0.0, 0.0)), 0.0),
    "ramp": (6.0, twists((0.2, 0.4, 0.0), (2.6, 0.0, 0.0), world=_ramp), 0.0),
    "sill": (6.0, twists((0.2, 0.25, 0.0), (4.6, 0.0, 0.0)), 0.1),
    "shove": (5.0, twists((0.2, 0.3, 0.0), (3.4, 0.0, 0.0), world=_shove), 0.0),
    "ice": (5.0, twists((0.2, 0.5, 0.0), (2.5, 0.0, 0.0), world=_ice), 0.0),
}


def on_floor(design: Design, floor: str, control: type[Ours | Pi], seed: int = 0) -> Run:
    """One of `FLOORS`."""
    seconds, script, sill = FLOORS[floor]
    robot = Robot(design, seed, sill=(0.35, sill * design.radius) if sill else None)
    return drive(robot, control(design), seconds, script)


def mean_ratio(ours: list[float], theirs: list[float]) -> float:
    """The geometric mean of the errors' ratios. Errors below 1 mm/s matter to nobody."""
    return float(np.exp(np.mean(np.log(np.add(ours, 1.0) / np.add(theirs, 1.0)))))


def _compare(name: str) -> Figure:
    cases = list(itertools.product(FLOORS, range(3)))
    ours, pi = ([on_floor(DESIGNS[name], f, kind, s) for f, s in cases] for kind in (Ours, Pi))
    errors = [[run.rms() for run in runs] for runs in (ours, pi)]
    means = zip(FLOORS, *(np.reshape(e, (len(FLOORS), -1)).mean(axis=1) for e in errors))
    detail = ", ".join(f"{floor} {a:.0f}/{b:.0f}" for floor, a, b in means)
    complaints = sorted(set().union(*(run.complaints() for run in ours)))
    detail += f" mm/s; faults and warnings: {', '.join(complaints) or 'none'}"
    return Figure(f"Speed error over the PI's, {name}", mean_ratio(*errors), detail, 0.75)


def best_pi(design: Design) -> tuple[float, float, float]:
    """The tuning in a grid with the least mean error over `FLOORS`."""

    def cost(pi: tuple[float, float, float]) -> float:
        errors = [on_floor(replace(design, pi=pi), floor, Pi).rms() for floor in FLOORS]
        return mean_ratio(errors, [0.0] * len(errors))

    return min(itertools.product((8, 16, 32), (3, 8), (0.01, 0.04)), key=cost)


def measure() -> list[Figure]:
    """Each robot on each floor, with three seeds."""
    return [_compare(name) for name in DESIGNS]


if __name__ == "__main__":
    if sys.argv[1:] == ["tune"]:
        print({name: best_pi(design) for name, design in DESIGNS.items()})
    else:
        report(measure())
