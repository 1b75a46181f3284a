"""One source of measurements, such as the pose or a joint: its gates, and its part of the filter.

Lengths are in metres, with angles scaled by `LEVER`.
"""

import math
from typing import NamedTuple

from vnhc_controller import thresholds as limit
from vnhc_controller.sensing.findings import Code, Findings
from vnhc_controller.sensing.gate import TWO_PUBLISHERS, Gate, Verdict
from vnhc_controller.sensing.kalman import Bumps, Covariance, Noise
from vnhc_controller.sensing.reported_velocity import ReportedVelocity
from vnhc_controller.vectors import Floats, add_scaled

#: A position and a velocity.
Motion = tuple[Floats, Floats]


class Correction(NamedTuple):
    """How one sample corrects the prediction.

    Attributes:
        position_gain: The share of the position's innovation that goes to the position.
        velocity_gain: What goes to the velocity for each unit of that innovation, in 1/s.
        load_gain: What goes to the load for each unit of correction to the velocity, in 1/s.
        takes_velocity: Whether the reported velocity replaces the predicted one.
    """

    position_gain: float = 0.0
    velocity_gain: float = 0.0
    load_gain: float = 0.0
    takes_velocity: bool = False


SKIP = Correction()
VELOCITY_ONLY = Correction(takes_velocity=True)
JUMP = Correction(position_gain=1.0)
PASS_THROUGH = Correction(position_gain=1.0, takes_velocity=True)


class Source:
    """Judges the samples of `name`. What it has learnt of their quality outlasts a `start`.

    Args:
        name: How messages name it.
        known_noise: The least noise on its positions, in m, or 0 if that is not known.
        findings: Where its warnings go.

    Attributes:
        time: The stamp of the latest sample, in s.
        position: The latest position that passed the `gate`.
        noise: The standard deviation of the positions, in m.
        ready: Whether the velocity is known yet.
    """

    def __init__(self, name: str, known_noise: float, findings: Findings) -> None:
        self.name = name
        self.gate = Gate(limit.RESET_TIME)
        self.velocity = ReportedVelocity(name, findings)
        self.noise = self._least_noise = known_noise or limit.ASSUMED_NOISE
        self._known_noise = known_noise
        self._noise = Noise(limit.COARSEST_NOISE)
        self._findings = findings
        self._has_moved = False
        self._usual_hold = 1.0  # s for which a slow source repeats its position.

    @property
    def fault(self) -> str:
        """Why this source cannot be used at present, or ""."""
        if self.gate.failing or self.noise > 2.0 * limit.LARGEST_NOISE:
            return f"no motion fits the readings of {self.name}: {TWO_PUBLISHERS}"
        if self._is_frozen:
            return f"{self.name} stands still, though its velocity says that it moves"
        return ""

    def start(self, time: float, position: Floats, velocity: Floats) -> bool:
        """Begin at this sample. Returns whether its `velocity` is fit to begin with."""
        self.ready = self.velocity.start(velocity, self._noise.size)
        self._covariance = Covariance(self.noise, limit.BRISK if self.ready else limit.START_SPEED)
        self._bumps = Bumps()
        self._noise.restart()
        self.time = self._started = self._fused = time
        self.position = position
        self._residual: Floats = [0.0] * len(position)  # What the last correction left over.
        self._hold, self._is_frozen = 0.0, False
        return self.ready

    def update(self, time: float, sample: Motion, prediction: Motion, echo: bool) -> Correction:
        """Judge the `sample` taken at `time`. It is an `echo` if it repeats the last one whole."""
        position, velocity = sample
        predicted_position, predicted_velocity = prediction
        span, self.time = time - self.time, time
        self._covariance.predict(span, self._bumps.noise)
        repeated = position == self.position
        self.velocity.take(time, span, velocity, predicted_velocity)
        if repeated:
            self._watch_hold(span, math.hypot(*velocity))
        if repeated and any(velocity) and (correction := self._take_repeat(velocity, echo)):
            return correction

        innovation = add_scaled(position, predicted_position, -1.0)
        spread = math.sqrt(self._covariance.pp + self.noise * self.noise)
        tolerance = limit.GATE_SIGMAS * spread + limit.SUDDEN_SPEED * span
        tolerance += math.hypot(*self._residual)
        if repeated and not self.gate.run:  # A dead stop is always possible.
            tolerance = math.inf
        verdict = self._test(innovation, tolerance)
        if verdict is Verdict.ACCEPT:
            return self._fuse(position, innovation)
        if verdict is Verdict.RESET:
            self.position, self._fused, self._hold = position, time, 0.0
            self._has_moved, self._is_frozen = True, False
            self._residual = [0.0] * len(position)
            self.velocity.jump()
            return JUMP
        if time - self._fused > limit.SILENCE + limit.RESET_SAMPLES * span + self._hold:
            self.velocity.distrust()  # The outliers do not even agree: the prediction is far off.
            self.start(time, position, velocity)
            return JUMP
        if self.gate.innovation < limit.LARGEST_NOISE:
            self._learn_noise(innovation, span)
        return VELOCITY_ONLY if self.velocity.usable(self._noise.size) else SKIP

    def _watch_hold(self, span: float, speed: float) -> None:
        """Flag a position that has stood, beside a reported `speed`, longer than usual."""
        if not speed > limit.DEAD_BAND:
            self._hold = max(self._hold - span, 0.0)
            self._is_frozen = self._is_frozen and self._hold > 0.0
            return
        self._hold += span
        if self._hold < limit.SILENCE + 1.5 * self._usual_hold:
            return
        if self._has_moved:  # The fault outlasts the motion by so long that it needs a restart.
            self._is_frozen, self._hold = True, limit.LONG_FAULT + limit.SILENCE
        else:  # Some drivers fill in the velocity alone.
            subject, detail = f"{self.name} has never moved", "only its velocity is used"
            self._findings.note(self.time, Code.NO_POSITION, subject, detail)

    def _take_repeat(self, velocity: Floats, echo: bool) -> Correction | None:
        """The correction for a position that stands while the velocity goes on.

        It is None if the position counts as a sample after all, as an encoder's between two counts.
        """
        speed = math.hypot(*velocity)
        usable = self.velocity.usable(self._noise.size)
        if echo and self._has_moved:
            return SKIP if usable or speed > limit.BRISK else None
        self.velocity.went_on_alone = True
        return VELOCITY_ONLY if usable else None

    def _test(self, innovation: Floats, tolerance: float) -> Verdict:
        gate = self.gate
        was_outlier = gate.run and gate.innovation > limit.LARGEST_NOISE
        verdict = gate.test(innovation, tolerance, self.time)
        if verdict is Verdict.ACCEPT and was_outlier:
            detail = f"outliers were dropped; if this goes on, {TWO_PUBLISHERS}"
            self._findings.note(self.time, Code.OUTLIER, f"{self.name} spiked", detail)
        if verdict is Verdict.RESET and gate.innovation > limit.LARGEST_NOISE:
            detail = f"by {gate.innovation:.2g} m, and is followed"
            self._findings.note(self.time, Code.JUMP, f"{self.name} leapt", detail)
        return verdict

    def _fuse(self, position: Floats, innovation: Floats) -> Correction:
        """Learn from a position that has passed the gate, and weigh it."""
        step = add_scaled(position, self.position, -1.0)
        waited = self.time - self._fused
        moved = any(step)
        if moved:
            self._has_moved = True
            self._least_noise = max(0.7 * self._least_noise, self._known_noise)
            if not self._is_frozen:
                self._usual_hold = max(self._hold, 0.9 * self._usual_hold)
            self._hold, self._is_frozen = 0.0, False
        # The first innovations show only how wrong the first velocity was.
        if self.ready or self.time - self._started > limit.RESET_SAMPLES * waited:
            self._learn_noise(innovation, waited if moved else 0.0)
            self._bumps.learn(innovation, waited, self.noise)
        self.velocity.compare(step, self.noise)
        self.position, self._fused = position, self.time
        self.ready = self.ready or self.time - self._started >= limit.START_TIME

        correction = self._weigh(waited)
        self._residual = add_scaled(innovation, innovation, -correction.position_gain)
        return correction

    def _learn_noise(self, innovation: Floats, moving_for: float) -> None:
        self._noise.learn(add_scaled(innovation, self._residual, -1.0), moving_for)
        self.noise = max(self._noise.size, self._least_noise)

    def _weigh(self, waited: float) -> Correction:
        gains = self._covariance.update(self.noise**2 + limit.NOISE_FLOOR**2)
        # Until its first count, a coarse encoder looks like an exact one at rest.
        if not (self._has_moved and self.velocity.usable(self._noise.size)):
            return Correction(gains.position, gains.velocity, abs(gains.load / gains.velocity))
        if self.velocity.exact:
            return PASS_THROUGH
        return Correction(waited / (waited + 0.5 * limit.SMOOTHING), takes_velocity=True)
