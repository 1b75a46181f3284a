"""The guidance input that the parameter `guidance` selects, from one moment to the next."""

from rclpy.node import Node

from vnhc_controller.drive.paths.path import Path
from vnhc_controller.drive.references import DriveReferences
from vnhc_controller.errors import InputError
from vnhc_controller.ros.controller.guidance.frames import Frames
from vnhc_controller.ros.controller.guidance.guidance_input import GuidanceInput, HandoverInput
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Operation
from vnhc_controller.sensing.findings import Code, Finding


class Selector:
    """Makes a new `input` at each change of kind, so that no earlier path or twist lives on."""

    def __init__(self, node: Node, configuration: Configuration, log: Log, frames: Frames) -> None:
        self._node, self._log, self.frames = node, log, frames
        self._kind = configuration[Operation].guidance
        self.check(configuration)
        self._file = self._load(configuration)
        self.input = self._make(configuration, running=False)

    def check(self, configuration: Configuration) -> None:
        """Raise `InputError` if `configure` could not take these parameters."""
        if (kind := configuration[Operation].guidance) != "fixed":
            DriveReferences(configuration.model, kind)

    def configure(self, configuration: Configuration) -> None:
        """Take parameters that were checked."""
        if (kind := configuration[Operation].guidance) == self._kind:
            self.input.configure(configuration)
        else:
            self.input.close()
            self._kind = kind
            self.input = self._make(configuration, running=True)

    def poll(self) -> None:
        """Do periodic work."""
        if self.frames.poses:
            self.frames.poses.poll()
        self.input.poll()

    def warnings(self) -> list[Finding]:
        """What keeps the robot from being guided."""
        found = self.input.warning, self.frames.poses.warning if self.frames.poses else ""
        return [
            Finding(Code.GUIDANCE, warning) for warning in found if warning
        ] + self.input.findings()

    def _make(self, configuration: Configuration, running: bool) -> GuidanceInput:
        node, log = self._node, self._log
        if self._kind == "twist":
            from vnhc_controller.ros.controller.guidance.twist_input import TwistInput

            return TwistInput(node, configuration, log)
        if self._kind == "path":
            from vnhc_controller.ros.controller.guidance.path_input import PathInput

            return PathInput(node, configuration, log, self.frames, self._file, only_new=running)
        return HandoverInput(configuration) if running else GuidanceInput()

    def _load(self, configuration: Configuration) -> Path | None:
        operation = configuration[Operation]
        if not (file := operation.path_file):
            return None
        if self._kind != "path":
            raise InputError(f"path_file needs `guidance: path`, and guidance is '{self._kind}'")
        from vnhc_controller.drive.paths.files.path_file import load_path

        return load_path(file, smoothing=operation.path_smoothing, closure=operation.path_closure)
