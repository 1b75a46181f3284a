"""The Kalman filter's correction step: a predicted state, corrected by each source in turn.

The model makes the prediction, in control/estimator.py, and the observer there holds the load.
"""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.compiled.model import Model
from vnhc_controller.sensing.findings import Findings
from vnhc_controller.sensing.gate import Gate
from vnhc_controller.sensing.source import JUMP, PASS_THROUGH, Correction, Motion, Source
from vnhc_controller.vectors import Floats, rotated


def lengths(model: Model) -> list[float]:
    """The metres that one unit of each coordinate counts as."""
    return [1.0 if i in model.pose[:2] else limit.LEVER for i in range(len(model.coordinates))]


class Filter:
    """Has one `Source` for the pose, and one for each other coordinate.

    Args:
        model: The system whose state is estimated.
        findings: Where the warnings go.
        known_noise: The least noise on any position, in m, or 0 if that is not known.
        no_slip: Whether the pose moves only along its heading.

    Attributes:
        load_gain: What the latest correction to the velocity should add to the load, in 1/s. It is
            None if the velocity was measured, and 0 if the correction says nothing of the load.
        exact: Whether the latest samples passed through unchanged.
    """

    def __init__(self, model: Model, findings: Findings, known_noise: float, no_slip: bool) -> None:
        self._size, self._pose, self._no_slip = len(model.coordinates), model.pose, no_slip
        self._lengths = lengths(model)
        groups = {"the pose": model.pose} if model.pose else {}
        groups |= {f"'{k}'": (i,) for i, k in enumerate(model.coordinates) if i not in model.pose}
        self._sources = [(Source(k, known_noise, findings), group) for k, group in groups.items()]
        self._previous: dict[tuple[int, ...], Motion] = {}
        self.load_gain: float | None = None
        self.ready, self.exact, self.fault = False, True, ""

    @property
    def noise(self) -> float:
        """The standard deviation of the pose, in m."""
        return self._sources[0][0].noise

    @property
    def least_motion(self) -> float:
        """The travel, in m, below which a change of the pose may be noise."""
        return max(limit.MOTION_SIGMAS * self.noise, limit.LEAST_MOTION)

    @property
    def measured_pose(self) -> Floats:
        """The latest x, y and yaw that passed the gate."""
        x, y, scaled_yaw = self._sources[0][0].position
        return x, y, scaled_yaw / limit.LEVER

    def gates(self) -> dict[str, Gate]:
        """The gate of each measurement, by a name for the diagnostics."""
        gates = {}
        for source, _ in self._sources:
            name = source.name.removeprefix("the ").strip("'")
            gates[name] = source.gate
            gates["twist" if name == "pose" else f"{name}_dot"] = source.velocity.gate
        return gates

    def start(self, measured: Floats, stamps: Floats) -> Floats:
        """The state to start from. A velocity that cannot be used starts at zero."""
        state = list(measured)
        for source, group in self._sources:
            if not source.start(stamps[group[0]], *self._scaled(measured, group)):
                for i in group:
                    state[self._size + i] = 0.0
        self._read_flags()
        return state

    def correct(self, predicted: Floats, time: float, measured: Floats, stamps: Floats) -> Floats:
        """The state `predicted` for `time`, corrected by the sources whose `stamps` are new."""
        state, sample = list(predicted), list(measured)
        self.load_gain, self.exact = None, True
        for source, group in self._sources:
            stamp = stamps[group[0]]
            if stamp <= source.time:
                continue
            raw = self._scaled(measured, group)
            echo, self._previous[group] = raw == self._previous.get(group), raw
            if group is self._pose and self._align(sample, predicted, source):
                raw = self._scaled(sample, group)
            if stamp < time:  # It is a little older than another source's sample.
                for i in group:
                    state[i] -= predicted[self._size + i] * (time - stamp)
            correction = source.update(stamp, raw, self._scaled(state, group), echo)
            self._apply(correction, state, sample, group)
            if stamp < time:
                for i in group:
                    state[i] += state[self._size + i] * (time - stamp)
            self.exact = self.exact and correction is PASS_THROUGH
            if not correction.takes_velocity:
                self.load_gain = correction.load_gain
        self._read_flags()
        return state

    def _align(self, sample: list[float], predicted: Floats, source: Source) -> bool:
        """Put the heading on the predicted turn, and a twist beside an old pose along that heading.

        Returns whether `sample` has changed.
        """
        x, y, yaw = self._pose
        turns = round((sample[yaw] - predicted[yaw]) / math.tau)
        sample[yaw] -= math.tau * turns
        is_old = self._no_slip and [sample[x], sample[y]] == source.position[:2]
        if is_old:
            vx, vy = sample[self._size + x], sample[self._size + y]
            ahead = vx * math.cos(sample[yaw]) + vy * math.sin(sample[yaw])
            speed = math.copysign(math.hypot(vx, vy), ahead)
            sample[self._size + x] = speed * math.cos(predicted[yaw])
            sample[self._size + y] = speed * math.sin(predicted[yaw])
        return is_old or turns != 0

    def _apply(
        self, correction: Correction, state: list[float], sample: Floats, group: tuple[int, ...]
    ) -> None:
        n = self._size
        position_gain, velocity_gain, _, takes_velocity = correction
        if group is self._pose and (self._no_slip or correction is JUMP):
            # The velocity turns with the heading.
            x, y, yaw = group
            turn = position_gain * (sample[yaw] - state[yaw])
            state[n + x], state[n + y] = rotated(state[n + x], state[n + y], turn)
        for i in group:
            innovation = sample[i] - state[i]
            state[i] += position_gain * innovation
            state[n + i] += velocity_gain * innovation
            if takes_velocity:
                state[n + i] = sample[n + i]

    def _read_flags(self) -> None:
        self.ready, self.fault = True, ""
        for source, _ in self._sources:
            self.ready = self.ready and source.ready
            self.fault = self.fault or source.fault
        if self._no_slip and not self.fault and self._moves_sideways():
            self.fault = "the pose moves sideways: is its heading wrong, or is the robot dragged?"

    def _moves_sideways(self) -> bool:
        """Whether it seems to, as with a wrong heading, which would hide the true speed."""
        source = self._sources[0][0]
        vx, vy, turn = source.velocity.rate
        # The rate is smoothed, so it is compared with the heading of that long ago.
        heading = (source.position[2] - turn * limit.SMOOTHING) / limit.LEVER
        sideways = abs(vy * math.cos(heading) - vx * math.sin(heading))
        if sideways < limit.BRISK:
            return False
        noise = limit.GATE_SIGMAS * source.noise / limit.SMOOTHING
        allowed = limit.BRISK + limit.CONTRADICTION * math.hypot(vx, vy) + abs(turn) + noise
        return sideways > allowed and not source.velocity.exact

    def _scaled(self, state: Floats, group: tuple[int, ...]) -> Motion:
        scales, n = self._lengths, self._size
        if group is self._pose:  # Written out, since it runs twice in each cycle.
            x, y, yaw = group
            turn_rate = state[n + yaw] * limit.LEVER
            return [state[x], state[y], state[yaw] * limit.LEVER], [
                state[n + x],
                state[n + y],
                turn_rate,
            ]
        return [state[i] * scales[i] for i in group], [state[n + i] * scales[i] for i in group]
