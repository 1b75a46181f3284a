"""Bring a wheeled base to rest before its torque is taken away."""

import math
from collections.abc import Sequence
from dataclasses import replace

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.controller import Controller
from vnhc_controller.drive.twist_guidance import TwistGuidance
from vnhc_controller.vectors import Floats

#: Seconds after which braking ends, at rest or not.
LONGEST_BRAKING = 3.0
_REST_SPEED, _REST_YAW_RATE = 0.005, 0.02  # m/s, rad/s
_REST_TIME = 0.1  # s below both, after which the base is at rest.
_SETTLING = 1.0  # s allowed beyond what the acceleration limits need.


class Braking(TwistGuidance):
    """Takes over a controller's guidance, and ramps to rest along the present arc.

    The ramp keeps to `limits`. Step the controller as usual until `done`, then call `release`.
    """

    def __init__(self, controller: Controller, limits: MotionLimits) -> None:
        super().__init__(controller.model, limits)
        self.done = False
        self._controller, self._guidance = controller, controller.guidance
        self._free = controller.settings.disabled_constraints
        self._deadline, self._moved = math.inf, math.nan
        # A rail leaves its speed free, and braking needs it.
        self._configure(controller.model, ())
        controller.guidance = self

    def release(self) -> None:
        """Give the controller its own guidance and constraints back."""
        self._controller.guidance = self._guidance
        self._configure(self._controller.model, self._free)

    def update(
        self, time: float, state: Floats, nominal: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The references at `time` and their rates. It also sets `done`."""
        forward, _, turn = map(abs, self._model.body_velocity(state))
        if self._deadline == math.inf:
            limits = self.limits
            ramp = max(forward / limits.deceleration, turn / limits.max_yaw_acceleration)
            self._deadline, self._moved = time + min(ramp + _SETTLING, LONGEST_BRAKING), time
        if forward > _REST_SPEED or turn > _REST_YAW_RATE:
            self._moved = time
        self.done = time >= min(self._deadline, self._moved + _REST_TIME)
        return super().update(time, state, nominal, period)

    def _configure(self, model: Model, free: Sequence[str]) -> None:
        if self._free:
            settings = replace(self._controller.settings, disabled_constraints=free)
            self._controller.configure(model, settings)
