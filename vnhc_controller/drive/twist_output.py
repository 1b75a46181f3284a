"""Velocity commands, for a base with a velocity loop of its own.

The law runs on the declared base, with the measured pose and the velocity of that model. Each
command is then changed so that the real base, as `BaseResponse` has learnt it, moves as the
declared one would.
"""

import dataclasses
import math
from operator import mul

from vnhc_controller import thresholds as limit
from vnhc_controller.base.motion_limits import MotionLimits, half_track_of, limit_twist
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.estimator import FilteredEstimator
from vnhc_controller.control.output import Actuation, Cycle, EffortOutput
from vnhc_controller.control.settings import Settings
from vnhc_controller.control.torque_output import STALL_CAUSES
from vnhc_controller.drive.base_response import BaseResponse
from vnhc_controller.drive.velocity_base import LAG, velocity_base
from vnhc_controller.errors import InputError
from vnhc_controller.sensing.findings import Code, Findings
from vnhc_controller.vectors import Floats, clip, matvec

_DELAY_RATE = 0.2  # Seconds per second, so that each command takes effect after the one before.
_LEARNT_CORRECTION = 0.5  # What is allowed for learning while `max_base_correction` is negative.
_MISFIT = (
    "it is driven as declared; if it has limits of its own, lower max_speed, max_yaw_rate and the "
    "accelerations to those"
)


class TwistOutput(EffortOutput):
    """Commands for a base that is declared to follow with `lag` seconds. It warns in `findings`."""

    def __init__(self, lag: float, findings: Findings) -> None:
        self._declared_lag, self._findings = lag, findings
        self.blend = self._with_modelled_velocity

    def adapt(self, model: Model, settings: Settings) -> tuple[Model, Settings]:
        """The base as a first-order lag, with no observer and no effort limit."""
        if settings.disabled_constraints:
            raise InputError(
                "disabled_constraints needs effort output: a base on cmd_vel cannot be left free"
            )
        settings = dataclasses.replace(settings, observer_gain=0.0, effort_limit=())
        return velocity_base(model, self._declared_lag), settings

    def configure(self, model: Model, settings: Settings) -> None:
        """Take the results of `adapt`."""
        super().configure(model, settings)
        self._model, self._settings, self._lag = model, settings, model.parameters[LAG]
        self._half_track = half_track_of(model)
        self._has_speed = "speed" in model.references

    def guards(self, limits: MotionLimits) -> dict[str, str]:
        """Each of its monitors that is on, with its threshold in words."""
        return {} if self._settings.estimator == "never" else {"stall": "a warning only"}

    def reset(self) -> None:
        """Forget what has been learnt of the base."""
        self._response = BaseResponse(self._lag)
        self._shares: dict[str, float] = {}  # What the base makes of a reference, by its name.
        self.delay = 0.0
        self.rest(-math.inf)

    def rest(self, time: float) -> None:
        """Note that the command at `time` is zero."""
        self._sent: Floats = self._zero
        self._sent_at = time
        self._followed_at = math.inf
        self._learning = self._stalled = self.has_lost_track = False

    def govern(self, references: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """Slow the references down to what the base makes of them, if it may not be sent more."""
        if not self._shares:
            return references, rates
        shares = [self._shares.get(name, 1.0) for name in self._model.references]
        return list(map(mul, references, shares)), list(map(mul, rates, shares))

    def drive(self, cycle: Cycle, effort: Floats) -> Actuation:
        """The twist to send for the law's `effort`, which is a twist for the declared base."""
        response, limits = self._response, cycle.limits
        kernels = cycle.estimator.kernels
        span = clip(cycle.time - self._sent_at, 0.0, cycle.period)
        self.commanded = self._model.body_velocity(cycle.state)  # The declared base follows them.
        velocity = self._twist(cycle.state)
        steering = kernels.coupling(cycle.state, cycle.references, cycle.rates)[0]
        leads = response.leads(cycle.period)
        steps = [command - now for command, now in zip(effort, velocity)]

        # A command far above the wanted speed is slow to take back, so the base would overshoot.
        most_lead = max(1.0 / (max(kernels.gains[1], 1.0) * self._lag), 1.0)
        gentle = leads[0] > most_lead and steps[0] * velocity[0] >= 0.0
        if gentle:
            given_up = steps[0] * (1.0 - most_lead / leads[0])
            steps[0] -= given_up
            steps[1] += given_up * steering[0] / steering[1] if steering[1] else 0.0

        wanted = response.command([v + lead * s for v, lead, s in zip(velocity, leads, steps)])
        row = [c * gain / lead for c, gain, lead in zip(steering, response.gains, leads)]
        sent = limit_twist(wanted, self._sent, span, row, limits, self._half_track)
        self._sent, self._sent_at = sent, cycle.time
        modelled = effort
        if gentle or sent is not wanted:
            goals = response.goals(sent)
            modelled = [v + (goal - v) / lead for goal, v, lead in zip(goals, velocity, leads)]

        self._learn(cycle, span)
        if isinstance(cycle.estimator, FilteredEstimator):
            self._watch_following(cycle)
        return Actuation(sent, modelled, modelled is not effort and self._falls_behind(cycle))

    def _learn(self, cycle: Cycle, span: float) -> None:
        response, estimator = self._response, cycle.estimator
        if not self._learning:
            self._learning = True
            response.restart(estimator.time, self._twist(estimator.state))
        pose = [estimator.measured[i] for i in self._model.pose]
        response.observe(estimator.time, pose)
        response.sent(cycle.time + self._settings.delay, self._sent)
        # Most bases fall a little short at any speed, which is no lag either, and no trouble.
        if response.unfit and math.hypot(*self._at_rim(response.misfit)) > limit.DEAD_BAND:
            subject = "the base's response fits no lag"
            self._findings.note(cycle.time, Code.BASE_MISFIT, subject, _MISFIT)
        self.delay += clip(response.delay - self.delay, -_DELAY_RATE * span, _DELAY_RATE * span)

        # A slow base looks just like one behind a safety limiter, so by default it stays slow.
        correction = cycle.limits.max_base_correction
        if correction >= 0.0:
            response.allow(correction)
            self._shares = {}
        elif self._has_speed:
            response.allow(_LEARNT_CORRECTION)
            # A base that is slow only in turning skids. A limiter slows both.
            speed, turn = (min(gain, 1.0) for gain in response.gains)
            self._shares = {"speed": speed, "yaw_rate": max(speed, turn)}

    def _watch_following(self, cycle: Cycle) -> None:
        """Warn if the base does not move as it is told."""
        time, estimator = cycle.time, cycle.estimator
        told = self._at_rim(self._twist(estimator.state))
        real = self._at_rim(self._twist(estimator.measured))
        speed = math.hypot(*real)
        stands = speed < 0.5 * limit.DEAD_BAND
        if self._stalled and not stands:  # It is free again, so it must ramp up from where it is.
            self._findings.withdraw(Code.STALLED)
            self.has_lost_track = True
        allowed = max(limit.DEAD_BAND, 2.0 * limit.CONTRADICTION * max(speed, math.hypot(*told)))
        follows = math.dist(told, real) < allowed
        self._followed_at = time if follows else min(self._followed_at, time)
        overdue = time - self._followed_at > limit.DEBOUNCE + 2.0 * self._declared_lag
        self._stalled = overdue and stands
        if self._stalled:
            detail = f"the base does not move: {STALL_CAUSES}"
            self._findings.note(time, Code.STALLED, "stalled", detail)
        elif overdue and not self.has_lost_track:
            detail = (
                "the base does not move as it is told; is it being pushed, or does another node "
                "command it?"
            )
            self._findings.note(time, Code.UNEXPLAINED_MOTION, "unexplained motion", detail)

    def _falls_behind(self, cycle: Cycle) -> bool:
        """The commands lead the lag, so every ramp touches the limits. That does not count."""
        limits, lag = cycle.limits, self._lag
        errors = [u / lag for u in matvec(cycle.estimator.observer.inverse, cycle.error())]
        speeds = limits.max_speed, limits.max_yaw_rate
        linear = max(limits.max_acceleration, limits.deceleration)
        accelerations = linear, limits.max_yaw_acceleration
        return any(
            abs(now - error) > 1.05 * speed or abs(error) > 1.5 * (lag + cycle.period) * most
            for now, error, speed, most in zip(
                self._twist(cycle.state), errors, speeds, accelerations
            )
        )

    def _at_rim(self, twist: Floats) -> Floats:
        """The speed, and the yaw rate as the speed that it gives to a wheel."""
        return twist[0], (self._half_track or limit.LEVER) * twist[1]

    def _twist(self, state: Floats) -> Floats:
        return self._model.body_velocity(state)[::2]

    def _with_modelled_velocity(self, predicted: Floats, measured: Floats) -> Floats:
        x, y, yaw = self._model.pose
        forward = self._model.body_velocity(predicted).forward
        state = list(measured)
        state[3 + x] = forward * math.cos(measured[yaw])
        state[3 + y] = forward * math.sin(measured[yaw])
        state[3 + yaw] = predicted[3 + yaw]
        return state
