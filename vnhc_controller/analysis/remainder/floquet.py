"""Close a periodic motion by shooting, and find its Floquet multipliers with error bars."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnhc_controller.analysis.remainder.reduced import Linearization
from vnhc_controller.analysis.remainder.spectrum import (
    Spectrum,
    beyond_doubt,
    eigenvalues,
    matched,
    with_errors,
)
from vnhc_controller.vectors import Array

#: The integrator's tolerance for a lap, and for the second lap that checks it.
FINE, ROUGH = 1e-11, 1e-8
_CLOSED = 1e-8  # The gap of an orbit that counts as closed, as a share of its size.
_NEWTON_STEPS = 10
_CONTRACTION = 0.5
_LEAST = 1e-9  # A multiplier below this is lost in the integrator's error.


@dataclass(frozen=True)
class Lap:
    """A motion from a section back to it. Offsets z lie in that section, in units of its size.

    Attributes:
        start: The state at which it starts.
        period: In seconds.
        gap: The offset at which it ends.
        matrix: The derivative of the return map.
        directions: The change of the state for one unit of each entry of z, as rows.
        states: The states on the way, as rows.
        tolerance: The integrator's.
    """

    start: Array
    period: float
    gap: Array
    matrix: Array
    directions: Array
    states: Array
    tolerance: float

    @property
    def closed(self) -> bool:
        """Whether it ends where it starts."""
        return self.tolerance <= FINE and bool(np.linalg.norm(self.gap) <= _CLOSED)

    @cached_property
    def multipliers(self) -> Spectrum:
        """The eigenvalues of the return map, largest first."""
        values = eigenvalues(self.matrix)
        return values[np.lexsort((-values.imag, -np.abs(values)))]

    @property
    def contracts(self) -> bool:
        """Whether every multiplier is inside the unit circle."""
        return bool((np.abs(self.multipliers) < 1.0).all())


@dataclass(frozen=True)
class Orbit:
    """A motion that repeats.

    Attributes:
        period: In seconds.
        advance: What a lap adds to each coordinate, such as 2π to an angle that goes round.
        multipliers: Floquet's, largest first, without those of the symmetries and of a delay.
        growth_rate: Of the worst disturbance across the orbit, in 1/s. It is 0 if there is no
            direction across it, since a delay along it stays.
        worst: The share of each weighted entry of the state in that disturbance.
        lap: The states of one period, as rows.
        turn: The motion across the orbit, if this is a steady turn about a fixed centre.
    """

    period: float
    advance: Array
    multipliers: Spectrum
    growth_rate: float
    worst: Array
    lap: Array
    turn: Linearization | None = None

    @classmethod
    def of(cls, lap: Lap, moduli: Array, weights: Array, advance: Array) -> "Orbit":
        """The orbit of a closed `lap`. `moduli` are its `log_moduli`."""
        worst = np.zeros(len(lap.start))
        if lap.matrix.size:
            values, vectors = np.linalg.eig(lap.matrix)
            worst = np.abs(weights * (vectors[:, np.abs(values).argmax()] @ lap.directions))
        growth_rate = max(moduli.tolist(), default=0.0) / lap.period
        return cls(lap.period, advance, lap.multipliers, growth_rate, worst, lap.states)


#: (state, about the period, tolerance) -> the lap from there. It raises `RunError` if none returns.
ReturnMap = Callable[[Array, float, float], Lap]


def log_moduli(fine: Lap, rough: Lap) -> Array:
    """The logarithm of the size of each multiplier, or 0 where two laps cannot tell it from 0."""

    def logarithms(values: Spectrum) -> Spectrum:
        return np.log(np.maximum(np.abs(values), _LEAST)) + 1j * np.abs(np.angle(values))

    values = logarithms(fine.multipliers)
    others = [rough.multipliers, *with_errors(fine.matrix, 1e-14)]
    # An error splits a repeated multiplier in any direction, so a change of its angle counts too.
    errors = np.array([np.abs(matched(values, logarithms(other)) - values) for other in others])
    moduli = beyond_doubt(values.real, errors, _CLOSED)
    return np.where(values.real < -1.0, values.real, moduli)  # A tiny one has few correct digits.


def shoot(return_map: ReturnMap, lap: Lap) -> Lap | None:
    """The closed lap that Newton's method finds from `lap`, or None.

    Each step must be at most half as long as the one before. So the return map is nearly linear
    between the start and the orbit.
    """
    longest = 100.0
    for _ in range(_NEWTON_STEPS):
        step = np.linalg.solve(np.eye(len(lap.gap)) - lap.matrix, lap.gap)
        length = float(np.linalg.norm(step))
        if lap.closed and length < 1e-7:
            return lap
        # With a multiplier near 1, the integrator's error alone gives a step.
        if lap.closed and longest < length < 1e-2:
            further = return_map(lap.start + step @ lap.directions, lap.period, FINE)
            return lap if _is_simple_root(lap, further) else None
        if not length <= longest:
            return None
        longest = _CONTRACTION * length + 100.0 * lap.tolerance
        tolerance = ROUGH if np.linalg.norm(lap.gap) > 1e-2 else FINE
        lap = return_map(lap.start + step @ lap.directions, lap.period, tolerance)
    return None


def _is_simple_root(lap: Lap, further: Lap) -> bool:
    """Whether one more Newton step, to the lap `further`, leaves the multipliers as far from 1.

    Each step halves that distance at an orbit that attracts from one side only.
    """
    before, after = (np.prod(1.0 - x.multipliers) for x in (lap, further))
    return bool(abs(after - before) < 0.25 * abs(before))
