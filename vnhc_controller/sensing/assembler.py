"""Assemble a model's state from odometry and joint states."""

import math
from collections.abc import Sequence

from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError
from vnhc_controller.sensing.findings import Findings
from vnhc_controller.sensing.joints import LARGEST, Joint, Quaternions
from vnhc_controller.sensing.odometry import PlanarOdometry, yaw_of
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.vectors import Floats

_Reading = tuple[Joint, float, float | None]  # A position, and any velocity.


class StateAssembler:
    """Keeps the latest `state`, and in `stamps` the time at which each coordinate was measured.

    A coordinate that is still unknown has the stamp -inf. A reading that cannot be used raises
    `InputError` and changes nothing.

    Attributes:
        uses_odometry: Whether the pose comes from `add_odometry`.
        joints: The joints that `add_joints` needs, by name.
        positions_suffice: Set it for an estimator. A velocity that the driver does not give is
            then NaN in `state`, instead of a difference of positions or a refusal.
        findings: What was wrong with readings that have been dropped or bridged.
    """

    def __init__(self, model: Model, settings: SensorSettings | None = None) -> None:
        settings = settings or SensorSettings()
        n, names = len(model.coordinates), settings.joint_names or model.coordinates
        if settings.state_source == "odometry" and not model.pose:
            raise InputError(f"state_source 'odometry' needs a `pose`, and {model.name} has none")
        if len(names) != n:
            raise InputError(
                f"joint_names must name one joint for each of {', '.join(model.coordinates)}"
            )
        self.state, self.stamps = [0.0] * (2 * n), [-math.inf] * n
        self.uses_odometry = bool(model.pose) and settings.state_source != "joint_states"
        self._pose, self._child_frame = model.pose, settings.twist_frame == "child"
        self._yaw = model.initial_state[model.pose[2]] if model.pose else 0.0
        self._index = {
            name: i for i, name in enumerate(names) if not (self.uses_odometry and i in model.pose)
        }
        self.joints = {name: Joint(name) for name in self._index}
        self.positions_suffice, self.findings = False, Findings()
        self._quaternions = Quaternions(model)
        self._has_impacts = bool(model.spec.impacts)

    def configure(self, model: Model) -> None:
        """Take new values of the model's parameters. Readings of its coordinates need none."""

    @property
    def pose_stamp(self) -> float:
        """When the pose was measured."""
        return self.stamps[self._pose[0]]

    def forget(self) -> None:
        """Count every coordinate as unknown until it is measured again."""
        self.stamps = [-math.inf] * len(self.stamps)
        for joint in self.joints.values():
            joint.time = -math.inf

    def add_odometry(self, reading: PlanarOdometry, time: float) -> None:
        """Take the pose. Yaw stays continuous, from the turn nearest the initial state's."""
        x, y, qx, qy, qz, qw, vx, vy, yaw_rate = reading
        twist = abs(vx) + abs(vy) + abs(yaw_rate)
        if self.positions_suffice and math.isnan(twist):
            vx, vy, yaw_rate, twist = math.nan, math.nan, math.nan, 0.0
        if not abs(x) + abs(y) + twist < LARGEST:
            wrong = (
                f"{k} is {v}" for k, v in zip(reading._fields, reading) if not abs(v) < LARGEST / 5
            )
            raise InputError(", ".join(wrong))
        yaw = yaw_of(qx, qy, qz, qw)
        if time < self.pose_stamp:  # Overtaken on the way.
            return
        self._yaw += math.remainder(yaw - self._yaw, math.tau)
        if self._child_frame:
            cos, sin = math.cos(self._yaw), math.sin(self._yaw)
            vx, vy = vx * cos - vy * sin, vx * sin + vy * cos
        self._set_pose((x, y, self._yaw, vx, vy, yaw_rate), time)

    def add_joints(
        self, names: Sequence[str], positions: Floats, velocities: Floats, time: float
    ) -> bool:
        """Take the joints that are the model's, and return whether the state changed."""
        ours = [(self.joints[name], i) for i, name in enumerate(names) if name in self.joints]
        if not ours:
            return False
        if all(map(math.isnan, velocities)):
            velocities = ()
        if len(positions) != len(names) or len(velocities) not in (0, len(names)):
            raise InputError(
                f"the arrays are of unequal length: {len(names)} names, {len(positions)} positions "
                f"and {len(velocities)} velocities"
            )
        if len({joint.name for joint, _ in ours}) < len(ours):
            raise InputError("a joint is named twice in one message")
        # NaN is ros2_control's mark of a missing interface.
        given = [None if math.isnan(v) else float(v) for v in velocities] or [None] * len(names)
        readings = [(joint, float(positions[i]), given[i]) for joint, i in ours]
        if self._has_impacts and any(velocity is None for _, _, velocity in readings):
            raise InputError("a velocity is missing, and positions cannot give it across an impact")
        for joint, position, velocity in readings:
            joint.check(position, velocity)
        readings = [reading for reading in readings if time >= reading[0].time]
        if self._quaternions.groups:  # Before a velocity is taken from a difference.
            readings = self._unflipped(readings)
        refusal = None
        for joint, position, velocity in readings:
            try:
                joint.update(position, velocity, time)
            except InputError as error:  # The other joints must still keep count.
                refusal = error
        if refusal:
            raise refusal
        return self._take([joint for joint, _, _ in readings])

    def _unflipped(self, readings: list[_Reading]) -> list[_Reading]:
        """`readings`, with the sign kept of each quaternion that is whole among them."""
        n = len(self.stamps)
        state, places = [math.nan] * (2 * n), [self._index[joint.name] for joint, _, _ in readings]
        for i, (_, position, velocity) in zip(places, readings):
            state[i], state[n + i] = position, velocity or 0.0
        kept = self._quaternions.unflipped(state)
        return [
            (joint, kept[i], None if velocity is None else kept[n + i])
            for i, (joint, _, velocity) in zip(places, readings)
        ]

    def _take(self, renewed: list[Joint]) -> bool:
        """Put the joints that have a new reading into the state. Returns whether it changed."""
        known = [joint for joint in renewed if self.positions_suffice or joint.known(joint.time)]
        for joint in known:
            i = self._index[joint.name]
            self.state[i], self.state[len(self.stamps) + i] = joint.position, self._velocity(joint)
            self.stamps[i] = joint.time
        return bool(known)

    def _velocity(self, joint: Joint) -> float:
        return math.nan if self.positions_suffice and not joint.reported else joint.velocity

    def _set_pose(self, values: Floats, time: float) -> None:
        state, stamps, n, (x, y, yaw) = self.state, self.stamps, len(self.stamps), self._pose
        state[x], state[y], state[yaw], state[n + x], state[n + y], state[n + yaw] = values
        stamps[x] = stamps[y] = stamps[yaw] = time
