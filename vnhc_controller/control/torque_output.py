"""Wheel torques, with the monitors for a stall and for overspeed."""

import math
from operator import le

from vnhc_controller import thresholds as limit
from vnhc_controller.base.dynamics import Dynamics
from vnhc_controller.base.kinematics import Base, base_of
from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.base.overspeed import Overspeed
from vnhc_controller.base.traction import Wheel
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.command import Alarm, Fault
from vnhc_controller.control.estimator import FilteredEstimator
from vnhc_controller.control.monitors import runaway
from vnhc_controller.control.output import Actuation, Cycle, EffortOutput
from vnhc_controller.control.settings import Settings
from vnhc_controller.vectors import Floats, add_scaled, clip, matvec, rotated

STALL_CAUSES = (
    "is the motor power off, the way blocked, the driver not listening, or a sensor dead?"
)


class TorqueOutput(EffortOutput):
    """The efforts of a wheeled `base`. base/traction.py has the rules for a wheel that stands."""

    def __init__(self, base: Base) -> None:
        self._base = base
        self._speed = Overspeed("the speed", "m/s", 1.0)
        self._yaw_rate = Overspeed("the yaw rate", "rad/s", limit.LEVER)
        self.reset()

    def configure(self, model: Model, settings: Settings) -> None:
        """Take new parameters and settings. An error changes nothing."""
        base = base_of(model) or self._base
        dynamics = Dynamics(model, base)
        super().configure(model, settings)
        self._model, self._settings, self._base, self._dynamics = model, settings, base, dynamics

    def guards(self, limits: MotionLimits) -> dict[str, str]:
        """Each of its monitors that is on, with its threshold in words."""
        guards = {}
        if not self._settings.runaway_speed:
            speed = self._speed.bound(limits.max_speed)
            yaw_rate = self._yaw_rate.bound(limits.max_yaw_rate)
            guards["overspeed"] = f"{speed:.3g} m/s, {yaw_rate:.3g} rad/s"
        if self._settings.estimator != "never":
            guards["stall"] = f"{self._stall_threshold(limits):.3g} m/s"
        return guards

    def reset(self) -> None:
        """Forget the wheels' loads."""
        self.rest(math.inf)

    def rest(self, time: float) -> None:
        """With no torque, there is nothing to watch, and control will begin afresh."""
        self._wheels = [Wheel() for _ in self._base.jacobian]
        self._pose: Floats = ()
        self._corrected: Floats = ()  # The part of μ̂ that the filter's corrections account for.
        self._measured_at = self._time = time
        self._holding = False
        self._speed.restart()
        self._yaw_rate.restart()

    def monitor(self, cycle: Cycle) -> Alarm | None:
        """Follow the wheels, and report overspeed or a stall."""
        # With `trigger: state`, cycles come at the sensor's rate, whatever the period is.
        self._span = clip(cycle.time - self._time, 0.0, self._settings.state_timeout)
        self._time = cycle.time
        twist = self._model.body_velocity(cycle.state)
        correction = matvec(cycle.estimator.observer.inverse, cycle.error())
        commanded = add_scaled(twist, matvec(self._dynamics.twist_rate, correction), -1.0)
        self.commanded = commanded
        self._commanded_rims = self._base.rims(commanded)
        if excess := self._overspeed(cycle, twist, commanded):
            return runaway(excess, wheeled=True)
        if isinstance(cycle.estimator, FilteredEstimator):
            self._measure(cycle.estimator, twist)
            return self._stall(cycle.limits)
        return None

    def drive(self, cycle: Cycle, effort: Floats) -> Actuation:
        """The command for the law's `effort`."""
        self._holding = False
        if not isinstance(cycle.estimator, FilteredEstimator):
            return super().drive(cycle, effort)
        self._adjust_loads(cycle, [abs(rim) > limit.AT_REST for rim in self._commanded_rims])
        actuation = super().drive(cycle, self._softened(cycle.estimator, effort))
        pushes = matvec(self._dynamics.push, actuation.sent)
        for wheel, push, rim in zip(self._wheels, pushes, self._commanded_rims):
            if abs(rim) > limit.AT_REST:
                wheel.count_push(push, rim, actuation.saturated, self._span)
        return actuation

    def hold(self, cycle: Cycle) -> Actuation:
        """Brake each wheel, and carry the load that it had before the stall."""
        observer = cycle.estimator.observer
        if not self._holding:
            self._holding = True
            for wheel in self._wheels:
                wheel.give_up()
        self._adjust_loads(cycle, [False] * len(self._wheels))
        rims = self._base.rims(self._model.body_velocity(cycle.state))
        braking = [-limit.HOLD_GAIN * rim for rim in rims]
        wanted = matvec(self._dynamics.effort_for_acceleration, braking)
        effort = self._clipped(observer.disturb(wanted, cycle.start, -1.0))
        return Actuation(effort, effort)

    def _softened(self, estimator: FilteredEstimator, effort: Floats) -> Floats:
        """The law's `effort`, with a gentler answer to what the filter has lately corrected.

        That part of μ̂ comes late and with noise, so the full gain would ring. The rest, such as a
        step in a reference, still decays at the full gain.
        """
        load_gain, gains = estimator.filter.load_gain, estimator.kernels.gains
        innovation = estimator.take_innovation()
        if load_gain is None:  # The velocity is measured.
            self._corrected = ()
            return effort
        most = max(limit.GAIN_SHARE * load_gain, limit.LEAST_GAIN)
        if len(self._corrected) == len(gains):
            innovation = add_scaled(innovation, self._corrected, math.exp(-most * self._span))
        self._corrected = innovation
        surplus = [
            max(self._mean_rate(gain) - self._mean_rate(most), 0.0) * part
            for gain, part in zip(gains, innovation)
        ]
        return add_scaled(effort, matvec(estimator.observer.inverse, surplus), 1.0)

    def _mean_rate(self, gain: float) -> float:
        """The share of μ̂ that the law takes away in each second of one period, at this `gain`."""
        rate = self._settings.rate
        return gain if self._settings.law == "held" else -math.expm1(-gain / rate) * rate

    def _overspeed(self, cycle: Cycle, twist: Floats, commanded: Floats) -> str:
        if self._settings.runaway_speed:
            return ""
        speed, commanded_speed = math.hypot(*twist[:2]), math.hypot(*commanded[:2])
        time, limits = cycle.time, cycle.limits
        too_fast = self._speed.check(time, speed, commanded_speed, limits.max_speed)
        spins = self._yaw_rate.check(time, abs(twist[2]), abs(commanded[2]), limits.max_yaw_rate)
        return too_fast or spins

    def _measure(self, estimator: FilteredEstimator, twist: Floats) -> None:
        """Give each wheel its rim's travel since the last cycle, by the sensors alone."""
        x, y, yaw = pose = estimator.filter.measured_pose
        x0, y0, yaw0 = self._pose or pose
        span = estimator.time - self._measured_at if self._pose else 0.0
        self._pose, self._measured_at = pose, estimator.time
        least_motion = limit.LEAST_MOTION
        step: Floats
        if estimator.filter.load_gain is None:  # The velocity is measured, and is the better sign.
            step = [span * part for part in self._model.body_velocity(estimator.measured)]
        elif not estimator.filter.load_gain:  # An outlier or a jump is no motion.
            step = 0.0, 0.0, 0.0
        else:
            step = *rotated(x - x0, y - y0, -0.5 * (yaw + yaw0)), yaw - yaw0
            least_motion = estimator.filter.least_motion
        self._loads = [-push for push in matvec(self._dynamics.push, estimator.observer.value)]
        columns = self._base.rims(step), self._base.rims(twist), self._loads
        for wheel, travel, speed, load in zip(self._wheels, *columns):
            wheel.measure(travel, least_motion, speed, load)

    def _stall_threshold(self, limits: MotionLimits) -> float:
        default = max(limit.STALL_SHARE * limits.max_speed, limit.LEAST_STALL)
        return self._settings.stall_threshold or default

    def _stall(self, limits: MotionLimits) -> Alarm | None:
        threshold = self._stall_threshold(limits)
        unseen = max(limit.UNSEEN_SHARE * limits.max_speed, limit.LEAST_STALL)
        if self._settings.stall_threshold:  # The user's own number stands at any speed.
            unseen = math.inf
        stalled = [i for i, wheel in enumerate(self._wheels) if wheel.stalled(threshold, unseen)]
        if not stalled:
            return None
        inputs = self._model.inputs
        names = ", ".join(
            [inputs[i] for i in stalled] if len(inputs) == len(self._wheels) else inputs
        )
        return Alarm(Fault.STALLED, f"the effort of {names} has no effect: {STALL_CAUSES}")

    def _adjust_loads(self, cycle: Cycle, should_move: list[bool]) -> None:
        observer = cycle.estimator.observer
        changes = [
            wheel.adjust_load(load, moves, self._span)
            for wheel, load, moves in zip(self._wheels, self._loads, should_move)
        ]
        if any(changes) and cycle.estimator.observer_gain:
            change = matvec(self._dynamics.effort_for_push, changes)
            observer.set(add_scaled(observer.value, change, -1.0))
        if not all(map(le, map(abs, observer.value), self._effort_limits)):
            observer.set(self._clipped(observer.value))  # Anti-windup.

    def _clipped(self, effort: Floats) -> Floats:
        if not self._effort_limits:
            return effort
        return [clip(u, -most, most) for u, most in zip(effort, self._effort_limits)]
