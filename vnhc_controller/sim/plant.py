"""What a simulated plant offers, and the plant that integrates a model file."""

import math
from collections.abc import Callable
from typing import Protocol

from vnhc_controller.base.wheels import WheelState, wheels_of
from vnhc_controller.compiled.impacts import Crossing, carry
from vnhc_controller.compiled.model import Model
from vnhc_controller.sim.integrator import Flow, integrate
from vnhc_controller.sim.strikes import Instant, Strike, StrikeLog
from vnhc_controller.vectors import Floats, Vector

#: (seconds into the step, state) -> the effort.
Law = Callable[[float, Floats], Floats]
_GUARD_STEP = 0.0105  # s. The `when` of each impact is looked at this often.


class Plant(Protocol):
    """A system that moves under commands. `model` names its state and its inputs."""

    model: Model
    state: Vector
    #: The values of the model's references, for a model whose forces depend on them. A `t` among
    #: them is the plant's own: the seconds for which it has moved since `reset`.
    references: Floats

    def reset(self) -> None:
        """Go back to the model's initial state."""

    def advance(self, command: Floats, push: Floats, duration: float) -> None:
        """Move for `duration` seconds under `command` and the generalised force `push`."""

    def wheels(self) -> WheelState | None:
        """Left and right wheel angles, then their rates, if the plant has wheels."""


class ModelPlant:
    """Integrates a model adaptively, to about 1e-12 per step.

    The controller predicts with one Runge-Kutta step per period, so the two share no integrator.
    After each step the state is projected onto the physical constraints, so it cannot drift.

    Attributes:
        strikes: The impacts that it has located, if the model has any.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._time, self._references = model, 0.0, model.references_at(0.0)
        self._kernels, self._wheels = model.kernels(), wheels_of(model)
        self.reset()

    @property
    def references(self) -> Floats:
        """The values of the model's references, then of any `t`, which setting them leaves."""
        return self.model.references_at(self._time, self._references)

    @references.setter
    def references(self, values: Floats) -> None:
        self._references = self.model.references_at(0.0, values)

    def reset(self) -> None:
        """Go back to the model's initial state, at t = 0."""
        self._time = 0.0
        self.state = self._kernels.project(self.model.initial_state, self.references)
        self._rolled = 0.0
        self.strikes = StrikeLog(self.model) if self._kernels.impacts else None

    def advance(self, command: Floats, push: Floats, duration: float) -> None:
        """Move for `duration` seconds under a constant `command` and `push`."""
        flow, r = self._kernels.flow, self._references
        if self._kernels.timed or self.strikes:
            self.follow(lambda t, x: command, push, duration)
        else:
            self._integrate(lambda t, x: flow(x, command, push, r), duration)

    def follow(self, law: Law, push: Floats, duration: float) -> None:
        """Move under continuous feedback, `law(seconds into the step, state)`."""
        flow, r, start = self._kernels.flow, self._references, self._time
        if self.strikes:
            self._walk(self.strikes, law, push, duration)
        elif self._kernels.timed:
            self._integrate(lambda t, x: flow(x, law(t, x), push, (*r[:-1], start + t)), duration)
        else:
            self._integrate(lambda t, x: flow(x, law(t, x), push, r), duration)

    def wheels(self) -> WheelState | None:
        """Left and right wheel angles, then their rates, for a differential drive."""
        if not self._wheels:
            return None
        (forward, _, turn), yaw = self.model.body_velocity(self.state), self.model.pose[2]
        angles = self._wheels.from_body(
            self._rolled, self.state[yaw] - self.model.initial_state[yaw]
        )
        return WheelState(*angles, *self._wheels.from_body(forward, turn))

    def _walk(self, log: StrikeLog, law: Law, push: Floats, duration: float) -> None:
        """Move across impacts. If this raises, the plant stays where it was."""
        kernels, count = self._kernels, max(math.ceil(duration / _GUARD_STEP), 1)
        state: Floats = self.state
        strikes, done = list[Strike](), 0.0

        def references(time: float) -> Floats:
            return self.model.references_at(self._time + done + time, self._references)

        def swing(start: float, state: Floats, span: float) -> Floats:
            def flow(t: float, x: Floats) -> Floats:
                return kernels.flow(x, law(done + start + t, x), push, references(start + t))

            return integrate(flow, state, span)

        def record(crossing: Crossing) -> Strike:
            time, r = done + crossing.time, references(crossing.time)

            def side(x: Floats) -> Instant:
                u = law(time, x)
                return Instant(x, u, kernels.reactions(x, u, push, r), kernels.energy(x, r))

            before, after = side(crossing.before), side(crossing.after)
            return Strike(crossing.impact, self._time + time, before, after, crossing.impulse, r)

        for i in range(count):
            done = duration * i / count
            state, crossings = carry(kernels.impacts, swing, references, state, duration / count)
            strikes += map(record, crossings)
            log.check(strikes, state)
        log.add(strikes)
        self._arrive(state, duration)

    def _integrate(self, flow: Flow, duration: float) -> None:
        self._arrive(integrate(flow, self.state, duration), duration)

    def _arrive(self, state: Floats, duration: float) -> None:
        before = self.state
        self._time += duration
        constrained = self.model.spec.physical_constraints
        self.state = self._kernels.project(state, self.references) if constrained else tuple(state)
        if self._wheels:
            speeds = (self.model.body_velocity(x).forward for x in (before, self.state))
            self._rolled += 0.5 * duration * sum(speeds)
