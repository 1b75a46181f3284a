"""A smooth line of short segments, and where a point lies beside it.

Building one takes time in proportion to its length. Nothing that is asked of it afterwards does.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnhc_controller.drive.paths.shape.smoothing import distances_along
from vnhc_controller.vectors import Array

_MOST_MOVES = 200  # Segments that one `locate` may walk.
_BLOCK = 256  # Segments in one bounding box.
_SEARCHED = 32  # The nearest boxes, in which `nearest` looks.


class Place(NamedTuple):
    """A point's position relative to a path.

    Attributes:
        segment: The index of the segment that it is beside.
        distance: Metres along the path.
        offset: Metres to the path's left.
        heading: The path's direction there, in rad, and `curvature` its curvature in 1/m.
    """

    segment: int
    distance: float
    offset: float
    heading: float
    curvature: float


class Leg(NamedTuple):
    """The segments `first` to `last`, driven forwards (`gear` 1) or in reverse (-1).

    `end` is the distance along the whole curve at which the robot must stop, or infinity.
    """

    first: int
    last: int
    gear: float
    end: float


class Curve:
    """Smooth `legs`, each its points and its gear, that follow one another.

    Attributes:
        points: All the points, with the `distances` along the curve and the `curvatures` there.
        closed: Whether the last point leads on to the first.
        spacing: The usual length of a segment.
        scale: The size of the smallest detail that it keeps, in metres.
    """

    def __init__(self, legs: Sequence[tuple[Array, float]], closed: bool, scale: float) -> None:
        self.scale = scale
        self.points: Array = np.vstack([legs[0][0][:1], *(points[1:] for points, _ in legs)])
        self.distances = distances_along(self.points)
        self.length, self.closed = float(self.distances[-1]), closed
        self._endless = closed and len(legs) == 1
        sizes = [len(points) - 1 for points, _ in legs]
        self._firsts: list[int] = np.cumsum([0, *sizes[:-1]]).tolist()
        self._legs = [
            Leg(i, i + n - 1, gear, math.inf if self._endless else self.distances.item(i + n))
            for i, n, (_, gear) in zip(self._firsts, sizes, legs)
        ]
        self._gears = np.repeat([gear for _, gear in legs], sizes)

        chords = np.diff(self.points, axis=0)
        lengths, headings = np.hypot(*chords.T), np.arctan2(chords[:, 1], chords[:, 0])
        self.spacing = float(np.median(lengths))
        turns = (headings - np.roll(headings, 1) + math.pi) % math.tau - math.pi
        curvatures = 2.0 * turns / (lengths + np.roll(lengths, 1))
        curvatures[self._firsts] *= self._endless
        #: It is huge where the path doubles back.
        self.curvatures: Array = np.append(curvatures, curvatures[0])
        # There the robot turns on the spot, led by its heading error and not by the curvature.
        steered = np.where(np.abs(self.curvatures) * scale > 2.5, 0.0, self.curvatures)
        columns = *self.points[:-1].T, *(chords.T / lengths), lengths, self.distances[:-1], headings
        self._table = np.column_stack([*columns, steered[:-1], steered[1:]])
        blocks = np.arange(0, len(chords), _BLOCK)
        self._low, self._high = (
            bound.reduceat(bound(self.points[:-1], self.points[1:]), blocks)
            for bound in (np.minimum, np.maximum)
        )

    def leg(self, segment: int) -> Leg:
        """The leg that `segment` belongs to."""
        return self._legs[bisect.bisect_right(self._firsts, segment) - 1]

    def nearest(
        self, x: float, y: float, heading: float, speed: float, *, two_way: bool = False
    ) -> int:
        """The segment at which to join. Among near ones it prefers the aligned and the early."""
        outside = np.maximum(np.maximum(self._low - (x, y), (x, y) - self._high), 0.0)
        boxes = np.hypot(*outside.T) + np.linspace(0.0, 0.1, len(outside))
        blocks = np.argpartition(boxes, min(_SEARCHED, len(boxes)) - 1)[:_SEARCHED]
        rows = (_BLOCK * blocks[:, None] + np.arange(_BLOCK)).ravel()
        rows = rows[rows < len(self._table)]
        gaps, along, aligned = self._measure(rows, x, y, heading)
        aligned = np.abs(aligned) if two_way else aligned * self._gears[rows]
        cost = gaps + 0.1 / self.length * along - (0.03 + 0.5 * abs(speed)) * aligned
        return int(rows[np.argmin(cost)])

    def nearest_about(
        self, x: float, y: float, direction: float, distance: float, reach: float
    ) -> int:
        """The nearest segment that runs in `direction`, within `reach` metres of `distance`."""
        first, last = np.searchsorted(self.distances, (distance - reach, distance + reach)).tolist()
        count = len(self._table)
        rows = np.arange(min(max(first - 1, 0), count - 1), min(max(last, 1), count))
        gaps, along, aligned = self._measure(rows, x, y, direction)
        return int(rows[np.argmin(gaps + 0.05 * np.abs(along - distance) - 0.1 * aligned)])

    def locate(self, x: float, y: float, segment: int) -> Place:
        """Walk from `segment` to the foot of (x, y), so that a crossing is never a short cut.

        It keeps to the leg. Past a leg's ends, the end segments go on straight.
        """
        count, direction = len(self._table), 0
        leg = self.leg(segment) if len(self._legs) > 1 else self._legs[0]
        for _ in range(_MOST_MOVES):
            x0, y0, cos, sin, length, distance, heading, first, last = self._table[segment].tolist()
            along = (x - x0) * cos + (y - y0) * sin
            here, move = segment, 1 if along > length else -1 if along < 0.0 else 0
            if not move or not (self._endless or leg.first <= segment + move <= leg.last):
                break
            if move < 0 < direction:  # Outside a corner, between two segments: take the later.
                break
            segment, direction = (segment + move) % count, move
        inside = 0.0 if along < 0.0 else length if along > length else along
        curvature = first + (last - first) * inside / length
        offset = (y - y0) * cos - (x - x0) * sin
        heading += curvature * (inside - 0.5 * length)
        return Place(here, distance + along, offset, heading, curvature)

    def _measure(
        self, rows: NDArray[np.int_], x: float, y: float, heading: float
    ) -> tuple[Array, Array, Array]:
        """For each segment: the gap to (x, y), its foot's distance, and the cosine to `heading`."""
        x0, y0, cos, sin, length, distance = self._table[rows, :6].T
        inside = ((x - x0) * cos + (y - y0) * sin).clip(0.0, length)
        gaps = np.hypot(x0 + inside * cos - x, y0 + inside * sin - y)
        return gaps, distance + inside, cos * math.cos(heading) + sin * math.sin(heading)
