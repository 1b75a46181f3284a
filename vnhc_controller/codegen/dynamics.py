"""The accelerations of a model at one state, recorded in a graph."""

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from vnhc_controller.codegen.algebra import Matrix, Symmetric, Vector, combine, dot, gram
from vnhc_controller.codegen.graph import Graph, Value
from vnhc_controller.codegen.lowering import Lowering
from vnhc_controller.codegen.surface import Surface
from vnhc_controller.symbolic.equations import Equations


class Dynamics:
    """Solves Lagrange-d'Alembert's equations at `state`, which is q followed by v.

    `constants` gives a value to every other symbol: parameters, gains, references, their rates and
    the time.
    """

    def __init__(
        self,
        equations: Equations,
        graph: Graph,
        state: Vector,
        constants: Mapping[sp.Symbol, Value],
    ) -> None:
        self.equations, self.graph, self.state = equations, graph, state
        self._constants = constants
        symbols = dict(zip(equations.q + equations.v, state, strict=True))
        self.lower = Lowering(graph, {**constants, **symbols})
        self.velocity = state[len(equations.q) :]
        self._given_mass = mass = [self.lower.all(row) for row in equations.mass]
        self.inputs: Matrix = [self.lower.all(form) for form in equations.inputs]
        self._holonomic = [c for c in equations.physical if c.holonomic]
        self._rolling = [c for c in equations.physical if not c.holonomic]
        #: The one-forms of the physical constraints that are not holonomic.
        self.physical: Matrix = [self.lower.all(c.form) for c in self._rolling]
        self.surface = Surface(graph, mass, [self.lower.all(c.form) for c in self._holonomic])
        self.mass, self.sharp = self.surface.mass, self.surface.sharp
        self._normals = [self.sharp(form) for form in self.physical]
        self._reaction = Symmetric(gram(self.physical, self._normals))

    def acceleration(self, effort: Vector | None = None, push: Vector | None = None) -> Vector:
        """v̇ under the inputs `effort` and the generalised force `push`."""
        force = self._force(effort, push)
        bias = self.lower.all(c.bias for c in self._rolling)
        bending = self.lower.all(c.bias for c in self._holonomic)
        free = self.surface.corrected(self.sharp(force), bending)
        return self._correct(
            free, [dot(a, free) + b for a, b in zip(self.physical, bias, strict=True)]
        )

    def reactions(self, effort: Vector, push: Vector) -> Vector:
        """The λ of each physical constraint: its force is λ times its one-form."""
        return self._multipliers(self.acceleration(effort, push), self._force(effort, push))

    def impact(self, relabelled: Vector) -> tuple[Vector, Vector]:
        """The state after a plastic impact on the state `relabelled`, and the λ of each impulse."""
        landing = Dynamics(self.equations, self.graph, relabelled, self._constants)
        after = landing.projected_state()
        change = [new - old for new, old in zip(after, relabelled)][len(self.velocity) :]
        return after, landing._multipliers(change, [self.graph.number(0.0)] * len(change))

    @cached_property
    def input_fields(self) -> Matrix:
        """Each Yᵃ = ♯fᵃ, less the part that the physical constraints absorb."""
        fields = map(self.sharp, self.inputs)
        return [self._correct(y, [dot(a, y) for a in self.physical]) for y in fields]

    def projected_state(self) -> Vector:
        """The state with the nearest velocity, in the kinetic metric, that the mechanism allows."""
        excess = self.lower.all(c.value for c in self._holonomic)
        velocity = self.surface.corrected(self.velocity, excess)
        violation = self.lower.all(c.value for c in self._rolling)
        if self._holonomic:
            change = [new - old for new, old in zip(velocity, self.velocity, strict=True)]
            violation = [x + dot(a, change) for x, a in zip(violation, self.physical, strict=True)]
        return self.state[: len(velocity)] + self._correct(velocity, violation)

    def settled_coordinates(self) -> Vector:
        """The coordinates after one of Newton's steps toward the holonomic physical constraints."""
        levels = self.lower.all(c.level for c in self._holonomic)
        return self.surface.corrected(self.state[: len(self.velocity)], levels)

    def runge_kutta(self, effort: Vector, step: Value) -> Vector:
        """The state after one classical fourth-order step under a constant `effort`.

        The time, like the references, is that of the middle of the step.
        """
        half = self.graph.number(0.5) * step
        slopes = [self._slope(self.state, effort, -half)]
        for span, later in ((half, None), (half, None), (step, half)):
            slopes.append(self._slope(combine(self.state, [span], slopes[-1:]), effort, later))
        two = self.graph.number(2.0)
        total = [a + d + two * (b + c) for a, b, c, d in zip(*slopes, strict=True)]
        return combine(self.state, [step / self.graph.number(6.0)], [total])

    def _slope(self, state: Vector, effort: Vector, later: Value | None) -> Vector:
        """The rate of change of `state`, `later` seconds on."""
        constants, time = self._constants, self.equations.time
        if later and time in constants:
            constants = {**constants, time: constants[time] + later}
        same = state is self.state and constants is self._constants
        stage = self if same else Dynamics(self.equations, self.graph, state, constants)
        return stage.velocity + stage.acceleration(effort)

    def _force(self, effort: Vector | None, push: Vector | None) -> Vector:
        force = self.lower.all(self.equations.force)
        if effort is not None:
            force = combine(force, effort, self.inputs)
        if push is not None:
            force = [f + p for f, p in zip(force, push, strict=True)]
        return force

    def _multipliers(self, acceleration: Vector, force: Vector) -> Vector:
        """The λ with M·`acceleration` = `force` + Σ λ A."""
        if not self.equations.physical:
            return []
        forms = [self.lower.all(c.form) for c in self.equations.physical]
        rest = [dot(row, acceleration) - f for row, f in zip(self._given_mass, force, strict=True)]
        return Symmetric(gram(forms, forms)).solve([dot(form, rest) for form in forms])

    def _correct(self, vector: Vector, violation: Vector) -> Vector:
        return combine(vector, [-x for x in self._reaction.solve(violation)], self._normals)
