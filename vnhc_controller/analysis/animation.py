"""A GIF of a run: the motion beside μ̂. It needs no screen."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from vnhc_controller.analysis import panels
from vnhc_controller.analysis.curves import LARGEST, draw_curve, escape_math, finish, named
from vnhc_controller.analysis.stick_figure import footprints, limbs
from vnhc_controller.compiled.walker import Walker, find_walker
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array

_FRAME_TIME = 0.05  # s
_LONGEST = 10.0  # s. A longer run is shown faster.
_LAST_FRAME_TIME = 1.0  # s
_UNDITHERED = getattr(Image, "Dither", Image).NONE  # Pillow has `Dither` from 9.1 on.
_TRAIL_POINTS = 2000
_DART = np.array([1.0, -0.7 + 0.6j, -0.3, -0.7 - 0.6j])  # The robot, heading along +x.

#: Moves a panel's changing parts to a row of the run, and returns them.
_Mover = Callable[[int], list[Artist]]


def animate(run: Trajectory, file: str | os.PathLike[str]) -> None:
    """Write `run` as a GIF: in real time, or in 10 s if it is longer."""
    span = float(run.time[-1] - run.time[0])
    count = math.ceil(min(span, _LONGEST) / _FRAME_TIME - 1e-9) + 1
    times = np.linspace(run.time[0], run.time[-1], count)
    rows = np.searchsorted(run.time, times + 1e-9, "right") - 1
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name may be in any script.
        pictures = _pictures(run, rows.tolist(), span / _LONGEST)
        first = next(pictures).quantize(128)
        rest = [picture.quantize(palette=first, dither=_UNDITHERED) for picture in pictures]
    durations = [round(1000 * t) for t in (*[_FRAME_TIME] * len(rest), _LAST_FRAME_TIME)]
    duration = durations if rest else durations[0]
    first.save(file, "GIF", save_all=True, append_images=rest, duration=duration, loop=0)


def _pictures(run: Trajectory, rows: list[int], speed: float) -> Iterator[Image.Image]:
    """The picture at each of `rows`. What does not move is drawn only once."""
    figure = Figure(figsize=(10.0, 4.2), dpi=90, constrained_layout=True)
    canvas, (left, right) = FigureCanvasAgg(figure), figure.subplots(1, 2)
    figure.suptitle(escape_math(run.model.name) + f", at {speed:.3g} times the speed" * (speed > 1))
    if run.model.constraints:
        panels.mu_linear(right, run)
        curves = run.mu
    else:
        panels.energy(right, run)
        curves = run.energy[:, None]
    movers = _motion(left, run), _cursor(right, run.time, curves)
    clock = figure.text(0.01, 0.95, "", animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    for row in rows:
        canvas.restore_region(background)
        clock.set_text(f"t = {run.time[row]:.2f} s")
        for artist in (clock, *(artist for move in movers for artist in move(row))):
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _motion(axes: Axes, run: Trajectory) -> _Mover:
    walker = find_walker(run.plant)
    if walker and walker.centre_of_mass and walker.swing_foot:
        return _walker(axes, run, walker)
    return _robot(axes, run) if run.model.pose else _coordinates(axes, run)


def _walker(axes: Axes, run: Trajectory, walker: Walker) -> _Mover:
    """A stick figure on the line through its footprints, with the stance leg blue."""
    feet = np.array(footprints(run, walker))
    phases = np.searchsorted([strike.time for strike in run.strikes or ()], run.time, "right")

    def lines(row: int) -> list[Array]:
        return [np.array(limb) for limb in limbs(walker, run.state[row], feet[phases[row]])]

    reach = np.concatenate([limb for row in range(0, len(run.time), 10) for limb in lines(row)])
    axes.plot(reach.real, reach.imag, alpha=0.0)  # It sets the limits.
    axes.plot(feet.real, feet.imag, color="0.5", marker="|")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    forward, up = (named(run.model, run.model.coordinates[i], "m") for i in walker.axes)
    finish(axes, "Motion", up, forward)
    colours = ["C0", "C1", *["0.3"] * (len(lines(0)) - 2)]
    style: dict[str, Any] = {"marker": "o", "markersize": 3, "linewidth": 2, "animated": True}
    sticks = [axes.plot([], [], color=colour, **style)[0] for colour in colours]

    def move(row: int) -> list[Artist]:
        for stick, limb in zip(sticks, lines(row)):
            stick.set_data(limb.real, limb.imag)
        return [*sticks]

    return move


def _robot(axes: Axes, run: Trajectory) -> _Mover:
    """A dart with the robot's pose, and its trail, on the whole of its path."""
    pose = run.state[:, list(run.model.pose)]
    x, y, yaw = np.where(np.abs(pose) < LARGEST, pose, math.nan).T
    if run.path is not None:
        draw_curve(axes, *run.path.points.T, label="reference", **panels.GUIDE)
    draw_curve(axes, x, y, color="C0", alpha=0.2)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    names = [run.model.coordinates[i] for i in run.model.pose]
    finish(axes, "Motion", named(run.model, names[1], "m"), named(run.model, names[0], "m"))
    (trail,) = axes.plot([], [], color="C0", animated=True)
    (dart,) = axes.fill(x[:1], y[:1], color="C1", animated=True)
    step = math.ceil(len(x) / _TRAIL_POINTS)

    def move(row: int) -> list[Artist]:
        shown = np.append(np.arange(0, row, step), row)
        trail.set_data(x[shown], y[shown])
        size = 0.04 * np.ptp(axes.get_xlim())
        corners = x[row] + 1j * y[row] + size * np.exp(1j * yaw[row]) * _DART
        dart.set_xy(np.column_stack([corners.real, corners.imag]))
        return [trail, dart]

    return move


def _coordinates(axes: Axes, run: Trajectory) -> _Mover:
    """A model with no pose has no picture, so its motion is its coordinates against time."""
    panels.coordinates(axes, run, run.model.coordinates)
    return _cursor(axes, run.time, run.state[:, : len(run.model.coordinates)])


def _cursor(axes: Axes, time: Array, values: Array) -> _Mover:
    """A line at the present, and a dot on each curve."""
    line = axes.axvline(time[0], color="grey", linewidth=0.8, animated=True)
    dots = [axes.plot([], [], "o", color=f"C{i}", animated=True)[0] for i in range(len(values.T))]

    def move(row: int) -> list[Artist]:
        line.set_xdata([time[row]] * 2)
        for dot, value in zip(dots, values[row]):
            dot.set_data([time[row]], [value if abs(value) < LARGEST else math.nan])
        return [line, *dots]

    return move
