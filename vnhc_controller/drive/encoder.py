"""A wheel's angle, from a counter that may spike, wrap, overflow or start again from zero."""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.errors import InputError
from vnhc_controller.sensing.findings import Code, Findings
from vnhc_controller.sensing.gate import TWO_PUBLISHERS, Gate, Verdict
from vnhc_controller.sensing.joints import Joint

_ONE_TURN = 1.01 * math.tau


class Encoder(Joint):
    """A joint of which only the changes matter, so that its position goes on across a jump.

    Its `gate` tests each reading against the last one and the rate. An outlier is replaced by that
    prediction. If the outliers agree, the counter has jumped, and its steps count from there.

    Args:
        name: The joint's.
        scales: The radians in one unit of its position, and the rad/s in one of its velocity.
        findings: Where its warnings go.
    """

    def __init__(self, name: str, scales: tuple[float, float], findings: Findings) -> None:
        super().__init__(name, *scales)
        self.gate = Gate(reset_time=0.0)
        self._findings = findings
        self._reading = math.nan  # The latest that passed, in rad, which came at `_changed_at`.
        self._changed_at = self._heard_at = self._offset = self._rate = 0.0
        self._resolution = math.inf
        self._first_outlier = 0.0, 0.0  # Its reading and its time.

    def update(self, position: float, velocity: float | None, time: float) -> None:
        """Take a checked reading. Raises `InputError` while too many are outliers."""
        reading = position * self._scales[0]
        rate = None if velocity is None else velocity * self._scales[1]
        if math.isnan(self._reading):
            self._reading, self._changed_at, self._heard_at = reading, time, time
        gap, self._heard_at = max(time - self._heard_at, 0.0), time
        span = max(time - self._changed_at, 0.0)
        step = self._unwrapped(reading, gap) - self._reading
        was_outlier = self.gate.run

        verdict = self.gate.test([step - self._rate * span], self._tolerance(reading, gap), time)
        if verdict is Verdict.REJECT:
            if self.gate.run == 1:
                self._first_outlier = reading, time
            kept = None if rate is None else self.velocity
            self.take(self._reading + self._offset + self._rate * span, kept, time)
        else:
            if verdict is Verdict.RESET:
                self._bridge(reading, time)
            else:
                self._accept(reading, step, time)
            self.take(reading + self._offset, rate, time)
        if verdict is Verdict.ACCEPT and was_outlier and self._was_far_off(reading):
            detail = f"outliers were dropped; if this goes on, {TWO_PUBLISHERS}"
            self._findings.note(time, Code.OUTLIER, f"'{self.name}' spiked", detail)
        if self.gate.failing:
            raise InputError(f"the readings of '{self.name}' disagree: {TWO_PUBLISHERS}")

    def _unwrapped(self, reading: float, gap: float) -> float:
        """`reading`, on the same turn as the last one if this encoder wraps at each turn."""
        # A false zero can pass for a wrap, and the next reading must then undo that.
        within_a_turn = max(abs(reading), abs(self._reading)) <= _ONE_TURN
        may_wrap = within_a_turn or (self._offset and not self._reading)
        if may_wrap and gap < 1.0 and abs(reading - self._reading) > math.pi:
            expected = self._reading + self._rate * gap
            return reading - math.tau * round((reading - expected) / math.tau)
        return reading

    def _tolerance(self, reading: float, gap: float) -> float:
        """How far a true `reading` may be from its prediction, `gap` s after the last, in rad."""
        if self.gate.accepted < 2:  # The rate is not known yet.
            return limit.LARGEST_COUNT + limit.FASTEST_WHEEL * gap
        # The wheel may stop dead, and the stamp may be late.
        stop = abs(self._rate) * (self._heard_at - self._changed_at + limit.LATE_STAMP)
        # A driver that restarts gives zero, and one that was silent meanwhile gives nearly that.
        if reading == self._reading:
            return limit.LARGEST_COUNT + stop
        if reading == 0.0 and abs(self._reading) > 0.5 * limit.LARGEST_COUNT:
            return min(1.5 * self._resolution, limit.LARGEST_COUNT) + stop
        if gap > limit.RESET_TIME and abs(reading) < 0.5 * abs(self._reading):
            return limit.LARGEST_COUNT + stop
        surge = min(limit.WHEEL_ACCELERATION * gap, limit.WHEEL_SURGE)
        return limit.LARGEST_COUNT + stop + surge * gap

    def _accept(self, reading: float, step: float, time: float) -> None:
        span = max(time - self._changed_at, 0.0)
        if step:
            self._offset += math.tau * round((self._reading + step - reading) / math.tau)
            self._resolution = min(self._resolution, abs(step))
            smoothing = limit.LATE_STAMP if self.gate.accepted > 2 or span < 1e-3 else 0.0
            self._rate = (self._rate * smoothing + step) / (smoothing + span)
            self._reading, self._changed_at = reading, time
        elif span > limit.SILENCE:  # Until then it may be old news from a slow driver.
            self._rate, self._changed_at = 0.0, time

    def _bridge(self, reading: float, time: float) -> None:
        """Go over to the outliers. The motion before the first is guessed from the rates."""
        first, first_time = self._first_outlier
        gap, rate = max(first_time - self._changed_at, 0.0), self._rate
        if gap > limit.RESET_TIME and time - first_time > 1e-3:
            self._rate = (reading - first) / (time - first_time)
        jump = first - self._reading - 0.5 * (rate + self._rate) * gap
        self._offset -= jump
        self._reading, self._changed_at = reading, time
        how = "started again from zero" if abs(first) < 0.1 * abs(jump) else "leapt"
        detail = f"its counter moved by {jump:.4g} rad, which is bridged"
        if gap > limit.SILENCE:
            detail += f", with {gap:.1f} s of motion guessed"
        self._findings.note(time, Code.JUMP, f"'{self.name}' {how}", detail)

    def _was_far_off(self, reading: float) -> bool:
        return abs(self._first_outlier[0] - reading) > limit.LARGEST_COUNT
