"""Paths to a goal and through waypoints. They are straight lines, and avoid nothing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vnhc_controller.drive.paths.path import STUB, Path
from vnhc_controller.vectors import Floats

#: A longer path is driven to its end before waypoints are added, since that would stall the loop.
MOST_POINTS_EXTENDED = 10_000


class Goal(NamedTuple):
    """A point to drive to. A waypoint has NaN for its `heading`."""

    x: float
    y: float
    heading: float
    frame: str
    smoothing: float


def path_from(pose: Floats, goals: Sequence[Goal]) -> Path:
    """From the robot's `pose` through `goals`.

    Its headings ask to reverse only to a goal that is behind the robot, and faces the same way.
    """
    (x, y, yaw), first = pose, goals[0]
    if math.hypot(first.x - x, first.y - y) < STUB:
        x, y = first.x - STUB * math.cos(yaw), first.y - STUB * math.sin(yaw)
    behind = math.cos(first.heading - math.atan2(first.y - y, first.x - x)) < 0.0
    return _through([(x, y)], [yaw if behind else math.nan], goals)


def extended(path: Path, goals: Sequence[Goal]) -> Path:
    """`path`, and then on through `goals`."""
    return _through(path.given, [*path.headings[:-1], math.nan], goals)


def _through(points: ArrayLike, headings: Floats, goals: Sequence[Goal]) -> Path:
    return Path(
        np.vstack([np.asarray(points), [goal[:2] for goal in goals]]),
        headings=[*headings, *(math.nan for _ in goals[1:]), goals[-1].heading],
        frame=goals[-1].frame,
        smoothing=goals[-1].smoothing,
        closure="open",
    )
