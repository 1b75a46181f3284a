"""The Kalman gains for a position measurement, and the noise from which they follow."""

import math
from typing import NamedTuple

from vnhc_controller.thresholds import (
    BUMP_GAIN,
    BUMP_MEMORY,
    LEAST_BUMPS,
    LOAD_NOISE,
    MEDIAN_STEP,
    NOISE_MEMORY,
    NOISE_RISE,
)
from vnhc_controller.vectors import Floats, add_scaled


class Gains(NamedTuple):
    """What one metre of innovation adds to each estimate: in m, in m/s and in m/s²."""

    position: float
    velocity: float
    load: float


class Covariance:
    """The covariance of the errors in position (p), velocity (v) and load (a) along one axis.

    The load is the acceleration that the model lacks. It is taken to be a random walk, as is the
    velocity that bumps add. All the axes of a source have the same noise, so one covariance serves.

    Args:
        position: The standard deviation of the first position, in m.
        velocity: That of the first velocity, in m/s.
    """

    def __init__(self, position: float, velocity: float) -> None:
        self.pp = position * position
        self.vv = velocity * velocity
        self.pv = self.pa = self.va = self.aa = 0.0

    def predict(self, span: float, bump_noise: float) -> None:
        """Let `span` seconds pass: P = F·P·Fᵀ + Q. `bump_noise` is in (m/s)² per second."""
        half_square = 0.5 * span * span
        noise = LOAD_NOISE * span
        # The first two rows of F·P.
        pp = self.pp + span * self.pv + half_square * self.pa
        pv = self.pv + span * self.vv + half_square * self.va
        pa = self.pa + span * self.va + half_square * self.aa
        vv = self.vv + span * self.va
        va = self.va + span * self.aa

        self.pp = pp + span * pv + half_square * pa + noise * half_square * half_square / 5.0
        self.pv = pv + span * pa + noise * span * half_square / 4.0
        self.pa = pa + noise * half_square / 3.0
        self.vv = vv + span * va + noise * half_square * 2.0 / 3.0
        self.va = va + noise * span / 2.0
        self.aa += noise
        bumps = bump_noise * span
        self.pp += bumps * half_square * 2.0 / 3.0
        self.pv += bumps * span / 2.0
        self.vv += bumps

    def update(self, variance: float) -> Gains:
        """Take in a position whose noise has this `variance`, in m², and return its gains."""
        total = self.pp + variance
        position, velocity, load = self.pp / total, self.pv / total, self.pa / total
        self.aa -= load * self.pa
        self.va -= velocity * self.pa
        self.vv -= velocity * self.pv
        self.pa -= position * self.pa
        self.pv -= position * self.pv
        self.pp -= position * self.pp
        return Gains(position, velocity, load)


class Noise:
    """The noise on a signal, learnt from its second differences, which smooth motion hardly has.

    A coarse encoder shows its steps only now and then, so up to `coarsest` the estimate follows the
    peaks. Beyond that it follows the median, so that outliers cannot open the gate to others.

    Attributes:
        size: The standard deviation, in the signal's unit.
    """

    def __init__(self, coarsest: float) -> None:
        self.size, self._coarsest = 0.0, coarsest
        self.restart()

    def restart(self) -> None:
        """Begin a new run of samples, and keep the estimate."""
        self._residual: Floats = ()

    def learn(self, residual: Floats, moving_for: float) -> None:
        """Take one step of the signal.

        Args:
            residual: The step less the step that the model predicted.
            moving_for: The seconds that it took, or 0 if the signal stood still. A standing encoder
                shows no noise, and is no finer for it.
        """
        # A second difference has six times the variance of a sample.
        sample = math.dist(residual, self._residual) / math.sqrt(6.0) if self._residual else 0.0
        self._residual = residual
        if self.size >= self._coarsest:
            self.size *= 1.0 + math.copysign(MEDIAN_STEP, sample - self.size)
            return
        weight = NOISE_RISE if sample > self.size else min(moving_for / NOISE_MEMORY, NOISE_RISE)
        variance = (1.0 - weight) * self.size * self.size + weight * sample * sample
        self.size = min(math.sqrt(variance), self._coarsest)


class Bumps:
    """The process noise on the velocity, learnt from innovations that swing to and fro.

    A load pushes one way. What swings is a bump, backlash, or the loop itself ringing on a wheel
    that has lost its grip, and so has a fraction of its inertia. Learning that as a load would feed
    the ringing. With more noise here, the filter learns the load more slowly, and the ringing ends.

    Attributes:
        noise: In (m/s)² per second.
    """

    def __init__(self) -> None:
        self.noise, self._variance = LEAST_BUMPS, 0.0
        self._mean: Floats = ()

    def learn(self, innovation: Floats, span: float, position_noise: float) -> None:
        """Take an `innovation` that came `span` s after the last. The other two are in metres."""
        weight = span / (BUMP_MEMORY + span)
        mean = self._mean or innovation
        deviation = add_scaled(innovation, mean, -1.0)
        self._mean = add_scaled(mean, deviation, weight)
        swing = math.hypot(*deviation)
        self._variance += weight * (swing * swing - self._variance)
        excess = max(self._variance - 2.0 * position_noise * position_noise, 0.0)
        self.noise = LEAST_BUMPS + BUMP_GAIN * excess
