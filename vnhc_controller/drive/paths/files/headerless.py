"""Name the columns of a table that has no header, or refuse it."""

import numpy as np

from vnhc_controller.drive.paths.files.table import (
    ADD_HEADER,
    TRUNCATED,
    Row,
    Table,
    is_number,
    numbers,
    share_along,
    split_row,
)
from vnhc_controller.errors import InputError
from vnhc_controller.vectors import Array

_POSE = ["position.x", "position.y", "position.z", "qx", "qy", "qz", "qw"]
_MATRIX = ["r11", "r12", "r13", "tx", "r21", "r22", "r23", "ty", "r31", "r32", "r33", "tz"]
_STAMP = ["sec", "nanosec", "frame_id"]
#: The first columns of the formats that have no header, by their number of columns.
_LAYOUTS = {7: _POSE, 8: ["t", *_POSE], 12: _MATRIX, 13: ["index", *_MATRIX], 16: _MATRIX}
#: The same for `ros2 topic echo --csv` of a stamped point, pose, pose with covariance, or odometry.
_ECHOES = {
    6: _STAMP + _POSE[:3],
    10: _STAMP + _POSE,
    46: _STAMP + _POSE,
    89: [*_STAMP, "child_frame_id", *_POSE],
}


def name_columns(rows: list[Row]) -> list[Table]:
    """`rows` as a table, or as one for each row if they are echoes of whole paths."""
    if any("..." in row.cells for row in rows):
        raise InputError(TRUNCATED)
    if rows[0].cells[:3] == ["", "0", "1"]:  # pandas, with its index and unnamed columns.
        rows = [Row(row.number, row.cells[1:]) for row in rows[1:]] or rows
    widest = max(rows, key=_width)
    width, echoed = _width(widest), _is_echo(rows)
    if echoed and width not in _ECHOES:
        return [_echoed_path(row) for row in rows]
    if short := next((row for row in rows if len(row.cells) < width), None):
        raise InputError(
            f"{short} has {len(short.cells)} columns, not {width} as "
            f"{widest} has; with decimal commas, use semicolons"
        )
    if echoed:
        return [Table(_ECHOES[width], rows)]
    return [Table(_layout(rows, width) or _plain(rows, width), rows)]


def _width(row: Row) -> int:
    """The number of cells up to the last number. Notes may follow it."""
    return next((k for k in range(len(row.cells), 0, -1) if is_number(row.cells[k - 1])), 0)


def _is_echo(rows: list[Row]) -> bool:
    """Whether the rows begin with a message's seconds, nanoseconds and frame, not with x and y."""
    heads = [row for row in rows if len(row.cells) >= 6 and not is_number(row.cell(2))]
    stamps = numbers(heads, (0, 1))
    if 2 * len(heads) <= len(rows) or not ((stamps >= 0.0) & (stamps % 1.0 == 0.0)).all():
        return False
    return bool((np.diff(stamps[:, 0]) >= 0.0).all() or (stamps[:, 1] > 1e5).any())


def _echoed_path(row: Row) -> Table:
    """The poses of a PoseArray, or those of a Path, which have stamps."""
    names = _POSE if is_number(row.cell(5)) else _STAMP + _POSE
    if (len(row.cells) - len(_STAMP)) % len(names):
        raise InputError(
            f"{row} looks like `ros2 topic echo --csv`, but its {len(row.cells)} columns "
            "are no Path, PoseArray, Odometry, or stamped pose or point"
        )
    return split_row(row, _STAMP, names)


def _layout(rows: list[Row], width: int) -> list[str]:
    """The names of TUM's or KITTI's columns, if most rows hold a rotation in its place."""
    if not (names := _LAYOUTS.get(width, [])):
        return []
    columns = [k for k, name in enumerate(names) if name[0] in "qr"]
    rotations = numbers(rows, columns).clip(-2.0, 2.0).reshape(len(rows), -1, 3 if width > 8 else 4)
    misfit = np.abs(np.linalg.norm(rotations, axis=2) - 1.0).max(axis=1)
    if np.mean(misfit < 0.01) <= 0.5 or (width == 7 and np.ptp(numbers(rows, [2])) != 0.0):
        return []
    if width == 8 and (np.diff(numbers(rows, [0])[:, 0]) < 0.0).any():
        raise InputError("these look like TUM poses, but the time goes backwards: sort them")
    return names


def _plain(rows: list[Row], width: int) -> list[str]:
    """x and y come first, unless the first column may be a time. Then a yaw must tell."""
    table = numbers(rows, range(5))
    if np.isnan(table[:, :2]).any():
        return ["x", "y"]  # Reading them names the damaged cell.
    if doubt := _doubt(rows, table, width):
        raise InputError(f"{doubt}. If the columns are x and y, {ADD_HEADER}")
    if width == 2 or not _counts_up(table[:, 0]):
        has_yaw = np.ptp(table[:, 2]) > 0.0 and share_along(table[:, :2], table[:, 2]) > 0.8
        return ["x", "y", "yaw"] if has_yaw else ["x", "y"]
    for names in (["x", "y", "yaw"], ["t", "x", "y", "yaw"]):
        poses = table[:, names.index("x") : len(names)]
        if _follows_yaw(poses) or _follows_yaw(poses[:: len(poses) // 100 + 1]):  # A noisy log.
            return names
    raise InputError(f"the first of the {width} columns may be x or a time: {ADD_HEADER}")


def _follows_yaw(poses: Array) -> bool:
    """Whether the steps of x and y follow the yaw at their start, their end or halfway."""
    start, end = poses[:-1, 2], poses[1:, 2]
    halfway = np.angle(np.exp(1j * start) + np.exp(1j * end))
    tolerance = 0.05 if np.ptp(poses[:, 2]) > 0.5 else 0.002  # A steady one may match by chance.
    return any(share_along(poses[:, :2], yaw, tolerance) > 0.8 for yaw in (start, end, halfway))


def _doubt(rows: list[Row], table: Array, width: int) -> str:
    """What else than points in metres these numbers may be, or ""."""
    count, points = len(rows), table[:, :2]
    if count > 2 and rows[0].cells == [str(k) for k in range(width)]:
        steps = np.hypot(*np.diff(points, axis=0).T)
        if all("." in row.cell(0) for row in rows[1:]) or steps[0] > 2.0 * steps[1:].max():
            return f"{rows[0]} may be the header that pandas writes: if so, remove it"
    if count > 1 and np.ptp(points, axis=0).max() < 0.05 and 1.0 < np.abs(points).max() <= 180.0:
        return "the points may be latitude and longitude: if so, convert them to metres"
    if width == 6 and not table[:, 1:5].any():
        return "the six columns may be velocity commands, which are no path"
    if width == 4 and (table[:, :4] % 1.0 == 0.0).all() and np.ptp(table[:, 1::2], axis=0).all():
        return "the four columns may be two with decimal commas: if so, use semicolons"
    if count in (2, 3) and width >= 2 * count:
        return f"the {count} rows of {width} may be x and y: if so, save them as columns"
    return ""


def _counts_up(column: Array) -> bool:
    """Whether it never falls, or rises in even steps but for a rare restart."""
    steps = np.diff(column)
    if not (steps < 0.0).any():
        return True
    usual = np.median(steps)
    return bool(len(steps) >= 20 and (np.abs(steps - usual) < 0.2 * usual).mean() >= 0.95)
