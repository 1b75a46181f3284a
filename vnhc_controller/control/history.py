"""The commands already sent, and the motion that they cause."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from vnhc_controller.compiled.kernels import Kernels
from vnhc_controller.vectors import Floats, add_scaled

#: Two times closer than this, in seconds, are the same time.
INSTANT = 1e-9
LONGEST_STEP = 0.0105  # s: one step per period at 100 Hz, jitter included.
MOST_STEPS = 20


class Hold(NamedTuple):
    """One command, as the motors hold it.

    Attributes:
        start: When it takes effect, in seconds. It lasts until the next one's start.
        effort: One value per input.
        references: The references at `start`, which change at `rates` per second.
    """

    start: float
    effort: Floats
    references: Floats
    rates: Floats


def advance_held(
    kernels: Kernels,
    state: Floats,
    effort: Floats,
    references: Floats,
    span: float,
    impacts: bool = False,
) -> Floats:
    """Integrate `state` over `span` seconds of constant `effort`, in at most 20 RK4 steps.

    The `references` are those of the middle of the span. With `impacts` it jumps at each. A law
    does without, since no effort can undo the jump.
    """
    advance = kernels.advance_across if impacts and kernels.impacts else kernels.advance
    if span <= LONGEST_STEP:
        return advance(state, effort, references, span)
    steps = min(math.ceil(span / LONGEST_STEP), MOST_STEPS)
    for i in range(steps):
        r = references
        if kernels.timed:
            r = (*r[:-1], r[-1] + span * ((i + 0.5) / steps - 0.5))
        state = advance(state, effort, r, span / steps)
    return state


class History:
    """The recent `Hold`s, oldest first. The oldest also applies to all earlier times.

    Attributes:
        timed: Whether the last reference is the model's `t`.
        origin: The time at which that is 0. It stays 0 while this is None.
    """

    def __init__(self, first: Hold, timed: bool = False) -> None:
        self._holds = deque([first])
        self.timed, self._declared = timed, len(first.references) - timed
        self.origin: float | None = None

    def dated(self, references: Floats, rates: Floats, time: float) -> tuple[Floats, Floats]:
        """`references` and their `rates`, ending with the model's `t` at `time` if it has one."""
        if not self.timed:
            return references, rates
        t = 0.0 if self.origin is None else time - self.origin
        return (*references[: self._declared], t), (*rates[: self._declared], 1.0)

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
        """Set the references of every past hold. Before the first cycle, none had been chosen."""
        still = (0.0,) * len(references)
        for _ in range(len(self._holds)):
            self._holds.append(self._holds.popleft()._replace(references=references, rates=still))

    def references(self, time: float) -> tuple[Floats, Floats]:
        """The references at `time`, and their rates."""
        for held in reversed(self._holds):
            if held.start <= time + INSTANT:
                break
        r = add_scaled(held.references, held.rates, time - held.start)
        return self.dated(r, held.rates, time) if self.timed else (r, held.rates)

    def predict(
        self,
        kernels: Kernels,
        state: Floats,
        start: float,
        end: float,
        disturb: Callable[[Floats, float], Floats],
    ) -> Floats:
        """Integrate `state` from the time `start` to `end`, under the efforts that were sent.

        `disturb(effort, time)` gives the effort with the estimated disturbance added.
        """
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
            r = add_scaled(held.references, held.rates, middle - held.start)
            if self.timed:
                r, _ = self.dated(r, held.rates, middle)
            effort = disturb(held.effort, middle)
            state = advance_held(kernels, state, effort, r, finish - begin, impacts=True)
        return state
