"""The controller as a managed node: its lifecycle, its parameters and its diagnostics."""

import contextlib
import math
import time
from collections.abc import Callable
from functools import partial

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.timer import Timer
from std_srvs.srv import Trigger

from vnhc_controller.control.settings import Settings
from vnhc_controller.control.supervisor import State
from vnhc_controller.ros.controller import wiring
from vnhc_controller.ros.controller.bond import Heartbeat
from vnhc_controller.ros.controller.diagnostics import gate_values
from vnhc_controller.ros.controller.factory import check_required
from vnhc_controller.ros.controller.loop import ControlLoop
from vnhc_controller.ros.messages.commands import MESSAGE_TYPES
from vnhc_controller.ros.runtime.endings import Ending
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import NODE_OPTIONS, Configuration, Parameters
from vnhc_controller.ros.runtime.schema import HOLDING_TOPIC, Interface, Operation
from vnhc_controller.ros.runtime.supervised import Supervised
from vnhc_controller.sensing.findings import Code, Finding

_DISCOVERY = 3.5  # s that a warning must stand before it is logged: DDS may take 3 to connect.


class ControllerNode(Supervised, LifecycleNode):
    """State in, commands out. It configures itself at start, and activates with `autostart`."""

    def __init__(self) -> None:
        LifecycleNode.__init__(self, "vnhc_controller", **NODE_OPTIONS)
        self._options = Parameters(self, "controller")
        configuration = self._options.current
        check_required(configuration, self._options.given)
        self.interface = configuration[Interface]
        self._log = Log(self)
        self._loop = ControlLoop(self, configuration, self._log)
        self._label, self._ending = "unconfigured", False
        self._heartbeat: Heartbeat | None = None
        self._bonded = False
        self._managed = self._by_hand = False  # Whether a manager, or else a user, has had a say.
        self._standing: dict[str, float] = {}  # Each warning, and since when.
        self._tick: Timer | None = None
        if not self._loop.on_state:
            clock = None if self._loop.timeline.simulated else self.steady_clock
            period = 1.0 / configuration[Settings].rate
            self._tick = self.create_timer(period, self._loop.cycle, clock=clock)
            self._loop.timeline.on_jump.append(self._tick.reset)
        self._options.watch(self._apply)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(Trigger, "~/reset_odometry", self._on_reset_odometry)
        self.get_logger().info(self._loop.controller.describe_guards())
        self.trigger_configure()
        if configuration[Operation].autostart:
            self.trigger_activate()
        else:
            name = self.get_fully_qualified_name()
            self.get_logger().info(f"inactive until: ros2 lifecycle set {name} activate")

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Everything was built and validated at start-up."""
        return self._enter("inactive")

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Start the loop afresh. This also clears a fault that waits for a restart."""
        if self._ending:
            return TransitionCallbackReturn.FAILURE
        self._loop.activate()
        self.get_logger().info(f"active: controlling {self._loop.controller.model.name}")
        return self._enter("active")

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Brake if that is asked for, command zero, then fall silent. It returns at once."""
        return self._enter("inactive")

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """There is nothing to release."""
        return self._enter("unconfigured")

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Command zero at once, then fall silent."""
        self._loop.deactivate()
        return self._enter("unconfigured")

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """The same as deactivation, for good."""
        return self._enter("finalized")

    def supervise(self) -> None:
        """Watch the state's age, serve the guidance, and publish the diagnostics."""
        loop = self._loop
        loop.supervise()
        loop.poll_guidance()
        if self._heartbeat:
            self._heartbeat.update(self._bonded)
        state = "braking" if loop.supervisor.state is State.STOPPING else self._label
        if loop.diagnostics.due(state, loop.supervisor.state, loop.command):
            self._report(state)

    def pause(self) -> None:
        """Command zero."""
        self._loop.pause()

    def wind_down(self, ending: Ending) -> bool:
        """Brake first, if the end is orderly."""
        self._ending = True
        if ending in (Ending.ORPHANED, Ending.FORCED):
            return True
        self._loop.wind_down()
        return self._loop.supervisor.state is State.INACTIVE

    def close(self) -> None:
        """Command zero."""
        self._loop.deactivate()
        self._loop.guide.input.close()

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        """Clear a fault whose cause has gone."""
        alarm = self._loop.supervisor.alarm
        refusal = self._loop.supervisor.reset()
        response.success = not refusal
        response.message = refusal or (f"cleared {alarm.fault.value}" if alarm else "no fault")
        self.get_logger().info(f"reset: {response.message}")
        return response

    def _on_reset_odometry(
        self, request: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        """Make the present pose the origin of the odometry."""
        refusal = self._loop.reset_odometry()
        response.success = not refusal
        response.message = refusal or "the present pose is the origin"
        self.get_logger().info(f"reset_odometry: {response.message}")
        return response

    def _change_state(
        self,
        change: Callable[..., ChangeState.Response],
        request: ChangeState.Request,
        response: ChangeState.Response,
    ) -> ChangeState.Response:
        """Serve another node's request. A lifecycle manager starts with `configure`.

        The node has configured itself by then, so it goes back to take that step again. That also
        undoes `autostart`, or an earlier manager's work, so a failed bring-up leaves it inactive.
        """
        label, number = request.transition.label, request.transition.id
        if label == "configure" or (not label and number == Transition.TRANSITION_CONFIGURE):
            if self._label == "active" and (self._managed or not self._by_hand):
                self.trigger_deactivate()
            if self._label == "inactive":
                self.trigger_cleanup()
            self._managed |= self._label == "unconfigured"
            with contextlib.suppress(ImportError):
                self._heartbeat = self._heartbeat or Heartbeat(self)
        try:
            response = change(request, response)
        except RuntimeError:  # Before Kilted, a transition that is not available raises.
            response.success = False
        self._by_hand |= response.success
        return response

    def _enter(self, label: str) -> TransitionCallbackReturn:
        self._label = label
        # The bond outlasts a deactivation. If it broke, the manager would activate the node again.
        self._bonded = label == "active" or (label == "inactive" and self._bonded)
        if label != "active":
            self._loop.wind_down()
        return TransitionCallbackReturn.SUCCESS

    def _apply(self, configuration: Configuration) -> None:
        check_required(configuration, self._options.given)
        rate = self._loop.controller.settings.rate
        self._loop.configure(configuration)
        if self._tick is not None and configuration[Settings].rate != rate:
            self._tick.timer_period_ns = round(1e9 / configuration[Settings].rate)
            self._tick.reset()

    def _report(self, state: str) -> None:
        loop = self._loop
        # No state has ever come, and none is due yet.
        held = loop.input.renewed == -math.inf and self.count_publishers(HOLDING_TOPIC) > 0
        mistakes = self._wiring_mistakes()
        if held:
            mistakes.clear()
        steady = time.monotonic()
        self._standing = {warning: self._standing.get(warning, steady) for warning in mistakes}
        lasting = [warning for warning in mistakes if steady - self._standing[warning] > _DISCOVERY]
        findings = loop.findings()
        for warning in lasting + findings:
            self._log.warn(warning.partition(":")[0], f"[{warning.code.value}] {warning}", 10.0)
        skews = loop.timeline.skew_warnings(self.interface.output == "twist_stamped")
        warnings = mistakes + findings + [Finding(Code.CLOCK_SKEW, skew) for skew in skews]
        if loop.lockstep.found and not held and steady - loop.input.renewed > _DISCOVERY:
            message = "the plant is in lockstep, and is not moving on"
            warnings.append(Finding(Code.NO_STATE, message))

        age, guide = loop.timeline.now() - min(loop.input.assembler.stamps), loop.guide.input
        extra = {"state_age": f"{age:.4f}" if age < math.inf else "none", **guide.report()}
        if held:
            extra["activity"] = "waiting for the viewers"
        elif loop.supervisor.state is State.RUNNING and guide.activity:
            extra["activity"] = guide.activity
        extra |= gate_values(loop.gates())
        stamp = loop.timeline.ros_now()
        loop.diagnostics.publish(stamp, state, loop.controller, loop.command, warnings, extra)

    def _wiring_mistakes(self) -> list[Finding]:
        loop = self._loop
        since = loop.timeline.now() - loop.controller.settings.state_timeout
        found = wiring.missing_state(self, loop.input, since)
        if self._tick is not None and loop.timeline.simulated and not loop.timeline.started:
            message = "use_sim_time is set, and nothing has come on '/clock'"
            found.append(Finding(Code.NO_CLOCK, message))
        kind = MESSAGE_TYPES[self.interface.output]
        message_type = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
        found += wiring.unheard_commands(self, loop.output.topic, message_type)
        found += wiring.other_controllers(self, loop.output.topic)
        found += loop.guide.warnings()
        loop.odometry.look_for_others()
        if loop.odometry.warning:
            found.append(Finding(Code.TWO_ODOMETRIES, loop.odometry.warning))
        return found
