"""Every format of path file becomes a table with named columns. The names say what is read."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vnhc_controller.errors import InputError, quote
from vnhc_controller.vectors import Array

ADD_HEADER = "name them in a header line, such as `x,y,yaw` or `t,x,y`"
TRUNCATED = "the message is cut short by '...': save it with `ros2 topic echo --full-length`"
ADD_UNIT = "put the unit of the points in the names of their columns, as in `x_mm,y_mm`"
_METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
_SPELT = {"": "m", "milli": "mm", "centi": "cm", "kilo": "km"}
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)

# Column names, in lower case. A plain name, as `pos_x`, wins over a field, as `/odom/pose/x`.
_PLAIN = r"(?:(?:field|pose|position|pos|point|ref|p)[\W_]*)*"
_FIELD = r"(?P<owner>.*?)(?:(?:position|point|translation|pose)[/._]|^t)"
_SUFFIX = r"(?:ing)?(?:[\W_]*(?:position|pos|ref|coordinate|coord))?"
_UNIT = r"(?:[\W_]+(?:in )?(?:(?P<unit>[mck]?m)|(?P<spelt>|milli|centi|kilo)met(?:er|re)s?))?\W*"
_ROTATION = r"(?:(?:orientation|rotation|quaternion|quat)[\W_]*|q[._]?)"
_YAW = r"(?:yaw|theta|heading)(?:[\W_]*(?:deg|rad)[a-z]*)?\W*"


class Row(NamedTuple):
    """The cells of a line, or of a pose in a list, as `kind` says. `number` counts from 1."""

    number: int
    cells: list[str]
    kind: str = "line"

    def __str__(self) -> str:
        return f"{self.kind} {self.number}"

    def cell(self, index: int) -> str:
        """The cell at `index`, which is empty past the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


class Table(NamedTuple):
    """One pose in each row. `frame` is the one that the file names outside the rows, if any."""

    names: list[str]
    rows: list[Row]
    frame: str = ""


class Poses(NamedTuple):
    """Points in m, headings in rad or NaN, and the columns that they were read from."""

    points: Array
    headings: Array
    frame: str
    columns: str


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def numbers(rows: Sequence[Row], columns: Sequence[int]) -> Array:
    """The numbers in `columns`, with NaN for any other cell."""
    cells = (row.cell(index) for row in rows for index in columns)
    found = [float(cell.replace(",", ".")) if is_number(cell) else math.nan for cell in cells]
    return np.where(np.isfinite(found), found, math.nan).reshape(-1, len(columns))


def listed(names: Iterable[str]) -> str:
    """The first few `names`, for a message."""
    return ", ".join(map(quote, list(names)[:8]))


def split_row(row: Row, shared: list[str], repeated: list[str]) -> Table:
    """A row that holds a whole path: the `shared` columns, then `repeated` ones for each pose."""
    start, size = len(shared), len(repeated)
    poses = (row.cells[k : k + size] for k in range(start, len(row.cells), size))
    rows = [Row(row.number, row.cells[:start] + pose) for pose in poses if any(pose)]
    return Table(shared + repeated, rows)


def find_axes(names: Sequence[str]) -> list[dict[int, re.Match[str]]]:
    """The columns that are named as an x, and those named as a y. It is [] unless both exist."""
    for prefix in (_PLAIN, _FIELD):
        axes = [_named(names, f"{prefix}(?:{a}){_SUFFIX}{_UNIT}") for a in ("x|east", "y|north")]
        if all(axes):
            return axes
    return []


def read_poses(table: Table) -> Poses:
    """The poses in `table`. It raises InputError if its names or its numbers leave a doubt."""
    names, rows, frame = table
    if not (axes := find_axes(names)):
        raise InputError(f"there is no x and y among {listed(names)}")
    if several := next((axis for axis in axes if len(axis) > 1), None):
        raise InputError(f"more than one position is named: {listed(names[k] for k in several)}")
    (x, x_name), (y, y_name) = (axis.popitem() for axis in axes)
    if "/" in names[x]:  # PlotJuggler has rows for other topics too.
        rows = [row for row in rows if row.cell(x) or row.cell(y)]
    if not rows:
        raise InputError("the file has no points")
    units = _units(table, x_name, y_name)
    points = _checked(rows, [x, y]) * [_METRES[unit] for unit in units]
    if units[0] != "m":
        _check_thousands([row.cell(index) for row in rows for index in (x, y)])

    owner = ""
    if field := re.fullmatch(_FIELD + "x", x_name.string):
        owner = field["owner"]
        for z in _named(names, re.escape(x_name.string[:-1]) + "z"):
            _check_level(points, numbers(rows, [z]))
    headings, source = _headings(names, rows, f"(?:{re.escape(owner)})?{_PLAIN}", points)
    for index, name in _named(names, r"(.*?)(?:header\W)?frame_id").items():
        if x_name.string.startswith(name[1]):  # Not the child's frame, or another topic's.
            frame = frame or _one_frame([row.cell(index) for row in rows])
    columns = f"x from {quote(names[x])} in {units[0]}, y from {quote(names[y])} in {units[1]}"
    return Poses(points, headings, frame.lstrip("/"), f"{columns}, {source}")


def share_along(points: Array, yaw: Array, tolerance: float = 0.3) -> float:
    """The share of a path on which each step's `yaw` points along it, forwards or backwards."""
    steps = np.diff(points, axis=0)
    lengths, angles = np.hypot(*steps.T), np.arctan2(steps[:, 1], steps[:, 0])
    along = np.abs(np.sin(angles - yaw[: len(steps)])) < tolerance
    return float(lengths[along].sum() / (lengths.sum() or 1.0))


def _named(names: Sequence[str], pattern: str) -> dict[int, re.Match[str]]:
    # rqt_plot saves each curve as NAME_x, which is the time, and NAME_y.
    curves = (re.sub(r"^(/.*)_y$", r"\1", name[:200].lower()) for name in names)
    matches = (re.fullmatch(pattern, name) for name in curves)
    return {index: match for index, match in enumerate(matches) if match}


def _units(table: Table, *axes: re.Match[str]) -> list[str]:
    """The units of x and y. Neither `x, y (mm)` nor a column `unit` may pass for metres."""
    named = [name["unit"] or _SPELT.get(name["spelt"], "") for name in axes]
    others = [table.rows[0].cell(index) for index in _named(table.names, "units?")]
    stray = [unit for unit in named + others if _METRES.get(unit, 1.0) != 1.0]
    if stray and not all(named):
        raise InputError(f"the unit {quote(stray[0])} is not that of both x and y: {ADD_UNIT}")
    return [unit or "m" for unit in named]


def _checked(rows: list[Row], columns: list[int]) -> Array:
    found = numbers(rows, columns)
    for k, j in np.argwhere(np.isnan(found))[:1]:
        cell = quote(rows[k].cell(columns[j]))
        raise InputError(f"{rows[k]}, column {columns[j] + 1}: {cell} is not a finite number")
    cells = [row.cell(index) for row in rows for index in columns]
    marked = {mark: cell for cell in cells for mark in ",." if mark in cell}
    if len(marked) > 1:
        both = " and ".join(marked.values())
        raise InputError(f"{both} differ: use one decimal mark, and no thousands separators")
    return found


def _check_thousands(cells: list[str]) -> None:
    """Among whole numbers such as 500, 1,500 mm may be one and a half thousand."""
    grouped = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
    whole = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
    if grouped and len(grouped) + len(whole) == len(cells):
        raise InputError(f"{grouped[0]} may have a thousands separator: write it without")


def _check_level(points: Array, heights: Array) -> None:
    x, y, z = np.ptp(np.column_stack([points, heights]), axis=0)
    if z > 0.05 + 0.2 * math.hypot(x, y) or z > 0.2 + 3.0 * y:
        raise InputError(
            f"the poses span {z:.3g} m in z, and {x:.3g} by {y:.3g} m in x and y: if they are in "
            "a camera's frame, turn them so that z is up, or else save x and y alone"
        )


def _headings(names: list[str], rows: list[Row], prefix: str, points: Array) -> tuple[Array, str]:
    """The heading at each point, or NaN where there is none, and where it was read from."""
    parts = [list(_named(names, prefix + _ROTATION + axis)) for axis in "xyzw"]
    if all(len(part) == 1 for part in parts):
        x, y, z, w = (_angles(rows, index) for (index,) in parts)
        with np.errstate(all="ignore"):
            upright = x * x + y * y < 0.1 * (z * z + w * w)
            yaw = np.arctan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return np.where(upright, yaw, math.nan), "headings from a quaternion"
    if {"r11", "r21", "r33"} <= set(names):
        cos, sin, up = (_angles(rows, names.index(name)) for name in ("r11", "r21", "r33"))
        return np.where(up > 0.8, np.arctan2(sin, cos), math.nan), "headings from a rotation matrix"
    if len(yaws := _named(names, f"{prefix}{_ROTATION}?{_YAW}")) != 1:
        return np.full(len(rows), math.nan), "no headings"
    index, name = yaws.popitem()
    yaw = _angles(rows, index)
    degrees = "deg" in name.string or "°" in name.string
    if not degrees and "rad" not in name.string and (np.abs(yaw) > math.tau + 0.01).any():
        degrees = share_along(points, yaw) <= max(share_along(points, np.radians(yaw)), 0.8)
    source = f"headings from {quote(names[index])} in {'deg' if degrees else 'rad'}"
    return np.radians(yaw) if degrees else yaw, source


def _angles(rows: list[Row], index: int) -> Array:
    """A cell with no digit is an unknown heading. Any other must be a number."""
    _checked([row for row in rows if re.match(r"[^#]*\d", row.cell(index))], [index])
    return numbers(rows, [index])[:, 0]


def _one_frame(cells: list[str]) -> str:
    frames = sorted({cell.lstrip("/") for cell in cells if not is_number(cell)} - {""})
    if len(frames) > 1:
        raise InputError(f"the poses are in several frames: {listed(frames)}")
    return frames[0] if frames else ""
