"""Whether to use the velocity that a driver reports.

Normally the positions give the velocity, because drivers often smooth theirs, and that lag makes a
loop ring. The reported one is used in two cases only: it is exact, or the positions are slow or
noisy and it comes from a better sensor of its own.
"""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.sensing.findings import Code, Findings
from vnhc_controller.sensing.gate import Gate, Verdict
from vnhc_controller.sensing.kalman import Noise
from vnhc_controller.vectors import Floats, add_scaled

_INEXACT = 10.0 * limit.EXACT


class ReportedVelocity:
    """Gates the velocity of the source `name`, and compares its integral with the positions.

    Attributes:
        went_on_alone: Set it when a new velocity has come beside an old position.
        rate: The velocity by the positions alone, smoothed over `SMOOTHING`, in m/s.
    """

    def __init__(self, name: str, findings: Findings) -> None:
        self.gate = Gate(reset_time=0.0)
        self._name, self._findings = name, findings
        self._noise = Noise(1.5 * limit.INDEPENDENT * limit.COARSEST_NOISE)
        self._mismatch = 0.0  # m/s: the largest difference from the positions' own, of late.
        self._contradicted_for = 0.0  # s
        self._slow_step = 0.0  # m: how far a position moves at once that is renewed only rarely.

    @property
    def exact(self) -> bool:
        """Whether it has neither lag nor noise to speak of."""
        return self._mismatch < limit.EXACT

    def usable(self, position_noise: float) -> bool:
        """Whether the latest one should be used, beside positions with this much noise, in m."""
        if not self._passed or self._contradicted_for:
            return False
        if self.exact:
            return True
        step = self._slow_step
        # A smoothed velocity also goes on after its encoder has stopped, but it only falls.
        if self.went_on_alone and math.hypot(*self._good) >= math.hypot(*self._first):
            step = max(step, math.hypot(*self._travel))
        poor_positions = max(position_noise, step) > limit.POOR_NOISE
        roughness = max(position_noise, step / math.sqrt(12.0))
        return poor_positions and self._noise.size < limit.INDEPENDENT * roughness

    def start(self, velocity: Floats, position_noise: float) -> bool:
        """Begin at `velocity`, in m/s, and return whether that is `usable`."""
        self._passed = math.hypot(*velocity) < limit.LARGEST_SPEED
        usable = self.usable(position_noise)
        self._latest = self._good = velocity if usable else [0.0] * len(velocity)
        self.rate = self._reported_rate = self._good
        self.went_on_alone = False
        self._begin_step()
        return usable

    def distrust(self) -> None:
        """Count it as inexact, until it has agreed for some seconds of motion."""
        self._mismatch = _INEXACT

    def jump(self) -> None:
        """The positions have jumped, perhaps to another heading, so the rates start again."""
        self.rate = self._reported_rate = [0.0] * len(self._good)
        self._begin_step()

    def _begin_step(self) -> None:
        self._travel: Floats = [0.0] * len(self._good)
        self._first, self._span = self._good, 0.0

    def take(self, time: float, span: float, velocity: Floats, predicted: Floats) -> None:
        """Gate the `velocity` that came at `time`, `span` seconds after the last."""
        self._time, before = time, self._good
        if math.hypot(*velocity) < limit.LARGEST_SPEED:
            self._passed = self._test(span, velocity, predicted)
            self._good = velocity if self._passed else before
        else:  # It is missing, which contradicts nothing.
            self._passed, self._good = False, predicted
        if not self._passed:
            self.distrust()
        self._travel = add_scaled(self._travel, add_scaled(before, self._good, 1.0), 0.5 * span)
        self._span += span

    def compare(self, step: Floats, position_noise: float) -> None:
        """Take the positions' `step` since the last comparison. Both arguments are in metres."""
        span, travel = self._span, self._travel
        if not any(step) and any(self._good):  # The position may be about to catch up.
            return
        if any(step):
            # The trapezoid rule itself errs by a share of the change in velocity.
            allowance = 0.25 * math.dist(self._good, self._first)
            mismatch = min(math.dist(step, travel) / span - allowance, _INEXACT)
            self._mismatch = max(self._mismatch * math.exp(-span / limit.EXACT_MEMORY), mismatch)
            self._slow_step = math.hypot(*step) if self.went_on_alone else 0.9 * self._slow_step
            self.went_on_alone = False
        self._begin_step()

        self.rate = _smoothed(self.rate, step, span)
        self._reported_rate = _smoothed(self._reported_rate, travel, span)
        speed = max(math.hypot(*self.rate), math.hypot(*self._reported_rate))
        noise = limit.DEAD_BAND + limit.GATE_SIGMAS * position_noise / limit.SMOOTHING
        allowed = limit.CONTRADICTION * speed + 0.5 * noise
        if math.dist(self.rate, self._reported_rate) > allowed:
            self._contradicted_for += span
            if self._contradicted_for > limit.DEBOUNCE:
                detail = "it contradicts the positions, so it is not used; check its unit and sign"
                self._warn(Code.WRONG_VELOCITY, "is wrong", detail)
        elif speed > allowed or self._contradicted_for < limit.DEBOUNCE:
            # A lasting contradiction ends only in motion, since at rest a wrong velocity agrees.
            self._contradicted_for = 0.0

    def _test(self, span: float, velocity: Floats, predicted: Floats) -> bool:
        tolerance = limit.GATE_SIGMAS * self._noise.size + limit.SUDDEN_ACCELERATION * span
        verdict = self.gate.test(add_scaled(velocity, predicted, -1.0), tolerance, self._time)
        change = add_scaled(velocity, self._latest, -1.0)
        self._noise.learn(change, span if any(change) else 0.0)
        self._latest = velocity
        if verdict is not Verdict.REJECT:
            return True
        if (self.gate.innovation - math.hypot(*predicted)) * span > limit.LARGEST_NOISE:
            self._warn(Code.OUTLIER, "spiked", "it is not used")
        return False

    def _warn(self, code: Code, what: str, detail: str) -> None:
        self._findings.note(self._time, code, f"the velocity of {self._name} {what}", detail)


def _smoothed(rate: Floats, step: Floats, span: float) -> Floats:
    """`rate`, drawn toward that of a `step` in `span` seconds. The span may be nearly zero."""
    return add_scaled(rate, add_scaled(step, rate, -span), 1.0 / (limit.SMOOTHING + span))
