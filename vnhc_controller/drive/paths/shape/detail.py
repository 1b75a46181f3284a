"""Take out of a polyline the detail that is too small to follow: knots, hooks and noise.

"Small" is measured by one length, `scale`. A polyline with no such detail is left as it is.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vnhc_controller.drive.paths.shape.smoothing import (
    distances_along,
    distinct,
    low_pass,
    points_at,
)
from vnhc_controller.vectors import Array

_KNOT_TURN = math.radians(225.0)  # More than any one corner or cusp turns.
_HOOK_CORNER, _HOOK_TURN = math.radians(35.0), math.radians(80.0)  # At one point, and in all.
_HOOK_SIZE = 1.5  # Scales: a diagonal step on a grid whose cells are one scale wide.
_LEAD_IN, _LONGEST_LEAD_IN = 5.0, 4.0  # Times the hook's size, and scales.
_NOISY_STEP = 3.0  # Scales. Points that are further apart are taken to be meant.
_LEAST_NOISE = 0.005  # Scales. Less is left to the rounding of corners.
_NOISE_WIDTH = 3.0  # Scales over which noise is averaged.
_NOISE_WINDOW = 12  # Points to each side that a zigzag casts doubt on.
_SLACK = 0.6  # The share of a zigzag's size by which those points may move.


def without_detail(poses: Array, scale: float, closed: bool) -> Array:
    """`poses` without their knots, noise and hooks.

    Args:
        poses: Rows of x, y and a heading. No two in a row are at the same point.
        scale: The size of such detail, in metres.
        closed: Whether they are a loop, which then ends on its first point.
    """
    poses = _without_noise(_without_knots(poses, scale), scale, closed)
    return poses if closed else _without_hooks(poses, scale)


def _without_knots(poses: Array, scale: float) -> Array:
    """`poses` with each knot replaced by its mean point. The two ends stay.

    A knot is a stretch that turns round and round within `scale` metres of its first point, as a
    recorded pause does.
    """
    points = poses[:, :2]
    starts = _stretches(points, scale)
    sizes = np.diff(starts, append=len(points))
    knotted = np.add.reduceat(np.abs(_turns(points)), starts) > _KNOT_TURN
    means = np.add.reduceat(points, starts) / sizes[:, None]
    untied = poses.copy()
    inside = np.repeat(knotted, sizes)
    untied[inside, :2] = np.repeat(means[knotted], sizes[knotted], axis=0)
    return distinct(np.vstack([poses[0], untied, poses[-1]]))


def _without_noise(poses: Array, scale: float, closed: bool) -> Array:
    """`poses` smoothed hard where they zigzag, as noise and a grid's steps make them.

    No point moves by more than the zigzags near it, so corners stay where they are.
    """
    points = poses[:, :2]
    zigzags = _zigzags(points, scale)
    along = distances_along(points)
    if zigzags.max() < _LEAST_NOISE * scale or along[-1] < scale:
        return poses
    even = np.linspace(0.0, along[-1], math.ceil(4.0 * along[-1] / scale) + 1)
    smoothed = low_pass(points_at(even, along, points), _NOISE_WIDTH * scale / even[1], closed)
    moves = points_at(along, even, smoothed) - points
    share = np.minimum(_SLACK * zigzags / (np.hypot(*moves.T) + 1e-12), 1.0)
    return distinct(np.column_stack([points + share[:, None] * moves, poses[:, 2]]))


def _without_hooks(poses: Array, scale: float) -> Array:
    """An open polyline with no sharp turn within about `scale` metres of either end.

    It starts after a first hook. Its end stays: the stretch before a last hook leans toward it.
    """
    start = len(poses) - 1 - _last_hook(poses[::-1, :2], scale)
    poses = poses[start:] if start < len(poses) - 1 else poses[[0, -1]]
    hook = _last_hook(poses[:, :2], scale)
    if hook == len(poses) - 1:
        return poses
    leaning = _leaning(poses[: hook + 1], poses[-1, :2], scale) if hook else poses[:1]
    return distinct(np.vstack([leaning, poses[-1]]))


def _stretches(points: Array, radius: float) -> list[int]:
    """The index at which each stretch starts. It ends where it leaves `radius` of that point."""
    places = (points @ (1.0, 1.0j)).tolist()
    starts, centre = [0], places[0]
    for index, place in enumerate(places):
        if abs(place - centre) > radius:
            starts.append(index)
            centre = place
    return starts


def _turns(points: Array) -> Array:
    """The angle by which the polyline turns left at each point, in rad."""
    chords = np.diff(points, axis=0) @ (1.0, 1.0j)
    turns: Array = np.concatenate([[0.0], np.angle(chords[1:] * chords[:-1].conj()), [0.0]])
    return turns


def _last_hook(points: Array, scale: float) -> int:
    """The index at which the polyline turns into a hook, or else its last index."""
    outside = np.flatnonzero(np.hypot(*(points - points[-1]).T) > _HOOK_SIZE * scale)
    if not len(outside):
        return 0
    turns = _turns(points[outside[-1] :])
    sharp = (np.abs(turns) > _HOOK_CORNER) | (np.abs(np.cumsum(turns)) > _HOOK_TURN)
    if not sharp.any():
        return len(points) - 1
    return int(outside[-1] + np.argmax(sharp | (np.abs(turns) > 0.3 * _HOOK_CORNER)))


def _leaning(poses: Array, end: Array, scale: float) -> Array:
    """`poses` with their last stretch sheared, so that `end` lies straight ahead of it."""
    points = poses[:, :2]
    along = distances_along(points)
    course = points[-1] - points_at(along[-1:] - scale, along, points)[0]
    shift = end - points[-1]
    shift -= course * max(shift @ course, 0.0) / (course @ course + 1e-12)
    lead_in = min(_LEAD_IN * math.hypot(*shift), _LONGEST_LEAD_IN * scale, along[-1])
    start = along[-1:] - lead_in
    first = int(np.searchsorted(along, start[0], "right"))
    bend = [*points_at(start, along, points)[0], poses[first - 1, 2]]
    leaning = poses[first:].copy()
    leaning[:, :2] += np.outer((along[first:] - start) / lead_in, shift)
    return np.vstack([poses[:first], bend, leaning])


def _zigzags(points: Array, scale: float) -> Array:
    """For each point, the largest sideways step near it, in metres: a turn that is soon undone."""
    steps = np.hypot(*np.diff(points, axis=0).T)
    short = steps <= _NOISY_STEP * scale
    between_short = np.pad(short[:-1] & short[1:], 1)
    turns = np.where(between_short, _turns(points), 0.0)
    smaller, larger = np.sort(np.abs([turns[:-1], turns[1:]]), axis=0)
    undone = (turns[:-1] * turns[1:] < 0.0) & (smaller > 0.3 * larger)
    sideways = np.where(undone, steps * np.sin(smaller), 0.0)
    nearby = sliding_window_view(np.pad(sideways, _NOISE_WINDOW), 2 * _NOISE_WINDOW).max(axis=1)
    return np.where(between_short, nearby, 0.0)
