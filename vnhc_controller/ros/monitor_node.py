"""Draws the loop for RViz, so that the controller spends no time on it."""

from __future__ import annotations

import math
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from vnhc_controller.analysis.status import status_name
from vnhc_controller.control.velocity_base import velocity_base
from vnhc_controller.ros.commands import MESSAGE_TYPES, values_of
from vnhc_controller.ros.common import LATCHED, ArrayPublisher, Log, Supervised, any_publisher
from vnhc_controller.ros.ideal import IdealDecay
from vnhc_controller.ros.parameters import NODE_OPTIONS, Configuration, Parameters
from vnhc_controller.ros.picture import Picture
from vnhc_controller.ros.schema import COMMAND_TOPICS, Drawing, Interface
from vnhc_controller.ros.state_input import StateInput
from vnhc_controller.ros.timeline import Timeline
from vnhc_controller.ros.wrench import check_wrench, from_wrench
from vnhc_controller.sensing.assembler import StateAssembler
from vnhc_controller.sensing.settings import SensorSettings

_SILENCE = 2.0  # s without diagnostics, after which the controller counts as gone.
_LINES_EVERY = 3  # Pictures.


class MonitorNode(Supervised, Node):
    """Publishes `~/markers`, and `~/mu_ideal` with each μ̂."""

    def __init__(self) -> None:
        Node.__init__(self, "vnhc_monitor", **NODE_OPTIONS)
        options = Parameters(self, "monitor")
        configuration = options.current
        self.interface, drawing = configuration[Interface], configuration[Drawing]
        self.supervision_period = 1.0 / drawing.marker_rate
        self._timeline = Timeline(self, Log(self))
        assembler = StateAssembler(configuration.model, configuration[SensorSettings])
        self._input = StateInput(self, assembler, self._timeline, lambda new: None)
        self._picture = Picture(configuration.model, drawing.trail_points)
        self._apply(configuration)
        self._ideal, self._heard, self._pictures = IdealDecay(), -math.inf, 0
        self._command: tuple[float, ...] = ()
        self._ideal_publisher = ArrayPublisher(self, "~/mu_ideal")
        self._marker_publisher = self.create_publisher(MarkerArray, "~/markers", 5)
        name, output = drawing.controller, self.interface.output
        self._status_name = status_name(self.resolve_topic_name(name, only_expand=True))
        for kind, topic, callback, qos in (
            (Float64MultiArray, f"{name}/mu_hat", self._on_mu, any_publisher(10)),
            (MESSAGE_TYPES[output], COMMAND_TOPICS[output], self._on_command, any_publisher(1)),
            (Float64MultiArray, f"{name}/references", self._on_references, any_publisher(1)),
            (Path, f"{name}/path", self._on_path, LATCHED),
            (DiagnosticArray, "/diagnostics", self._on_diagnostics, any_publisher(20)),
        ):
            self.create_subscription(kind, topic, callback, qos)
        options.watch(self._apply)

    def supervise(self) -> None:
        """Draw one picture."""
        picture, state = self._picture, self._input.assembler.state if self._input.whole else None
        if time.monotonic() - self._heard > _SILENCE:
            picture.status, picture.faulty, picture.mu = "no controller", True, ()
        picture.effort = self._command
        if self.interface.output == "wrench" and self._command and state:
            picture.effort = from_wrench(picture.model, state, self._command, picture.references)
        drawn = picture.draw(state)
        if self._marker_publisher.get_subscription_count():
            drawn += picture.lines() if self._pictures % _LINES_EVERY == 0 else []
            self._pictures += 1
            for marker in drawn:  # Their stamps stay zero, which RViz takes as "now".
                marker.header.frame_id = self._input.frame or self.interface.odom_frame
            self._marker_publisher.publish(MarkerArray(markers=drawn))

    def _apply(self, configuration: Configuration) -> None:
        model, interface = configuration.model, self.interface
        if interface.output == "wrench":
            check_wrench(model)
        self._picture.model = (
            velocity_base(model, interface.base_lag) if interface.by_velocity else model
        )
        self._input.assembler.resize(model)

    def _on_mu(self, message: Float64MultiArray) -> None:
        self._picture.mu = tuple(message.data)
        self._ideal_publisher.publish(self._ideal.update(self._timeline.now(), self._picture.mu))

    def _on_command(self, message: Any) -> None:
        values = values_of(message)
        self._command = values if math.isfinite(sum(values)) else ()

    def _on_references(self, message: Float64MultiArray) -> None:
        if len(message.data) == len(self._picture.references):
            self._picture.references = tuple(message.data)

    def _on_path(self, message: Path) -> None:
        self._picture.path = [pose.pose.position for pose in message.poses]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name == self._status_name:
                values = {entry.key: entry.value for entry in status.values}
                picture, self._heard = self._picture, time.monotonic()
                picture.faulty = values["fault"] != "none"
                picture.status = values["fault"] if picture.faulty else values["state"]
                picture.status += ", saturated" * (values["saturated"] == "true")
                gains = [float(gain) for gain in values["gain"].split(",") if gain]
                if len(gains) == len(picture.gains):
                    picture.gains = gains
                    self._ideal.set_gains(gains)
                if picture.faulty or values["state"] != "active":
                    self._ideal.restart()
