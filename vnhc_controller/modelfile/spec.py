"""What a model file says, once it is parsed and its names are checked."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from vnhc_controller.modelfile.tree import Node

#: A one-form or a force, by coordinate. What is left out is zero.
Form = Mapping[str, Node]
TIME = "t"
_MOMENTUM = "a momentum"  # Among the variables of whatever uses one.


def velocity_names(coordinates: tuple[str, ...]) -> tuple[str, ...]:
    """The name of each coordinate's velocity."""
    return tuple(f"{name}_dot" for name in coordinates)


def momentum(coordinate: str, in_lagrangian: frozenset[str]) -> Node:
    """∂L/∂v of `coordinate`, as a variable whose name no file can declare."""
    variables = in_lagrangian | {_MOMENTUM, *velocity_names((coordinate,))}
    return Node("variable", name=f"momentum({coordinate})", variables=variables)


def takes_momentum(nodes: Iterable[Node]) -> bool:
    """Whether any of `nodes` uses `momentum`."""
    return any(_MOMENTUM in node.variables for node in nodes)


def variables_of(group: Mapping[str, Node]) -> frozenset[str]:
    """The variables in any of a group's expressions."""
    return frozenset().union(*(node.variables for node in group.values()))


@dataclass(frozen=True, eq=False)
class ImpactSpec:
    """One entry of `impacts`. `condition` is its `if`, which is 1 where the file has none."""

    when: Node
    condition: Node
    relabel: Mapping[str, Node]
    friction: Node | None

    @property
    def nodes(self) -> dict[str, Node]:
        """The expressions from which code is generated, by their keys in the file."""
        relabel = {f"relabel.{name}": node for name, node in self.relabel.items()}
        return {"when": self.when, "if": self.condition, **relabel}


@dataclass(frozen=True, eq=False)
class Spec:
    """The keys of docs/model-files.md, with definitions substituted."""

    file: str
    source: str  # The text that was parsed, from which a model is saved.
    name: str
    description: str
    coordinates: tuple[str, ...]
    pose: tuple[str, ...]
    parameters: Mapping[str, float]
    positive: tuple[str, ...]
    nonnegative: tuple[str, ...]
    references: Mapping[str, float]
    definitions: Mapping[str, Node]
    lagrangian: Node
    external_force: Form
    inputs: Mapping[str, Form]
    physical_constraints: Mapping[str, Node]
    virtual_constraints: Mapping[str, Node]
    initial_state: Mapping[str, Node]
    units: Mapping[str, str]
    timed: bool = False  # Whether an expression names `TIME`, which the file does not declare.
    impacts: Mapping[str, ImpactSpec] = field(default_factory=dict)

    def __deepcopy__(self, memo: object) -> "Spec":
        """It never changes, and models that share one are known to be the same system."""
        return self

    @property
    def velocities(self) -> tuple[str, ...]:
        """The names of the velocities."""
        return velocity_names(self.coordinates)

    @property
    def rolls(self) -> bool:
        """Whether a physical constraint has a velocity in it."""
        return not variables_of(self.physical_constraints).isdisjoint(self.velocities)

    @property
    def in_dynamics(self) -> frozenset[str]:
        """The variables in the equations of motion."""
        groups = self.external_force, self.physical_constraints, *self.inputs.values()
        return self.lagrangian.variables.union(*map(variables_of, groups))

    @property
    def optional_losses(self) -> tuple[str, ...]:
        """The `nonnegative` parameters that the file sets to 0, and only the external force has."""
        groups = self.physical_constraints, self.virtual_constraints, *self.inputs.values()
        others = self.lagrangian.variables.union(*map(variables_of, groups))
        own = variables_of(self.external_force) - others
        return tuple(name for name in self.nonnegative if name in own and not self.parameters[name])

    def digest(self) -> str:
        """A hash of all that the generated code depends on, which leaves the numbers out."""
        groups = (
            self.external_force,
            self.physical_constraints,
            self.virtual_constraints,
            *self.inputs.values(),
            *(impact.nodes for impact in self.impacts.values()),
        )
        structure = (
            self.coordinates,
            tuple(self.parameters),
            tuple(self.references),
            self.optional_losses,
            self.timed,
            self.lagrangian.digest,
            [[(name, node.digest) for name, node in group.items()] for group in groups],
        )
        return hashlib.sha256(repr(structure).encode()).hexdigest()
