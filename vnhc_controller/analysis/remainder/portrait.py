"""The phase portrait of a study. Importing this loads Matplotlib."""

import math
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vnhc_controller.analysis.curves import draw_series, escape_math, finish, named
from vnhc_controller.analysis.remainder.closed_loop import FAILURES, OutOfWorkError
from vnhc_controller.analysis.remainder.findings import runaway
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.study import Study
from vnhc_controller.vectors import Array

_GRID = 25
_FALL = 10.0  # A run that falls is shown for this many time constants of its fall.
_ESCAPE = 30.0  # One that escapes is shown until it is this many times its size at half time.


def draw_portrait(study: Study, pair: tuple[int, int] | None = None) -> Figure:
    """The run in the plane of a `pair` of entries of the state, beside each against time.

    Where two states remain, the flow on the constraint is drawn behind it.
    """
    pair = pair or _liveliest_pair(study)
    time, states = _shown(study, pair)
    points = _wrapped(study, states)
    figure = Figure(figsize=(10.0, 4.2), constrained_layout=True)
    figure.suptitle(f"{escape_math(study.model.name)}: {study.verdict}")
    grid = figure.add_gridspec(2, 2)
    plane, labels = figure.add_subplot(grid[:, 0]), [_label(study, i) for i in pair]
    plane.plot(*points[:, pair].T, color="C0", linewidth=1.2, label="run", zorder=3)
    plane.plot(*points[0, pair], "o", color="C2", label="start", zorder=4)
    if (steady := study.steady) and not (study.limit.orbit and steady is study.limit.steady):
        plane.plot(*steady.state[list(pair)], "X", color="C3", label="steady state", zorder=5)
    plane.margins(0.2)
    if study.reduced and study.home and study.dimension in (1, 2):
        with suppress(OutOfWorkError):
            _flow(plane, study.reduced, study.home, states, pair)
    finish(plane, "Phase portrait", labels[1], labels[0])
    for row, (entry, label) in enumerate(zip(pair, labels)):
        axes = figure.add_subplot(grid[row, 1])
        draw_series(axes, time, [(states[:, entry], {"color": "C0"})])
        finish(axes, "", label)
    return figure


def _liveliest_pair(study: Study) -> tuple[int, int]:
    """The plane of a turn, a coordinate that is not cyclic and its velocity, or two velocities."""
    n, reduced = len(study.model.coordinates), study.reduced
    if reduced is None or study.home is None:
        first = next((i for i in range(n) if not (study.gait and i in study.gait.cyclic)), 0)
        return first, n + first
    freedom = np.linalg.norm(study.home.basis, axis=1)
    away = [study.model.coordinates.index(name) for name in runaway(study)]
    swing = np.ptp(study.limit.states, axis=0) * study.home.weights
    shapes = [i for i in range(n) if freedom[i] > 1e-6]
    if (orbit := study.limit.orbit) and orbit.turn:
        spans = np.ptp(orbit.lap[:, :n], axis=0) * study.home.weights[:n] * (orbit.advance == 0.0)
        first, second = sorted(np.argsort(spans)[-2:].tolist())
        return first, second
    if shapes:
        # One that no input pushes is what the constraint leaves to itself.
        pushed = {name for form in study.model.spec.inputs.values() for name in form}
        unpushed = [i for i in shapes if study.model.coordinates[i] not in pushed]
        # Of those, the one that moves most is the least likely to fold the picture over.
        best = max(shapes, key=lambda i: (i in away, i in unpushed, swing[i], freedom[i]))
        return best, n + best
    ranked = sorted(range(n), key=lambda i: (freedom[n + i] > 1e-6, swing[n + i]), reverse=True)
    return (n + min(ranked[:2]), n + max(ranked[:2])) if n > 1 else (0, 1)


def _shown(study: Study, pair: tuple[int, int]) -> tuple[Array, Array]:
    """The part of the run that shows the verdict."""
    time, states, end = study.limit.time, study.limit.states, math.inf
    if study.falls and study.growth_rate:
        end = _FALL / study.growth_rate
    elif study.home and study.limit.escapes(study.home.weights):
        sizes = np.abs(study.home.weights * states).max(axis=1)
        end = time[
            np.argmax(sizes > _ESCAPE * sizes[: np.searchsorted(time, time[-1] / 2) + 1].max())
        ]
    elif study.limit.steady:
        left = np.abs(states[:, pair] - states[-1, pair])
        moving = np.flatnonzero((left > 1e-3 * left.max(axis=0)).any(axis=1))
        end = 1.3 * time[moving[-1]] if len(moving) else end
    rows = slice(int(np.searchsorted(time, end)) + 1)
    return time[rows], states[rows]


def _wrapped(study: Study, states: Array) -> Array:
    """`states`, with each angle that keeps going round brought back into one lap."""
    if not (orbit := study.limit.orbit) or study.falls:
        return states
    states = states.copy()
    for i in np.flatnonzero(orbit.advance):
        lap = abs(orbit.advance[i])
        laps = np.round(states[:, i] / lap)
        states[:, i] -= lap * laps
        states[1:][np.diff(laps) != 0.0, i] = math.nan  # It breaks the line.
    return states


def _flow(
    axes: Axes, reduced: Reduced, home: Linearization, run: Array, pair: tuple[int, int]
) -> None:
    """Draw the flow wherever the pair, or with one state left its first, sets the whole state."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    dimension = len(home.matrix)
    if not max(right - left, high - low) < 1e50:
        return
    xs, ys = np.linspace(left, right, _GRID), np.linspace(low, high, _GRID if dimension == 2 else 1)
    fixed, spans = list(pair[:dimension]), np.array([right - left, high - low])
    if np.linalg.matrix_rank(home.basis[fixed], 1e-6) < dimension:
        return
    points, rates = np.full((2, len(ys), len(xs), 2), math.nan)
    for row, column in np.ndindex(len(ys), len(xs)):
        place = np.array([xs[column], ys[row]])
        gaps = np.abs((run[:, pair] - place) / spans)[:, :dimension].sum(axis=1)
        guess = run[gaps.argmin()].copy()
        guess[fixed] = place[:dimension]
        with suppress(*FAILURES):
            state = reduced.loop.project(guess, [*fixed, *reduced.symmetries.cyclic])
            reduced.loop.check(state)
            points[row, column] = state[list(pair)]
            rates[row, column] = reduced.field(state)[list(pair)]
    if not (np.abs(rates / spans) > 1e-9 * home.rate).any():
        return  # Every state is steady.
    if dimension == 2:
        across, up = np.ma.masked_invalid(rates).transpose(2, 0, 1)
        axes.streamplot(xs, ys, across, up, color="0.7", linewidth=0.7, density=0.9, arrowsize=0.8)
        axes.set(xlim=(left, right), ylim=(low, high))
        return
    axes.plot(*points[0].T, color="0.7", linewidth=0.7, label="on the constraint")
    for point, rate in zip(points[0, ::2], rates[0, ::2, 0]):
        axes.plot(*point, marker=">" if rate > 0.0 else "<", markersize=4, color="0.6")


def _label(study: Study, entry: int) -> str:
    model, n = study.model, len(study.model.coordinates)
    if entry < n:
        return named(model, model.coordinates[entry])
    unit = model.spec.units.get(model.coordinates[entry - n])
    return model.velocities[entry - n] + (f" [{escape_math(unit)}/s]" if unit else "")
