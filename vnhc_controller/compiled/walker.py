"""The geometry of a walker, read from its mass matrix and its physical constraints.

A model file names no links and no ground. But two coordinates carry the whole mass along, the
physical constraints tie them to the stance foot, and every other coordinate is an angle. A point of
the body is then a sum of links, c·exp(i·n·angles) with each entry of n in -1, 0 and 1, and a
Fourier transform finds them. A point of the plane is a complex number: forward + i·up.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.compiled.sampling import nearby_states
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.vectors import Array, Floats

#: Each link's c, by its n.
Links = dict[tuple[int, ...], complex]
_MOST_ANGLES = 8
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class Walker:
    """A planar `model` that stands on one foot. `find_walker` makes one.

    Attributes:
        axes: The indices of the two coordinates that move the whole body: forward, then up.
        angles: The indices of the others.
        up: The direction against gravity, of length 1.
    """

    def __init__(self, model: Model, axes: list[int], up: complex) -> None:
        self.model, self.axes, self.up = model, axes, up
        self.angles = [i for i in range(len(model.coordinates)) if i not in axes]
        self._kernels, self._r = model.kernels(), model.references_at(0.0)

    def force(self, state: Floats, reactions: Floats) -> complex:
        """The force on the foot, or the impulse, for that of each physical constraint."""
        forms = np.array(self._kernels.physical(state, self._r)[0])
        return complex(*(reactions @ forms[:, self.axes]))

    def step(self, before: Floats, after: Floats) -> complex:
        """How far the stance foot is from where it was, in metres."""
        start, change = np.array(before), np.subtract(after, before)
        way = (self._foot_slopes(start + 0.5 * (node + 1.0) * change) for node in _NODES)
        turning = sum(0.5 * weight * slopes for weight, slopes in zip(_WEIGHTS, way))
        return complex(*change[self.axes]) + complex(turning @ change[self.angles])

    def reach(self, links: Links, state: Floats) -> list[complex]:
        """Each of `links` at `state`, in metres."""
        angles = np.array(state)[self.angles]
        return [c * np.exp(1j * (angles @ n)) for n, c in links.items()]

    def height(self, state: Floats) -> float:
        """Of the centre of mass above the stance foot, in metres. 0 if that is not known."""
        return float((sum(self.reach(self.centre_of_mass, state)) / self.up).real)

    @cached_property
    def centre_of_mass(self) -> Links:
        """The way from the stance foot to the centre of mass. Empty if it is no sum of links."""

        def slopes(state: Array) -> Array:
            momenta = np.array(self._kernels.mass(state.tolist(), self._r))[self.axes]
            shares = (momenta[0] + 1j * momenta[1]) / momenta[0, self.axes[0]]
            return np.asarray(shares[self.angles] - self._foot_slopes(state))

        links: Links = {}
        for n, slope in self._waves(slopes).items():
            if turning := np.flatnonzero(n).tolist():
                links[n] = slope[turning[0]] / (1j * n[turning[0]])
        return links

    @cached_property
    def swing_foot(self) -> Links:
        """The way from the stance foot to the foot that strikes. Empty if it is no sum of links."""
        relabel = self._kernels.impacts[0].relabel
        waves = self._waves(
            lambda x: np.array([self.step(x.tolist(), relabel(x.tolist(), self._r))])
        )
        return {n: value[0] for n, value in waves.items()}

    def _foot_slopes(self, state: Array) -> Array:
        """How far each angle moves the stance foot, with the body's axes held still."""
        forms = np.array(self._kernels.physical(state.tolist(), self._r)[0])
        forms = forms[forms[:, self.axes].any(axis=1)]
        forward, up = np.linalg.solve(forms[:, self.axes], forms[:, self.angles])
        return np.asarray(forward + 1j * up)

    def _waves(self, function: Callable[[Array], Array]) -> dict[tuple[int, ...], Array]:
        """The terms of `function` of the state, by their n. Empty unless they add up to it."""
        count, home = len(self.angles), np.array(self.model.initial_state)

        def at(angles: Floats) -> Array:
            state = home.copy()
            state[self.angles] = angles
            return function(state)

        if count > _MOST_ANGLES:
            return {}
        trial = np.linspace(0.3, 1.1, count)
        try:
            grid = np.array([at(x) for x in product(np.arange(3) * 2.0 * np.pi / 3, repeat=count)])
            expected = at(trial.tolist())
        except MATH_ERRORS:
            return {}
        terms = np.fft.fftn(grid.reshape(*[3] * count, -1), axes=range(count)) / len(grid)
        size = np.abs(terms).max()
        orders = product((0, 1, -1), repeat=count)
        waves = {n: terms[n] for n in orders if np.abs(terms[n]).max() > 1e-7 * size}
        total = sum(term * np.exp(1j * (trial @ n)) for n, term in waves.items())
        return waves if np.abs(total - expected).max() < 1e-5 * size else {}


def find_walker(model: Model) -> Walker | None:
    """The geometry of `model`, if it has impacts, and two constraints pin a foot under gravity."""
    if not (model.spec.impacts and model.spec.physical_constraints):
        return None
    kernels, r, n = model.kernels(), model.references_at(0.0), len(model.coordinates)
    state = np.array(nearby_states(model.initial_state)[1][:n] + (0.0,) * n)
    axes, weight = [], []
    try:
        mass, forms = (
            kernels.mass(state.tolist(), r),
            np.array(kernels.physical(state.tolist(), r)[0]),
        )
        for i in np.flatnonzero(forms.any(axis=0)).tolist():
            moved = (state + np.eye(2 * n)[i]).tolist()
            same_forms = np.allclose(kernels.physical(moved, r)[0], forms, 1e-12, 0.0)
            if same_forms and np.allclose(kernels.mass(moved, r), mass, 1e-9, 1e-12 * mass[i][i]):
                axes.append(i)
                weight.append(kernels.energy(moved, r) - kernels.energy(state.tolist(), r))
    except MATH_ERRORS:
        return None
    if len(axes) != 2 or forms[:, axes].any(axis=1).sum() != 2 or not any(weight):
        return None
    if abs(weight[0]) > abs(weight[1]):
        axes, weight = axes[::-1], weight[::-1]
    return Walker(model, axes, complex(*weight) / abs(complex(*weight)))
