"""The symmetries of the zero dynamics: displacements that change nothing.

A slide adds a constant vector to the coordinates. A turn rotates a pair of coordinates that can
both slide, and adds its angle to the headings. Each is found by testing the closed loop's
derivatives at many states, so it does not matter how the model file is written. A symmetry must
hold to the rounding error of each equation, so a stiff one cannot hide a weak force in another.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop, unit_rows
from vnhc_controller.compiled.complex_step import derivative, jacobian
from vnhc_controller.vectors import Array

_NOTHING = 1e-9
_EPSILON = float(np.finfo(float).eps)
_EXACT = 100.0 * _EPSILON
_SPREADS = (1.0, 0.1, 30.0, 1e-3, 1.0, 1e3, 1e-6, 0.3, 3.0, 1.0, 30.0, 1e3)  # Of each coordinate.
_FEWEST_TESTS = 4


@dataclass(frozen=True)
class Symmetries:
    """The symmetries of a closed loop with n coordinates.

    Attributes:
        cyclic: The coordinates that the symmetries can set at will, one for each row of `moves`.
        moves: The change of all n coordinates that adds 1 to one of `cyclic` and 0 to the others.
        angles: The angle through which each move turns the plane.
        spin: The 2n by 2n matrix that gives a turn's rate of change of the velocities.
        course: Whether there is a turn that changes no heading, but only the direction of travel.
        samples: The states on the constraint at which they were tested.
    """

    cyclic: list[int]
    moves: Array
    angles: Array
    spin: Array
    course: bool
    samples: list[Array]

    def undo(self, states: Array, home: Array) -> Array:
        """Each row of `states`, shifted so that the cyclic coordinates are those of `home`."""
        amounts = (states - home)[:, self.cyclic]
        angle, turned = (amounts @ self.angles)[:, None], states @ self.spin.T
        result: Array = states - np.sin(angle) * turned + (1 - np.cos(angle)) * turned @ self.spin.T
        result[:, : self.moves.shape[1]] -= amounts @ self.moves
        return result


def find_symmetries(loop: ClosedLoop, start: Array) -> Symmetries:
    """The symmetries of `loop`, tested at `start`, which is on the constraint, and around it."""
    n, inertia = loop.size, loop.inertia(start)
    tests = [_Test(loop, start, inertia)]
    random = np.random.default_rng(0)
    for spread in _SPREADS:
        if len(tests) >= _FEWEST_TESTS and loop.work > 0.2 * loop.work_limit:
            break
        reach = np.where(start, np.abs(start), 1.0) * np.repeat([spread, min(spread, 1.0)], n)
        move = reach * random.uniform(-1.0, 1.0, 2 * n)
        for side in (move, -move):
            with suppress(*FAILURES):
                tests.append(_Test(loop, loop.project(start + side), inertia))
    usual_noise = np.max([test.noise for test in tests[:5]], axis=0)
    rows = np.concatenate([test.sizes + (test.noise + usual_noise) / _EPSILON for test in tests])
    rows = np.maximum(rows, 1e-150) * np.sqrt(len(tests))
    changes = np.vstack([test.slopes[:, :n] / inertia for test in tests]) / rows[:, None]
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    moves = directions[sizes < _EXACT]
    angles = np.zeros(len(moves))

    order = list(dict.fromkeys([*loop.model.pose, *range(n)]))
    sliding = [i for i in order if np.linalg.norm(changes[:, i]) < _EXACT]
    spin, course = np.zeros((2 * n, 2 * n)), False
    for x, y in combinations(sliding, 2):
        trial = np.zeros((2 * n, 2 * n))
        trial[n + y, n + x], trial[n + x, n + y] = 1.0, -1.0
        wrong, usual = np.concatenate([test.turned(trial) for test in tests], axis=1)
        firm = directions[sizes >= _EXACT].T
        plain = changes * rows[:, None]
        headings = firm @ np.linalg.lstsq(plain @ firm, -wrong, rcond=None)[0]
        if not np.linalg.norm(plain @ headings + wrong) < _EXACT * np.linalg.norm(usual):
            continue
        if np.linalg.norm(wrong) > _EXACT * np.linalg.norm(usual):
            length = np.linalg.norm(headings)
            moves, angles = np.vstack([moves, headings / length]), np.append(angles, 1.0 / length)
        elif not (course := _cannot_stop(loop, start, x, y)):
            continue
        spin = trial
        break

    cyclic: list[int] = []
    for i in order:
        if len(moves) and len(cyclic) < np.linalg.matrix_rank(moves[:, [*cyclic, i]], 1e-6):
            cyclic.append(i)
    moves = np.where(np.abs(moves) < _NOTHING, 0.0, moves) / inertia
    mix = np.linalg.inv(moves[:, cyclic])
    moves = mix @ moves
    moves[:, cyclic] = np.eye(len(cyclic))
    return Symmetries(cyclic, moves, mix @ angles, spin, course, [test.state for test in tests])


def tangent_basis(loop: ClosedLoop, symmetries: Symmetries, state: Array, weights: Array) -> Array:
    """Orthonormal columns, in `weights`·state, along the constraint and across the symmetries."""
    rows = [jacobian(loop.residual, state), np.eye(len(state))[symmetries.cyclic]]
    rows += [symmetries.spin @ state] if symmetries.course else []
    normals = unit_rows(np.vstack(rows) / weights)[0]
    if not len(normals):  # SciPy 1.8 takes no empty matrix.
        return np.eye(len(state))
    return np.asarray(null_space(normals, 1e-12))


class _Test:
    """The derivatives, at one state, of the accelerations and the constraints, each of size 1.

    Attributes:
        slopes: A row for each acceleration and constraint, with a column per entry of the state.
        sizes: The largest slope of each row along a coordinate, and `noise` its rounding error.
    """

    def __init__(self, loop: ClosedLoop, state: Array, inertia: Array) -> None:
        loop.check(state)
        n, rate = loop.size, loop.rate(state) or 1.0
        self.state, self._field = state, loop.field(state)
        weights = np.concatenate([inertia, inertia / rate])
        self._scale = loop.inertia(state) / rate**2
        motion = self._scale[:, None] * jacobian(loop.field, state)[n:]
        size = max(1.0, np.abs(motion / weights).max())
        constraints = jacobian(loop.residual, state)
        lengths = unit_rows(constraints / weights)[1]
        self.slopes = np.vstack([motion / size, constraints / lengths[:, None]])
        self._scale, self._weights = self._scale / size, weights
        if not np.isfinite(self.slopes).all():
            raise ArithmeticError("the model has no derivative here")
        # The same slopes with other rounding: one bit away, and along directions of other lengths.
        random = np.random.default_rng(loop.work)
        nudged = np.nextafter(state, state * random.choice([0.0, 2.0], 2 * n))
        again = np.empty((len(self.slopes), n))
        for i, length in enumerate(random.uniform(1.0, 2.0, n)):
            direction = length * np.eye(2 * n)[i]
            accelerations = self._scale * derivative(loop.field, nudged, direction)[n:]
            levels = derivative(loop.residual, nudged, direction) / lengths
            again[:, i] = np.append(accelerations, levels) / length
        self.sizes = np.abs(self.slopes[:, :n] / inertia).max(axis=1)
        self.noise = np.abs((self.slopes[:, :n] - again) / inertia).max(axis=1)

    def turned(self, spin: Array) -> Array:
        """What a turn of the velocities alone changes, and a size to compare that with."""
        n, turn = len(self._scale), spin @ self.state
        wrong = self.slopes @ turn
        wrong[:n] -= self._scale * (spin @ self._field)[n:]
        return np.array([wrong, np.full(len(wrong), np.linalg.norm(self._weights * turn))])


def _cannot_stop(loop: ClosedLoop, state: Array, x: int, y: int) -> bool:
    """Whether the constraints keep the point (x, y) moving, so that it always has a course."""
    stopped, pair = state.copy(), [loop.size + x, loop.size + y]
    stopped[pair] = 0.0
    try:
        loop.project(stopped, pair)
    except FAILURES:
        return True
    return False
