"""The arguments of a command that reads a bag, and the run that they describe."""

import argparse
import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial

from vnhc_controller.cli.io.questions import ask
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.wheel_odometry import WheelSettings
from vnhc_controller.errors import InputError, RunError, unknown
from vnhc_controller.modelfile.catalog import find_model
from vnhc_controller.modelfile.reader import read_spec
from vnhc_controller.options import to_number
from vnhc_controller.recordings import topics
from vnhc_controller.recordings.bag import Bag, Opener, open_bag, storage_files
from vnhc_controller.ros.bringup.parameter_files import ByRole, Setting, read_parameter_file
from vnhc_controller.ros.runtime.schema import FAMILIES, GROUPS
from vnhc_controller.sensing.settings import SensorSettings

_CHOICES = {
    "namespace": ("NS", "the robot's namespace"),
    "odom": ("TOPIC", "the odometry, or `none`"),
    "joint-states": ("TOPIC", "the joint states, or `none`"),
    "commands": ("TOPIC", "the efforts, wrenches or twists, or `none`"),
}
_SENSORS = SensorSettings.schema() | WheelSettings.schema()
del _SENSORS["state_source"]


def add_bag_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add BAG, --params-file, and how to read the bag. Returns the group that chooses topics."""
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or an .mcap or .db3 file")
    parser.add_argument(
        "--params-file", metavar="FILE", help="the parameter file that the run had; flags win"
    )
    choices = parser.add_argument_group("what to read, where the bag leaves a choice")
    for option, (metavar, meaning) in _CHOICES.items():
        choices.add_argument(f"--{option}", dest=option, metavar=metavar, help=meaning)
    group = parser.add_argument_group("the driver's conventions, as in the controller's parameters")
    for name, sensor in _SENSORS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar="VALUE", help=sensor.description)
    return choices


class RecordedRun:
    """A bag, with the model and the settings that its controller had.

    Attributes:
        in_file: The values of --params-file for each node.
        given: The controller's values from that file, and over them every flag that was given.
        model: The model, with the values of that file and over them the `chosen` ones.
        inputs: The files that are read, and so must not be written.
    """

    def __init__(self, arguments: argparse.Namespace, chosen: Mapping[str, float]) -> None:
        self._opener = _opener()
        self._flags = {name: value for name, value in vars(arguments).items() if value is not None}
        self._bag, names = arguments.bag, _file_names(arguments.params_file)
        self.in_file: ByRole = {role: {} for role in GROUPS}
        for name in names:
            for role, own in read_parameter_file(
                name, arguments.namespace or "", (*GROUPS,)
            ).items():
                self.in_file[role].update(own)
        self.given: dict[str, object] = {**self.in_file["controller"], **self._flags}
        self.model = self._model(arguments.model, chosen)
        self.sensors = SensorSettings.from_values({**self.given, "state_source": "auto"})
        self.wheels = WheelSettings.from_values(self.given)
        files = storage_files(arguments.bag)
        read = [self.model.spec.file, *names, *files, files[0].with_name("metadata.yaml")]
        self.inputs = list(map(str, read))

    @contextmanager
    def opened(self, every_state: bool = False) -> Iterator[tuple[Bag, topics.Selection]]:
        """The open bag and its topics. An error meanwhile also names any damage, a likely cause."""
        chosen = {name: self._flags[name] for name in _CHOICES if name in self._flags}
        with open_bag(self._bag, self._opener) as bag:
            by_joints = self.given.get("state_source") == "joint_states" and not every_state
            if by_joints and topics.JOINTS in bag.types.values() and "joint-states" not in chosen:
                chosen.setdefault("odom", "none")  # The state that the controller had.
            try:
                choose = partial(ask, "bag")
                yield bag, topics.select_topics(bag.types, self.model, chosen, choose, every_state)
            except InputError as error:
                raise InputError("; ".join([str(error), *bag.notes[:3]])) from None

    def conventions(self) -> dict[str, Setting]:
        """The driver's conventions that flags gave, as the controller's parameters."""
        values = dataclasses.asdict(self.sensors) | dataclasses.asdict(self.wheels)
        given = {name: values[name] for name in _SENSORS if name in self._flags}
        return {k: list(value) if isinstance(value, tuple) else value for k, value in given.items()}

    def _model(self, name: str, chosen: Mapping[str, float]) -> Model:
        spec, values = read_spec(find_model(name)), {}
        for key, value in self.in_file["controller"].items():
            family, _, own = key.partition(".")
            if family in FAMILIES["controller"]:
                valid = spec.references if family == "references" else spec.parameters
                if own not in valid:
                    raise InputError(f"--params-file: {family}: {unknown('name', own, valid)}")
                values[own] = to_number(key, value)
        return Model(spec, values | dict(chosen), project=True)  # No run starts from its state.


def _opener() -> Opener:
    """`rosbags` if it is installed, since it also reads compressed and cut-off files, or ROS."""
    try:
        from vnhc_controller.recordings.rosbags_file import RosbagsFile
    except ImportError as error:
        with suppress(ImportError):
            from vnhc_controller.ros.bringup.rosbag2_file import Rosbag2File

            return Rosbag2File
        need = "reading bags needs a sourced ROS with rosbag2_py, or pip install 'rosbags>=0.11.9'"
        raise RunError(f"{need} ({error})") from None
    return RosbagsFile


def _file_names(text: str | None) -> list[str]:
    """As the launch files take them: one file, or several with commas."""
    return [] if not text else [text] if os.path.exists(text) else [*filter(None, text.split(","))]
