"""Recognise a closed orbit that is a steady turn about a fixed centre.

Such a turn is not taken out, since an observer at the centre could not tell how far to turn. Yet to
one who turns with it, it is an equilibrium with eigenvalues, as it would be in polar coordinates.
"""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.linalg import block_diag, expm, null_space

from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.compiled.complex_step import jacobian
from vnhc_controller.vectors import Array

_SAME = 1e-4
_ERROR = 1e-7  # The run is on the orbit only as closely as it was integrated.


def steady_turn(
    reduced: Reduced, here: Linearization, lap: Array, period: float, monodromy: Array
) -> Linearization | None:
    """The motion across the orbit through `here`, as seen turning with it, if that is steady.

    `lap` has the states of one `period` as rows, and `monodromy` is what it does to a disturbance
    across the orbit.
    """
    if (spin := _spin(reduced, here, lap, 2.0 * math.pi / period)) is None:
        return None
    other = reduced.linearize(reduced.project(lap[len(lap) * 3 // 8]))
    turn, later = (_seen_turning(reduced, place, spin) for place in (here, other))
    steady = _alike(turn.matrix / here.rate, later.matrix / here.rate)
    return turn if steady and _alike(expm(period * turn.matrix), monodromy) else None


def _spin(reduced: Reduced, here: Linearization, lap: Array, turn_rate: float) -> Array | None:
    """The matrix that turns each pair of coordinates that circles, if no other accelerates."""
    n, states = reduced.loop.size, lap[:: max(1, len(lap) // 8)]
    weights, speeds = here.weights[n:], states[:, n:]
    accelerations = np.array([reduced.field(state)[n:] for state in states])
    small = _SAME * np.abs(weights * accelerations).max()
    moving = np.flatnonzero(np.abs(weights * accelerations).max(axis=0) > small)
    spin = np.zeros((n, n))
    for x, y in permutations(moving, 2):
        errors = accelerations[:, [x, y]] - turn_rate * speeds[:, [y, x]] * [-1.0, 1.0]
        if np.abs(weights[[x, y]] * errors).max() < small:
            spin[y, x], spin[x, y] = turn_rate, -turn_rate
    errors = accelerations - speeds @ spin.T
    return np.asarray(block_diag(spin, spin)) if np.abs(weights * errors).max() < small else None


def _seen_turning(reduced: Reduced, here: Linearization, spin: Array) -> Linearization:
    basis = here.basis @ null_space(here.drift[None])
    slopes = here.weights[:, None] * (jacobian(reduced.field, here.state) - spin) / here.weights
    matrix = basis.T @ slopes @ basis
    return replace(here, basis=basis, matrix=matrix, drift=np.zeros(len(matrix)), error=_ERROR)


def _alike(first: Array, second: Array) -> bool:
    """Whether two matrices have one characteristic polynomial, which errors move but little."""
    if not first.size:
        return True
    if not np.isfinite([first, second]).all():
        return False
    scale = max(1.0, np.abs(np.linalg.eigvals(first)).max())
    return np.allclose(np.poly(first / scale), np.poly(second / scale), _SAME, _SAME)
