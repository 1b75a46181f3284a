"""The controller that the offline simulation, the node and the benchmarks share."""

import math
from dataclasses import replace

from vnhc_controller import thresholds as limit
from vnhc_controller.base.kinematics import base_of
from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.impact_watch import ImpactWatch
from vnhc_controller.compiled.model import Model
from vnhc_controller.control import monitors
from vnhc_controller.control.command import Alarm, Command, Fault
from vnhc_controller.control.dead_band import DeadBandMonitor
from vnhc_controller.control.estimator import DirectEstimator, Estimator, FilteredEstimator
from vnhc_controller.control.history import INSTANT, History, Hold
from vnhc_controller.control.laws import ROUGH_TOLERANCE, TOLERANCE, HeldLaw, SampledLaw
from vnhc_controller.control.observer import Observer
from vnhc_controller.control.output import Cycle, EffortOutput
from vnhc_controller.control.references import Driving, Guidance, ReferenceRamp
from vnhc_controller.control.settings import Settings
from vnhc_controller.control.supervisor import Demand, Output, State, Supervisor
from vnhc_controller.control.torque_output import TorqueOutput
from vnhc_controller.errors import MATH_ERRORS, InputError, SingularError
from vnhc_controller.sensing.filter import Filter
from vnhc_controller.sensing.findings import Code, Finding, Findings
from vnhc_controller.sensing.joints import Quaternions
from vnhc_controller.vectors import Floats, Vector, add_scaled

_DEFAULT_LIMITS = MotionLimits()
_NO_RESTART_IN_QUESTION = Demand()


class Controller:
    """Turns measured states into efforts, with one call of `step` in each period.

    It assumes that every effort it returns is applied. Whatever goes wrong in a cycle gives a named
    fault, and no exception.

    Args:
        model: The system and its virtual constraints.
        settings: The tuning.
        guidance: What chooses the references, if the model's own are not to be used.
        limits: Those of a wheeled base, from which its overspeed bound and its stall threshold
            follow. By default they are the guidance's.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings | None = None,
        guidance: Guidance | None = None,
        *,
        limits: MotionLimits | None = None,
    ) -> None:
        self.guidance, self.limits = guidance, limits
        self.supervisor = Supervisor()
        self.findings = Findings()
        self._dead_band = DeadBandMonitor(self.findings)
        self._time = -math.inf
        self._base = base_of(model)
        self._output = self._make_output(model)
        self._estimator: Estimator | None = None
        self._references = ReferenceRamp(tuple(model.references.values()))
        self._configure(model, settings or Settings())
        self.reset()

    @property
    def guidance(self) -> Guidance | None:
        """What chooses the references. It may be replaced at any time."""
        return self._guidance

    @guidance.setter
    def guidance(self, guidance: Guidance | None) -> None:
        self._guidance = guidance
        self._driving = guidance if isinstance(guidance, Driving) else None

    @property
    def estimates(self) -> bool:
        """Whether the velocity is estimated from the positions, so that `step` needs none."""
        return self.filter is not None

    def step(
        self, time: float, state: Floats, measured_at: float | Floats | None = None
    ) -> Command:
        """The command to send at `time`.

        Args:
            time: Now, in seconds. If it runs backwards, the history is cleared.
            state: The latest coordinates, then their velocities. With `estimates`, a velocity
                that is not measured may be NaN.
            measured_at: When `state` was measured: one time or one per coordinate. Default: now.
        """
        n, timeout = len(self.model.coordinates), self.settings.state_timeout
        given = time if measured_at is None else measured_at
        stamps = (given,) * n if isinstance(given, (float, int)) else tuple(given)
        if len(state) != 2 * n or len(stamps) != n or not math.isfinite(time):
            raise InputError(f"expected a finite time, {2 * n} state entries and 1 or {n} stamps")
        state = tuple(map(float, state))

        alarm = monitors.not_finite(self.model, state, self.estimates)
        if alarm := alarm or monitors.stale(self.model, time, stamps, timeout):
            return self.stop(time, *alarm)
        was_away = self.estimates and time - self._time > timeout + 2.0 * self._period
        if self._estimator and (was_away or self._output.has_lost_track):
            self._drop_estimate(time)
        self._set_time(time)
        if self._history.origin is None:
            self.start_clock(time)
        if self._quaternions.groups:
            state = self._quaternions.unflipped(state)
        try:
            return self._cycle(time, state, stamps)
        except SingularError as error:
            return self.stop(time, Fault.SINGULAR, str(error), self._mu_as_read(state, stamps))
        except MATH_ERRORS as error:
            return self.stop(time, Fault.UNDEFINED, f"the model is not defined here: {error}")

    def _cycle(self, time: float, reading: Floats, stamps: Floats) -> Command:
        # 1. Estimate the state for when the command will act.
        estimator = self._estimator = self._estimator or self._make_estimator()
        estimator.update(reading, stamps, time, self._period)
        alarm = Alarm(Fault.INVALID_STATE, estimator.fault) if estimator.fault else None
        if alarm and self._guidance is not None:
            self._guidance.reset()  # A velocity command would otherwise wait, and never age.
        if alarm or not estimator.ready:
            self.supervisor.update(time, alarm, False, self._demand(alarm, None))
            return self._rest(time)
        start = time + self.settings.delay + self._output.delay
        state = estimator.predict(start)

        # 2. Choose the references, and solve the law.
        references, rates = self._choose_references(start, state)
        limits = self._motion_limits()
        cycle = Cycle(time, start, self._period, state, references, rates, estimator, limits)
        mu = self._measured_mu(cycle)
        is_rough = self._base and self.filter and not self.filter.exact
        self._law.tolerance = ROUGH_TOLERANCE if is_rough else TOLERANCE
        effort, estimator.observer.inverse, converged = self._law.solve(state, references, rates)
        if not math.isfinite(sum(effort) + sum(mu)):
            return self.stop(time, Fault.UNDEFINED, "the law is not finite at this state")

        # 3. The monitors report, and the supervisor decides.
        alarm = self._runaway(cycle, reading, mu) or self._output.monitor(cycle)
        permitted = self.supervisor.update(time, alarm, True, self._demand(alarm, cycle))

        # 4. Make the command that it permits.
        if permitted is Output.LAW:
            sent, modelled, saturated = self._output.drive(cycle, effort)
            if self._base and self.filter:
                pose, least_motion = self.filter.measured_pose, self.filter.least_motion
                self._dead_band.check(time, self._output.commanded, pose, least_motion)
        elif permitted is Output.HOLD:
            sent, modelled, saturated = self._output.hold(cycle)
            self._restart_ramps()
        else:
            return self._rest(time, mu)
        if not math.isfinite(sum(sent) + sum(modelled)):
            return self.stop(time, Fault.UNDEFINED, "the command is not finite at this state")
        self._history.add(Hold(start, modelled, references, rates), estimator.oldest)
        if saturated:
            self._saturated_at = time
        return self._command(time, tuple(sent), mu, saturated, converged)

    def stop(self, time: float, fault: Fault, reason: str, mu: Vector = ()) -> Command:
        """A zero command for `fault`, at `time` in seconds, for a caller that has no state to give.

        The estimate and any velocity command are dropped, so the loop later resumes with no kick.
        """
        self._set_time(time)
        alarm = Alarm(fault, reason)
        self.supervisor.update(time, alarm, False, self._demand(alarm, None))
        self._estimator = None
        if self._guidance is not None:
            self._guidance.reset()
        return self._rest(time, mu if math.isfinite(sum(mu)) else ())

    def configure(self, model: Model, settings: Settings) -> None:
        """Change the numbers of the same model, or the settings. An error changes nothing."""
        if model.spec is not self.model.spec:
            raise InputError("a controller keeps its model: change its values with `with_values`")
        before = self.settings.estimator, self.settings.encoder_counts
        self._configure(model, settings)
        if (settings.estimator, settings.encoder_counts) != before:
            self._make_filter()

    def reset(self) -> None:
        """Start afresh: forget the commands sent, the disturbance, any fault and the clock."""
        self.supervisor.activate()
        self._quaternions = Quaternions(self.model)
        self._forget_history()

    def start_clock(self, time: float) -> None:
        """Count the model's `t` from `time`. By default it counts from the first usable state."""
        self._history.origin = time

    def references_at(self, time: float) -> tuple[Floats, Floats]:
        """The references that were in force at a recent `time`, and their rates per second."""
        return self._history.references(time)

    def describe_guards(self) -> str:
        """Which guards are on and which are off, in words."""
        settings = self.settings
        guards = {
            "stale state": f"{settings.state_timeout:g} s",
            "outliers": "gated" if self.filter else "",
            "runaway_speed": "as set" if settings.runaway_speed else "",
            "runaway_mu": "as set" if settings.runaway_mu else "",
            "overspeed": "",
            "stall": "",
            "restart": self.supervisor.restart or "",
            **self._output.guards(self._motion_limits()),
        }
        on = ", ".join(f"{name} ({value})" for name, value in guards.items() if value)
        off = ", ".join(name for name, value in guards.items() if not value)
        why = "" if self._base else f". {self.model.name} is not a wheeled base"
        return f"guards on: {on}; off: {off or 'none'}{why}"

    def _make_output(self, model: Model) -> EffortOutput:
        return TorqueOutput(self._base) if self._base and model.inputs else EffortOutput()

    def _configure(self, model: Model, settings: Settings) -> None:
        if settings.law == "continuous":
            raise InputError("law 'continuous' is for offline simulation only: use sampled or held")
        if model.spec.impacts and settings.estimator == "always":
            raise InputError("the estimator would take an impact for a sensor fault: use 'auto'")
        driven, settings = self._output.adapt(model, settings)
        kernels = driven.kernels(settings.gain, settings.disabled_constraints)
        bounds = monitors.RunawayMonitor(model, settings)
        self._output.configure(driven, settings)
        # Nothing below can fail.
        self.model, self.settings = model, settings
        self.driven = driven  # The model whose inputs are the entries of a command.
        self.supervisor.restart = settings.restart if self._base else None
        self._kernels, self._bounds = kernels, bounds
        self._period = 1.0 / settings.rate
        law = SampledLaw if settings.law == "sampled" else HeldLaw
        self._law = law(kernels, self._period, settings.min_transversality)
        self._references.set(tuple(model.references.values()), settings.reference_ramp_time)
        if estimator := self._estimator:
            same = estimator.kernels.active == kernels.active
            if same and bool(estimator.observer_gain) == bool(settings.observer_gain):
                estimator.kernels, estimator.observer_gain = kernels, settings.observer_gain
            else:
                self._estimator = None

    def _make_filter(self) -> None:
        choice, base = self.settings.estimator, self._base
        self.filter: Filter | None = None
        if choice == "always" or (choice == "auto" and base):
            noise = base.count_noise(self.settings.encoder_counts) if base else 0.0
            self.filter = Filter(self.model, self.findings, noise, bool(base and base.no_slip))
        self._estimator = None

    def _make_estimator(self) -> Estimator:
        kernels, blend = self._kernels, self._output.blend
        if self._base:
            observer = Observer(len(self.driven.inputs), as_effort=True)
        else:
            observer = Observer(len(kernels.active))
        estimator: Estimator
        if self.filter:
            estimator = FilteredEstimator(kernels, self._history, observer, blend, self.filter)
        else:
            estimator = DirectEstimator(kernels, self._history, observer, blend)
        estimator.observer_gain = self.settings.observer_gain
        self._has_references = False
        return estimator

    def _set_time(self, time: float) -> None:
        if time < self._time - INSTANT:
            self._forget_history()
        self._time = time

    def _forget_history(self) -> None:
        goal = self._references.goal
        self._references = ReferenceRamp(goal)
        self._zero = (0.0,) * len(self.driven.inputs)
        first = Hold(-1e300, self._zero, goal, (0.0,) * len(goal))
        self._history = History(first, self.model.spec.timed)
        self._impacts = ImpactWatch()
        self._time = self._saturated_at = -math.inf
        self.findings.clear()
        self._make_filter()
        self._output.reset()
        if self._driving:
            self._driving.restart()
        elif self._guidance is not None:
            self._guidance.reset()

    def _drop_estimate(self, time: float) -> None:
        """Start the estimate and the ramps again, and keep the task."""
        self._estimator = None
        self._output.rest(time)
        if self._driving:
            self._driving.resume()

    def _restart_ramps(self) -> None:
        """The law was not applied, so the guidance must go on from the measured motion."""
        if self._driving:
            self._driving.resume()
        elif self._guidance is not None and self.supervisor.alarm:
            self._guidance.reset()

    def _choose_references(self, start: float, state: Floats) -> tuple[Floats, Floats]:
        references, rates = self._references.at(start, self._period)
        if self._guidance is not None:
            references, rates = self._guidance.update(start, state, references, self._period)
        references, rates = self._output.govern(references, rates)
        if self._history.timed:
            references, rates = self._history.dated(references, rates, start)
        if not self._has_references:
            self._history.backdate(references)
            self._has_references = True
        return references, rates

    def _motion_limits(self) -> MotionLimits:
        return self.limits or (self._driving.limits if self._driving else _DEFAULT_LIMITS)

    def _demand(self, alarm: Alarm | None, cycle: Cycle | None) -> Demand:
        """What is commanded. Without a `cycle`, there is no telling that nothing is."""
        supervisor = self.supervisor
        if not (alarm or supervisor.alarm or supervisor.emergency_stop):
            return _NO_RESTART_IN_QUESTION
        if self._driving:
            return Demand(cycle is not None and self._driving.idle, self._driving.destination)
        if cycle is None or not self._base:
            return Demand()
        standing = [*cycle.state[:3], 0.0, 0.0, 0.0]
        error = replace(cycle, state=standing).error()
        return Demand(idle=math.hypot(*error) < limit.AT_REST)

    def _runaway(self, cycle: Cycle, reading: Floats, mu: Floats) -> Alarm | None:
        """Check the user's bounds. A robot that is not being driven cannot run away."""
        supervisor, estimate = self.supervisor, cycle.estimator.measured
        if not self._bounds.is_set or (supervisor.state is State.OFF and supervisor.awaits_restart):
            return None
        if self._kernels.impacts:
            time, lag = cycle.estimator.time, self.settings.delay + 2.0 * self._period
            mu = self._impacts.unexplained(self._kernels, time, lag, estimate, cycle.references, mu)
        excess = self._bounds.speed(estimate)
        if not excess and supervisor.state is not State.HOLDING:
            excess = self._bounds.mu(mu)
        if self.filter and self.filter.load_gain is not None:  # The positions give the velocity.
            strained = cycle.time - self._saturated_at < limit.STALL_TIME
            excess = excess or self._bounds.reported_speed(reading, estimate, strained)
            excess = self._bounds.debounced(cycle.time, excess)
        return monitors.runaway(excess, bool(self._base)) if excess else None

    def _measured_mu(self, cycle: Cycle) -> Vector:
        """μ̂ at the latest measurement, with the references of that time."""
        estimator, lead = cycle.estimator, cycle.start - cycle.estimator.time
        if lead < self._period:
            references = add_scaled(cycle.references, cycle.rates, -lead)
            return self._kernels.mu(estimator.measured, references, cycle.rates)
        return self._kernels.mu(estimator.measured, *self._history.references(estimator.time))

    def _mu_as_read(self, reading: Floats, stamps: Floats) -> Vector:
        try:
            return self._kernels.mu(reading, *self._history.references(max(stamps)))
        except MATH_ERRORS:
            return ()

    def _rest(self, time: float, mu: Vector = ()) -> Command:
        """A zero command. Nothing that could wind up outlasts it."""
        start, last = time + self.settings.delay + self._output.delay, self._history.last
        rest = Hold(start, self._zero, last.references, (0.0,) * len(last.rates))
        self._history.add(rest, time - self.settings.state_timeout)
        self._output.rest(time)
        self._dead_band.restart()
        self._has_references = False
        if self._estimator:
            self._estimator.observer.clear()
            self._restart_ramps()
        return self._command(time, self._zero, mu, False, True)

    def _command(
        self, time: float, effort: Vector, mu: Vector, saturated: bool, converged: bool
    ) -> Command:
        warnings = self.findings.at(time)
        if self._driving and self._driving.warning:
            warnings = (*warnings, Finding(Code.GUIDANCE, self._driving.warning))
        fault, reason = self.supervisor.alarm or (None, "")
        return Command(effort, mu, saturated, converged, fault, reason, warnings)
