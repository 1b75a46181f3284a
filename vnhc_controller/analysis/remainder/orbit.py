"""Find the periodic orbit that a run is on or near, and check it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import null_space

from vnhc_controller.analysis.remainder.closed_loop import FAILURES
from vnhc_controller.analysis.remainder.floquet import (
    FINE,
    ROUGH,
    Lap,
    Orbit,
    ReturnMap,
    log_moduli,
    shoot,
)
from vnhc_controller.analysis.remainder.recurrence import guess_laps
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.steady_turn import steady_turn
from vnhc_controller.analysis.remainder.stretch import Limits, Stretch, disturbed
from vnhc_controller.errors import RunError
from vnhc_controller.vectors import Array

_LAP_POINTS = 1200  # A half, a third, a quarter and a fifth of a lap each end on a point.
_ON_IT, _BESIDE_IT = 1e-5, 0.05  # Distances from an orbit, as shares of its size.
_TOO_SLOW = 1e-3  # Radians in one lap. A slower mode looks like a family of closed orbits.


def find_orbits(
    reduced: Reduced, here: Linearization, stretch: Stretch, rough: bool, work: float
) -> Iterator[tuple[Orbit, bool]]:
    """Each orbit near `here`, and whether the run ends on it. If not, it is unstable.

    Args:
        reduced: The zero dynamics.
        here: The start of `stretch`.
        stretch: A part of the run, from which periods are guessed.
        rough: Whether to try periods after which the run is only roughly back.
        work: The loop's work at which the search ends.
    """
    for period, advance in guess_laps(reduced, here, stretch, rough):
        with suppress(*FAILURES):
            return_map = partial(_lap, reduced, advance, work)
            if found := _closed_lap(reduced, return_map, here.state, period):
                lap, arrives = found
                orbit = _checked(reduced, return_map, lap, advance)
                if arrives or orbit.growth_rate > 0.0:
                    yield orbit, arrives


def _closed_lap(
    reduced: Reduced, return_map: ReturnMap, state: Array, period: float
) -> tuple[Lap, bool] | None:
    """The closed lap near `state`, and whether the run from there ends on it."""
    rough = return_map(state, period, ROUGH)
    repels = np.abs(rough.multipliers).max(initial=0.0) > 1.1
    if np.linalg.norm(rough.gap) > (_BESIDE_IT if repels else _ON_IT) and not rough.contracts:
        return None
    first = rough
    if (np.abs(np.abs(rough.multipliers) - 1.0) < 1e-3).any():
        first = return_map(state, rough.period, FINE)
        if not log_moduli(first, rough).all():  # It may be one of a family: the run tells which.
            slowest = reduced.slowest_rate(first.states[:: _LAP_POINTS // 4])
            return (first, True) if first.closed and slowest * period > _TOO_SLOW else None
    if (lap := shoot(return_map, first)) is None:
        return None
    offset = np.linalg.lstsq(lap.directions.T, first.start - lap.start, rcond=None)[0]
    if np.linalg.norm(offset) < _ON_IT:
        return lap, True
    if not lap.contracts:
        return lap, False
    # It must attract from the start, and from a quarter of a turn further round the spiral.
    angles = np.abs(np.angle(lap.multipliers))
    laps = math.ceil(0.5 * math.pi / angles[0]) if angles[0] else 1
    later = lap.start + np.linalg.matrix_power(lap.matrix, laps) @ offset @ lap.directions
    attracts = first.contracts and return_map(later, lap.period, ROUGH).contracts
    return (lap, True) if attracts else None


def _checked(reduced: Reduced, return_map: ReturnMap, lap: Lap, advance: Array) -> Orbit:
    """The orbit of `lap`, if another lap from another place on it closes too. Raises if not."""
    check = return_map(lap.states[_LAP_POINTS * 3 // 8], lap.period, ROUGH)
    if np.linalg.norm(check.gap) > 1e-4 * max(1.0, np.abs(check.matrix).max(initial=0.0)):
        raise RunError("the orbit does not close")
    here = reduced.linearize(lap.start, rate=2.0 * math.pi / lap.period)
    moduli = log_moduli(lap, check)
    if (
        not moduli.all()
        and reduced.slowest_rate(lap.states[:: _LAP_POINTS // 4]) * lap.period < _TOO_SLOW
    ):
        raise RunError("a multiplier is too near 1 to tell")
    swing = np.linalg.norm(here.weights * np.ptp(lap.states, axis=0))
    parts = lap.states[[_LAP_POINTS // count for count in (2, 3, 5)]]
    if np.linalg.norm(here.weights * (parts - lap.start), axis=1).min() < 1e-6 * swing:
        raise RunError("the lap goes round the orbit more than once")
    orbit = Orbit.of(lap, moduli, here.weights, advance[: reduced.loop.size])
    start = reduced.linearize(lap.start)
    return replace(orbit, turn=steady_turn(reduced, start, lap.states, lap.period, lap.matrix))


def _lap(
    reduced: Reduced, advance: Array, work: float, state: Array, period: float, tolerance: float
) -> Lap:
    """The lap from `state` back to the section across the motion there, less `advance`."""
    here = reduced.linearize(reduced.project(state), rate=2.0 * math.pi / period)
    size = float(np.linalg.norm(here.drift)) / here.rate
    if not size > 1e-6 * reduced.length(here) + 1e-9 * reduced.length(reduced.start):
        raise RunError("the motion has come to rest")
    along, across = here.drift / np.linalg.norm(here.drift), null_space(here.drift[None]).T
    run = disturbed(reduced, here, across, Limits(work, duration=period), tolerance)
    if run.time[-1] < period:
        raise RunError("the lap was not finished")
    end, *changes = run.values[-1].reshape(len(across) + 1, -1)
    velocity, gap = here.weights * reduced.field(end) @ here.basis, here.offset(end - advance)
    late = float(along @ gap / (along @ velocity))
    if not abs(late) < 0.2 * period:
        raise RunError("the lap does not return")
    onto = across - np.outer(across @ velocity, along) / (along @ velocity)
    gap = onto @ gap / size
    miss = float(np.linalg.norm(gap))  # Ending late adds an error, which must be less than this.
    if abs(late) / period > (math.sqrt(miss) if miss > 1e-7 else 1e-6):
        return _lap(reduced, advance, work, here.state, period - late, tolerance)
    matrix = onto @ (here.weights * np.reshape(changes, (-1, len(end))) @ here.basis).T
    directions = size * across @ here.basis.T / here.weights
    states = run.at(np.linspace(0.0, period, _LAP_POINTS + 1))[: len(end)].T
    return Lap(here.state, period - late, gap, matrix, directions, states, tolerance)
