"""Round a polyline's corners, so that it has a heading and a curvature everywhere."""

import math

import numpy as np

from vnhc_controller.vectors import Array

_PER_SMOOTHING = 5  # Segments per smoothing length.
_KERNEL_WIDTHS = 6  # The filter reaches this many of its widths to each side.
_REACH = _KERNEL_WIDTHS * _PER_SMOOTHING  # Segments to each side of a corner that it bends.
_LONG = 1000  # Segments. The middle of a longer straight is left as one.


def distinct(points: Array) -> Array:
    """`points` without the rows whose x and y the next row repeats."""
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    return points.compress(np.append(steps > 1e-7, True), axis=0)


def distances_along(points: Array) -> Array:
    """The length of the polyline up to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def points_at(wanted: Array, along: Array, points: Array) -> Array:
    """The polyline at the distances `wanted`, where its `points` are at `along`."""
    after = np.searchsorted(along, wanted).clip(1, len(along) - 1)
    share = (wanted - along[after - 1]) / np.maximum(along[after] - along[after - 1], 1e-12)
    start = points[after - 1]
    between: Array = start + share.clip(0.0, 1.0)[:, None] * (points[after] - start)
    return between


def smooth(corners: Array, smoothing: float, closed: bool) -> Array:
    """Points a fifth of `smoothing` apart, on `corners` smoothed over that many metres.

    An open polyline keeps its ends. A closed one must end on its first point.
    """
    along = distances_along(corners)
    count = max(math.ceil(along[-1] / smoothing * _PER_SMOOTHING), 2 * _PER_SMOOTHING)
    step = along[-1] / count
    samples, beside_gap = _samples(along / step, count)
    even = np.column_stack([np.interp(samples * step, along, column) for column in corners.T])
    smoothed = low_pass(even, _PER_SMOOTHING, closed)
    smoothed[beside_gap] = even[beside_gap]
    return distinct(smoothed)


def low_pass(points: Array, width: float, closed: bool) -> Array:
    """Evenly spaced `points`, smoothed by a filter that is `width` points wide."""
    reach = math.ceil(_KERNEL_WIDTHS * width)
    offsets = np.arange(-reach, reach + 1) / width
    # A Gaussian G pulls a curve inward. 2G - G² puts that back.
    once, twice = np.exp(-(offsets**2) / 2.0), np.exp(-(offsets**2) / 4.0)
    kernel = 2.0 * once / once.sum() - twice / twice.sum()
    if closed:
        padded = np.pad(points[:-1], ((reach, reach + 1), (0, 0)), "wrap")
    else:  # A point reflection keeps the ends where they are.
        padded = np.pad(points, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
    return np.column_stack([np.convolve(column, kernel, "valid") for column in padded.T])


def _samples(corners: Array, count: int) -> tuple[Array, list[int]]:
    """0 to `count`, with gaps far from any of `corners`, and the entries that a gap bends."""
    beside_gap: list[int] = []
    runs, start, size = [], 0, 0
    for k in np.flatnonzero(np.diff(corners) > _LONG):
        runs.append(np.arange(start, math.ceil(corners[k]) + 2 * _REACH + 1.0))
        start, size = math.floor(corners[k + 1]) - 2 * _REACH, size + len(runs[-1])
        beside_gap.extend(range(size - _REACH, size + _REACH))
    return np.concatenate([*runs, np.arange(start, count + 1.0)]), beside_gap
