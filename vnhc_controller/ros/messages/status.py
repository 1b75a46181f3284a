"""Read a controller's status from /diagnostics, for those who show it."""

from collections.abc import Iterator
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray

from vnhc_controller.recordings.diagnostics import status_name
from vnhc_controller.vectors import Vector

#: Seconds without a status, after which a controller counts as gone.
SILENCE = 2.0


class LoopStatus(NamedTuple):
    """One report of the controller whose full name is `node`, and which controls `model`."""

    node: str
    model: str
    message: str
    values: dict[str, str]

    @property
    def state(self) -> str:
        """The lifecycle state, or `braking`."""
        return self.values.get("state", "unknown")

    @property
    def supervisor(self) -> str:
        """The supervisor's state, or "" from a controller of an earlier release."""
        return self.values.get("supervisor", "")

    @property
    def fault(self) -> str:
        """The fault's name, or "" if there is none."""
        fault = self.values.get("fault", "none")
        return "" if fault == "none" else fault

    @property
    def constraints(self) -> list[str]:
        """The constraints' names. They are reported only while there is a μ̂."""
        return [key.removeprefix("mu_") for key in self.values if key.startswith("mu_")]

    @property
    def driving(self) -> bool:
        """Whether the law is being applied."""
        return self.state in ("active", "braking") and not self.fault and bool(self.constraints)

    @property
    def words(self) -> str:
        """What the controller is doing, in a few words."""
        if self.fault or self.state != "active":
            return self.fault or self.state
        doing = self.values.get("activity") or ("active" if self.driving else "waiting for a state")
        return doing + ", saturated" * (self.values.get("saturated") == "true")

    def numbers(self, key: str) -> Vector:
        """The numbers under `key`, such as `gain`, or () if it holds none."""
        try:
            return tuple(float(item) for item in self.values.get(key, "").split(","))
        except ValueError:
            return ()


def loop_statuses(message: DiagnosticArray) -> Iterator[LoopStatus]:
    """The controllers' statuses in `message`, which may hold other programs' too."""
    suffix = status_name("")
    for status in message.status:
        if status.name.endswith(suffix):
            values = {entry.key: entry.value for entry in status.values}
            node = status.name.removesuffix(suffix)
            yield LoopStatus(node, status.hardware_id, status.message, values)
