"""The references that the user sets, and the guidance that overrides them."""

from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError, unknown
from vnhc_controller.vectors import Floats


class Guidance(Protocol):
    """Chooses the references in each cycle."""

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates over the coming `period`, in the model's order.

        `state` is the state predicted for `time`, and `nominal` the references the user has set.
        """

    def reset(self) -> None:
        """Called when the output has been zero: start any ramp again from the measured motion."""


@runtime_checkable
class Driving(Protocol):
    """What the guidance of a rolling base adds to `Guidance`."""

    @property
    def warning(self) -> str:
        """Why it is keeping the robot at rest, or ""."""

    @property
    def limits(self) -> MotionLimits:
        """The most that it ever asks for."""

    @property
    def idle(self) -> bool:
        """Whether nothing is commanded, so that it would keep the robot at rest."""

    @property
    def destination(self) -> Floats:
        """The x and y at which its path ends, or () if it has none."""

    def resume(self) -> None:
        """Start any ramp again from the measured motion, and keep the task."""

    def restart(self) -> None:
        """Called when the controller starts afresh, so the robot may have been put elsewhere."""


class Schedule:
    """Guidance from `function(time) -> {reference: value}`. Its rates of change feed forward."""

    def __init__(self, model: Model, function: Callable[[float], Mapping[str, float]]) -> None:
        self._names, self._function = tuple(model.spec.references), function

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time`, and their mean rates over the coming `period`."""
        now, later = self._at(time, nominal), self._at(time + period, nominal)
        return now, [(b - a) / period for a, b in zip(now, later)]

    def reset(self) -> None:
        """A schedule has no memory."""

    def _at(self, time: float, nominal: Floats) -> list[float]:
        values = self._function(time)
        for name in values:
            if name not in self._names:
                raise InputError(unknown("reference", name, self._names))
        return [float(values.get(name, default)) for name, default in zip(self._names, nominal)]


class ReferenceRamp:
    """The references that the user has set. A change moves linearly to its new value."""

    def __init__(self, values: Floats) -> None:
        self.goal = self._from = values
        self._still = (0.0,) * len(values)
        self._start: float | None = None
        self._duration = 0.0
        self._latest = values

    def set(self, values: Floats, duration: float) -> None:
        """Head for `values` over `duration` seconds, from the next cycle on."""
        if values != self.goal:
            self.goal, self._from = values, self._latest
            self._start, self._duration = None, duration

    def at(self, time: float, period: float) -> tuple[Floats, Floats]:
        """The values at `time`, and their mean rates over the coming `period`."""
        if self._duration:
            self._start = time if self._start is None else self._start
            now, later = (
                min((t - self._start) / self._duration, 1.0) for t in (time, time + period)
            )
            if 0.0 <= now < 1.0:
                spans = [b - a for a, b in zip(self._from, self.goal)]
                self._latest = [a + now * span for a, span in zip(self._from, spans)]
                return self._latest, [span * (later - now) / period for span in spans]
            self._duration = 0.0
        self._latest = self.goal
        return self.goal, self._still
