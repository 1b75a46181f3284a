"""From state messages to command messages, while the controller is active."""

from __future__ import annotations

import math
import time

from rclpy.node import Node

from vnhc_controller.control.command import Command, Fault
from vnhc_controller.control.settings import MotionLimits, Settings
from vnhc_controller.control.twist_controller import TwistController
from vnhc_controller.ros.commands import CommandPublisher
from vnhc_controller.ros.common import ArrayPublisher, Log
from vnhc_controller.ros.health import Health
from vnhc_controller.ros.parameters import Configuration
from vnhc_controller.ros.schema import Interface, Operation
from vnhc_controller.ros.setup_controller import make_controller, make_guidance_input
from vnhc_controller.ros.state_input import StateInput
from vnhc_controller.ros.timeline import Timeline
from vnhc_controller.ros.wrench import to_wrench
from vnhc_controller.sensing.assembler import StateAssembler
from vnhc_controller.sensing.settings import SensorSettings

_LEAD_STEP = 2e-6  # s


class ControlLoop:
    """Runs one `cycle` per timer tick or new state, and `supervise` on a steady clock.

    It publishes nothing until it has had a whole, fresh state since activation. From then on it
    is never silent: each fault is a stream of zeros. `command` is the latest answer.
    """

    def __init__(self, node: Node, configuration: Configuration, log: Log) -> None:
        self.active = False
        self.command: Command | None = None
        self.timeline = Timeline(node, log)
        self.guide = make_guidance_input(node, configuration, log)
        self.controller = make_controller(configuration, self.guide.guidance)
        self.health = Health(node)
        interface, inputs = configuration[Interface], len(configuration.model.inputs)
        self.on_state = configuration[Operation].trigger == "state"
        self._stepped = self.on_state and self.timeline.simulated
        self.output = CommandPublisher(node, interface, inputs, label=self._stepped)
        self._as_wrench = interface.output == "wrench"
        self._mu = ArrayPublisher(node, "~/mu_hat")
        self._references = (
            ArrayPublisher(node, "~/references") if configuration.model.references else None
        )
        assembler = StateAssembler(configuration.model, configuration[SensorSettings])
        self.input = StateInput(node, assembler, self.timeline, self._on_message)
        self._log, self._commanding, self._jumps = log, False, 0
        # `delay` counts from publication. This tracks the median time from a cycle's start to that.
        self._lead = 0.0
        self._configure_timing(configuration)

    def configure(self, configuration: Configuration) -> None:
        """Apply changed parameters. An error changes nothing."""
        self.controller.configure(configuration.model, configuration[Settings])
        if isinstance(self.controller, TwistController):
            self.controller.limits = configuration[MotionLimits]
        self.guide.configure(configuration)
        self.input.assembler.resize(configuration.model)
        self._configure_timing(configuration)

    def activate(self) -> None:
        """Start afresh, from the next state."""
        self.controller.reset()
        self.input.forget()
        self.health.pause()
        self.timeline.ticked = time.monotonic()  # A plant in lockstep has been waiting for this.
        self.active, self.command = True, None

    def deactivate(self) -> None:
        """Leave a zero as the last command, if there has been any."""
        self.active, self.command = False, None
        if self._commanding:
            self._commanding = False
            self.output.publish(self.output.zero, self.timeline.ros_now())
            self.output.flush()

    def cycle(self) -> None:
        """Compute and publish one command."""
        if not self.active:
            return
        now, assembler = self.timeline.now(), self.input.assembler
        if not self._stop_if_blind(now):
            command = self.controller.step(now + self._lead, assembler.state, assembler.stamps)
            self._send(command, now)
            self.health.count(command, now, self._period)
            if self._references:
                self._references.publish(self.controller.references_at(max(assembler.stamps))[0])
            self._mu.publish(command.mu)
            self.guide.publish()

    def supervise(self) -> None:
        """Catch the faults in which no cycle runs: no state to trigger one, or no clock."""
        if self.active:
            self._stop_if_blind(self.timeline.now())

    def _configure_timing(self, configuration: Configuration) -> None:
        settings = configuration[Settings]
        self._period, self._timeout = 1.0 / settings.rate, settings.state_timeout
        self.timeline.tolerance = self._timeout if configuration[Operation].use_stamps else 0.0

    def _on_message(self, new: bool) -> None:
        if new and self.on_state:
            self.cycle()
        elif self.active and self.input.problem:
            self._stop_if_blind(self.timeline.now())
        elif self._stepped and self.command and self.input.repeated:
            self._send(self.command, self.timeline.now())  # A plant in lockstep is asking again.

    def _stop_if_blind(self, now: float) -> bool:
        """Command zero, and return True, unless the clock runs and the state is whole and new."""
        whole, steady = self.input.whole, time.monotonic()
        if self._jumps != self.timeline.jumps:
            self._jumps = self.timeline.jumps
            self._log.warn("jump", "/clock jumped back, so the history is cleared")
        if self.input.problem:
            fault, reason = Fault.INVALID_STATE, self.input.problem
        elif self.timeline.started and steady - self.timeline.ticked > self._timeout:
            fault, reason = Fault.CLOCK_STOPPED, "use_sim_time is set and /clock is not moving"
        elif whole and steady - self.input.renewed <= self._timeout:
            return False
        else:
            fault, reason = Fault.STALE_STATE, f"none within state_timeout, {self._timeout:g} s"
        command = self.controller.stop(now + self._lead, fault, reason)
        self.health.pause()
        if self._commanding or fault is Fault.INVALID_STATE:
            self._send(command, now)
        return True

    def _send(self, command: Command, now: float) -> None:
        self.command = command
        values = self.output.zero if command.fault else command.effort
        if self._as_wrench and not command.fault:
            state, (references, _) = self.input.assembler.state, self.controller.references_at(now)
            values = to_wrench(self.controller.model, state, values, references)
        self._commanding |= command.fault not in (Fault.STALE_STATE, Fault.INVALID_STATE)
        if self._commanding:
            if not self.timeline.simulated and not command.fault:
                self._lead += math.copysign(_LEAD_STEP, time.monotonic() - now - self._lead)
            self.output.publish(values, self.timeline.ros_now() if self.output.stamped else 0)
        if command.fault:
            self._log.warn(
                command.fault.value,
                f"{command.fault.value}, so the output is zero: {command.reason}",
            )
