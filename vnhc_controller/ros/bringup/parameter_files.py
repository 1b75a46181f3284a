"""Find and read ROS parameter files, so that a launch can give its nodes values that agree."""

import copy
import difflib
import logging
import os
import re
import site
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from vnhc_controller.errors import InputError, quote
from vnhc_controller.modelfile.document import Entry, read_document
from vnhc_controller.options import BOOLEANS
from vnhc_controller.ros.runtime.schema import FAMILIES, GROUPS

_LOGGER = logging.getLogger(__name__)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_KEY = "ros__parameters"
_DEEPEST = 20  # Only an alias inside its own anchor nests this deep.
_OPTIONS = {
    name: option
    for groups in GROUPS.values()
    for group in groups
    for name, option in group.schema().items()
}
_RCLPY_OWN = {"use_sim_time", "start_type_description_service", "qos_overrides"}

#: The value of a ROS parameter.
Setting = bool | float | str | list[float] | list[str]
#: Values by parameter name, for each role: "controller", "plant", "watchdog" or "monitor".
ByRole = dict[str, dict[str, Setting]]


def config_folder() -> Path:
    """The package's config/: in the checkout, or where pip or colcon installed it."""
    package = Path(__file__).resolve().parents[2]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config"
    ament = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for prefix in (*map(str, package.parents[:5]), *ament, sys.prefix, site.getuserbase()):
        if (folder := Path(prefix, "share", "vnhc_controller", "config")).is_dir():
            return folder
    raise InputError("the package's config folder is not installed")


def read_parameter_file(name: str, namespace: str, roles: tuple[str, ...]) -> ByRole:
    """The values in a file, or in the shipped one of that name, for the nodes of `namespace`.

    Sections match as in ROS, and one named by the node alone matches in any namespace. Whatever
    seems to be meant for these nodes, and reaches none, is logged as a warning.
    """
    shipped = config_folder() / f"{name}.yaml"
    path = shipped if name.isidentifier() and shipped.is_file() else Path(name).expanduser()
    nodes = {role: f"/{namespace.strip('/')}/vnhc_{role}".replace("//", "/") for role in GROUPS}
    result: ByRole = {role: {} for role in roles}
    matched = False
    for pattern, section in _sections(read_document(path), ""):
        readers = [role for role, node in nodes.items() if _matches(pattern, node)]
        if not readers and _seems_ours(pattern, section):
            _warn(section, f"the section is ignored: it is for none of {', '.join(nodes.values())}")
        if wanted := set(readers) & set(roles):
            matched, values = True, _values(section, readers)
            for role in wanted:
                result[role].update(values)
    if not matched:
        raise InputError(
            f"{path}: no section is for these nodes: start one with `/**/vnhc_controller:`"
        )
    return result


def write_parameter_file(values: Mapping[str, Setting], file: Path) -> None:
    """Write `values` for any node. All text is quoted, since ROS reads a bare `y` as true."""

    class Quoting(yaml.SafeDumper):
        pass

    Quoting.add_representer(
        str, lambda d, text: d.represent_scalar("tag:yaml.org,2002:str", text, '"')
    )
    given = {name: value for name, value in values.items() if value != []}  # ROS has no empty list.
    # A list that two parameters share would be written as an alias, which ROS does not read.
    given = {name: copy.copy(value) for name, value in given.items()}
    file.write_text(yaml.dump({"/**": {_KEY: given}}, Dumper=Quoting), "utf-8")


def _sections(entry: Entry, pattern: str) -> list[tuple[str, Entry]]:
    if not isinstance(entry.node, yaml.MappingNode):
        raise entry.error(f"expected a node's name, with its values under `{_KEY}:`")
    if pattern.count("/") > _DEEPEST:
        raise entry.error("an alias is inside its own anchor")
    found = []
    for key, child in entry.mapping().items():
        found += (
            [(pattern, child)] if key == _KEY else _sections(child, f"{pattern}/{key.strip('/')}")
        )
    return found


def _matches(pattern: str, node: str) -> bool:
    parts = pattern.strip("/").split("/")
    wild = {"**": r"(/\w+)*", "*": r"/\w+"}
    regex = "".join(wild.get(part, "/" + re.escape(part)) for part in parts)
    return bool(re.fullmatch(regex, node)) or parts == [node.rpartition("/")[2]]


def _seems_ours(pattern: str, section: Entry) -> bool:
    """Whether a section is named like one of these nodes, or mostly holds their parameters."""
    pairs = section.node.value if isinstance(section.node, yaml.MappingNode) else []
    ours = [key for key, _ in pairs if str(key.value) in (*_OPTIONS, *FAMILIES["plant"])]
    node = pattern.rpartition("/")[2].lower()
    near = difflib.get_close_matches(node, [f"vnhc_{role}" for role in GROUPS], cutoff=0.85)
    return bool(near) or "vnhc" in node or 2 * len(ours) > len(pairs)


def _values(section: Entry, readers: list[str]) -> dict[str, Setting]:
    """The values in a section that applies to the nodes with the roles `readers`."""
    taken = {name for role in readers for group in GROUPS[role] for name in group.schema()}
    taken |= {family for role in readers for family in FAMILIES[role]} | _RCLPY_OWN
    if "controller" in readers:  # The plant inherits these.
        taken |= {*FAMILIES["plant"]}
    values: dict[str, Setting] = {}
    for name, entry in _leaves(section, ""):
        if name in values:
            _warn(entry, "it is given twice, and this value wins")
        elif name.partition(".")[0] not in taken:
            _warn(entry, f"it is ignored: {_advice(name)}")
        values[name] = _value(name, entry)
    return values


def _advice(name: str) -> str:
    owners = [role for role in GROUPS if any(name in group.schema() for group in GROUPS[role])]
    if owners:
        return f"it belongs in the section of vnhc_{owners[0]}"
    return f"no node here has the parameter {quote(name)}. A model's go under `model_parameters:`"


def _leaves(entry: Entry, prefix: str) -> Iterator[tuple[str, Entry]]:
    if prefix.count(".") > _DEEPEST:
        raise entry.error("an alias is inside its own anchor")
    for key, child in entry.mapping().items():
        if isinstance(child.node, yaml.MappingNode):
            yield from _leaves(child, f"{prefix}{key}.")
        else:
            yield prefix + key, child


def _value(name: str, entry: Entry) -> Setting:
    """The value, typed by its parameter: `no` is false for a flag, and a name for a frame."""
    option = _OPTIONS.get(name)
    if isinstance(entry.node, yaml.SequenceNode):
        items = entry.items()
        quoted = any(item.style for item in entry.node.value)
        numeric = not quoted and all(map(_NUMBER.fullmatch, items))
        return ([float(item) for item in items] if numeric else items) or ""
    quoted = isinstance(entry.node, yaml.ScalarNode) and bool(entry.node.style)
    text = str(entry.node.value) if quoted and entry.node else entry.text()
    if name == "use_sim_time" or (option and isinstance(option.default, bool)):
        return BOOLEANS.get(text.lower(), text)
    if option and (warning := option.comma_warning(name, text)):
        _LOGGER.warning("%s: %s", entry.file, warning)
        return [float(item) for item in text.split(",")]
    return text if quoted or (option and isinstance(option.default, str)) else parse_scalar(text)


def _warn(entry: Entry, cause: str) -> None:
    _LOGGER.warning("%s", entry.error(cause))


def parse_scalar(text: str) -> Setting:
    """A boolean or a float if `text` spells one, or else the text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    return float(text) if _NUMBER.fullmatch(text) else text
