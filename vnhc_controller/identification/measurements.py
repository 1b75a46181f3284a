"""What a recording measured, each topic at its own times, with nothing estimated yet."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.wheel_odometry import WheelSettings, make_assembler
from vnhc_controller.errors import InputError
from vnhc_controller.recordings.stream import Intake, Stream
from vnhc_controller.recordings.time_axis import SAME_CLOCK, TimeAxis, in_order
from vnhc_controller.sensing.joints import LARGEST
from vnhc_controller.sensing.odometry import yaw_of
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.vectors import Array, Floats

_STAMPED = ("joint_states", "odom", "pose", "joint_efforts")


class Series(NamedTuple):
    """Rising times in seconds, and a row of finite values for each."""

    time: Array
    values: Array


@dataclass(frozen=True)
class Measurements:
    """Series on one clock, by kind. A kind that the recording lacks is absent.

    `joint_states` has the left and right wheel's angle, or else every coordinate. `odom` and `pose`
    have x, y and a continuous yaw. `joint_efforts` has what the driver reports for each input.
    `effort_commands`, `cmd_wrench`, `cmd_vel` and `references` are as in their messages.
    """

    series: dict[str, Series]
    notes: list[str] = field(default_factory=list)


class Collector(Intake):
    """Takes a bag's messages. Joints are read as the controller would read them."""

    def __init__(
        self, model: Model, sensors: SensorSettings, wheels: WheelSettings, has_pose: bool
    ) -> None:
        super().__init__()
        self._wheeled = wheels_of(model) is not None
        source = "odometry" if has_pose and not self._wheeled else "joint_states"
        sensors = dataclasses.replace(sensors, state_source=source)
        self._assembler = make_assembler(model, sensors, wheels)
        self._assembler.positions_suffice = True
        self._motors = _motors(model, sensors, wheels)
        joints, inputs = 2 if self._wheeled else len(model.coordinates), len(model.inputs)
        widths = {"joint_states": 1 + joints, "odom": 4, "pose": 4, "joint_efforts": 1 + inputs}
        widths |= {"effort_commands": inputs, "cmd_wrench": 3, "cmd_vel": 2, "clock": 1}
        widths["references"] = len(model.references)
        self._streams = {kind: Stream(width) for kind, width in widths.items()}

    def add(self, kind: str, arrival: float, message: Any) -> None:
        """Take a message that arrived at `arrival` seconds. One that is unusable is counted."""
        try:
            if kind == "joint_states":
                self._joint_states(arrival, message)
            else:
                self._keep(kind, arrival, self._numbers(kind, message))
        except InputError as error:
            self.skip(kind, str(error))

    def measurements(self, first_arrival: int) -> Measurements:
        """End the recording. `first_arrival` is the recorder's time at the arrival 0, in ns."""
        streams = {kind: stream.read() for kind, stream in self._streams.items() if len(stream) > 1}
        notes = self._skip_notes()
        if self._assembler.joints and "joint_states" not in streams:
            notes.insert(0, f"no joint states name {', '.join(self._assembler.joints)}")
        if not (states := [kind for kind in _STAMPED[:3] if kind in streams]):
            raise InputError(f"no usable state: {'; '.join(notes) or 'too few messages'}")
        arrivals, table = streams[states[0]]
        axis = TimeAxis(arrivals, table[:, 0], self._streams["clock"])
        if not axis.stamped:
            notes.append("the stamps are missing or jump, so times are those of arrival")
        # The axis takes a command to travel as long as a state. On one clock its own time is known.
        start = (first_arrival - (self._first_second or 0) * 10**9) / 1e9
        travel = float(np.median(start + arrivals - table[:, 0]))
        travel = travel if axis.stamped and 0.0 < travel < SAME_CLOCK else 0.0
        travel *= not streams.pop("clock", None)
        zero, series = float(axis.of(arrivals, table[:, 0]).min()), {}
        for kind, (arrivals, table) in streams.items():
            if kind in _STAMPED:
                time, table = axis.of(arrivals, table[:, 0]), table[:, 1:]
            else:
                time = axis.mended(axis.at(arrivals)) + travel
            rows = in_order(time)
            series[kind] = Series(time[rows] - zero, table[rows])
            if kind in ("odom", "pose"):
                series[kind].values[:, 2] = np.unwrap(series[kind].values[:, 2])
        return Measurements({k: s for k, s in series.items() if len(s.time) > 1}, notes)

    def _keep(self, kind: str, arrival: float, values: Floats) -> None:
        stream = self._streams[kind]
        if len(values) != stream.width:
            raise InputError(f"it has {len(values)} values, and the model needs {stream.width}")
        if not sum(map(abs, values)) < LARGEST:
            raise InputError("it holds a number that is not finite")
        stream.add(arrival, values)

    def _numbers(self, kind: str, message: Any) -> Floats:
        if kind in ("odom", "pose"):
            pose = getattr(message.pose, "pose", message.pose)
            p, q = pose.position, pose.orientation
            return self._seconds(message.header.stamp), p.x, p.y, yaw_of(q.x, q.y, q.z, q.w)
        if kind == "cmd_vel":
            twist = getattr(message, "twist", message)
            return twist.linear.x, twist.angular.z
        if kind == "cmd_wrench":
            return message.wrench.force.x, message.wrench.force.y, message.wrench.torque.z
        return (self._seconds(message.clock),) if kind == "clock" else list(message.data)

    def _joint_states(self, arrival: float, message: Any) -> None:
        stamp, assembler = message.header.stamp, self._assembler
        seconds = self._seconds(stamp)
        time = seconds if stamp.sec or stamp.nanosec else arrival
        if not assembler.add_joints(message.name, message.position, (), time):
            return
        positions = [joint.position for joint in assembler.joints.values()]
        if not math.isnan(sum(positions)):
            row = positions if self._wheeled else assembler.state[: len(assembler.stamps)]
            self._keep("joint_states", arrival, [seconds, *row])
        if len(message.effort) and self._motors:
            given = dict(zip(message.name, message.effort))
            efforts = [sign * given.get(name, math.nan) for name, sign in self._motors]
            if math.isfinite(sum(efforts)):
                self._keep("joint_efforts", arrival, [seconds, *efforts])


def _motors(
    model: Model, sensors: SensorSettings, wheels: WheelSettings
) -> list[tuple[str, float]]:
    """The joint of each input, and the input per unit of its effort. [] unless each has one."""
    if wheels_of(model) and len(model.inputs) == 2:
        return list(zip(wheels.wheel_joints, wheels.wheel_signs))
    joints = dict(zip(model.coordinates, sensors.joint_names or model.coordinates))
    forms = model.spec.inputs.values()
    found = [(joints[q], 1.0 / node.value) for f in forms for q, node in f.items() if node.value]
    return found if len(found) == sum(map(len, forms)) == len(forms) else []
