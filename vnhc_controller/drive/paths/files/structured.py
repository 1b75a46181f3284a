"""Read JSON and YAML: lists of points, Nav2's waypoints, and messages from `ros2 topic echo`."""

import contextlib
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from vnhc_controller.drive.paths.files.headerless import name_columns
from vnhc_controller.drive.paths.files.table import (
    TRUNCATED,
    Row,
    Table,
    is_number,
    listed,
)
from vnhc_controller.errors import InputError, quote

_BRACKET = re.compile(r"(\s*(#|//).*\n)*\s*(\{|\[\s*[^\sA-Za-z])")
_ENTRY = re.compile(r"""\s*(- |---|["']?[a-zA-Z_/][\w/*\[\]() ]*["']?:([\s\[{]|$))""")
_LISTS = "path", "poses", "waypoints", "goals", "points"
_DEEPEST = 30


class _Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
    """It leaves every scalar as text, runs no tag, and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[str, Any]:
        pairs = self.construct_pairs(node, deep=True)
        return _mapping(pairs, f"line {node.start_mark.line + 1}: ")


def is_structured(text: str) -> bool:
    """Whether it opens with a bracket, or most of its last lines are keys or items."""
    lines = [line for line in text.rsplit("\n", 200)[-200:] if re.match(r"[^#]*\w", line)]
    entries = sum(bool(_ENTRY.match(line.lstrip("[{ "))) for line in lines)
    return bool(_BRACKET.match(text)) or 2 * entries > len(lines)


def read_structured(text: str) -> tuple[list[Table], dict[str, str]]:
    """A table for each path in `text`, and the text of each key that was skipped, by its place."""
    text = re.sub(r"(?m)^ *//.*", "", text)  # People write comments in JSON.
    documents = [document for document in _documents(text) if document]
    if not any(map(_is_path, documents)):
        return [_table(documents)], {}
    if not all(map(_is_path, documents)):
        raise InputError("the file mixes whole paths with other messages: keep one path")
    skipped: dict[str, str] = {}
    return [_path(document, skipped) for document in documents], skipped


def _documents(text: str) -> list[Any]:
    for pieces in ([text], text.strip().split("\n")):  # JSON, or JSON Lines.
        with contextlib.suppress(json.JSONDecodeError, RecursionError):
            hooks: dict[str, Any] = {"parse_float": str, "parse_int": str}
            return [json.loads(piece, object_pairs_hook=_mapping, **hooks) for piece in pieces]
    try:
        depth = 0
        for event in yaml.parse(text, Loader=_Loader):  # libyaml's composer has no limit.
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                raise InputError("the file is nested too deeply to be a path")
        return list(yaml.load_all(text, Loader=_Loader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"line {line} is not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError("the file is not valid YAML: it holds a control character") from None


def _mapping(pairs: Iterable[tuple[Any, Any]], place: str = "") -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise InputError(f"{place}a key is not text")
        if is_number(key) and value == "":
            raise InputError(f"{place}inside braces a comma ends a value: use a decimal point")
        if key in mapping:
            raise InputError(f"{place}the key {quote(key)} comes twice")
        mapping[key] = value
    return mapping


def _is_path(document: Any) -> bool:
    """Whether `document` is a whole path, and not one pose of a series."""
    if isinstance(document, dict):
        return any(_is_collection(document.get(key)) for key in (*_LISTS, "x"))
    return isinstance(document, list) and any(map(_is_collection, document))


def _path(document: Any, skipped: dict[str, str]) -> Table:
    """The poses of a whole path. The keys that stand beside them go in `skipped`."""
    beside: dict[str, str] = {}
    while isinstance(document, dict) and _is_path(document):
        lists = {key: value for key, value in document.items() if _is_collection(value)}
        keys = list(lists) if "x" in lists else [next(key for key in _LISTS if key in lists)]
        beside |= _fields({key: value for key, value in document.items() if key not in keys})
        document = _transposed(lists) if "x" in lists else lists[keys[0]]
    frame = beside.pop("header.frame_id", "") or beside.pop("frame_id", "")
    skipped |= {quote(key): f"{key} {text}" for key, text in beside.items() if "stamp" not in key}
    return _table(_values(document))._replace(frame=frame)


def _transposed(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """The poses in `{x: [...], y: [...]}`."""
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the lists {listed(columns)} differ in length")
    return [dict(zip(columns, cells)) for cells in zip(*map(_values, columns.values()))]


def _values(items: list[Any] | dict[str, Any]) -> list[Any]:
    """The items in the file's order, which is how Nav2 takes its named waypoints."""
    if isinstance(items, list):
        return items
    numbers = [int(match[0]) for name in items if (match := re.search(r"\d{1,9}$", name))]
    if list(items) == sorted(items) and numbers != sorted(numbers):
        raise InputError("the waypoints are sorted as text, 10 before 2: put them in order")
    return list(items.values())


def _is_collection(value: Any) -> bool:
    return isinstance(value, (dict, list))


def _fields(item: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The scalars in `item`, by their dotted names."""
    at, turn = item.get("pose"), item.get("orientation")
    if isinstance(at, list) and isinstance(turn, list) and (len(at), len(turn)) == (3, 4):
        item = {"pose": dict(zip("xyz", at)), "orientation": dict(zip("wxyz", turn))}  # Nav2's.
    elif isinstance(turn, dict):
        item = item | {"orientation": dict.fromkeys("xyzw", "0") | turn}
    for key, value in item.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "a list" if isinstance(value, list) else str(value or "").strip()


def _table(items: list[Any]) -> Table:
    if "..." in items:
        raise InputError(TRUNCATED)
    if items and all(isinstance(item, list) and len(item) > 2 for item in items):
        rows = [Row(k, list(map(str, item)), "pose") for k, item in enumerate(items, 1)]
        if any("." in cell for row in rows for cell in row.cells):  # So no comma is a decimal mark.
            return name_columns(rows)[0]
    poses = [_pose(item, number) for number, item in enumerate(items, 1)]
    names = list(dict.fromkeys(name for pose in poses for name in pose)) or ["x", "y"]
    cells = ([pose.get(name, "") for name in names] for pose in poses)
    return Table(names, [Row(k, row, "pose") for k, row in enumerate(cells, 1)])


def _pose(item: Any, number: int) -> dict[str, str]:
    if isinstance(item, list) and len(item) == 2:
        item = dict(zip("xy", item))
    if not isinstance(item, dict) or "w" in item:
        raise InputError(f"pose {number} is not [x, y]: name its numbers x, y and yaw")
    pose = dict(_fields(item))
    for name, text in pose.items():
        if is_number(text) and "," in text:
            raise InputError(f"pose {number} has {quote(text)} where a decimal point belongs")
        if name in ("yaw", "theta") and is_number(text) and abs(float(text)) > math.tau + 0.02:
            raise InputError(f"pose {number} has a yaw of {text}: give radians, or name it yaw_deg")
    return pose
