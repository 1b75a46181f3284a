"""`release_when_idle`: when to leave `cmd_vel` to a multiplexer's lower inputs."""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.control.command import Command, Fault
from vnhc_controller.control.controller import Controller
from vnhc_controller.control.references import Driving
from vnhc_controller.drive.twist_controller import TwistController

_WAIT = 1.0  # s


class Release:
    """Follows the commands.

    Attributes:
        resting: Whether the command is as good as zero, with nothing commanded.
        silent: Whether that has lasted a second, so that nothing is to be sent.
    """

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Send commands again."""
        self.resting = self.silent = False
        self._since = math.inf

    def update(self, time: float, controller: Controller, command: Command) -> None:
        """Take the `command` that `controller` has given at `time`, in seconds."""
        enabled = controller.limits and controller.limits.release_when_idle
        if not (enabled and isinstance(controller, TwistController)):
            self.restart()
            return
        guidance = controller.guidance
        idle = not isinstance(guidance, Driving) or guidance.idle
        stands = max(map(abs, command.effort)) < limit.AT_REST
        # After a fault the robot may not be at rest. But once silent, this node is not driving it.
        faulty = command.fault is Fault.EMERGENCY_STOP or (command.fault and not self.silent)
        if idle and stands and not faulty:
            self._since = min(self._since, time)
            self.resting, self.silent = True, time - self._since >= _WAIT
        else:
            self.restart()
