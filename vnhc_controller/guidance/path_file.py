"""Read a path from a CSV file, as a person, a spreadsheet or a planner saved it."""

from __future__ import annotations

import csv
import math
import os
import re

from vnhc_controller.errors import InputError, quote
from vnhc_controller.guidance.path import Path
from vnhc_controller.textfile import read_text

MAX_BYTES = 64 * 1024 * 1024

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|[-+]?(?:nan|inf)", re.IGNORECASE)
_AXIS = re.compile(
    r"(?:(?:field|pose|position|pos|ref)[\W_]*)*(?P<axis>[xy])"
    r"(?:[\W_]*(?:position|pos|ref|coordinate|coord))?(?:[\W_]+(?P<unit>mm|cm|km|m))?\W*"
)
_METRES = {None: 1.0, "m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
_COMMENT = ("#", "%", "//")


def load_path(
    file: str | os.PathLike[str], *, smoothing: float = 0.1, closure: str = "auto"
) -> Path:
    """Read the x and y columns of `file`. docs/diff-drive.md lists the forms it takes."""
    text = read_text(os.path.expanduser(file), MAX_BYTES).replace("\u2212", "-")
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    try:
        return Path(_points(lines), smoothing=smoothing, closure=closure)
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}: {error}") from None


def _points(lines: list[tuple[int, str]]) -> list[tuple[float, float]]:
    body = [(i, line) for i, line in lines if not line.lstrip(' \t"').startswith(_COMMENT)]
    if not body:
        raise InputError("the file has no points")
    delimiter = _delimiter([line for _, line in body[-20:]])
    rows = [(i, _cells(line, delimiter)) for i, line in body]
    numeric = (k for k, (_, cells) in enumerate(rows) if sum(map(_is_number, cells)) >= 2)
    first = next(numeric, None)
    if first is None:
        raise InputError("no line has two numbers, x and y")

    above = [
        (i, _cells(line.lstrip("#%/ \t"), delimiter)) for i, line in lines if i < rows[first][0]
    ]
    header = next(((i, cells) for i, cells in reversed(above) if _columns(i, cells)), None)
    if header:
        columns, width = _columns(*header), len(header[1])
        first = next(k for k, (i, _) in enumerate(rows) if i > header[0])
    else:
        columns, width = [(0, 1.0), (1, 1.0)], len(rows[first][1])
        while first and any(map(_is_number, rows[first - 1][1])):
            first -= 1  # A damaged first row is no title.
        if width != 2:
            raise InputError(
                f"line {rows[first][0]} has {width} columns, and no header says which are x and y: "
                "add one, such as `x,y,yaw`"
            )
    (x, y), points = columns, []
    for number, cells in rows[first:]:
        if header and cells == header[1]:
            continue
        if len(cells) > width:
            raise InputError(
                f"line {number} has {len(cells)} columns, not {width}; with decimal commas, "
                "separate the columns by semicolons"
            )
        points.append((_value(number, cells, *x), _value(number, cells, *y)))
    return points


def _delimiter(sample: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip() for line in sample]
    for candidate in ";\t|,":
        if 2 * sum(candidate in line for line in unquoted) >= len(unquoted):
            decimal_commas = all(
                re.fullmatch(r"[-+\d,eE]*\d( +[-+\d,eE]*\d)+", s) for s in unquoted
            )
            return " " if candidate == "," and decimal_commas else candidate
    return " "


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.split(" #")[0].strip(" ")
    plain = '"' not in line and delimiter != " "
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    cells = [cell.strip() for cell in (line.split(delimiter) if plain else next(reader, []))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _columns(number: int, cells: list[str]) -> list[tuple[int, float]]:
    """The index and the unit, in metres, of the x and y columns, or [] if this is no header."""
    found = [
        (m["axis"], i, m["unit"]) for i, c in enumerate(cells) if (m := _AXIS.fullmatch(c.lower()))
    ]
    axes = sorted(axis for axis, _, _ in found)
    if set(axes) != {"x", "y"}:
        return []
    if len(axes) > 2:
        raise InputError(f"line {number} names more than one x or y column: keep one of each")
    return [(index, _METRES[unit]) for _, index, unit in sorted(found)]


def _value(number: int, cells: list[str], index: int, unit: float) -> float:
    cell = cells[index] if index < len(cells) else ""
    if not _is_number(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
        raise InputError(f"line {number}, column {index + 1}: {quote(cell)} is not a finite number")
    return value * unit
