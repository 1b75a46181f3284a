"""Lead a moving base from guidance over to the references that the user has set."""

import math
from dataclasses import replace

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.twist_guidance import TwistGuidance
from vnhc_controller.vectors import Floats


class Handover(TwistGuidance):
    """Ramps to the motion that the references ask for, within the acceleration limits.

    Once it is `done`, it may be taken away with no step.
    """

    def __init__(self, model: Model, limits: MotionLimits) -> None:
        # Fixed references are not bound by the top speeds.
        unbounded = replace(limits, max_speed=1e9, max_yaw_rate=1e9, max_wheel_speed=0.0)
        super().__init__(model, unbounded)
        self.done = False
        names = list(model.references)
        self._own = [names.index(name) for name in ("speed", "curvature", "yaw_rate")]

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates. It also sets `done`."""
        self.command(*self._twist(nominal))
        references, rates = super().update(time, state, nominal, period)
        self.done = math.dist(self._twist(references), self._twist(nominal)) < 1e-6
        return references, rates

    def _twist(self, references: Floats) -> tuple[float, float]:
        speed, curvature, yaw_rate = (references[i] for i in self._own)
        return speed, curvature * speed + yaw_rate
