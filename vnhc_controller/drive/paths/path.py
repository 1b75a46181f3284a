"""A path: any polyline, made smooth enough to have a heading and a curvature."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vnhc_controller.drive.paths.shape.curve import Curve
from vnhc_controller.drive.paths.shape.detail import without_detail
from vnhc_controller.drive.paths.shape.gears import split_by_gear
from vnhc_controller.drive.paths.shape.smoothing import distances_along, distinct, smooth
from vnhc_controller.errors import InputError, unknown
from vnhc_controller.options import to_number
from vnhc_controller.vectors import Array

CLOSURES = ("auto", "open", "closed")
_MEETING = 0.01  # m. Ends as near as this are the same point.
_IN_LINE = math.cos(0.6)
_MOST_SCALES = 400_000  # The longest path: 40 km at the default.
#: The length of a path that goes nowhere, in metres.
STUB = 0.001


class Path(Curve):
    """Planar points, cleared of small detail, resampled and smoothed.

    `points`, `length` and `closed` describe the result, and `given` the points as they came.

    Args:
        points: Rows of x and y, in metres.
        smoothing: The path's `scale`, in metres. Corners are rounded over it, and knots, hooks
            and noise that are smaller are not followed.
        closure: "open", "closed", or "auto": closed if its ends meet, or lack only one step.

    Attributes:
        headings: The way that the robot faces at each given point, in rad, or NaN if unknown.
        frame: The name of the frame that the points are in, or "".
    """

    def __init__(
        self,
        points: ArrayLike,
        *,
        headings: ArrayLike | None = None,
        frame: str = "",
        smoothing: float = 0.1,
        closure: str = "auto",
    ) -> None:
        self.given, self.frame = _checked(points), frame
        self.headings = _checked_headings(headings, len(self.given))
        if closure not in CLOSURES:
            raise InputError(unknown("closure", closure, CLOSURES))
        if (smoothing := to_number("smoothing", smoothing)) <= 0.0:
            raise InputError(f"smoothing must be > 0, not {smoothing:g}")
        poses = distinct(np.column_stack([self.given, self.headings]))
        if len(poses) < 2:
            raise InputError("a path needs at least two different points")
        if (length := distances_along(self.given)[-1]) > _MOST_SCALES * smoothing:
            raise InputError(
                f"the path is {length:.0f} m long, and the limit at this smoothing is "
                f"{_MOST_SCALES * smoothing:.0f} m: are its points in metres?"
            )
        extent = np.hypot(*(self.given - self.given[0]).T).max()
        if closure == "auto":
            closed = bool(extent > 1.5 * smoothing) and _is_loop(poses[:, :2])
        else:
            closed = closure == "closed" and bool(extent > _MEETING)
        if closed:
            poses = distinct(np.vstack([poses, poses[0]]))
        kept = without_detail(poses, smoothing, closed)
        is_clean = np.array_equal(kept[:, :2], poses[:, :2])
        if distances_along(kept[:, :2])[-1] < 0.5 * STUB:
            kept = np.array([kept[-1] - (STUB, 0.0, 0.0), kept[-1]])

        def shaped(leg: Array, loop: bool) -> Array:
            # A short path that is clean is meant as it is, and is rounded less.
            most = distances_along(leg)[-1] / 20.0 if is_clean else math.inf
            return smooth(leg, min(smoothing, most), loop)

        super().__init__([(shaped(kept[:, :2], closed), 1.0)], closed, smoothing)
        legs = split_by_gear(kept[:, :2], kept[:, 2], 0.5 * smoothing)
        self._geared = None
        if len(legs) > 1 or legs[0][1] < 0.0:
            loop = closed and len(legs) == 1
            self._geared = Curve(
                [(shaped(leg, loop), gear) for leg, gear in legs], closed, smoothing
            )

    @property
    def with_reversing(self) -> Curve:
        """The path for a robot that may reverse, with a new leg at each change of gear."""
        return self._geared or self


def _checked(points: ArrayLike) -> Array:
    try:
        array = np.array(points, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError("a path needs at least two different points, each a pair (x, y)")
    wrong = np.flatnonzero(~(np.abs(array) < 1e9).all(axis=1))
    if len(wrong):
        raise InputError(f"point {wrong[0] + 1} of the path is not finite, or is beyond 1e9 m")
    return array


def _checked_headings(headings: ArrayLike | None, count: int) -> Array:
    try:
        array = np.full(count, math.nan) if headings is None else np.array(headings, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != (count,) or np.isinf(array).any():
        raise InputError(f"headings must be {count} angles, one for each point, or NaN if unknown")
    return array


def _is_loop(points: Array) -> bool:
    """Whether the ends meet, or the gap between them is one more step on the way round."""
    chords = np.diff(points, axis=0, append=points[:1])
    steps = np.hypot(*chords.T)
    first, last, gap = steps[[0, -2, -1]].tolist()
    if gap > min(1.5 * max(first, last), 0.03 * steps[:-1].sum()):
        return False
    if gap <= _MEETING:
        return True
    before, across, after = chords[[-2, -1, 0]] / steps[[-2, -1, 0], None]
    # A step back along either end, or sideways as between two rows of mowing, is no way round.
    if 0.5 * max(first, last) <= gap <= 1.5 * min(first, last) and across @ (before + after) > 0.2:
        return True
    if gap <= 0.1:  # A recorded lap may end a little beside its start, or past it.
        return bool(before @ after > _IN_LINE)
    return gap <= 0.26 and bool(min(before @ across, across @ after) > _IN_LINE)
