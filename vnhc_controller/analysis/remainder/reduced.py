"""The zero dynamics with the symmetries taken out.

A relative equilibrium, such as a robot's circle, is an equilibrium of this reduced motion.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop
from vnhc_controller.analysis.remainder.spectrum import Spectrum, eigenvalues, resolved, with_errors
from vnhc_controller.analysis.remainder.symmetries import find_symmetries, tangent_basis
from vnhc_controller.compiled.complex_step import jacobian
from vnhc_controller.vectors import Array

NEAR = 0.1  # The share by which an eigenvalue may change, on the way to a state that is near.
SLOWEST = 3e-10  # Of the fastest rate. A slower growth or decay is not resolved.


@dataclass(frozen=True)
class Linearization:
    """The reduced motion around `state`: ż = `drift` + `matrix`·z, with z = `offset`(state).

    Attributes:
        rate: The unit of 1/time, in 1/s.
        weights: They turn a state's entries into lengths that can be compared.
        basis: The direction of each entry of z, as orthonormal columns of weighted states.
        size: A weighted length that is typical of the motion here.
        error: Of `matrix`, as a share of `rate`.
        doubts: The eigenvalues at other states that could be the true one.
    """

    state: Array
    rate: float
    weights: Array
    basis: Array
    matrix: Array
    drift: Array
    size: float
    error: float = 2e-15
    doubts: tuple[Spectrum, ...] = ()

    @cached_property
    def eigenvalues(self) -> Spectrum:
        """In 1/s, by falling real part. A part that an error of the matrix could explain is 0."""
        others = [*with_errors(self.matrix, self.error * self.rate), *self.doubts]
        values = resolved(eigenvalues(self.matrix), others, SLOWEST * self.rate)
        return np.sort_complex(values)[::-1]

    def offset(self, states: Array) -> Array:
        """The z of a state, or of each row of states."""
        return np.asarray(self.weights * (states - self.state) @ self.basis)

    def moved(self, offset: Array) -> Array:
        """The state at z = `offset`, which is on the constraint to first order."""
        return np.asarray(self.state + self.basis @ offset / self.weights)

    @property
    def grows(self) -> bool:
        """Whether an eigenvalue has a positive real part."""
        return bool((self.eigenvalues.real > 0.0).any())

    def growing_parts(self) -> Array:
        """The share of each weighted entry of the state in the disturbances that grow fastest."""
        values, vectors = np.linalg.eig(self.matrix)
        fastest = vectors[:, values.real > 0.5 * values.real.max()]
        return np.asarray(np.abs(self.basis @ fastest).max(axis=1))

    def generic(self) -> Array:
        """A z of length 1 that favours no direction."""
        offset = np.random.default_rng(0).uniform(0.5, 1.0, len(self.matrix))
        return np.asarray(offset / np.linalg.norm(offset))


class Reduced:
    """The motion of `loop` from `home`, as seen by an observer who follows the symmetries."""

    def __init__(self, loop: ClosedLoop, home: Array) -> None:
        self.loop, self.home, self.symmetries = loop, home, find_symmetries(loop, home)
        self._turns = bool(self.symmetries.spin.any())
        self._speeds = np.zeros((2 * loop.size, 2 * loop.size))
        self._turn_rate = np.zeros(2 * loop.size)
        columns = [loop.size + i for i in self.symmetries.cyclic]
        self._speeds[: loop.size, columns] = self.symmetries.moves.T
        self._turn_rate[columns] = self.symmetries.angles

    def field(self, state: Array) -> Array:
        """The state's rate of change, as seen with the cyclic coordinates kept still."""
        field: Array = self.loop.field(state) - self._speeds @ state
        if self._turns:
            turn = self.symmetries.spin @ state
            course = self.symmetries.course
            field -= (turn @ field / (turn @ turn) if course else self._turn_rate @ state) * turn
        return field

    def project(self, state: Array) -> Array:
        """The nearest state on the constraint with the same cyclic coordinates."""
        return self.loop.project(state, self.symmetries.cyclic)

    @cached_property
    def start(self) -> Linearization:
        """The motion around `home`."""
        return self.linearize(self.home)

    def length(self, here: Linearization) -> float:
        """The weighted size of the state at `here`, without its cyclic coordinates."""
        shape = np.delete(here.weights * here.state, self.symmetries.cyclic)
        return here.size + float(np.linalg.norm(shape))

    def linearize(self, state: Array, least_rate: float = 0.0, rate: float = 0.0) -> Linearization:
        """The motion around `state`, which is on the constraint.

        Its unit of 1/time is `rate`, or else the loop's fastest rate but at least `least_rate`.
        """
        n, inertia = self.loop.size, self.loop.inertia(state)
        field, rate = self.field(state), rate or max(self.loop.rate(state), least_rate) or 1.0
        weights = np.concatenate([inertia, inertia / rate])
        basis = tangent_basis(self.loop, self.symmetries, state, weights)
        matrix = basis.T @ (weights[:, None] * jacobian(self.field, state) / weights) @ basis
        drift = weights * field @ basis
        size = np.linalg.norm((weights * state)[n:]) + np.linalg.norm(drift) / rate
        return Linearization(state, rate, weights, basis, matrix, drift, float(size))

    def slowest_rate(self, states: Array) -> float:
        """The least size, in 1/s, of an eigenvalue that is about the same at each row of `states`.

        One that varies is no time scale: it is 0 but for the motion, as of a conserved quantity.
        """
        sizes = np.sort([np.abs(self.linearize(self.project(x)).eigenvalues) for x in states])
        steady = sizes.max(axis=0) < 2.0 * sizes.min(axis=0)
        return float(sizes[0, steady].min(initial=np.inf))

    def is_near(
        self,
        steady: Linearization,
        state: Array,
        growing: bool = False,
        share: float = NEAR,
        ahead: bool = True,
    ) -> bool:
        """Whether the eigenvalues of `steady`, or its `growing` ones, still hold at `state`.

        Each may change by this `share`. They are also tested half-way there and, with `ahead`,
        where the offset leads, since a small change of speed can be a large one of position.
        """
        values = steady.eigenvalues
        if not len(values := values[values.real > 0.0] if growing else values[values != 0.0]):
            return True
        allowed = share * np.abs(values)
        if growing:  # A fast swing that hardly grows may not grow at all a little way off.
            allowed = np.minimum(allowed, values.real)
        offset = steady.offset(state)
        later = steady.matrix @ offset / np.abs(steady.eigenvalues).max()
        offsets = [offset / 2, later, later / 2] if ahead else [offset / 2]
        try:
            for point in (state, *map(steady.moved, offsets)):
                there = self.linearize(self.project(point), steady.rate).eigenvalues
                if (np.abs(values[:, None] - there).min(axis=1) > allowed).any():
                    return False
        except FAILURES:
            return False
        return True
