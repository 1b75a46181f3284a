"""Where a robot joins a path: afresh, or when the path replaces one that it was driving."""

import math

import numpy as np

from vnhc_controller.drive.paths.shape.curve import Curve, Place
from vnhc_controller.drive.paths.shape.smoothing import points_at

#: Metres by which a path may have moved under the robot, or start away from it.
NEARBY = 0.35
_LATENCY = 0.5  # s that a plan may be old.
_SHAPE = 0.15  # m by which two versions of a stretch may differ,
_DRIFT = 0.05  # and this share of the way from the robot, for a path that was turned a little.
_LOOK_BACK = 10.0  # m to each side, in a search along a path.
_SHARES = np.linspace(0.0, 1.0, 64)


def starts_at(curve: Curve, x: float, y: float, speed: float) -> bool:
    """Whether an open `curve` was planned from a robot that is now at (x, y)."""
    return not curve.closed and math.dist(curve.points[0], (x, y)) <= NEARBY + _LATENCY * abs(speed)


def is_round_trip(curve: Curve) -> bool:
    """Whether an open `curve` goes somewhere, and then ends where it could have started."""
    return math.dist(curve.points[0], curve.points[-1]) <= NEARBY < curve.length


def same_place(old: Curve, place: Place, new: Curve) -> int | None:
    """The segment of `new` that stands for `place` on `old`, or None if they are other paths.

    They are the same if all of `new` up to there is the way that the robot has come. A planner may
    have dropped the start of that, and may have changed anything ahead.
    """
    here, cuts = min(max(place.distance, 0.0), old.length), [0.0]
    if not new.closed:
        (x, y), (dx, dy) = new.points[0].tolist(), new.points[1] - new.points[0]
        start = old.nearest_about(x, y, math.atan2(dy, dx), here - _LOOK_BACK, _LOOK_BACK)
        cuts += [old.length - new.length, old.distances.item(start)]
    found = (_retraced(old, cut, here, place.heading, new) for cut in cuts if 0.0 <= cut <= here)
    return next((segment for segment in found if segment is not None), None)


def _retraced(old: Curve, cut: float, here: float, heading: float, new: Curve) -> int | None:
    """The segment up to which `new` is `old` from the distance `cut` to `here`, if it is."""
    back = _SHARES * (here - cut)
    before = points_at(here - back, old.distances, old.points)
    x, y = before[0].tolist()
    reach = min(NEARBY + _DRIFT * (here - cut), _LOOK_BACK)
    segment = new.nearest_about(x, y, heading, here - cut, reach)
    there = min(max(new.locate(x, y, segment).distance, 0.0), new.length)
    after = points_at(there - _SHARES * there, new.distances, new.points)
    shift = after[0] - before[0]
    alike = (np.hypot(*(after - before - shift).T) <= _SHAPE + _DRIFT * back).all()
    return segment if alike and math.hypot(*shift) <= NEARBY else None
