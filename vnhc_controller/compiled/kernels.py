"""The generated functions of a model, bound to its parameters and gains.

Arguments: x is the state (q then v), r the references, w their rates, u the inputs, f a
generalised force and h a time step. Results are tuples of floats; a matrix is a tuple of rows.
Outside the model's domain a kernel raises one of `errors.MATH_ERRORS` or returns a NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from vnhc_controller.errors import SingularError

Floats = Sequence[float]
Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]

#: Below this transversality margin C counts as singular: the law would need a thousand times the
#: acceleration that a physical constraint would.
MIN_TRANSVERSALITY = 1e-3


@dataclass(frozen=True)
class Kernels:
    """Straight-line functions. `law`, `terms` and `coupling` cover the `active` constraints."""

    active: tuple[int, ...]
    #: The gain of each active constraint.
    gains: Vector
    #: (x, r, w) -> μ̂ of every virtual constraint.
    mu: Callable[[Floats, Floats, Floats], Vector]
    #: (x, r, w) -> u*, with no test of C.
    law: Callable[[Floats, Floats, Floats], Vector]
    #: (x, r, w) -> μ̂, G(μ̂), the right inverse of C, and the transversality margin squared.
    terms: Callable[[Floats, Floats, Floats], tuple[Vector, Vector, Matrix, float]]
    #: (x, r, w) -> C, with a row per constraint.
    coupling: Callable[[Floats, Floats, Floats], Matrix]
    #: (x, u, f, r) -> dx/dt.
    flow: Callable[[Floats, Floats, Floats, Floats], Vector]
    #: (x, u, r, h) -> x after one Runge-Kutta step.
    advance: Callable[[Floats, Floats, Floats, float], Vector]
    #: (x, r) -> x moved onto the physical constraints.
    project: Callable[[Floats, Floats], Vector]
    #: (x, r) -> v · ∂L/∂v - L.
    energy: Callable[[Floats, Floats], float]
    #: (x, r) -> the power of one unit of each input, and the power of the external force.
    power: Callable[[Floats, Floats], tuple[Vector, float]]
    #: (x, r) -> the mass matrix.
    mass: Callable[[Floats, Floats], Matrix]
    #: (x, r) -> the one-form of each input.
    inputs: Callable[[Floats, Floats], Matrix]
    #: (x, r) -> the one-form of each physical constraint, and its value.
    physical: Callable[[Floats, Floats], tuple[Matrix, Vector]]
    #: (x, r, w) -> ∂μ̂/∂v of every virtual constraint.
    virtual: Callable[[Floats, Floats, Floats], Matrix]

    def margin(self, x: Floats, r: Floats, w: Floats) -> float:
        """The transversality margin: 1 at best, and 0 where C is singular."""
        try:
            self.checked_terms(x, r, w, math.inf)
        except SingularError as error:
            return min(error.margin, 1.0)
        return 1.0

    def checked_terms(
        self, x: Floats, r: Floats, w: Floats, threshold: float
    ) -> tuple[Vector, Vector, Matrix]:
        """μ̂, G(μ̂) and the right inverse of C. Raises `SingularError` below `threshold`."""
        try:
            mu, drift, inverse, squared = self.terms(x, r, w)
        except ZeroDivisionError:
            self.mu(x, r, w), self.coupling(x, r, w)  # If these fail too, C is not the cause.
            raise SingularError(0.0, threshold) from None
        if not squared >= threshold * threshold:
            raise SingularError(math.sqrt(squared) if squared > 0.0 else 0.0, threshold)
        return mu, drift, inverse
