"""What a driver makes of the true motion: counts, a differenced velocity, and a moving mean."""

import math
from collections import deque

from vnhc_controller.base.wheels import WheelState
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.wheel_odometry import WheelSettings, make_assembler
from vnhc_controller.sensing.settings import SensorSettings
from vnhc_controller.vectors import Floats, rotated


class Encoders:
    """Reads two wheels to `counts` per turn, or exactly with 0, and reckons the pose from them.

    `sizes` are the wheels' true radii over the declared one: a larger wheel turns less.
    """

    def __init__(self, model: Model, counts: int, sizes: Floats) -> None:
        self._step, self._sizes = math.tau / counts if counts else 0.0, sizes
        sensors, wheels = SensorSettings(state_source="joint_states"), WheelSettings()
        self._odometry, self._names = make_assembler(model, sensors, wheels), wheels.wheel_joints
        self._last: tuple[float, WheelState] | None = None

    def read(self, true: WheelState, time: float) -> tuple[Floats, WheelState]:
        """The state by dead reckoning, and the wheels as they are reported."""
        values = [value / size for value, size in zip(true, [*self._sizes] * 2)]
        angles, rates = values[:2], values[2:]
        if self._step:
            angles = [self._step * round(angle / self._step) for angle in angles]
        if self._step and self._last:
            span, last = time - self._last[0], self._last[1]
            rates = (
                [(new - old) / span for new, old in zip(angles, last)] if span > 0 else [*last[2:]]
            )
        self._last = time, WheelState(*angles, *rates)
        self._odometry.add_joints(self._names, angles, rates, time)
        return list(self._odometry.state), self._last[1]


class Smoother:
    """Replaces each velocity by its mean over the last `samples`: the pose's, in its own frame."""

    def __init__(self, model: Model, samples: int) -> None:
        self._model = model
        self._rows: deque[Floats] = deque(maxlen=samples)

    def smooth(self, state: Floats, wheels: WheelState | None) -> tuple[Floats, WheelState | None]:
        """The state and the wheels, with their velocities smoothed."""
        n, pose = len(state) // 2, self._model.pose
        heading = state[pose[2]] if pose else 0.0
        self._rows.append([*self._turned(state[n:], -heading), *(wheels[2:] if wheels else ())])
        mean = [sum(column) / len(self._rows) for column in zip(*self._rows)]
        smoothed = [*state[:n], *self._turned(mean[:n], heading)]
        return smoothed, WheelState(*wheels[:2], *mean[n:]) if wheels else None

    def _turned(self, velocity: Floats, angle: float) -> Floats:
        result = list(velocity)
        if self._model.pose:
            x, y, _ = self._model.pose
            result[x], result[y] = rotated(velocity[x], velocity[y], angle)
        return result
