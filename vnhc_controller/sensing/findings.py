"""Warnings, each with a stable code, kept long enough to be seen."""

from __future__ import annotations

import enum

_SHOWN_FOR = 5.0  # s


class Code(enum.Enum):
    """What a warning is about. Programs may match these, and docs/safety.md explains them."""

    OUTLIER = "outlier"
    JUMP = "jump"
    WRONG_VELOCITY = "wrong_velocity"
    NO_POSITION = "no_position"
    STALLED = "stalled"
    DEAD_BAND = "dead_band"
    UNEXPLAINED_MOTION = "unexplained_motion"
    BASE_MISFIT = "base_misfit"
    GUIDANCE = "guidance"
    STALE_COMMAND = "stale_command"
    TWO_COMMANDERS = "two_commanders"
    NO_STATE = "no_state"
    NO_CLOCK = "no_clock"
    CLOCK_SKEW = "clock_skew"
    NO_LISTENER = "no_listener"
    TWO_CONTROLLERS = "two_controllers"
    TWO_ODOMETRIES = "two_odometries"
    SATURATED = "saturated"
    NOT_CONVERGED = "not_converged"


class Finding(str):
    """A warning's message for people, with a `code` for programs."""

    code: Code

    def __new__(cls, code: Code, message: str) -> Finding:
        """The text is `message` alone."""
        finding = super().__new__(cls, message)
        finding.code = code
        return finding

    def __reduce__(self) -> tuple[type[Finding], tuple[Code, str]]:
        return Finding, (self.code, str(self))


class Findings:
    """The latest warning on each subject, until five seconds after it was last noted."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, Finding]] = {}

    def note(self, time: float, code: Code, subject: str, detail: str) -> None:
        """Record the message "`subject`: `detail`" at `time`, in seconds."""
        self._latest[subject] = time, Finding(code, f"{subject}: {detail}")

    def clear(self) -> None:
        """Drop every warning."""
        self._latest = {}

    def withdraw(self, code: Code) -> None:
        """Drop the warnings with this `code`, because their cause has gone."""
        self._latest = {k: v for k, v in self._latest.items() if v[1].code is not code}

    def at(self, time: float) -> tuple[Finding, ...]:
        """The warnings that stand at `time`."""
        if not self._latest:
            return ()
        self._latest = {k: v for k, v in self._latest.items() if abs(time - v[0]) < _SHOWN_FOR}
        return tuple(finding for _, finding in self._latest.values())
