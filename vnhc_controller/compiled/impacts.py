"""The impacts of a model: find each within a step of any integrator, and jump across it.

An impact fires as its `when` rises through zero where its `if` is positive. The coordinates are
then relabelled, the velocities go through the relabelling's Jacobian, and the physical constraints
take what they do not allow: a plastic impact, by least change in the kinetic metric.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from vnhc_controller.errors import RunError
from vnhc_controller.vectors import Floats, Vector

#: A `when` within this of zero has arrived. So a motion that starts there, rising, does not fire.
ON_GUARD = 1e-9
_MOST_IMPACTS = 50  # In one step.
_HALVINGS = 16
_SECANTS = 60

#: (seconds into the step, state, seconds to go) -> the state then.
Swing = Callable[[float, Floats, float], Floats]


class Impact(NamedTuple):
    """The generated functions of one impact. Each takes a state and the references.

    Attributes:
        name: As in the model file.
        guard: Gives `when` and `if`.
        relabel: Gives the state in the new coordinates, before any impulse.
        jump: Gives the state after the impact, and the impulse of each physical constraint.
    """

    name: str
    guard: Callable[[Floats, Floats], Vector]
    relabel: Callable[[Floats, Floats], Vector]
    jump: Callable[[Floats, Floats], tuple[Vector, Vector]]


class Crossing(NamedTuple):
    """The `impact` with this index, at `time` seconds, between the states `before` and `after`."""

    impact: int
    time: float
    before: Floats
    after: Floats
    impulse: Floats


def carry(
    impacts: Sequence[Impact],
    swing: Swing,
    references: Callable[[float], Floats],
    state: Floats,
    duration: float,
) -> tuple[Floats, list[Crossing]]:
    """The state after one step, and the impacts on the way.

    Args:
        impacts: The model's.
        swing: Integrates the motion between impacts.
        references: Gives them at so many seconds into the step.
        state: At the start of the step.
        duration: In seconds. A `when` that rises through zero and falls again within it is missed.

    Raises:
        RunError: If the impacts do not end.
    """
    time, crossings = 0.0, list[Crossing]()
    for _ in range(_MOST_IMPACTS):
        path = _Path(swing, references, time, state, duration)
        found = [x for i, impact in enumerate(impacts) if (x := path.crossing(i, impact))]
        if not found:
            return path.end, crossings
        crossings.append(min(found, key=lambda crossing: crossing.time))
        time, state = crossings[-1].time, crossings[-1].after
    raise RunError(f"Zeno behaviour: {_MOST_IMPACTS} impacts come within {duration:.3g} s")


class _Path:
    """The motion from `state` at the time `start` to `stop`, as if there were no impacts."""

    def __init__(
        self,
        swing: Swing,
        references: Callable[[float], Floats],
        start: float,
        state: Floats,
        stop: float,
    ) -> None:
        self._swing, self._references = swing, references
        self._start, self._state, self._stop = start, state, stop
        self.end = self._at(stop)

    def crossing(self, index: int, impact: Impact) -> Crossing | None:
        """Where `impact` fires on the way, if it does."""

        def when(time: float) -> float:
            return impact.guard(self._at(time), self._references(time))[0]

        high = impact.guard(self.end, self._references(self._stop))[0]
        if not high >= -ON_GUARD:
            return None
        early, low = self._start, when(self._start)
        if abs(low) <= ON_GUARD:  # It has just struck, so it may dip and return within the step.
            for _ in range(_HALVINGS):
                early = 0.5 * (self._start + (self._stop if early == self._start else early))
                if (low := when(early)) < -ON_GUARD:
                    break
        if not low < -ON_GUARD:
            return None
        time = _root(when, early, low, self._stop, high) if high > 0.0 else self._stop
        before, references = self._at(time), self._references(time)
        if not impact.guard(before, references)[1] > 0.0:
            return None
        return Crossing(index, time, before, *impact.jump(before, references))

    def _at(self, time: float) -> Floats:
        if time <= self._start:
            return self._state
        return self._swing(self._start, self._state, time - self._start)


def _root(
    function: Callable[[float], float], early: float, low: float, late: float, high: float
) -> float:
    """Where `function` is zero between its values `low` and `high`, by the Illinois method.

    SciPy has better ones, but a controller should not wait half a second for it to load.
    """
    for _ in range(_SECANTS):
        time = late - high * (late - early) / (high - low)
        value = function(time)
        if abs(value) < 1e-5 * ON_GUARD or time in (early, late):
            break
        if (value > 0.0) == (high > 0.0):
            low *= 0.5
        else:
            early, low = late, high
        late, high = time, value
    return time
