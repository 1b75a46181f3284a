"""The generated functions of a model, bound to its parameters and gains.

With n coordinates, a `state` has 2n entries: q, then v = q̇. `references` and `reference_rates`
have one entry per reference, `effort` one per input, and `push` is a generalised force with n.
In a `timed` model the last reference is the time, and its rate is 1.

Results are tuples of floats, and a matrix is a tuple of rows. Outside the model's domain a kernel
raises one of `errors.MATH_ERRORS` or returns a NaN.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from vnhc_controller.compiled.impacts import Impact, carry
from vnhc_controller.errors import ChartError, DegreeError, RunError, SingularError
from vnhc_controller.vectors import Floats, Matrix, Vector

#: Below this transversality margin C counts as singular: the law would need a thousand times the
#: acceleration that a physical constraint would.
MIN_TRANSVERSALITY = 1e-3
#: One generated function, before `Kernels` gives it its exact type.
Kernel = Callable[..., Any]


class Terms(NamedTuple):
    """The parts of u* = inverse·(-gain·mu - drift), for the active constraints.

    Attributes:
        mu: μ̂.
        drift: G(μ̂), the rate of change of μ̂ with no input.
        inverse: The right inverse of C, with a row per input and a column per constraint.
    """

    mu: Vector
    drift: Vector
    inverse: Matrix


@dataclass(frozen=True)
class Kernels:
    """Straight-line functions. Those from `law` to `coupling` cover the `active` constraints."""

    active: tuple[int, ...]
    #: The gain of each active constraint.
    gains: Vector
    #: (state, references, reference_rates) -> μ̂ of every virtual constraint.
    mu: Callable[[Floats, Floats, Floats], Vector]
    #: (state, references, reference_rates) -> h of each of `second_order`, whose μ̂ is ḣ + gain·h.
    levels: Callable[[Floats, Floats, Floats], Vector]
    #: (state, references, reference_rates) -> ḣ of each of `second_order`.
    level_rates: Callable[[Floats, Floats, Floats], Vector]
    #: (state, references, reference_rates) -> u*, with no test of C.
    law: Callable[[Floats, Floats, Floats], Vector]
    #: (state, references, reference_rates) -> `Terms`, then the transversality margin squared.
    terms: Callable[[Floats, Floats, Floats], tuple[Vector, Vector, Matrix, float]]
    #: (state, references, reference_rates) -> G(μ̂), even where C is singular.
    drift: Callable[[Floats, Floats, Floats], Vector]
    #: (state, references, reference_rates) -> C, with a row per constraint.
    coupling: Callable[[Floats, Floats, Floats], Matrix]
    #: (state, effort, push, references) -> the state's rate of change.
    flow: Callable[[Floats, Floats, Floats, Floats], Vector]
    #: (state, effort, push, references) -> the multiplier λ of each physical constraint.
    reactions: Callable[[Floats, Floats, Floats, Floats], Vector]
    #: (state, effort, references, seconds) -> the state after one Runge-Kutta step. The
    #: references are those of the step's middle.
    advance: Callable[[Floats, Floats, Floats, float], Vector]
    #: (state, references) -> the state moved onto the physical constraints.
    project: Callable[[Floats, Floats], Vector]
    #: (state, references) -> v · ∂L/∂v - L.
    energy: Callable[[Floats, Floats], float]
    #: (state, references) -> the power of one unit of each input, then ⟨F⁰, v⟩ - ∂L/∂t.
    power: Callable[[Floats, Floats], tuple[Vector, float]]
    #: (state, references) -> the mass matrix, made positive definite across the `surface`.
    mass: Callable[[Floats, Floats], Matrix]
    #: (state, references) -> the one-form of each input.
    inputs: Callable[[Floats, Floats], Matrix]
    #: (state, references) -> the one-form of each physical constraint, and its value or rate.
    physical: Callable[[Floats, Floats], tuple[Matrix, Vector]]
    #: (state, references) -> the value of each holonomic physical constraint.
    surface: Callable[[Floats, Floats], Vector]
    #: (state, references, reference_rates) -> the one-form of every virtual constraint.
    virtual: Callable[[Floats, Floats, Floats], Matrix]
    #: The indices, among all virtual constraints, of those of relative degree two.
    second_order: tuple[int, ...] = ()
    #: Whether the model names the time.
    timed: bool = False
    #: The name of an active constraint of relative degree three or more, or "".
    unreached: str = ""
    #: (state, references) -> whether the coordinates themselves are singular there.
    singular_chart: Callable[[Floats, Floats], bool] = lambda state, references: False
    #: No other kernel knows of these: `flow` and `advance` go straight through them.
    impacts: tuple[Impact, ...] = ()

    def advance_across(
        self, state: Floats, effort: Floats, references: Floats, span: float
    ) -> Floats:
        """As `advance`, but it jumps at each impact within the `span` seconds."""

        def at(time: float) -> Floats:
            if not self.timed:
                return references
            return (*references[:-1], references[-1] + time - 0.5 * span)

        def swing(start: float, x: Floats, seconds: float) -> Floats:
            return self.advance(x, effort, at(start + 0.5 * seconds), seconds)

        try:
            return carry(self.impacts, swing, at, state, span)[0]
        except RunError as error:  # As a kernel fails outside the model's domain.
            raise ArithmeticError(str(error)) from None

    def margin(self, state: Floats, references: Floats, reference_rates: Floats) -> float:
        """The transversality margin: 1 at best, and 0 where C is singular."""
        try:
            squared = self.terms(state, references, reference_rates)[3]
        except ZeroDivisionError:
            self._check_defined(state, references, reference_rates)
            return 0.0
        return min(math.sqrt(squared), 1.0) if squared > 0.0 else 0.0

    def checked_terms(
        self, state: Floats, references: Floats, reference_rates: Floats, threshold: float
    ) -> Terms:
        """μ̂, G(μ̂) and the right inverse of C. Raises `SingularError` below `threshold`."""
        try:
            mu, drift, inverse, squared = self.terms(state, references, reference_rates)
        except ZeroDivisionError:
            self._check_defined(state, references, reference_rates)
            raise self.singularity([state], references, 0.0, threshold) from None
        if not squared >= threshold * threshold:
            margin = math.sqrt(squared) if squared > 0.0 else 0.0
            raise self.singularity([state], references, margin, threshold)
        return Terms(mu, drift, inverse)

    def singularity(
        self, states: Iterable[Floats], references: Floats, margin: float, threshold: float
    ) -> SingularError:
        """The error for a low `margin`. It blames the chart if that fails at one of `states`."""
        if self.unreached:
            return DegreeError(self.unreached, threshold)
        chart = any(self.singular_chart(state, references) for state in states)
        return (ChartError if chart else SingularError)(margin, threshold)

    def _check_defined(self, state: Floats, references: Floats, reference_rates: Floats) -> None:
        """After a division by zero: if μ̂, G(μ̂) or C fails too, a singular C is not the cause."""
        for kernel in (self.mu, self.drift, self.coupling):
            kernel(state, references, reference_rates)
