"""What one control cycle returns."""

import enum
from typing import NamedTuple

from vnhc_controller.sensing.findings import Finding
from vnhc_controller.vectors import Floats, Vector


class Fault(enum.Enum):
    """Why the law is not applied. docs/safety.md has each one's reaction and delay."""

    STALE_STATE = "stale state"
    INVALID_STATE = "invalid state"
    SINGULAR = "singular C"
    UNDEFINED = "law undefined"
    RUNAWAY = "runaway"
    CLOCK_STOPPED = "clock stopped"
    DRIVER_INACTIVE = "driver inactive"
    STALLED = "stalled"
    EMERGENCY_STOP = "emergency stop"


class Alarm(NamedTuple):
    """A `fault`, and the `reason` for it in words."""

    fault: Fault
    reason: str


class Command(NamedTuple):
    """The controller's answer to one state.

    Attributes:
        effort: One value per input: finite, within its limit, and zero in a fault. Only
            after a stall is it what holds the wheels still.
        mu: μ̂ of every virtual constraint at the latest measurement, or () if it is unknown.
        saturated: Whether a limit kept the effort from what the references need.
        converged: False if the `sampled` law fell back on holding u*.
        fault: Why the law is not applied, or None. `reason` then says more.
        warnings: What has lately been wrong with the readings or the motion, short of a fault.
            Each is a message with a stable `code`.
    """

    effort: Floats
    mu: Vector = ()
    saturated: bool = False
    converged: bool = True
    fault: Fault | None = None
    reason: str = ""
    warnings: tuple[Finding, ...] = ()
