"""The interface between the controller node and each kind of `guidance`."""

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.control.references import Guidance
from vnhc_controller.drive.handover import Handover
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.sensing.findings import Finding


class GuidanceInput:
    """The base class. It serves `guidance: fixed` as it is, since that subscribes to nothing."""

    guidance: Guidance | None = None

    @property
    def activity(self) -> str:
        """What the robot is being guided to do, in a few words."""
        return ""

    @property
    def warning(self) -> str:
        """What keeps the robot from being guided, if anything does."""
        return ""

    def findings(self) -> list[Finding]:
        """Any further warnings, which have codes of their own."""
        return []

    def configure(self, configuration: Configuration) -> None:
        """Take changed parameters."""

    def poll(self) -> None:
        """Do periodic work."""

    def start_over(self) -> bool:
        """Go back to the beginning of the task, and return True, if this kind has any."""
        return False

    def publish(self) -> None:
        """Publish what the last cycle found."""

    def report(self) -> dict[str, str]:
        """Values for the diagnostics."""
        return {}

    def close(self) -> None:
        """Leave the topics, and end any background work."""


class HandoverInput(GuidanceInput):
    """`guidance: fixed` after another kind: it ramps to the references, and then steps aside."""

    def __init__(self, configuration: Configuration) -> None:
        self.guidance = self._ramp = Handover(configuration.model, configuration[MotionLimits])

    def poll(self) -> None:
        """Step aside once the references are reached."""
        if self._ramp.done:
            self.guidance = None
