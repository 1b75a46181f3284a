"""Declare a node's parameters from the schema, and validate every change before it applies."""

import dataclasses
import difflib
from array import array
from collections.abc import Callable, Mapping
from typing import Any, cast

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from vnhc_controller.compiled.model import Model, load_model
from vnhc_controller.compiled.wrench import check_wrench
from vnhc_controller.drive.velocity_base import commanded_model
from vnhc_controller.errors import InputError, VnhcError, unknown
from vnhc_controller.options import Group, Options, to_number
from vnhc_controller.ros.runtime.package_log import forward_package_log
from vnhc_controller.ros.runtime.schema import FAMILIES, GROUPS, Interface, Simulation

#: Arguments of `Node` that let every name through to here, to be refused with a suggestion.
NODE_OPTIONS = {
    "allow_undeclared_parameters": True,
    "automatically_declare_parameters_from_overrides": True,
}
_RCLPY_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


@dataclasses.dataclass(frozen=True)
class Configuration:
    """A node's validated options, and its model with the values that were given."""

    groups: Mapping[type[Options], Options]
    model: Model

    def __getitem__(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group])

    def commanded_model(self) -> Model:
        """The model whose inputs are the node's commands. It refuses an `output` that cannot be."""
        if self[Interface].output == "wrench":
            check_wrench(self.model)
        return commanded_model(self.model, self[Interface].lag)


class Parameters:
    """The parameters of the node with this `role`. `current` is what is in force."""

    def __init__(self, node: Node, role: str) -> None:
        self._node, self._role = node, role
        forward_package_log(node)
        #: The values that were given at start-up.
        self.given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
        _check_strangers(node, role, self.given)
        groups: dict[type[Options], Any] = {}
        for group in GROUPS[role]:
            groups[group] = group.from_values(self.given)
            for name, option in group.schema().items():
                description = f"{option.description} ({option.accepts})"
                _declare(node, name, option.default, description, option.live)
        self._warn_of_commas(self.given)
        if not self.given.get("model"):
            raise InputError("the parameter 'model' is required: a built-in name or a file's path")
        # Only the plant starts from the initial state. To the others it is just a typical one.
        project = role != "plant" or groups[Simulation].project_initial_state
        model = load_model(self.given["model"], project=project)
        ours = {k: v for k, v in self.given.items() if k.partition(".")[0] in FAMILIES[role]}
        self.current = Configuration(groups, self._with_values(model, ours))
        for name, value in self._values(self.current.model).items():
            _declare(node, name, value, "A value of the model.", live=True)

    def watch(self, apply: Callable[[Configuration], None]) -> None:
        """Call `apply` with each valid change. If it raises `InputError`, the change is refused."""

        def callback(parameters: list[Parameter]) -> SetParametersResult:
            try:
                values = {p.name: p.value for p in parameters}
                self._warn_of_commas(values)
                proposed = self._changed(values)
                if parameters:
                    apply(proposed)
            except VnhcError as error:
                self._node.get_logger().warning(f"parameter change refused: {error}")
                return SetParametersResult(successful=False, reason=str(error))
            self.current = proposed
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(callback)
        # `ros2 param load` sets every parameter, and rclpy refuses even the same read-only value.
        set_all = self._node.set_parameters_atomically
        self._node.set_parameters_atomically = lambda wanted: set_all(
            [*filter(self._is_new, wanted)]
        )

    def _warn_of_commas(self, values: Mapping[str, object]) -> None:
        for group in GROUPS[self._role]:
            for name, option in group.schema().items():
                if warning := option.comma_warning(name, values.get(name)):
                    self._node.get_logger().warning(warning)

    def _is_new(self, parameter: Parameter) -> bool:
        """Values are compared as text, since the command line guesses each one's type from that."""
        if not self._node.has_parameter(parameter.name):
            return True
        old, new = self._node.get_parameter(parameter.name).value, parameter.value
        old, new = (list(value) if isinstance(value, array) else value for value in (old, new))
        return str(old) != str(new)

    def _changed(self, values: dict[str, object]) -> Configuration:
        for name, value in values.items():
            if value is None:
                raise InputError(f"{name} cannot be deleted")
        simulated = self._node.get_parameter("use_sim_time").value
        if values.pop("use_sim_time", simulated) != simulated:
            raise InputError("use_sim_time cannot change while the node runs")
        groups: dict[type[Options], Any] = dict(self.current.groups)
        for group, options in groups.items():
            if own := {name: values.pop(name) for name in group.schema() if name in values}:
                groups[group] = dataclasses.replace(options, **own)
        return Configuration(groups, self._with_values(self.current.model, values))

    def _values(self, model: Model) -> dict[str, float]:
        families = {
            "model_parameters": model.parameters,
            "references": {name: model.references[name] for name in model.spec.references},
            "initial_state": dict(zip(model.coordinates + model.velocities, model.initial_state)),
        }
        return {f"{f}.{k}": v for f in FAMILIES[self._role] for k, v in families[f].items()}

    def _with_values(self, model: Model, values: Mapping[str, object]) -> Model:
        valid = list(self._values(model))
        for name in values:
            if name not in valid:
                family = [other for other in valid if other.split(".")[0] == name.split(".")[0]]
                raise InputError(unknown("parameter", name, family or _names(self._role) + valid))
        numbers = {name.partition(".")[2]: to_number(name, value) for name, value in values.items()}
        return model.with_values(numbers) if numbers else model


def _declare(node: Node, name: str, default: object, description: str, live: bool) -> None:
    if isinstance(default, tuple):  # ROS has no empty list.
        default = list(default) if len(default) > 1 else default[0] if default else ""
    if node.has_parameter(name):
        node.undeclare_parameter(name)  # Declaring it again picks up the same override.
    descriptor = ParameterDescriptor(
        description=description, read_only=not live, dynamic_typing=True
    )
    node.declare_parameter(name, default, descriptor)


def _names(role: str) -> list[str]:
    return [name for group in GROUPS[role] for name in group.schema()]


def _check_strangers(node: Node, role: str, given: Mapping[str, object]) -> None:
    """Refuse a misspelling. Other names may be meant for other nodes, through a wildcard."""
    own = _names(role) + list(FAMILIES[role])
    anyones = {name for other in GROUPS for name in (*_names(other), *FAMILIES[other])}
    for name in given:
        head = name.partition(".")[0]
        if name.startswith(_RCLPY_OWN) or name in anyones or head in FAMILIES["plant"]:
            continue
        if difflib.get_close_matches(head.lower(), own, cutoff=0.75):
            raise InputError(unknown("parameter", name, own))
        node.get_logger().warning(
            f"the parameter '{name}' is not one of this node's, and is ignored"
        )
