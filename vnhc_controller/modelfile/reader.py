"""Turn a model file into a `Spec`, and name each mistake that needs no calculus to find."""

import dataclasses
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping

from vnhc_controller.errors import InputError, quote, unknown
from vnhc_controller.modelfile.document import Entry, parse_document, read_source
from vnhc_controller.modelfile.expression import parse
from vnhc_controller.modelfile.scope import Scope, check_name
from vnhc_controller.modelfile.spec import TIME, ImpactSpec, Spec, variables_of, velocity_names
from vnhc_controller.modelfile.tree import Node, number, variable

FORMAT = 1
MAX_COORDINATES = 32

_REQUIRED = ("format", "name", "coordinates", "lagrangian")
_OPTIONAL = (
    "description pose parameters positive nonnegative references curves definitions "
    "external_force inputs physical_constraints virtual_constraints impacts initial_state units"
)


def read_spec(path: str | os.PathLike[str]) -> Spec:
    """Read and check the model file at `path`."""
    return parse_spec(str(path), read_source(path))


def parse_spec(file: str, source: str) -> Spec:
    """Check the text of a model file, which errors call `file`."""
    top = _top_level(parse_document(file, source))
    coordinates = tuple(top["coordinates"].items())
    if not 1 <= len(coordinates) <= MAX_COORDINATES:
        raise top["coordinates"].error(f"list from 1 to {MAX_COORDINATES} coordinates")
    velocities = velocity_names(coordinates)
    scope = Scope(top["coordinates"], top["curves"])
    parameters = _numbers(top["parameters"], scope)
    references = _numbers(top["references"], scope)
    has_time = scope.offer_time(top["definitions"].mapping())
    lagrangian = scope.define(top["definitions"].mapping(), top["lagrangian"])
    inputs = _named(top["inputs"])
    virtual = _named(top["virtual_constraints"])
    physical = _named(top["physical_constraints"])
    units = _keyed(top["units"], "name", [*coordinates, *references, *inputs, *virtual])
    spec = Spec(
        file=file,
        source=source,
        name=_label(top["name"]),
        description="" if top["description"].empty else _label(top["description"]),
        coordinates=coordinates,
        pose=_chosen(top["pose"], "coordinate", coordinates),
        parameters=parameters,
        positive=_chosen(top["positive"], "parameter", parameters),
        nonnegative=_chosen(top["nonnegative"], "parameter", parameters),
        references=references,
        definitions={name: scope.names[name] for name in top["definitions"].mapping()},
        lagrangian=lagrangian,
        external_force=_form(top["external_force"], coordinates, scope.expression),
        inputs={name: _form(e, coordinates, scope.expression) for name, e in inputs.items()},
        physical_constraints={name: scope.expression(e) for name, e in physical.items()},
        virtual_constraints={name: scope.expression(e) for name, e in virtual.items()},
        initial_state=_form(top["initial_state"], coordinates + velocities, scope.constant),
        units={name: _label(entry) for name, entry in units.items()},
        impacts={
            name: _impact(e, coordinates, scope) for name, e in _named(top["impacts"]).items()
        },
    )
    _check_counts(spec, top)
    _check_columns(spec, top)
    named = spec.in_dynamics | variables_of(spec.virtual_constraints)
    named = named.union(*(variables_of(impact.nodes) for impact in spec.impacts.values()))
    return dataclasses.replace(spec, timed=has_time and TIME in named)


def _top_level(root: Entry) -> dict[str, Entry]:
    if root.empty:
        raise root.error("the file is empty")
    top = root.mapping()
    if "format" in top and (version := top["format"].text()) not in ("1", "1.0"):
        newer = version.split(".")[0].isdecimal() and version[0] != "0"
        advice = (
            "is newer than this release reads: upgrade vnhc_controller" if newer else "is wrong"
        )
        raise top["format"].error(f"format {quote(version)} {advice}; the known format is {FORMAT}")
    keys = [*_REQUIRED, *_OPTIONAL.split()]
    _keyed(root, "key", keys)
    top = {key: top.get(key, Entry(root.file, key, None)) for key in keys}
    for key in _REQUIRED:
        if top[key].node is None:
            raise top[key].error("this key is required" + ("; add `format: 1`" * (key == "format")))
    return top


def _named(group: Entry) -> dict[str, Entry]:
    entries = group.mapping()
    for name, entry in entries.items():
        check_name(name, entry)
    return entries


def _keyed(group: Entry, kind: str, valid: Collection[str]) -> dict[str, Entry]:
    entries = group.mapping()
    for name, entry in entries.items():
        if name not in valid:
            raise entry.error(unknown(kind, name, valid))
    return entries


def _chosen(entry: Entry, kind: str, valid: Collection[str]) -> tuple[str, ...]:
    for name in entry.items():
        if name not in valid:
            raise entry.error(unknown(kind, name, valid))
    return tuple(entry.items())


def _label(entry: Entry) -> str:
    label = " ".join(entry.text().split())
    if any(unicodedata.category(c) in ("Cc", "Cs") for c in label) or len(label) > 200:
        raise entry.error("use up to 200 printable characters")
    return label


def _numbers(group: Entry, scope: Scope) -> dict[str, float]:
    values = {}
    for name, entry in group.mapping().items():
        scope.declare(name, entry, variable(name))
        text = entry.text()
        try:
            values[name] = parse(text, {}).evaluate({})
        except InputError as error:
            derived = not scope.names.keys().isdisjoint(re.findall(r"[^\W\d]\w*", text))
            cause = "a value that depends on others goes under `definitions`" if derived else error
            raise entry.error(f"expected a number, not {quote(text)}: {cause}") from None
    return values


def _form(group: Entry, keys: tuple[str, ...], read: Callable[[Entry], Node]) -> dict[str, Node]:
    values = {name: read(entry) for name, entry in group.mapping().items()}
    _keyed(group, "coordinate", keys)
    return values


def _impact(entry: Entry, coordinates: tuple[str, ...], scope: Scope) -> ImpactSpec:
    keys = _keyed(entry, "key", ("when", "if", "relabel", "friction"))
    for key in ("when", "relabel"):
        if key not in keys or keys[key].empty:
            raise entry.error(f"`{key}` is required")
    velocities = velocity_names(coordinates)
    when = scope.expression(keys["when"])
    if when.variables.isdisjoint((*coordinates, *velocities, TIME)):
        raise keys["when"].error("it is constant, so it never rises through zero")
    relabel = _form(keys["relabel"], coordinates, scope.expression)
    if not relabel or not variables_of(relabel).isdisjoint(velocities):
        raise keys["relabel"].error(
            "give new coordinates in terms of the old ones, with no velocities: those are derived"
        )
    condition = scope.expression(keys["if"]) if "if" in keys else number(1.0)
    friction = scope.constant(keys["friction"]) if "friction" in keys else None
    return ImpactSpec(when, condition, relabel, friction)


def _check_counts(spec: Spec, top: Mapping[str, Entry]) -> None:
    if not top["pose"].empty and not len(spec.pose) == len(set(spec.pose)) == 3:
        raise top["pose"].error("list three different coordinates: planar x, y and yaw")
    if spec.inputs and not spec.virtual_constraints and not spec.physical_constraints:
        raise top["virtual_constraints"].error("give at least one, for the inputs to enforce")
    inputs, virtual = len(spec.inputs), len(spec.virtual_constraints)
    if inputs < virtual:
        raise top["inputs"].error(
            f"too few inputs: {inputs} for {virtual} virtual constraint(s); each needs one"
        )
    freedom = len(spec.coordinates) - len(spec.physical_constraints)
    if freedom < 1:
        raise top["physical_constraints"].error("these leave the system no way to move")
    if inputs > freedom:
        raise top["inputs"].error(
            f"the inputs are dependent: {inputs} for {freedom} degree(s) of freedom; remove one"
        )


def _check_columns(spec: Spec, top: Mapping[str, Entry]) -> None:
    """Coordinates and inputs become CSV columns, beside `t`, `mu_<constraint>` and `energy`."""
    taken = {"t", "energy", *(f"mu_{name}" for name in spec.virtual_constraints)}
    if spec.impacts:
        taken.update(f"reaction_{name}" for name in spec.physical_constraints)
    for key, group in (
        ("coordinates", spec.coordinates + spec.velocities),
        ("inputs", spec.inputs),
    ):
        for name in group:
            if name in taken:
                raise top[key].error(f"'{name}' would name two columns of the CSV: rename it")
            taken.add(name)
