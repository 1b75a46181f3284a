"""Guess from a stretch of a run when it repeats, and by how much its angles advance meanwhile."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from vnhc_controller.analysis.remainder.closed_loop import FAILURES
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.stretch import Stretch
from vnhc_controller.compiled.complex_step import derivative
from vnhc_controller.vectors import Array

_ABOUT = 0.25  # Of the swing: how near its start a run must come for a guess.
_CHATTER = 1e-5  # Time constants. A shorter lap is the integrator's, about a jump in a force.


def guess_laps(
    reduced: Reduced, here: Linearization, stretch: Stretch, rough: bool
) -> Iterator[tuple[float, Array]]:
    """Each likely period in seconds, with what a lap adds to the state, such as 2π to an angle.

    `stretch` starts at `here`. What a lap adds is checked to be a symmetry. Unless `rough`, the
    run must come back all but exactly.
    """
    n, width = reduced.loop.size, len(here.state)
    states = stretch.values[:, :width]
    reach = np.ptp(states, axis=0)
    advancing = np.abs(states[-1] - states[0]) > 0.8 * reach
    advancing[n:] = False

    def crank(state: Array) -> Array:
        """It repeats with the angles that go round, whatever the rest of the state does."""
        return _response(reduced, here, advancing * (state - here.state), 1)

    def swing(state: Array) -> Array:
        """The bounded entries, with the velocities as large as the coordinates."""
        return np.asarray(scale * state)

    scale = here.weights * ~advancing
    for half in (slice(n), slice(n, None)):
        rounding = 1e-9 * np.linalg.norm((here.weights * np.abs(states).max(axis=0))[half])
        scale[half] /= np.linalg.norm((scale * reach)[half]) + rounding or 1.0
    periods = _returns(swing, stretch, width, rough)
    if rough and advancing.any():
        with suppress(*FAILURES):
            periods += _returns(crank, stretch, width, rough)
    last = _CHATTER / here.rate
    for period in sorted(periods):
        if period < 1.01 * last:
            continue
        last = period
        lap = states[stretch.time <= period]
        change = stretch.at(period)[:width] - here.state
        lengths = here.weights * np.ptp(lap, axis=0)
        turns = (here.weights * np.abs(change) > 0.5 * lengths) & (lengths > 1e-4 * lengths.max())
        turns[n:] = False
        yield period, _symmetry_near(reduced, here, turns * change)


def _returns(
    feature: Callable[[Array], Array], stretch: Stretch, width: int, rough: bool
) -> list[float]:
    """The first time at which `feature` of the state is back, and the first two `rough` ones."""
    times = stretch.time[::2]
    values = np.array([feature(state) for state in stretch.values[::2, :width]])
    moves = values - values[0]
    if len(moves) < 3 or np.abs(moves).max() <= 1e-12 * np.abs(values).max():
        return []

    def move(time: float) -> Array:
        return np.asarray(feature(stretch.at(time)[:width]) - values[0])

    ahead = moves @ moves[1]
    gaps = {}
    for i in np.flatnonzero((ahead[:-1] < 0.0) & (ahead[1:] > 0.0)):
        time = brentq(lambda t: move(t) @ moves[1], *times[i : i + 2], xtol=1e-13 * times[i])
        gap = np.linalg.norm(move(time)) / np.linalg.norm(np.ptp(moves[: i + 2], axis=0))
        if gap < _ABOUT:
            gaps[time] = gap
    exact = [time for time, gap in gaps.items() if gap < 1e-6]
    return exact[:1] + ([*gaps][:2] if rough else [])


def _response(reduced: Reduced, here: Linearization, advance: Array, count: int) -> Array:
    """The motion and the constraints at `count` test states, once `advance` is added to them."""
    parts = []
    for state in reduced.symmetries.samples[1 : count + 1] or [here.state]:
        parts.append(here.weights * reduced.field(state + advance) / here.rate)
        parts.append(reduced.loop.residual(state + advance))
    return np.concatenate(parts)


def _symmetry_near(reduced: Reduced, here: Linearization, advance: Array) -> Array:
    """The displacement near `advance` that changes nothing, by Gauss-Newton steps. Else zero."""

    def response(displacement: Array) -> Array:
        return _response(reduced, here, displacement, 8)

    units, none = np.eye(len(advance))[advance != 0.0], np.zeros(len(advance))
    size = np.linalg.norm(here.weights * advance)
    with suppress(*FAILURES):
        for _ in range(8 if len(units) else 0):
            change = response(advance) - response(none)
            slopes = np.array([derivative(response, advance, unit) for unit in units]).T
            step = np.linalg.lstsq(slopes, change, rcond=None)[0] @ units
            advance = advance - step
            if np.linalg.norm(here.weights * step) < 1e-11 * size:
                advance[np.abs(here.weights * advance) < 1e-6 * size] = 0.0
                usual = np.linalg.norm(response(0.37 * advance) - response(none))
                return advance if np.linalg.norm(change) <= 1e-9 * usual else none
    return none
