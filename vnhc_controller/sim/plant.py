"""What a simulated plant offers, and the plant that integrates a model file."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from vnhc_controller.compiled.kernels import Floats, Vector
from vnhc_controller.compiled.model import Model
from vnhc_controller.sim.integrator import Flow, integrate


class Plant(Protocol):
    """A system that moves under commands. `model` names its state and its inputs."""

    model: Model
    state: Vector
    #: The values of the model's references, for a model whose forces depend on them.
    references: Floats

    def reset(self) -> None:
        """Go back to the model's initial state."""

    def advance(self, command: Floats, push: Floats, duration: float) -> None:
        """Move for `duration` seconds under `command` and the generalised force `push`."""

    def wheels(self) -> tuple[float, float, float, float] | None:
        """Left and right wheel angles, then their rates, if the plant has wheels."""


class ModelPlant:
    """Integrates a model adaptively, to about 1e-12 per step.

    The controller predicts with one Runge-Kutta step per period, so the two share no integrator.
    After each step the velocity is projected onto the physical constraints, so it cannot drift.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.references: Floats = tuple(model.references.values())
        self._kernels = model.kernels()
        self.reset()

    def reset(self) -> None:
        """Go back to the model's initial state."""
        self.state = self._kernels.project(self.model.initial_state, self.references)
        self._rolled = 0.0

    def advance(self, command: Floats, push: Floats, duration: float) -> None:
        """Move for `duration` seconds under a constant `command` and `push`."""
        flow, r = self._kernels.flow, self.references
        self._integrate(lambda t, x: flow(x, command, push, r), duration)

    def follow(self, law: Callable[[float, Floats], Floats], push: Floats, duration: float) -> None:
        """Move under continuous feedback, `law(seconds into the step, state)`."""
        flow, r = self._kernels.flow, self.references
        self._integrate(lambda t, x: flow(x, law(t, x), push, r), duration)

    def wheels(self) -> tuple[float, float, float, float] | None:
        """Left and right wheel angles, then their rates, for a differential drive."""
        if not self.model.wheeled:
            return None
        parameters, yaw = self.model.parameters, self.model.pose[2]
        radius, arm = parameters["wheel_radius"], parameters["wheel_separation"] / 2.0
        swept = arm * (self.state[yaw] - self.model.initial_state[yaw])
        forward, _, turn = self.model.body_velocity(self.state)
        rim = self._rolled - swept, self._rolled + swept, forward - arm * turn, forward + arm * turn
        return rim[0] / radius, rim[1] / radius, rim[2] / radius, rim[3] / radius

    def _integrate(self, flow: Flow, duration: float) -> None:
        before, state = self.state, integrate(flow, self.state, duration)
        constrained = self.model.spec.physical_constraints
        self.state = self._kernels.project(state, self.references) if constrained else tuple(state)
        if self.model.wheeled:
            speeds = (self.model.body_velocity(x)[0] for x in (before, self.state))
            self._rolled += 0.5 * duration * sum(speeds)
