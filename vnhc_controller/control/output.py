"""What a `Controller` is given to turn the law's answer into a command: efforts, or a twist."""

from dataclasses import dataclass
from typing import NamedTuple

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.command import Alarm
from vnhc_controller.control.estimator import Blend, Estimator
from vnhc_controller.control.limits import limit_effort
from vnhc_controller.control.settings import Settings
from vnhc_controller.vectors import Floats


@dataclass(slots=True)
class Cycle:
    """What is known in one control cycle.

    Attributes:
        time: Now, in seconds.
        start: When the command will take effect.
        period: The seconds for which it will act.
        state: The state that is predicted for `start`.
        references: The references at `start`, which change at `rates` per second.
        limits: Those of a wheeled base.
    """

    time: float
    start: float
    period: float
    state: Floats
    references: Floats
    rates: Floats
    estimator: Estimator
    limits: MotionLimits

    def error(self) -> Floats:
        """μ̂ of the active constraints at `start`."""
        kernels = self.estimator.kernels
        mu = kernels.mu(self.state, self.references, self.rates)
        return [mu[i] for i in kernels.active]


class Actuation(NamedTuple):
    """A command.

    Attributes:
        sent: What goes to the robot.
        modelled: The input that has the same effect on the model.
        saturated: Whether a limit has kept it from what the references need.
    """

    sent: Floats
    modelled: Floats
    saturated: bool = False


class EffortOutput:
    """Efforts, for any model: it cancels the disturbance, and keeps to `effort_limit`.

    The outputs for wheeled bases derive from it, and fill in the methods that do nothing here.

    Attributes:
        delay: The seconds to add to the declared delay.
        blend: What the estimator should make of a corrected state, if anything.
        commanded: The twist that the references ask of a wheeled base, as of the latest cycle.
        has_lost_track: Whether the estimate and the guidance's ramps should start again.
    """

    delay = 0.0
    blend: Blend | None = None
    commanded: Floats = (0.0, 0.0, 0.0)
    has_lost_track = False

    def adapt(self, model: Model, settings: Settings) -> tuple[Model, Settings]:
        """The model whose inputs are the commands, and the settings that apply to it."""
        return model, settings

    def configure(self, model: Model, settings: Settings) -> None:
        """Take the results of `adapt`. An error changes nothing."""
        self._effort_limits = settings.limits_of(model.inputs)
        self._zero = (0.0,) * len(model.inputs)

    def guards(self, limits: MotionLimits) -> dict[str, str]:
        """Each of its monitors that is on, with its threshold in words."""
        return {}

    def reset(self) -> None:
        """Forget what has been learnt of the robot."""

    def govern(self, references: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """The references that the law should follow, and their rates."""
        return references, rates

    def monitor(self, cycle: Cycle) -> Alarm | None:
        """The fault that its own monitors find, if any."""
        return None

    def drive(self, cycle: Cycle, effort: Floats) -> Actuation:
        """The command for the law's `effort`."""
        estimator = cycle.estimator
        wanted = estimator.observer.disturb(effort, cycle.start + 0.5 * cycle.period, -1.0)
        point = cycle.state, cycle.references, cycle.rates
        effort = limit_effort(wanted, self._effort_limits, estimator.kernels, *point)
        return Actuation(effort, effort, effort is not wanted)

    def hold(self, cycle: Cycle) -> Actuation:
        """The command that keeps the robot still after a stall."""
        return Actuation(self._zero, self._zero)

    def rest(self, time: float) -> None:
        """Note that the command at `time` is zero."""
