"""The monitors of any model. Each returns an `Alarm` or None, and changes nothing else."""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.command import Alarm, Fault
from vnhc_controller.control.settings import Settings
from vnhc_controller.options import one_each
from vnhc_controller.vectors import Floats

_WHAT_TO_DO = "then call reset, or activate again"


def runaway(what: str, wheeled: bool) -> Alarm:
    """The alarm for a runaway, with its likely causes. `what` says which bound was passed."""
    causes = "check the motors' signs"
    if wheeled:
        causes = "check for a reversed sign of a motor or an encoder, and for wheels off the ground"
    return Alarm(Fault.RUNAWAY, f"{what}; {causes}, {_WHAT_TO_DO}")


def not_finite(model: Model, state: Floats, estimated: bool) -> Alarm | None:
    """Name the entries of `state` that are not finite. An `estimated` velocity may be NaN."""
    if all(map(math.isfinite, state)):
        return None
    wrong = ", ".join(
        f"{name} is {x}"
        for name, x in zip(model.coordinates + model.velocities, state)
        if math.isinf(x) or (math.isnan(x) and not (estimated and name in model.velocities))
    )
    return Alarm(Fault.INVALID_STATE, wrong) if wrong else None


def stale(model: Model, time: float, stamps: Floats, timeout: float) -> Alarm | None:
    """Name the coordinates whose stamp is more than `timeout` seconds from `time`."""
    if time - min(stamps) <= timeout >= max(stamps) - time and math.isfinite(sum(stamps)):
        return None
    ages = [(name, time - stamp) for name, stamp in zip(model.coordinates, stamps)]
    if early := ", ".join(name for name, age in ages if age < -timeout):
        reason = f"the stamp of {early} is in the future by more than state_timeout"
    else:
        old = ", ".join(name for name, age in ages if not age <= timeout)
        reason = f"no new sample of {old} for more than state_timeout, {timeout:g} s"
    return Alarm(Fault.STALE_STATE, reason)


class RunawayMonitor:
    """Watches the bounds `runaway_speed` and `runaway_mu`, where the user has set them."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        speeds, mus = settings.runaway_speed, settings.runaway_mu
        self._speeds = one_each("runaway_speed", speeds, model.coordinates) if speeds else ()
        bounds = one_each("runaway_mu", mus, model.constraints) if mus else ()
        self._mus = [
            (i, bound)
            for i, bound in enumerate(bounds)
            if model.constraints[i] not in settings.disabled_constraints
        ]
        self.is_set = bool(speeds or mus)
        self._since = math.inf

    def speed(self, state: Floats) -> str:
        """Which speed in `state` is beyond its bound, or ""."""
        model, n = self._model, len(state) // 2
        for i, bound in enumerate(self._speeds):
            name, speed = model.velocities[i], abs(state[n + i])
            if i in model.pose[:2]:
                name, speed = "the speed", math.hypot(*(state[n + j] for j in model.pose[:2]))
            if speed > bound:
                return f"{name} reached {speed:.3g}, beyond runaway_speed {bound:g}"
        return ""

    def reported_speed(self, reading: Floats, estimate: Floats, strained: bool) -> str:
        """The same for a velocity that the filter does not use, in case the positions are wrong.

        One that is many times the `estimate`, while the effort is not `strained` to its limit, is
        taken to be in the wrong unit.
        """
        excess, n = self.speed(reading), len(reading) // 2
        plausible = math.hypot(*reading[n:]) < limit.WRONG_UNIT * math.hypot(*estimate[n:])
        return f"as reported, {excess}" if excess and (strained or plausible) else ""

    def debounced(self, time: float, excess: str) -> str:
        """`excess`, once there has been one for longer than a slipping wheel or a spike gives."""
        self._since = min(self._since, time) if excess else math.inf
        return excess if time - self._since >= limit.OVERSPEED_TIME else ""

    def mu(self, mu: Floats) -> str:
        """Which μ̂ is beyond its bound, or ""."""
        for i, bound in self._mus:
            if abs(mu[i]) > bound:
                name = self._model.constraints[i]
                return f"mu_{name} reached {mu[i]:.3g}, beyond runaway_mu {bound:g}"
        return ""
