"""From state messages to command messages, while the controller is active."""

import math
import time
from dataclasses import replace

from rclpy.node import Node

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.compiled.wrench import to_wrench
from vnhc_controller.control.command import Command, Fault
from vnhc_controller.control.references import Driving
from vnhc_controller.control.settings import Settings
from vnhc_controller.control.supervisor import NO_STATE, Output, State
from vnhc_controller.drive.braking import LONGEST_BRAKING, Braking
from vnhc_controller.drive.encoder import Encoder
from vnhc_controller.drive.wheel_odometry import WheelOdometry
from vnhc_controller.ros.controller.diagnostics import Diagnostics
from vnhc_controller.ros.controller.driver_state import DriverState
from vnhc_controller.ros.controller.emergency_stop import EmergencyStop
from vnhc_controller.ros.controller.factory import (
    braking_limits,
    make_controller,
)
from vnhc_controller.ros.controller.guidance.frames import Frames
from vnhc_controller.ros.controller.guidance.selector import Selector
from vnhc_controller.ros.controller.lockstep import LockstepAnswers
from vnhc_controller.ros.controller.odometry_output import OdometryOutput
from vnhc_controller.ros.controller.plant_reset import PlantReset
from vnhc_controller.ros.controller.release import Release
from vnhc_controller.ros.messages.arrays import ArrayPublisher
from vnhc_controller.ros.messages.commands import CommandPublisher
from vnhc_controller.ros.messages.state_input import StateInput
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, Operation
from vnhc_controller.ros.runtime.timeline import Timeline
from vnhc_controller.sensing.findings import Code, Finding
from vnhc_controller.sensing.gate import Gate

_LEAD_STEP = 2e-6  # s
_LONGEST_SLEEP = 0.05  # s between two calls of `supervise`.
_DRAINING = 0.2  # s of zeros after a suspension, in which the messages that queued up are dropped.


class ControlLoop:
    """Runs one `cycle` per timer tick or new state, and `supervise` on a steady clock.

    Attributes:
        supervisor: The controller's, whose state says what is sent.
        command: The controller's latest answer since activation, if there is one.
    """

    def __init__(self, node: Node, configuration: Configuration, log: Log) -> None:
        self.command: Command | None = None
        self.timeline = Timeline(node, log)
        self.controller = make_controller(configuration)
        self.supervisor = self.controller.supervisor
        self.supervisor.deactivate()
        self._owes_zero = False  # Whether anything has been sent since activation.
        self._release = Release()
        self.diagnostics = Diagnostics(node)
        interface, model = configuration[Interface], configuration.model
        self.on_state = configuration[Operation].trigger == "state"
        stepped = self.on_state and self.timeline.simulated
        self.output = CommandPublisher(node, interface, len(model.inputs), label=stepped)
        self.lockstep = LockstepAnswers(node, self.output, self.timeline, stepped)
        self._driver = DriverState(node, self.output.topic)
        self._as_wrench = interface.output == "wrench"
        self._mu = ArrayPublisher(node, "~/mu_hat")
        self._references = ArrayPublisher(node, "~/references") if model.references else None
        self.input = StateInput(node, configuration, self.timeline, self._on_message)
        self.input.assembler.positions_suffice = self.controller.estimates
        self.odometry = OdometryOutput(node, configuration, self.input)
        frames = Frames(
            node, configuration, self.input, self.timeline, lambda: self.odometry.broadcasts
        )
        self.guide = Selector(node, configuration, log, frames)
        self._reset = PlantReset(node) if model.pose else None
        # When it last looked at the state, and until when it drops old messages, on a steady clock.
        self._log, self._awake, self._drained = log, math.inf, -math.inf
        jump = "/clock jumped back, so the history is cleared"
        self.timeline.on_jump.append(lambda: log.warn("jump", jump))
        # `delay` counts from publication. This tracks the median time from a cycle's start to that.
        self._lead = 0.0
        self._braking: Braking | None = None
        self._braking_limits, self._brake_until = braking_limits(configuration), math.inf
        self._configure_timing(configuration)
        self._hand_over()
        self._emergency_stop = EmergencyStop(node, self._on_emergency_stop)

    def configure(self, configuration: Configuration) -> None:
        """Apply changed parameters. An error changes nothing."""
        limits = braking_limits(configuration)
        self.guide.check(configuration)
        settings = configuration[Settings]
        if self._braking:  # It gives a rail's free speed back when it is released.
            settings = replace(settings, disabled_constraints=())
        self.controller.configure(configuration.model, settings)
        self.controller.limits = configuration[MotionLimits]
        self._braking_limits = limits
        self.guide.configure(configuration)
        self._hand_over()
        self.input.assembler.configure(configuration.model)
        self._configure_timing(configuration)

    def activate(self) -> None:
        """Start afresh, from the next state."""
        self.deactivate()  # It may still be braking.
        self.controller.reset()
        self.input.forget()
        self.diagnostics.pause()
        self.timeline.ticked = time.monotonic()  # A plant in lockstep has been waiting for this.
        self.lockstep.forget()
        self._release.restart()
        self._awake = math.inf

    def wind_down(self) -> None:
        """End in order: brake first if that is asked for and possible, or else `deactivate`."""
        if self._braking:
            return
        self.supervisor.begin_stop()
        if self.supervisor.state is State.STOPPING and self._braking_limits:
            self._braking = Braking(self.controller, self._braking_limits)
            self._brake_until = time.monotonic() + LONGEST_BRAKING
        else:
            self.deactivate()

    def deactivate(self) -> None:
        """Leave a zero as the last command, if there has been any."""
        self.supervisor.deactivate()
        self.command = None
        if self._owes_zero:
            self._owes_zero = False
            self.output.send_last_zero(self.timeline.ros_now())
        if self._braking:
            self._braking.release()
            self._braking = None
            self._hand_over()

    def pause(self) -> None:
        """Command zero before the process is suspended. A plant in lockstep just waits."""
        self._awake = -math.inf
        if self._owes_zero and not self.lockstep.found:
            self._stop(self.timeline.now(), Fault.STALE_STATE, "the process was suspended")
            self.output.send_last_zero(self.timeline.ros_now())

    def cycle(self) -> None:
        """Compute and publish one command."""
        if self.supervisor.state is State.INACTIVE:
            return
        self.lockstep.poll()
        now, assembler = self.timeline.now(), self.input.assembler
        if not self._stop_if_blind(now):
            command = self.controller.step(now + self._lead, assembler.state, assembler.stamps)
            self._send(command, now)
            self.diagnostics.count(command, now, self._period)
            if self._references and self._references.wanted:
                self._references.publish(self.controller.references_at(max(assembler.stamps))[0])
            self._mu.publish(command.mu)
            self.guide.input.publish()
            if self._braking and self._braking.done:
                self.deactivate()

    def supervise(self) -> None:
        """Catch the faults in which no cycle runs: no state to trigger one, or no clock."""
        self.lockstep.poll()
        self._driver.poll()
        self._emergency_stop.poll()
        if self._braking and time.monotonic() > self._brake_until:
            self.deactivate()
        if self.supervisor.state is not State.INACTIVE:
            self._stop_if_blind(self.timeline.now())

    def poll_guidance(self) -> None:
        """Serve the guidance's topics."""
        self.guide.poll()
        self._hand_over()

    def findings(self) -> list[Finding]:
        """What has lately been wrong with the readings or the motion, short of a fault."""
        found = self.input.assembler.findings.at(self.timeline.now())
        warnings = [*(self.command.warnings if self.command else ()), *found]
        if self._release.silent:  # Another node is meant to move the robot.
            return [warning for warning in warnings if warning.code is not Code.UNEXPLAINED_MOTION]
        return warnings

    def reset_odometry(self) -> str:
        """Make the present pose the origin. Returns why that is refused, or ""."""
        guidance = self.controller.guidance
        if not isinstance(self.input.assembler, WheelOdometry):
            return "this node does not reckon the pose from wheels: reset the source of the state"
        has_path = isinstance(guidance, Driving) and guidance.destination and not guidance.idle
        if has_path and self.supervisor.state is not State.INACTIVE:
            return "a path is being driven: deactivate, or send an empty path, first"
        self.odometry.reset()
        self.guide.frames.notice_reset()
        return ""

    def gates(self) -> dict[str, Gate]:
        """The innovation gate of each source, by name."""
        joints = self.input.assembler.joints
        gates = {name: joint.gate for name, joint in joints.items() if isinstance(joint, Encoder)}
        return gates | (self.controller.filter.gates() if self.controller.filter else {})

    def _hand_over(self) -> None:
        """Give the controller the selected guidance. Braking is never cut short by that."""
        if not self._braking and self.controller.guidance is not self.guide.input.guidance:
            self.controller.guidance = self.guide.input.guidance

    def _configure_timing(self, configuration: Configuration) -> None:
        settings = configuration[Settings]
        self._period, self._timeout = 1.0 / settings.rate, settings.state_timeout
        self.timeline.tolerance = self._timeout if configuration[Operation].use_stamps else 0.0

    def _on_message(self, new: bool) -> None:
        if new and self._reset and self._reset.shown_by(self.input.sent_stamp):
            self._start_over()
        if new and self.on_state:
            self.cycle()
        elif self.input.problem:
            self.supervise()
        elif self._owes_zero and self.input.repeated:
            self.lockstep.answer_again()
        if new:
            self.guide.frames.record()
            self.odometry.publish()

    def _start_over(self) -> None:
        """Drive the path again, from where the simulated plant is now. A runaway stays latched."""
        if isinstance(wheels := self.input.assembler, WheelOdometry):
            wheels.start_over()
        self.guide.frames.start_over()
        stays = self.supervisor.state in (State.INACTIVE, State.STOPPING, State.LATCHED)
        if self.guide.input.start_over() and not stays:
            self.controller.reset()

    def _stop_if_blind(self, now: float) -> bool:
        """Command zero, and return True, unless the clock, the state and the driver are well."""
        timeline, timeout = self.timeline, self._timeout
        # A plant in lockstep waits, so that for it the computer's time means nothing.
        steady = -math.inf if self.lockstep.found else time.monotonic()
        if steady - self._awake > timeout + _LONGEST_SLEEP:
            self._drained = steady + _DRAINING
        self._awake = time.monotonic()
        if -math.inf < steady < self._drained:
            self.input.forget()
            self._stop(now, Fault.STALE_STATE, "the process was suspended, or held up")
        elif self.input.problem:
            self._stop(now, Fault.INVALID_STATE, self.input.problem)
        elif timeline.started and steady - timeline.ticked > timeout:
            self._stop(now, Fault.CLOCK_STOPPED, "use_sim_time is set and /clock is not moving")
        elif not self.input.whole or steady - self.input.renewed > timeout:
            self._stop(now, Fault.STALE_STATE, f"none within state_timeout, {timeout:g} s")
        elif self._driver.problem:
            self._stop(now, Fault.DRIVER_INACTIVE, self._driver.problem)
        else:
            return False
        return True

    def _stop(self, now: float, fault: Fault, reason: str) -> None:
        self.diagnostics.pause()
        if self._owes_zero or fault in (Fault.INVALID_STATE, Fault.DRIVER_INACTIVE):
            self._send(self.controller.stop(now + self._lead, fault, reason), now)

    def _on_emergency_stop(self, pressed: bool) -> None:
        """Send the zero at once, since the next cycle may be far off."""
        self.supervisor.emergency_stop = pressed
        if pressed and self.supervisor.state is not State.INACTIVE:
            now = self.timeline.now()
            command = self.controller.stop(now + self._lead, Fault.EMERGENCY_STOP, "")
            if not self.lockstep.found:  # There, each state has just one answer.
                self._send(command, now)

    def _send(self, command: Command, now: float) -> None:
        self.command = command
        if self.supervisor.output is Output.NOTHING:  # A fault has ended the braking.
            self.deactivate()
        elif self._owes_zero or command.fault not in NO_STATE:  # It is silent until it has a state.
            self._owes_zero = True
            self._publish(command, now)
        if command.fault:
            name = command.fault.value
            holds = self.supervisor.output is Output.HOLD
            reaction = "the wheels are held still" if holds else "the output is zero"
            self._log.warn(name, f"{name}, so {reaction}: {command.reason}")

    def _publish(self, command: Command, now: float) -> None:
        values = command.effort
        self._release.update(now, self.controller, command)
        if self._release.silent and not self.lockstep.found:  # There, each state needs an answer.
            self.controller.findings.withdraw(Code.UNEXPLAINED_MOTION)
            return
        if self.supervisor.output is Output.ZERO or self._release.resting:
            values = self.output.zero
        elif self._as_wrench:
            state = [0.0 if math.isnan(x) else x for x in self.input.assembler.state]
            references, _ = self.controller.references_at(now)
            values = to_wrench(self.controller.model, state, values, references)
        if not self.timeline.simulated and not command.fault:
            self._lead += math.copysign(_LEAD_STEP, time.monotonic() - now - self._lead)
        stamp = self.timeline.ros_now() if self.output.stamped else 0
        self.output.publish(values, stamp)
        self.lockstep.keep(values, stamp)
