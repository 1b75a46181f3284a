"""Find an equilibrium of the zero dynamics, check it, and tell whether it governs a motion.

With the symmetries taken out, this covers relative equilibria too, such as a robot's circle.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from vnhc_controller.analysis.remainder.closed_loop import FAILURES
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.spectrum import Spectrum, eigenvalues, matched
from vnhc_controller.vectors import Array

_DAMPED_STEPS, _NEWTON_STEPS = 8, 24
_ROUNDING = 1e-13  # The residual of an equilibrium, as a share of its fastest rate times its size.
_SINGULAR = 1e-14  # Of the fastest rate. Two time scales 1e6 apart give a singular value of 1e-12.
_LINEAR = 0.3  # The share by which an eigenvalue may change within the linear range.
_PHASES = 8


def find_equilibrium(reduced: Reduced, here: Linearization) -> Linearization | None:
    """The equilibrium that Newton's method finds from `here`, if it passes the checks.

    The first steps are damped (Levenberg and Marquardt), so that of a whole family of equilibria
    it finds a near one.
    """
    length = reduced.length(here)
    try:
        for count in range(_NEWTON_STEPS):
            step = _newton_step(here)
            if np.linalg.norm(step) <= 1e-13 * length:
                break
            if count < _DAMPED_STEPS and not _is_at_rest(here, length):
                step = _newton_step(here, float(np.linalg.norm(here.drift)) / (here.size or length))
            here = reduced.linearize(reduced.project(here.moved(-step)), here.rate)
        return _checked(reduced, here.state)
    except FAILURES:
        return None


def governs(reduced: Reduced, steady: Linearization, state: Array) -> bool:
    """Whether the motion from `state` is as the eigenvalues of `steady` say. None of them grows.

    They must hold all along the linear motion, at several amplitudes. A mode that decays must do
    so in the mean over each cycle, which leaves no room for a limit cycle further in. One that
    does not decay must not do so anywhere.
    """
    values = steady.eigenvalues
    decaying = values.real < 0.0
    rounding = 1e-7 * np.abs(values) + 1e-9 * steady.rate
    try:
        for cycle in _cycles(steady, steady.offset(state)):
            spectra = []
            for offset in cycle:
                there = reduced.linearize(reduced.project(steady.moved(offset)), steady.rate)
                spectra.append(matched(values, there.eigenvalues))
                if (np.abs(spectra[-1] - values) > _LINEAR * np.abs(values) + rounding).any():
                    return False
                if (there.grows and not decaying.all()) or spectra[-1].real[~decaying].any():
                    return False
            if (np.mean(spectra, axis=0).real > 0.5 * values.real)[decaying].any():
                return False
    except FAILURES:
        return False
    return True


def drifts(steady: Linearization) -> bool:
    """Whether a disturbance of `steady` grows as a power of t, in the linear motion."""
    singular = np.linalg.svd(steady.matrix, compute_uv=False) < 1e-10 * steady.rate
    return bool(singular.sum() < (steady.eigenvalues == 0.0).sum())


def _cycles(steady: Linearization, offset: Array) -> Iterator[list[Array]]:
    """Offsets along the linear motion: one cycle of each mode, at each of several amplitudes."""
    rates: Spectrum = np.unique(np.abs(steady.eigenvalues))
    for amplitude in (1.0, -0.7, 0.35):
        for rate in rates[rates != 0.0].real.tolist() or [steady.rate]:
            step = expm(steady.matrix * (2.0 * math.pi / _PHASES / rate))
            yield [amplitude * np.linalg.matrix_power(step, i) @ offset for i in range(_PHASES)]


def _checked(reduced: Reduced, state: Array) -> Linearization | None:
    """The motion around `state`, if that is an equilibrium. No scale of the search is used."""
    steady = reduced.linearize(state, reduced.start.rate)
    length = reduced.length(steady) + reduced.length(reduced.start)
    step = _newton_step(steady)
    if not _is_at_rest(steady, length) or np.linalg.norm(step) > 1e-3 * length:
        return None
    if np.linalg.norm(step) > 1e-3 * reduced.length(reduced.start) > 0.0:
        return None
    reduced.loop.check(state)
    if not len(step):
        return steady
    if _jumps(reduced, steady, length):
        return None
    # Where the true equilibrium may be. An eigenvalue that differs there is not known.
    nearby = (steady.moved(-step), steady.moved(1e-10 * length * steady.generic()))
    others = (reduced.linearize(reduced.project(x), steady.rate).matrix for x in nearby)
    return replace(steady, doubts=tuple(map(eigenvalues, others)))


def _is_at_rest(here: Linearization, length: float) -> bool:
    return bool(np.linalg.norm(here.drift) <= _ROUNDING * here.rate * length)


def _jumps(reduced: Reduced, steady: Linearization, length: float) -> bool:
    """Whether a force jumps at `steady`, as dry friction does, which no eigenvalue shows."""
    step = 1e-8 * (length or steady.weights.min())
    changes = (reduced.field(steady.moved(side * step * steady.generic())) for side in (1, -1))
    limit = 1e3 * step * (steady.rate + np.linalg.norm(steady.matrix))
    return any(np.linalg.norm(steady.weights * change) > limit for change in changes)


def _newton_step(here: Linearization, damping: float = 0.0) -> Array:
    """The z of least |matrix·z - drift|² + |damping·z|²."""
    if not here.matrix.size:
        return here.drift
    left, values, right = np.linalg.svd(here.matrix)
    firm = values > _SINGULAR * here.rate
    gains = values[firm] / (values[firm] ** 2 + damping**2)
    return np.asarray(right[firm].T @ (gains * (here.drift @ left[:, firm])))
