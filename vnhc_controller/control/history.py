"""The commands already sent, and the motion that they cause."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from vnhc_controller.compiled.kernels import Floats, Kernels
from vnhc_controller.control.vectors import moved

#: Two times closer than this, in seconds, are the same time.
INSTANT = 1e-9
_LONGEST_STEP = 0.0105  # s: one step per period at 100 Hz, jitter included.
_MOST_STEPS = 20


class Hold(NamedTuple):
    """An effort that acts from `start` until the next one does, with its references."""

    start: float
    effort: Floats
    references: Floats
    rates: Floats


def hold(kernels: Kernels, state: Floats, effort: Floats, r: Floats, span: float) -> Floats:
    """The state after `span` seconds under a constant `effort`, in bounded work."""
    if span <= _LONGEST_STEP:
        return kernels.advance(state, effort, r, span)
    steps = min(math.ceil(span / _LONGEST_STEP), _MOST_STEPS)
    for _ in range(steps):
        state = kernels.advance(state, effort, r, span / steps)
    return state


class History:
    """Holds in order of their start. The first one also stands for all earlier times."""

    def __init__(self, first: Hold) -> None:
        self._holds = deque([first])

    @property
    def last(self) -> Hold:
        """The latest hold."""
        return self._holds[-1]

    def add(self, new: Hold, needed_from: float) -> None:
        """Record `new`, and forget what ended before the time `needed_from`."""
        holds = self._holds
        while len(holds) > 1 and holds[-1].start >= new.start:  # The delay has become shorter.
            holds.pop()
        holds.append(new)
        while len(holds) > 1 and holds[1].start < needed_from:
            holds.popleft()

    def backdate(self, references: Floats) -> None:
        """Let `references` stand for the past too, in which no cycle chose any."""
        still = (0.0,) * len(references)
        for _ in range(len(self._holds)):
            self._holds.append(self._holds.popleft()._replace(references=references, rates=still))

    def references(self, time: float) -> tuple[Floats, Floats]:
        """The references at `time`, and their rates."""
        for held in reversed(self._holds):
            if held.start <= time + INSTANT:
                break
        return moved(held.references, held.rates, time - held.start), held.rates

    def predict(
        self,
        kernels: Kernels,
        state: Floats,
        start: float,
        end: float,
        disturb: Callable[[Floats, float], Floats],
    ) -> Floats:
        """Move `state` from `start` to `end`. `disturb(effort, time)` is what really acts."""
        spans = []
        for held in reversed(self._holds):
            begin = start if held.start < start or held is self._holds[0] else held.start
            if end - begin > INSTANT:
                spans.append((held, begin, end))
                end = begin
            if begin == start:
                break
        for held, begin, finish in reversed(spans):
            middle = 0.5 * (begin + finish)
            r = moved(held.references, held.rates, middle - held.start)
            state = hold(kernels, state, disturb(held.effort, middle), r, finish - begin)
        return state
