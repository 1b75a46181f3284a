"""The controller's status on /diagnostics."""

import math
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from vnhc_controller.control.command import Command
from vnhc_controller.control.controller import Controller
from vnhc_controller.control.supervisor import State
from vnhc_controller.recordings.diagnostics import status_name
from vnhc_controller.ros.messages.fields import to_stamp
from vnhc_controller.sensing.findings import Code, Finding
from vnhc_controller.sensing.gate import Gate

_PERIOD = 0.5  # s
_OVERRUN = 1.5  # Periods between two cycles.


class Diagnostics:
    """Counts cycles, and publishes twice a second and whenever the state or the fault changes."""

    def __init__(self, node: Node) -> None:
        self.overruns = 0
        self._name = status_name(node.get_fully_qualified_name())
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._cycles = self._saturated = self._fallbacks = 0
        self._last_cycle, self._published, self._rate = math.inf, time.monotonic(), 0.0
        self._shown: object = None

    def count(self, command: Command, now: float, period: float) -> None:
        """Note one cycle at the controller's time `now`."""
        self._cycles += 1
        self._saturated += command.saturated
        self._fallbacks += not command.converged
        self.overruns += now - self._last_cycle > _OVERRUN * period
        self._last_cycle = math.inf if command.fault else now

    def pause(self) -> None:
        """Do not count the gap until the next cycle as an overrun."""
        self._last_cycle = math.inf

    def due(self, state: str, supervisor: State, command: Command | None) -> bool:
        """Whether it is time to `publish`."""
        shown = state, supervisor, command.fault if command else None, command is None
        return shown != self._shown or time.monotonic() - self._published >= _PERIOD

    def publish(
        self,
        stamp: int,
        state: str,
        controller: Controller,
        command: Command | None,
        warnings: list[Finding],
        extra: Mapping[str, str],
    ) -> None:
        """Publish the status. `command` is the latest one since activation, if there is one."""
        now, fault = time.monotonic(), command.fault if command else None
        if now - self._published > 0.5 * _PERIOD:
            self._rate = self._cycles / (now - self._published)
        if self._saturated:
            warnings = [*warnings, Finding(Code.SATURATED, "the output is saturated")]
        if self._fallbacks:
            advice = "the sampled law did not converge, so u* was held: raise `rate`"
            warnings = [*warnings, Finding(Code.NOT_CONVERGED, advice)]
        level, message = DiagnosticStatus.OK, state
        if command and fault:
            level = DiagnosticStatus.ERROR
            message = "; ".join([f"{fault.value}: {command.reason}", *warnings])
        elif warnings:
            level, message = DiagnosticStatus.WARN, "; ".join(warnings)
        values = {
            "state": state,
            "supervisor": controller.supervisor.state.value,
            "fault": fault.value if fault else "none",
            "warnings": ",".join(sorted({warning.code.value for warning in warnings})) or "none",
            **{
                f"mu_{k}": f"{v:.6g}"
                for k, v in zip(controller.model.constraints, command.mu if command else ())
            },
            "saturated": str(bool(self._saturated)).lower(),
            "loop_rate": f"{self._rate:.1f}",
            "overruns": str(self.overruns),
            **_tuning(controller),
            **extra,
        }
        status = DiagnosticStatus(level=level, name=self._name, message=message)
        status.hardware_id = controller.model.name
        status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        array = DiagnosticArray(status=[status])
        array.header.stamp = to_stamp(stamp)
        self._publisher.publish(array)
        self._cycles = self._saturated = self._fallbacks = 0
        self._published = now
        self._shown = state, controller.supervisor.state, fault, command is None


def gate_values(gates: Mapping[str, Gate]) -> dict[str, str]:
    """Each source's latest innovation and test ratio, and its counts."""
    values = {}
    for name, gate in gates.items():
        values[f"gate_{name}_innovation"] = f"{gate.innovation:.3g}"
        values[f"gate_{name}_test_ratio"] = f"{gate.test_ratio:.3g}"
        values[f"gate_{name}_accepted"] = str(gate.accepted)
        values[f"gate_{name}_rejected"] = str(gate.rejected)
        values[f"gate_{name}_resets"] = str(gate.resets)
    return values


def _tuning(controller: Controller) -> dict[str, str]:
    """What the monitor and `vnhc report` need to know of the settings."""
    settings, model = controller.settings, controller.driven
    return {
        "rate": repr(settings.rate),
        "gain": ",".join(map(repr, settings.gains_of(model.constraints))),
        "effort_limit": ",".join(map(repr, settings.limits_of(model.inputs))),
    }
