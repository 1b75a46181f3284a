"""How a run stands to a steady state that it does not reach: it falls from it, or circles it."""

import numpy as np
from scipy.linalg import null_space

from vnhc_controller.analysis.remainder.closed_loop import FAILURES
from vnhc_controller.analysis.remainder.equilibrium import find_equilibrium
from vnhc_controller.analysis.remainder.floquet import Orbit
from vnhc_controller.analysis.remainder.limit_behaviour import LimitBehaviour
from vnhc_controller.analysis.remainder.reduced import NEAR, Linearization, Reduced

_FALL = 10.0  # A fall takes a run this many times as far from a steady state as it started.
_WAY_OFF = 0.3  # The share by which a growing eigenvalue may differ at the start of a fall.
_SLOWEST = 0.1  # Radians of a centre's own swing, in one lap of the orbit around it.


def is_posture(steady: Linearization) -> bool:
    """Whether coordinates run from the unstable `steady`, and all of its family share them."""
    n, marginal = len(steady.state) // 2, (steady.eigenvalues == 0.0).any()
    family = steady.basis @ null_space(steady.matrix, 1e-7) if marginal else np.zeros(2 * n)
    return bool(np.abs(family[:n]).max(initial=0.0) < 1e-6 < steady.growing_parts()[:n].max())


def starts_near(reduced: Reduced, steady: Linearization, roughly: bool = False) -> bool:
    """Whether the run starts near the unstable posture `steady`, up to speed or not yet."""
    travelling = np.array(reduced.loop.model.initial_state)
    speeds = [reduced.loop.size + i for i in reduced.symmetries.cyclic]
    travelling[speeds] = steady.state[speeds]
    share = _WAY_OFF if roughly else NEAR
    return any(
        reduced.is_near(steady, x, True, share, not roughly) for x in (reduced.home, travelling)
    )


def starts_on_slope(reduced: Reduced, steady: Linearization) -> bool:
    """Whether disturbances grow all the way from `steady` to the start."""
    way = np.linspace(steady.state, reduced.home, 7)[1:]
    try:
        return all(reduced.linearize(reduced.project(state)).grows for state in way)
    except FAILURES:
        return False


def falls_from(reduced: Reduced, steady: Linearization, limit: LimitBehaviour) -> bool:
    """Whether a run from the slope of `steady` stops, or else from high up tumbles or goes far."""
    if limit.problem:
        return True
    if not starts_near(reduced, steady, roughly=True):
        return False
    if limit.orbit and np.delete(limit.orbit.advance, list(reduced.loop.model.pose)).any():
        return True
    offsets = steady.weights * (limit.states - steady.state)
    distances = np.linalg.norm(offsets[:, : reduced.loop.size], axis=1)
    return bool(distances.max() > _FALL * np.linalg.norm(steady.offset(limit.states[0])))


def swings_about(steady: Linearization, limit: LimitBehaviour) -> bool:
    """Whether the run ends on a bounded orbit that passes on both sides of `steady`."""
    if limit.orbit is None or limit.orbit.advance.any():
        return False
    offsets = steady.weights * (limit.orbit.lap - steady.state)
    slack = 0.01 * np.ptp(offsets, axis=0).max()
    return bool((offsets.min(axis=0) < slack).all() and (offsets.max(axis=0) > -slack).all())


def is_rim(reduced: Reduced, orbit: Orbit, limit: LimitBehaviour) -> bool:
    """Whether the unstable `orbit` is a cycle about the same centre as the run's end.

    Then it is only the edge of that end's basin, and not a motion that the run was meant to keep.
    """
    if orbit.turn or orbit.advance.any():
        return False
    end = limit.orbit.lap.mean(axis=0) if limit.orbit else limit.states[-1]
    weights = reduced.start.weights
    offset = weights * (orbit.lap.mean(axis=0) - end)
    return bool(np.linalg.norm(offset) < 0.5 * np.linalg.norm(weights * np.ptp(orbit.lap, axis=0)))


def centre_of(reduced: Reduced, limit: LimitBehaviour) -> Linearization | None:
    """The equilibrium that the run's periodic orbit swings about, if there is one."""
    if limit.orbit is None or limit.orbit.advance.any():
        return None
    try:
        middle = reduced.linearize(reduced.project(limit.orbit.lap[:-1].mean(axis=0)))
    except FAILURES:
        return None
    steady = find_equilibrium(reduced, middle)
    if steady is None or not swings_about(steady, limit):
        return None
    # Without a linear spring, the search stops short, and leaves a slow swing that is not there.
    return steady if (np.abs(steady.eigenvalues) * limit.orbit.period > _SLOWEST).any() else None
