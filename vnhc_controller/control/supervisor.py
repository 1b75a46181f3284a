"""The only place that permits an effort. docs/safety.md has the state diagram.

The monitors report at most one fault in each cycle, and change nothing. `Supervisor.update` turns
that into a state, and `OUTPUT` says what each state sends to the motors.
"""

import enum
import math
from typing import NamedTuple

from vnhc_controller import thresholds as limit
from vnhc_controller.control.command import Alarm, Fault
from vnhc_controller.vectors import Floats


class State(enum.Enum):
    """What the controller is doing."""

    INACTIVE = "inactive"
    INITIALIZING = "initializing"
    RUNNING = "running"
    STOPPING = "stopping"
    HOLDING = "holding"
    OFF = "off"
    LATCHED = "latched"


class Output(enum.Enum):
    """What goes to the motors."""

    NOTHING = "no message"
    ZERO = "zero"
    LAW = "the control law"
    HOLD = "the effort that keeps the wheels still"


OUTPUT = {
    State.INACTIVE: Output.NOTHING,
    State.INITIALIZING: Output.ZERO,  # The velocity is not known yet.
    State.RUNNING: Output.LAW,
    State.STOPPING: Output.LAW,  # An orderly end. At rest, or after 3 s, the node deactivates.
    State.HOLDING: Output.HOLD,  # After a stall, until a restart.
    State.OFF: Output.ZERO,  # While a fault lasts, and then until any restart that it needs.
    State.LATCHED: Output.ZERO,  # After a runaway, until `reset` or `activate`.
}


class Demand(NamedTuple):
    """What the robot is being told to do, as far as a restart depends on it.

    Attributes:
        idle: Whether it is known that nothing is commanded.
        destination: The x and y at which its path ends, or () if it has no path.
    """

    idle: bool = False
    destination: Floats = ()


NO_STATE = Fault.STALE_STATE, Fault.INVALID_STATE, Fault.CLOCK_STOPPED
_PRESSED = Alarm(Fault.EMERGENCY_STOP, "it is pressed")
_HOW_TO_RESTART = {
    "neutral": "to drive again, command nothing for 0.5 s, send another goal, or call reset",
    "reset": "to drive again, call reset",
}


class Supervisor:
    """Decides the state. It starts active.

    Attributes:
        alarm: The fault to report, or None.
        emergency_stop: Whether that is pressed. Set it from outside.
        restart: The parameter of that name for a wheeled base. It is None for any other model,
            which needs no restart, and drives again as soon as a fault's cause has gone.
    """

    def __init__(self) -> None:
        self.emergency_stop = False
        self.restart: str | None = None
        self._last_commanded = -math.inf
        self.activate()

    @property
    def output(self) -> Output:
        """What the present state sends to the motors."""
        return OUTPUT[self.state]

    @property
    def awaits_restart(self) -> bool:
        """Whether the robot stays stopped even when no fault has a cause any more."""
        return self._interlock is not None

    def activate(self) -> None:
        """Start afresh. This clears every fault but an emergency stop that is still pressed."""
        self.state = State.INITIALIZING
        self.alarm: Alarm | None = None
        self._cause: Alarm | None = None  # What the monitors reported in the latest cycle.
        self._interlock: Alarm | None = None  # The fault after which a restart is needed.
        self._destination: Floats = ()  # Where the path ended while that fault had a cause.
        self._last_driven = math.inf
        self._last_fault = -math.inf
        self._retries = 0

    def deactivate(self) -> None:
        """Send nothing more."""
        self.state = State.INACTIVE

    def begin_stop(self) -> None:
        """Begin an orderly end. Only a running robot brakes, and the caller ends that."""
        if self.state is not State.STOPPING:
            self.state = State.STOPPING if self.state is State.RUNNING else State.INACTIVE

    def reset(self) -> str:
        """Clear a fault whose cause has gone. Returns why that is refused, or ""."""
        if self.state in (State.INACTIVE, State.STOPPING):
            return "the controller is not active"
        if cause := (_PRESSED if self.emergency_stop else self._cause):
            return f"{cause.fault.value}: {cause.reason}"
        if self.alarm:
            self.activate()
        return ""

    def update(self, time: float, alarm: Alarm | None, ready: bool, demand: Demand) -> Output:
        """Choose the state for one cycle, and return its output.

        Args:
            time: Now, in seconds.
            alarm: The fault whose cause is present in this cycle, if there is one.
            ready: Whether the estimator knows the velocity. Without that, the command is zero.
            demand: What the robot is being told to do.
        """
        self._cause = alarm = _PRESSED if self.emergency_stop else alarm
        if not demand.idle or time < self._last_commanded:  # The clock may have jumped back.
            self._last_commanded = time

        if self.state in (State.INACTIVE, State.LATCHED):
            pass  # Only `activate` or `reset` leaves these.
        elif self.state is State.STOPPING:
            self.alarm = alarm
            if alarm:
                self.state = State.INACTIVE
        elif alarm:
            self._enter_fault(time, alarm, demand)
        elif self._interlock and not self._restarts(time, demand):
            self._wait_for_restart(self._interlock, ready)
        else:
            self.alarm = self._interlock = None
            self.state = State.RUNNING if ready else State.INITIALIZING

        if self.state is State.RUNNING:
            self._last_driven = time
        return OUTPUT[self.state]

    def _enter_fault(self, time: float, alarm: Alarm, demand: Demand) -> None:
        self.alarm = alarm
        if alarm.fault is Fault.RUNAWAY:
            self.state = State.LATCHED
        elif alarm.fault is Fault.STALLED and self.state is State.RUNNING:
            self.state = State.HOLDING
        else:
            self.state = State.OFF

        if alarm.fault not in NO_STATE:  # Only the wait for the very first state is never long.
            self._last_driven = min(self._last_driven, time)
        serious = alarm.fault in (Fault.STALLED, Fault.EMERGENCY_STOP)
        long = time - self._last_driven > limit.LONG_FAULT and not self._interlock
        if self.restart and (serious or long):
            self._interlock = alarm
        if time - self._last_fault > limit.RETRY_MEMORY and self._last_driven > self._last_fault:
            self._retries = 0
        self._last_fault = time
        self._destination = demand.destination

    def _restarts(self, time: float, demand: Demand) -> bool:
        """Whether the robot may drive again, now that no fault has a cause."""
        if self.restart == "reset":
            return False
        may_retry = self.restart == "auto" and self._retries < limit.RETRIES
        if may_retry and time - self._last_fault >= limit.RETRY_PAUSE:
            self._retries += 1
            return True
        if time - self._last_commanded >= limit.NEUTRAL_TIME:
            return True
        if demand.destination and self._destination:
            return math.dist(demand.destination, self._destination) > limit.OTHER_DESTINATION
        return bool(demand.destination)

    def _wait_for_restart(self, interlock: Alarm, ready: bool) -> None:
        """Keep the robot stopped, and keep reporting the fault that stopped it."""
        stalled = interlock.fault is Fault.STALLED
        self.state = State.HOLDING if stalled and ready else State.OFF
        cause = interlock.reason if stalled else "its cause has gone"
        advice = _HOW_TO_RESTART["reset" if self.restart == "reset" else "neutral"]
        self.alarm = Alarm(interlock.fault, f"{cause}; {advice}")
