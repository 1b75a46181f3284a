"""Read a path from a file, and say what was understood. docs/paths.md has the rules."""

import csv
import logging
import os
import re

import numpy as np

from vnhc_controller.drive.paths.files.delimited import read_delimited
from vnhc_controller.drive.paths.files.structured import is_structured, read_structured
from vnhc_controller.drive.paths.files.table import ADD_UNIT, Poses, read_poses
from vnhc_controller.drive.paths.path import Path
from vnhc_controller.errors import InputError, quote
from vnhc_controller.textfile import read_text

MAX_BYTES = 64 * 1024 * 1024
_LOGGER = logging.getLogger(__name__)
# What `ros2 topic echo` prints among the messages, and a fence around pasted text.
_REMARKS = re.compile(
    r"^(?:A message was lost!!!|\ttotal count.*|WARNING: topic \[.*|```.*)$", re.MULTILINE
)
# As in `units: mm`, `points in cm` and `x [mm]`, but not in `a 5 cm grid` or `in km/h`.
_OTHER_UNIT = re.compile(
    r"(?:^|\b(?:units?|in|[xy])[\W_]+|[\[(])"
    r"([mck]m|(?:milli|centi)met(?:er|re)s|ft|feet|inches)\b(?!/)",
    re.IGNORECASE,
)


def load_path(
    file: str | os.PathLike[str], *, smoothing: float = 0.1, closure: str = "auto"
) -> Path:
    """Read a path, and log the columns, units, count and length that were understood.

    Args:
        file: A table, JSON or YAML. The content tells which, whatever the name.
        smoothing: The length over which corners are rounded, in m.
        closure: "open", "closed", or "auto" to close a path whose ends meet.

    Raises:
        InputError: The file is damaged, or could mean more than one path.
    """
    text = _REMARKS.sub("", read_text(os.path.expanduser(file), MAX_BYTES)).replace("\u2212", "-")
    try:
        tables, skipped = read_structured(text) if is_structured(text) else read_delimited(text)
        points, headings, frame, columns = _one_path([read_poses(table) for table in tables])
        for place, words in skipped.items():
            if (unit := _OTHER_UNIT.search(words)) and " in m," in columns:
                raise InputError(f"{place} mentions {quote(unit[1])}: reword it, or {ADD_UNIT}")
        path = Path(points, headings=headings, frame=frame, smoothing=smoothing, closure=closure)
    except (InputError, csv.Error) as error:
        raise InputError(f"{file}: {error}") from None
    shape = f"{len(points)} points, {path.length:.2f} m, {'closed' if path.closed else 'open'}"
    places = [*list(skipped)[:8], f"{len(skipped) - 8} more"] if len(skipped) > 9 else skipped
    _LOGGER.info("%s: %s; %s; skipped %s", file, shape, columns, ", ".join(places) or "nothing")
    return path


def _one_path(paths: list[Poses]) -> Poses:
    """The last of several messages of a whole path, if it only repeats or extends the others."""
    last = paths[-1]
    if not all(np.array_equal(path.points, last.points[: len(path.points)]) for path in paths):
        raise InputError(
            f"the file holds {len(paths)} paths that differ: keep one, as "
            "`ros2 topic echo --once` does"
        )
    return last
