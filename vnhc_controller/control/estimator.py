"""The state at the time a command will act, from measurements that are older.

It is one loop: predict under the commands sent and the disturbance, correct by a reading, and let
the observer learn from the correction. `DirectEstimator` takes each reading as it comes, and
`FilteredEstimator` weighs it with the Kalman filter.
"""

import abc
import math
from collections.abc import Callable
from operator import sub
from typing import NamedTuple

from vnhc_controller.compiled.impact_watch import struck
from vnhc_controller.compiled.kernels import Kernels
from vnhc_controller.control.history import INSTANT, History
from vnhc_controller.control.observer import Observer
from vnhc_controller.sensing.filter import Filter
from vnhc_controller.thresholds import BURST, MOST_LOAD_GAIN, NOISE_MEMORY
from vnhc_controller.vectors import Floats, add_scaled

#: (predicted state, corrected state) -> the state to go on with.
Blend = Callable[[Floats, Floats], Floats]


class Estimator(abc.ABC):
    """Merges measurements, each with its own stamp, feeds the observer, and predicts.

    Attributes:
        time: The latest stamp, in seconds.
        measured: The state at `time` by the measurements, or () before the first.
        state: What predictions start from. It is `measured`, unless a `blend` has changed it.
        oldest: The earliest time from which it may still have to predict.
        ready: Whether the velocity is known.
        fault: Why the measurements cannot be used at present, or "".
    """

    def __init__(
        self, kernels: Kernels, history: History, observer: Observer, blend: Blend | None
    ) -> None:
        self.kernels, self.observer = kernels, observer
        self.observer_gain = 0.0
        self.measured: Floats = ()
        self.state: Floats = ()
        self.time = self.oldest = 0.0
        self.ready, self.fault = True, ""
        self._history, self._blend = history, blend
        self._stamps: Floats = ()
        self._ahead: tuple[float, Floats] = (0.0, ())

    def update(self, reading: Floats, stamps: Floats, now: float, period: float) -> None:
        """Take in those coordinates of the state `reading` whose `stamps` are new.

        It is called at the time `now`, once in each `period`. Both are in seconds.
        """
        if stamps != self._stamps:
            self._take(reading, stamps)
            self._stamps = stamps
            self._ahead = self.time, self.state

    def predict(self, time: float) -> Floats:
        """The state at `time`. Each stretch is integrated once, however slow the measurements."""
        start, state = self._ahead
        if time - start > INSTANT:
            state = self._advance(state, start, time)
            self._ahead = time, state
        return state

    @abc.abstractmethod
    def _take(self, reading: Floats, stamps: Floats) -> None: ...

    def _advance(self, state: Floats, start: float, end: float) -> Floats:
        return self._history.predict(self.kernels, state, start, end, self.observer.disturb)

    def _nearest_before(self, time: float) -> tuple[float, Floats]:
        """The latest time and state that are known, and not beyond `time`."""
        return self._ahead if self._ahead[0] <= time else (self.time, self.state)

    def _innovation(self, predicted: Floats, corrected: Floats, time: float) -> Floats:
        """The corrected minus the predicted μ̂ of the active constraints. An impact gives none."""
        references, rates = self._history.references(time)
        if self.kernels.impacts and any(
            struck(self.kernels, self.state, x, references) for x in (predicted, corrected)
        ):
            return [0.0] * len(self.kernels.active)
        after = self.kernels.mu(corrected, references, rates)
        before = self.kernels.mu(predicted, references, rates)
        return [after[i] - before[i] for i in self.kernels.active]


class FilteredEstimator(Estimator):
    """Corrects its prediction by each reading as far as `filter` says."""

    def __init__(
        self,
        kernels: Kernels,
        history: History,
        observer: Observer,
        blend: Blend | None,
        filter: Filter,
    ) -> None:
        super().__init__(kernels, history, observer, blend)
        self.filter = filter
        self._waiting: tuple[Floats, Floats] | None = None
        self._newest = self._burst_at = -math.inf
        self._latest_innovation: Floats = ()

    def take_innovation(self) -> Floats:
        """What the latest reading changed in μ̂, or zeros if that has been taken already."""
        innovation, self._latest_innovation = self._latest_innovation, ()
        return innovation or [0.0] * len(self.kernels.active)

    def update(self, reading: Floats, stamps: Floats, now: float, period: float) -> None:
        """Take in those coordinates of the state `reading` whose `stamps` are new.

        Of a burst of readings that were stamped on receipt, only the last is as new as its stamp
        says. So while there are bursts, each reading waits to see whether another follows at once.
        """
        stamp, at_once = max(stamps), min(BURST, 0.25 * period)
        if 0.0 < stamp - self._newest < at_once:
            self._burst_at = stamp
        elif self._waiting and stamp > self._newest:
            super().update(*self._waiting, now, period)
        self._newest, self._waiting = stamp, None
        if stamp - self._burst_at < NOISE_MEMORY and now - stamp < at_once:
            self._waiting = reading, stamps
        else:
            super().update(reading, stamps, now, period)

    def _take(self, reading: Floats, stamps: Floats) -> None:
        time = max(stamps)
        if self.state:
            self._correct(reading, stamps, max(time, self.time))
        else:
            start = self.filter.start(reading, stamps)
            self.measured = self.state = _merge(start, time, start, stamps, None)
        self.time = self.oldest = max(time, self.time) if self._stamps else time
        self.ready, self.fault = self.filter.ready, self.filter.fault

    def _correct(self, reading: Floats, stamps: Floats, time: float) -> None:
        start, state = self._nearest_before(time)
        modelled = predicted = self._advance(state, start, time)
        if self._blend:  # The filter goes on with the velocity that the blend has set aside.
            size = len(stamps)
            surplus = list(map(sub, self.measured[size:], self.state[size:]))
            drift = [v * (time - self.time) for v in surplus]
            predicted = add_scaled(modelled, [*drift, *surplus], 1.0)
        corrected = self.filter.correct(predicted, time, reading, stamps)
        if not self.filter.exact:
            corrected = self.kernels.project(corrected, self._history.references(time)[0])
        self.measured = corrected
        self.state = self._blend(modelled, corrected) if self._blend else corrected

        if self._blend or not self.observer.inverse or time - self.time < 1e3 * INSTANT:
            return
        self._latest_innovation = innovation = self._innovation(predicted, corrected, time)
        if self.observer_gain:
            if self.filter.load_gain is None:
                self.observer.correct(innovation, self.time, time, self.observer_gain)
            else:
                gain = min(self.filter.load_gain, MOST_LOAD_GAIN * self.observer_gain)
                self.observer.integrate(innovation, gain)


class _Fix(NamedTuple):
    """The coordinates of `reading` that were taken at `time`, and what they led to."""

    time: float
    reading: Floats
    stamps: Floats
    measured: Floats
    state: Floats
    innovation: Floats


class DirectEstimator(Estimator):
    """Replaces its prediction by each reading.

    When one sensor's reading is older than another's, the merging is done again in order of time.
    """

    def __init__(
        self, kernels: Kernels, history: History, observer: Observer, blend: Blend | None
    ) -> None:
        super().__init__(kernels, history, observer, blend)
        self._fixes: list[_Fix] = []
        self._zero: Floats = (0.0,) * len(kernels.active)
        self._unobserved: Floats = self._zero  # The innovation since the time `_observed`.
        self._observed = 0.0

    def _take(self, reading: Floats, stamps: Floats) -> None:
        latest = max(stamps)
        whole = min(stamps) == latest >= self.time
        if not self._fixes or (whole and not (self.observer_gain or self._blend)):
            state = reading if whole else _merge(reading, latest, reading, stamps, None)
            self._fixes = [_Fix(latest, reading, stamps, state, state, self._zero)]
            self._observed = latest
        elif whole:
            self._fixes = [self._fix(*self._nearest_before(latest), latest, reading, stamps)]
        else:
            self._replay(reading, stamps)
        self.oldest = self._fixes[0].time
        self.time, _, _, self.measured, self.state, _ = self._fixes[-1]
        observes = self.observer_gain and self.observer.inverse
        if observes and self.time - self._observed > 1e3 * INSTANT:
            self.observer.correct(self._unobserved, self._observed, self.time, self.observer_gain)
            self._unobserved, self._observed = self._zero, self.time

    def _replay(self, reading: Floats, stamps: Floats) -> None:
        fixes = self._fixes
        new_stamps = {new for new, old in zip(stamps, self._stamps) if new > old}
        pending = [(stamp, reading, stamps) for stamp in new_stamps]
        while new_stamps and len(fixes) > 1 and fixes[-1].time > min(new_stamps):
            undone = fixes.pop()
            self._unobserved = add_scaled(self._unobserved, undone.innovation, -1.0)
            pending.insert(0, undone[:3])
        for sample in sorted(pending, key=lambda sample: sample[0]):
            fixes.append(self._fix(fixes[-1].time, fixes[-1].state, *sample))
        while len(fixes) > 1 and fixes[1].time <= min(stamps):
            del fixes[0]

    def _fix(
        self, time: float, predicted: Floats, stamp: float, reading: Floats, stamps: Floats
    ) -> _Fix:
        """Move the state `predicted` from `time` to `stamp`, and take in what was measured then."""
        if stamp > time:
            predicted = self._advance(predicted, time, stamp)
            time = stamp
        whole = stamps.count(time) == len(stamps)
        measured = reading if whole else _merge(predicted, time, reading, stamps, stamp)
        state = self._blend(predicted, measured) if self._blend else measured
        innovation = self._zero
        if self.observer_gain:
            innovation = self._innovation(predicted, state, time)
            self._unobserved = add_scaled(self._unobserved, innovation, 1.0)
        return _Fix(time, reading, stamps, measured, state, innovation)


def _merge(
    state: Floats, time: float, reading: Floats, stamps: Floats, only: float | None
) -> Floats:
    """`state`, with the coordinates measured at the time `only` (or all) brought to `time`."""
    merged, n = list(state), len(stamps)
    for i, stamp in enumerate(stamps):
        if only is None or stamp == only:
            merged[i] = reading[i] + reading[n + i] * (time - stamp)
            merged[n + i] = reading[n + i]
    return merged
