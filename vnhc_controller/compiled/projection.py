"""Put a state on the physical constraints, and find those that it is off."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from vnhc_controller.compiled.kernels import Kernel
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.vectors import Floats, Vector

_TOLERANCE = 1e-6
_ROUNDING = 1e-12  # At rest there is no size to compare with, and cos(pi/2) is not quite 0.
_NEWTON_STEPS = 100
_LAST_STEP = 1e-8  # Of the coordinates' size. What is left after it is its square.


def with_coordinates(project: Kernel, settle: Kernel) -> Callable[[Floats, Floats], Vector]:
    """`project`, which moves the velocities, after Newton's steps `settle` on the coordinates."""

    def both(state: Floats, references: Floats) -> Vector:
        n = len(state) // 2
        for _ in range(_NEWTON_STEPS):
            before, state = state[:n], (*settle(state, references), *state[n:])
            if math.dist(before, state[:n]) <= _LAST_STEP * math.hypot(*state[:n]) + 1e-15:
                return tuple(project(state, references))
        raise ArithmeticError("no state on the physical constraints was found nearby")

    return both


def nearest(project: Kernel, state: Floats, references: Floats) -> Vector:
    """The state that `project` gives, or () if it gives none."""
    try:
        result = tuple(project(state, references))
    except MATH_ERRORS:
        return ()
    return result if math.isfinite(sum(result)) else ()


def nearest_zero(function: Callable[[Floats], Floats], state: Floats) -> Vector:
    """A state near `state` at which `function` is zero, by Gauss-Newton steps, or () if none is."""
    x = np.array(state)
    for _ in range(20):
        values, step = np.array(function(x.tolist())), 1e-7 * (1.0 + np.abs(x))
        slopes = np.array([function(near) for near in (x + np.diag(step)).tolist()]) - values
        rows = slopes.T / step
        lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-150)
        if not np.isfinite([*lengths, *values]).all():
            break
        x = x - np.linalg.lstsq(rows / lengths[:, None], values / lengths, rcond=1e-6)[0]
        if np.abs(values / lengths).max() < 1e-11 * (1.0 + np.abs(x).max()):
            return tuple(x.tolist())
    return ()


def violations(
    bind: Callable[[str], Kernel], holonomic: tuple[int, ...], state: Floats, references: Floats
) -> Iterator[tuple[int, bool, float]]:
    """Each physical constraint that `state` is off: its index, whether by position, and its value.

    `bind` gives a kernel by name. Nothing is said where the model is undefined.
    """
    q, v = np.split(np.array(state), 2)
    try:
        forms, rates = bind("physical")(state, references)
        for i, value in zip(holonomic, bind("surface")(state, references), strict=True):
            if abs(value) > _TOLERANCE * np.abs(q * forms[i]).sum() + _ROUNDING:
                yield i, True, value
        scale = np.array(
            [math.sqrt(row[i]) for i, row in enumerate(bind("mass")(state, references))]
        )
    except MATH_ERRORS:
        return
    for i, (form, value) in enumerate(zip(forms, rates, strict=True) if scale.all() else ()):
        size = np.linalg.norm(scale * v) * np.linalg.norm(form / scale)
        if abs(value) > _TOLERANCE * size + _ROUNDING:
            yield i, False, value
