"""The controller for a base that takes velocity commands."""

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.controller import Controller
from vnhc_controller.control.references import Guidance
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.twist_output import TwistOutput
from vnhc_controller.errors import InputError
from vnhc_controller.options import to_number


class TwistController(Controller):
    """A `Controller` whose commands are (forward speed, yaw rate), in m/s and rad/s.

    There is no observer, and `effort_limit` has no meaning. A base that does not follow is named in
    `warnings`, and its commands go on, since they cannot wind up.

    Args:
        model: A wheeled base, such as diff_drive. `settings` and `guidance` are as for any model.
        limits: What the commands keep to.
        base_lag: The time constant of the base's own velocity loop, in seconds.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings | None = None,
        guidance: Guidance | None = None,
        *,
        limits: MotionLimits | None = None,
        base_lag: float = 0.1,
    ) -> None:
        self._lag = to_number("base_lag", base_lag)
        if self._lag < 0.0:
            raise InputError(f"base_lag must be >= 0, not {self._lag:g}")
        super().__init__(model, settings, guidance, limits=limits or MotionLimits())

    def _make_output(self, model: Model) -> TwistOutput:
        return TwistOutput(self._lag, self.findings)
