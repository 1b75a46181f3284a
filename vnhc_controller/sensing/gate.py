"""The innovation gate: the one test that decides whether a sample can be true."""

import enum
import math

from vnhc_controller.thresholds import FAILURE_MEMORY, FAILURE_SHARE, RESET_SAMPLES, RESET_WINDOW
from vnhc_controller.vectors import Floats

TWO_PUBLISHERS = "do two nodes publish it?"


class Verdict(enum.Enum):
    """What to do with a sample."""

    ACCEPT = "fuse it"
    REJECT = "drop it: it is an outlier"
    RESET = "go over to it: the outliers agree, so the source has jumped"


class Gate:
    """Tests the innovations of one source. An innovation is a sample less its prediction.

    Args:
        reset_time: The seconds for which outliers must agree with each other to be a reset.

    Attributes:
        innovation: The size of the latest one.
        test_ratio: That size over its tolerance, squared. Above 1 it is an outlier.
        accepted: The number of samples that passed. `rejected` and `resets` count likewise.
        run: How many outliers in a row have agreed with each other.
    """

    def __init__(self, reset_time: float) -> None:
        self.innovation = self.test_ratio = 0.0
        self.accepted = self.rejected = self.resets = self.run = 0
        self._reset_time = reset_time
        self._run_start = 0.0
        self._outlier: Floats = ()
        self._failures = 0.0
        self._reset_times = -math.inf, -math.inf

    @property
    def failing(self) -> bool:
        """Whether outliers and resets are so frequent that the source cannot be used."""
        return self._failures > FAILURE_SHARE

    def test(self, innovation: Floats, tolerance: float, time: float) -> Verdict:
        """Judge the sample taken at `time`. `tolerance` is in the unit of `innovation`."""
        self.innovation = size = math.hypot(*innovation)
        self.test_ratio = (size / tolerance) * (size / tolerance)
        self._failures -= self._failures / FAILURE_MEMORY
        continues_run = self.run and math.dist(innovation, self._outlier) < min(tolerance, size)
        if size <= tolerance and not continues_run:
            self.accepted += 1
            self.run = 0
            return Verdict.ACCEPT

        self._outlier = innovation
        if continues_run:
            self.run += 1
        else:  # A whole run is one failure, however many samples it has.
            self.run = 1
            self._run_start = time
            self._failures += 1.0 / FAILURE_MEMORY
        if self.run < RESET_SAMPLES or time - self._run_start < self._reset_time:
            self.rejected += 1
            return Verdict.REJECT
        self.resets += 1
        self.run = 0
        if abs(time - self._reset_times[0]) < RESET_WINDOW:
            self._failures = 1.0
        self._reset_times = self._reset_times[1], time
        return Verdict.RESET
