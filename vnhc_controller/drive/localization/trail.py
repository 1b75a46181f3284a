"""Where the odometry has lately been, so that a late fix can be compared with it."""

import math
from bisect import bisect_left
from typing import NamedTuple

from vnhc_controller.drive.localization.poses import Pose, gap, toward
from vnhc_controller.thresholds import LEVER

_KEPT = 10.0  # s
_AHEAD, _SLOPE = 0.25, 0.05  # s: how far the odometry is continued, at its mean rate over how long.
_STIR, _STIR_TIME = 0.01, 0.2  # Motion counts in steps of these metres, of at most these seconds.
_LEAP, _FASTEST = 0.5, 5.0  # m or rad, and the same per second on top: no motion is more.
_SETTLING = 1.0  # s
_PROOF = 3  # Readings in a row, after which a leap is real.


class Mark(NamedTuple):
    """The odometry at one time.

    Attributes:
        driven: The seconds for which the robot had moved by then.
        travel: The metres that it had moved, with a turn counted as its wheels' path.
    """

    time: float
    pose: Pose
    driven: float
    travel: float


class Trail:
    """The last ten seconds of odometry. A spike is left out, and a lasting leap starts it anew.

    Attributes:
        latest: The newest reading, if there is one.
        epoch: How often it has started anew. A correction from another epoch is void.
    """

    def __init__(self) -> None:
        self.latest: Mark | None = None
        self.epoch, self._leapt, self._leaps = 0, -math.inf, 0
        self._marks: list[Mark] = []
        self._stirred = Mark(0.0, (0.0, 0.0, 0.0), 0.0, 0.0)

    @property
    def steady(self) -> bool:
        """Whether it has not leapt lately. The estimator takes a moment to follow a leap."""
        return bool(self.latest and not self._leaps and self.latest.time - self._leapt > _SETTLING)

    @property
    def leapt(self) -> bool:
        """Whether a leap is what last started it."""
        return self._leapt > -math.inf

    def clear(self) -> None:
        """Start anew with the next reading, wherever that is."""
        self.latest = None

    def add(self, time: float, pose: Pose) -> None:
        """Take the odometry's `pose`, measured at `time` in seconds."""
        last, marks, stirred = self.latest, self._marks, self._stirred
        if last is None or time < last.time:  # The clock has jumped back.
            self._leapt = -math.inf
            self._start(Mark(time, pose, 0.0, 0.0))
        elif max(gap(pose, last.pose)) > _LEAP + _FASTEST * (time - last.time) * (not self._leaps):
            self._leaps += 1
            if self._leaps >= _PROOF:
                self._start(last._replace(time=time, pose=pose))
                self._leapt = time
        elif time > last.time:
            distance, angle = gap(pose, stirred.pose)
            if (step := distance + LEVER * angle) > _STIR:
                driven = stirred.driven + min(time - stirred.time, _STIR_TIME)
                self.latest = self._stirred = Mark(time, pose, driven, stirred.travel + step)
            else:
                self.latest = Mark(time, pose, stirred.driven, stirred.travel)
            self._leaps = 0
            marks.append(self.latest)
            if time - marks[0].time > 1.5 * _KEPT:
                del marks[: bisect_left(marks, (time - _KEPT,))]

    def at(self, time: float) -> Mark | None:
        """The odometry at `time`, or None if that is not known.

        A robot that has never moved is taken to have stood there before its first reading too.
        """
        marks, last = self._marks, self.latest
        if last is None or time > last.time + _AHEAD or (time < marks[0].time and last.travel):
            return None
        ahead = time > last.time
        later = bisect_left(marks, (last.time - _SLOPE if ahead else time,))
        before, after = marks[later - 1], last if ahead else marks[later]
        if not later:
            return after._replace(time=time)
        share = (time - before.time) / (after.time - before.time)
        return after._replace(time=time, pose=toward(before.pose, after.pose, share))

    def _start(self, mark: Mark) -> None:
        self.latest = self._stirred = mark
        self._marks, self.epoch, self._leaps = [mark], self.epoch + 1, 0
