"""The panels of a plot. Each draws one aspect of a run on the axes that it is given."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vnhc_controller.analysis.curves import (
    LARGEST,
    draw_curve,
    draw_series,
    escape_math,
    finish,
    named,
)
from vnhc_controller.analysis.energy import impact_losses, work
from vnhc_controller.analysis.extents import extent, holonomic_errors, outside_pose
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array

Panel = Callable[[Axes, Trajectory], None]
MU = r"$\hat\mu$"
_MOST_ALONE = 4
_SIZE_RATIO = 10.0  # A curve this many times smaller than another would look flat beside it.
_ARROWS: dict[str, Any] = {"units": "inches", "scale": 4.0, "width": 0.016, "color": "C1"}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 0.9}


def choose_panels(run: Trajectory) -> list[Panel]:
    """The panels that `run` has data for."""
    planar = bool(run.model.pose) and _known(run.state[:, run.model.pose[0]])
    wanted: tuple[tuple[Panel, bool], ...] = (
        (xy_path, planar),
        *((partial(coordinates, names=names), True) for names in _alike(run)),
        (mu_linear, _known(run.mu)),
        (holonomic, any(map(_known, holonomic_errors(run).values()))),
        (effort, _known(run.effort)),
        (mu_log, _known(run.mu)),
        (energy, _known(run.energy)),
        (cross_track, _known(run.cross_track)),
    )
    return [panel for panel, has_data in wanted if has_data]


def xy_path(axes: Axes, run: Trajectory) -> None:
    """The path in the plane, with arrows for the heading."""
    x, y, yaw = (run.state[:, i] for i in run.model.pose)
    if run.path is not None:
        draw_curve(axes, *run.path.points.T, label="reference", zorder=3, **GUIDE)
    draw_curve(axes, x, y, color="C0", label="path")
    # Even in distance and time together, so that arrows neither pile up nor skip a slow turn.
    along = np.append(0.0, np.nancumsum(np.hypot(np.diff(x), np.diff(y))))
    along = along / (along[-1] or 1.0) + np.linspace(0.0, 0.3, len(x))
    at = np.unique(np.searchsorted(along, np.linspace(0.0, along[-1], 22)).clip(0, len(x) - 1))
    at = at[np.abs(x[at]) + np.abs(y[at]) < LARGEST]
    axes.quiver(x[at], y[at], np.cos(yaw[at]), np.sin(yaw[at]), zorder=4, **_ARROWS)
    axes.plot([], [], color="C1", marker=">", markersize=4, label="heading")
    axes.plot(x[:1], y[:1], "o", color="C2", label="start", zorder=5)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    names = [run.model.coordinates[i] for i in run.model.pose]
    finish(axes, "Path", named(run.model, names[1], "m"), named(run.model, names[0], "m"))


def coordinates(axes: Axes, run: Trajectory, names: Sequence[str]) -> None:
    """The coordinates with these `names` against time."""
    _curves(axes, run, names, [run.state[:, run.model.coordinates.index(q)] for q in names])
    label = named(run.model, names[0]) if len(names) == 1 else _shared(run, "q", names)
    finish(axes, f"Coordinate {names[0]}" if len(names) == 1 else "Coordinates", label)


def holonomic(axes: Axes, run: Trajectory) -> None:
    """The h of each constraint of relative degree two, which its μ̂ = ḣ + gain·h can hide."""
    errors = holonomic_errors(run)
    _curves(axes, run, list(errors), list(errors.values()), units=False)
    plain = run.model.holonomic == run.model.kernels().second_order
    finish(axes, "Holonomic error" if plain else "Constraint error", "h")


def mu_linear(axes: Axes, run: Trajectory) -> None:
    """μ̂ beside the ideal."""
    _curves(axes, run, run.model.constraints, run.mu.T)
    _ideals(axes, run, float)
    finish(axes, "Constraint violation", _shared(run, MU, run.model.constraints))


def mu_log(axes: Axes, run: Trajectory) -> None:
    """|μ̂| on a log axis, where the ideal is a straight line and the floor shows."""
    size = np.abs(run.mu)
    shown = size[(size > 0.0) & (size < LARGEST)]
    top = float(shown.max()) if len(shown) else 1.0
    bottom = max(float(np.percentile(shown, 0.5)), 1e-18 * top) if len(shown) else 1e-16
    axes.set_yscale("log")
    axes.set_ylim(bottom / 3.0, top * 3.0)
    _curves(axes, run, run.model.constraints, np.maximum(size, bottom / 10.0, out=size).T)
    _ideals(axes, run, abs)
    finish(axes, "Constraint violation, log scale", _shared(run, f"|{MU}|", run.model.constraints))


def effort(axes: Axes, run: Trajectory) -> None:
    """Each command, with its limits."""
    if run.effort is not None:
        style = "steps-post" if run.held else "default"
        _curves(axes, run, run.model.inputs, run.effort.T, drawstyle=style)
    alike = len(set(run.effort_limit)) == 1
    for i, limit in enumerate(run.effort_limit[:1] if alike else run.effort_limit):
        guide = partial(axes.axhline, color="black" if alike else f"C{i}", ls=":", lw=1.0)
        guide(limit, label=None if i else "limit")
        guide(-limit)
    title = "Effort" if run.forces else "Velocity commands"
    finish(axes, title, _shared(run, "u", run.model.inputs))


def energy(axes: Axes, run: Trajectory) -> None:
    """The energy, beside what the work done on the system makes of it."""
    series = [(run.energy, {"color": "C0", "label": "energy"})]
    if (done := work(run)) is not None:
        balance = run.energy[0] + done.sum(axis=1) - impact_losses(run)
        label = "initial energy + work" + (" - impacts" if run.strikes else "")
        series.append((balance, {"label": label, **GUIDE}))
    draw_series(axes, run.time, series)
    finish(axes, "Energy", "E [J]")


def cross_track(axes: Axes, run: Trajectory) -> None:
    """The distance to the left of the path."""
    if run.cross_track is not None:
        draw_series(axes, run.time, [(run.cross_track, {"color": "C0"})])
    finish(axes, "Cross-track error", "left of the path [m]")


def _known(values: Array | None) -> bool:
    return values is not None and bool(np.isfinite(values).any())


def _alike(run: Trajectory) -> list[list[str]]:
    """The coordinates outside the pose, in groups that can share an axis: by unit, then by size.

    One with no unit stands alone, unless there are many.
    """
    units, sizes = run.model.spec.units, {}
    for name, column in outside_pose(run).items():
        if _known(column):
            sizes[name] = max(map(abs, extent(column)))
    many = sum(name not in units for name in sizes) > _MOST_ALONE
    groups: list[list[str]] = []
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        for group in groups if many or name in units else ():
            same = units.get(name) == units.get(group[0])
            if same and not 0.0 < _SIZE_RATIO * sizes[name] < sizes[group[0]]:
                group.append(name)
                break
        else:
            groups.append([name])
    order = run.model.coordinates.index
    return sorted((sorted(group, key=order) for group in groups), key=lambda g: order(g[0]))


def _curves(
    axes: Axes,
    run: Trajectory,
    names: Sequence[str],
    columns: Iterable[Array],
    units: bool = True,
    **style: Any,
) -> None:
    alike = not units or len({run.model.spec.units.get(name) for name in names}) == 1
    series = []
    for i, (name, column) in enumerate(zip(names, columns)):
        # The space keeps a name that begins with an underscore in the legend.
        label = " " * name.startswith("_") + (name if alike else named(run.model, name))
        own = {"color": f"C{i}", "linestyle": ("-", "-.", ":")[i // 10 % 3], "label": label}
        if _known(column):
            series.append((column, own | style))
    draw_series(axes, run.time, series)


def _ideals(axes: Axes, run: Trajectory, size: Callable[[float], float]) -> None:
    first, label = run.controlled().start, "ideal"
    span = run.time[-1] - run.time[first]
    for gain, mu in zip(run.gain, run.mu[first].tolist()):
        if math.isfinite(gain + mu):
            elapsed = np.append(np.linspace(0.0, min(span, 45.0 / (gain or 1e-9)), 400), span)
            ideal = size(mu) * np.exp(-np.minimum(gain * elapsed, 100.0))
            draw_curve(axes, run.time[first] + elapsed, ideal, label=label, **GUIDE)
            label = ""


def _shared(run: Trajectory, symbol: str, names: Sequence[str]) -> str:
    units = {run.model.spec.units.get(name) or "SI units" for name in names}
    return f"{symbol} [{escape_math(units.pop())}]" if len(units) == 1 else symbol
