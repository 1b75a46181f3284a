"""The state at the time a command will act, from measurements that are older."""

from __future__ import annotations

from collections.abc import Callable

from vnhc_controller.compiled.kernels import Floats, Kernels
from vnhc_controller.control.history import INSTANT, History
from vnhc_controller.control.observer import Observer


class Estimator:
    """Merges measurements, feeds the observer, and predicts.

    Each coordinate has its own time of measurement. `state` is the merged state at `time`, the
    latest of these. `blend(predicted, measured)`, if given, decides how much of each to keep.
    """

    def __init__(
        self,
        kernels: Kernels,
        history: History,
        observer_gain: float,
        blend: Callable[[Floats, Floats], Floats] | None = None,
    ) -> None:
        self.kernels, self.observer_gain = kernels, observer_gain
        self.observer = Observer(len(kernels.active))
        self.state: Floats = ()
        self.time = 0.0
        self._history, self._blend = history, blend
        self._stamps: Floats = ()
        self._ahead: tuple[float, Floats] = (0.0, ())
        self._surprise = [0.0] * len(kernels.active)
        self._observed = 0.0

    def update(self, measured: Floats, stamps: Floats) -> None:
        """Take in the coordinates whose `stamps` are new."""
        if stamps == self._stamps:
            return
        latest = max(stamps)
        whole = min(stamps) == latest >= self.time
        if not self.state or (whole and not self.observer_gain and not self._blend):
            self.time = self._observed = latest
            self.state = measured if whole else self._merge(measured, measured, stamps, None)
        else:
            for stamp in sorted({new for new, old in zip(stamps, self._stamps) if new != old}):
                self._absorb(measured, stamps, stamp)
            if self.observer_gain and self.time - self._observed > 1e3 * INSTANT:
                self.observer.correct(self._surprise, self._observed, self.time, self.observer_gain)
                self._surprise, self._observed = [0.0] * len(self._surprise), self.time
        self._stamps = stamps
        self._ahead = self.time, self.state

    def predict(self, time: float) -> Floats:
        """The state at `time`. Each stretch is integrated once, however slow the measurements."""
        start, state = self._ahead
        if time - start > INSTANT:
            state = self._history.predict(self.kernels, state, start, time, self.observer.disturb)
            self._ahead = time, state
        return state

    def _absorb(self, measured: Floats, stamps: Floats, stamp: float) -> None:
        if stamp > self.time:
            disturb = self.observer.disturb
            self.state = self._history.predict(self.kernels, self.state, self.time, stamp, disturb)
            self.time = stamp
        predicted = self.state
        whole = stamp == self.time and stamps.count(stamp) == len(stamps)
        self.state = measured if whole else self._merge(predicted, measured, stamps, stamp)
        if self._blend:
            self.state = self._blend(predicted, self.state)
        if self.observer_gain:
            r, w = self._history.references(self.time)
            after, before = self.kernels.mu(self.state, r, w), self.kernels.mu(predicted, r, w)
            for slot, i in enumerate(self.kernels.active):
                self._surprise[slot] += after[i] - before[i]

    def _merge(self, state: Floats, measured: Floats, stamps: Floats, only: float | None) -> Floats:
        """`state`, with the coordinates measured at the time `only` (or all) brought up to date."""
        merged, n = list(state), len(stamps)
        for i, stamp in enumerate(stamps):
            if only is None or stamp == only:
                merged[i] = measured[i] + measured[n + i] * (self.time - stamp)
                merged[n + i] = measured[n + i]
        return merged
