"""The impacts of a simulated plant: the record of each, and the ways in which walking ends."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from vnhc_controller.compiled.model import Model
from vnhc_controller.compiled.walker import find_walker
from vnhc_controller.errors import RunError
from vnhc_controller.vectors import Floats

_FALLEN = 0.5  # Of the initial height of the centre of mass.
_ZENO_TIME, _ZENO_SHARE = 0.01, 0.01  # In seconds, and of the longest time between two impacts.


class Instant(NamedTuple):
    """A plant on one side of an impact.

    Attributes:
        state: The coordinates, then their velocities.
        effort: The value of each input.
        reactions: The force of each physical constraint.
        energy: Kinetic plus potential, in joules.
    """

    state: Floats
    effort: Floats
    reactions: Floats
    energy: float


class Strike(NamedTuple):
    """One impact of a run.

    Attributes:
        impact: Its index among the model's impacts.
        time: In seconds from the start.
        before: The plant just before it, and `after` just after.
        impulse: That of each physical constraint.
        references: The plant's, then any time.
    """

    impact: int
    time: float
    before: Instant
    after: Instant
    impulse: Floats
    references: Floats

    @property
    def loss(self) -> float:
        """The energy that it takes, in joules."""
        return self.before.energy - self.after.energy


class StrikeLog:
    """Collects the strikes of `model`, and ends a run that has fallen or has Zeno behaviour.

    Attributes:
        new: The latest strikes, for whoever records them to take away.
    """

    def __init__(self, model: Model) -> None:
        self.new: deque[Strike] = deque(maxlen=1000)
        self._times: list[float] = []
        self._longest = 0.0
        self._walker = find_walker(model)
        self._height = self._walker.height(model.initial_state) if self._walker else 0.0

    def add(self, strikes: Sequence[Strike]) -> None:
        """Record `strikes`."""
        self.new.extend(strikes)
        self._times, self._longest = self._timing(strikes)

    def check(self, strikes: Sequence[Strike], state: Floats) -> None:
        """Raise `RunError` if the run cannot go on from `state`, after these further `strikes`."""
        if self._walker and self._height > 0.0:
            height = self._walker.height(state)
            if height < _FALLEN * self._height:
                raise RunError(
                    f"the walker has fallen: its centre of mass is down to {height:.3g} m above "
                    f"the stance foot, from {self._height:.3g} m"
                )
        times, longest = self._timing(strikes)
        if len(times) == 3 and times[2] - times[0] < min(_ZENO_TIME, _ZENO_SHARE * longest):
            raise RunError(
                "Zeno behaviour: the impacts come ever faster, the last three within "
                f"{times[2] - times[0]:.2g} s. The model has no phase with both feet down"
            )

    def _timing(self, strikes: Sequence[Strike]) -> tuple[list[float], float]:
        """The times of the last three strikes, and the longest wait for one, with `strikes` too."""
        times, longest = self._times, self._longest
        for strike in strikes:
            longest = max(longest, strike.time - (times[-1] if times else 0.0))
            times = [*times[-2:], strike.time]
        return times, longest
