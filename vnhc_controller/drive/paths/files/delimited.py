"""Read delimited text, as a person, a spreadsheet or a plotting tool saved it."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from vnhc_controller.drive.paths.files.headerless import name_columns
from vnhc_controller.drive.paths.files.table import (
    ADD_HEADER,
    Row,
    Table,
    find_axes,
    is_number,
    listed,
    numbers,
    split_row,
)
from vnhc_controller.errors import InputError

_DELIMITERS = ";\t| ,"  # In a tie the first wins, so that `1,5 2,5` has decimal commas.
# A line ends at a line break that is not inside a quoted cell.
_LINE = re.compile(r'(?:(?<![^,;\t\n])"[^"]{0,500}[^",;\t]"(?![^,;\t\n])|[^"\n]+|")*\n')
_BLANK = re.compile(r'[\s,;|"]*|[-\s|:]*---[-\s|:]*')
# A spreadsheet's #DIV/0! or #N/A is a damaged number, and no comment.
_COMMENT = re.compile(r'[ \t"]*(#(?![A-Z/0]+[!?]|N/A)|%|//)')
_TOTAL = re.compile(r"(grand )?(total|sum|average|mean):?", re.IGNORECASE)
_QUANTITY = re.compile(
    r"([a-z]|id|index|_*time\w*|yaw|theta|lat(itude)?|lon(g|gitude)?)(\W|_|$)", re.IGNORECASE
)
_UNIT = re.compile(r"\W*([mck]?m|(milli|centi|kilo)?met(er|re)s?|-)\W*", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str  # Without a comment's mark.
    comment: bool


def read_delimited(text: str) -> tuple[list[Table], dict[str, str]]:
    """The tables in `text`, and the text of each line that was skipped, by its place.

    There is one table, unless each row holds a whole path.
    """
    lines = list(_lines(text))
    data = [line for line in lines if not line.comment]
    delimiter = max(
        _DELIMITERS, key=lambda d: sum(_numbers(_split(line.text, d)) > 1 for line in data[-50:])
    )
    rows = [Row(line.number, _split(line.text, delimiter)) for line in data]
    if not (first := next((row.number for row in rows if _numbers(row.cells) > 1), None)):
        raise InputError("the file has no points: no line has two numbers, x and y")
    widest = max((r for r in rows if r.number >= first), key=lambda row: len(_trim(row.cells)))
    header, names = _header([line for line in lines if line.number < first], delimiter, widest)
    # Where no header ends the titles, the first number does, so that a damaged row is no title.
    start = header + 1 if names else next(row.number for row in rows if _numbers(row.cells))
    body = [row for row in rows if row.number >= start and _trim(row.cells) != names]
    if len(body) > 1 and any(map(_TOTAL.fullmatch, body[-1].cells)):
        body.pop()
    used = {header, *(row.number for row in body)}
    skipped = {f"line {line.number}": line.text for line in lines if line.number not in used}
    return _tables(names, body) if names else name_columns(body), skipped


def _lines(text: str) -> Iterator[_Line]:
    number = 1
    for line in _LINE.findall(text + "\n"):
        if not _BLANK.fullmatch(line):
            comment = bool(_COMMENT.match(line))
            words = line.lstrip("#%/ \t") if comment else line
            yield _Line(number, words.replace("\n", " ").strip(" "), comment)
        number += line.count("\n")


def _split(text: str, delimiter: str) -> list[str]:
    """The cells of a line, without a remark after its last number."""
    if delimiter == " ":
        text = " ".join(text.split()).replace(", ", ",").replace(" ,", ",")
        text = re.sub(r" (?<=\w )(?=[\[(])", "", text)  # `x [m]` is one cell.
    before, remark, _ = text.partition(" #")
    if remark and (delimiter == " " or _ends_a_point(_split(before, delimiter))):
        text = before
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _ends_a_point(cells: list[str]) -> bool:
    return _numbers(cells) > 1 and is_number(cells[-1])


def _numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _trim(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _header(above: list[_Line], delimiter: str, widest: Row) -> tuple[int, list[str]]:
    """The number and the names of the header, or 0 and [] if there is none.

    It is the nearest line that names x and y, and one that is no comment comes first.
    """
    for line in sorted(above, key=lambda line: (line.comment, -line.number)):
        for separator, names in _readings(line, delimiter).items():
            if not (axes := find_axes(names)):
                continue
            width, (first, second) = len(_trim(widest.cells)), sorted(map(min, axes))
            if separator == delimiter != " " and len(names) >= width:  # Rows may end early.
                return line.number, names
            if len(names) >= width and second == 1 and not any(map(_UNIT.fullmatch, names[2:])):
                return line.number, names[:width]
            if separator == " " and len(names) > width:  # It is a sentence.
                continue
            maybe_words = separator == " " != delimiter  # As in `# robot x y` over `x,y,z`.
            if len(names) == width and (
                not maybe_words or all(map(_QUANTITY.match, names[:first]))
            ):
                return line.number, names
            raise InputError(
                f"line {line.number} names {listed(names)}, and {widest} has {width} columns: name "
                "each, with the rows' delimiter. With decimal commas, make that a semicolon"
            )
    if above:
        _refuse_other_header(above[-1], delimiter, len(_trim(widest.cells)))
    return 0, []


def _readings(line: _Line, delimiter: str) -> dict[str, list[str]]:
    """`line` split by the rows' delimiter, and by each other: NumPy takes any text as a header."""
    text = re.sub(r"^\w+: +", "", line.text)  # As in `columns: x y`.
    return {separator: _trim(_split(text, separator)) for separator in delimiter + ";\t|, "}


def _refuse_other_header(line: _Line, delimiter: str, width: int) -> None:
    """Refuse a header that names other things, such as latitude and longitude."""
    for separator, names in _readings(line, delimiter).items():
        like_rows = separator == delimiter != " " and not line.comment
        known = any(map(_QUANTITY.match, names))
        counts = (like_rows or known) if len(names) == width else (like_rows and known)
        if counts and len(names) >= width and not _numbers(names):
            raise InputError(
                f"line {line.number} has no x and y among {listed(names)}: {ADD_HEADER}"
            )


def _tables(names: list[str], body: list[Row]) -> list[Table]:
    """Put what spreadsheets and ROS's tools write as one pose in each row, under one header."""
    x, y = map(min, find_axes(names))
    if all(_UNIT.fullmatch(body[0].cell(index)) for index in (x, y)):  # A row of units.
        units = (body[0].cell(index).strip("[]()-") for index in range(len(names)))
        names = [f"{name.removesuffix('_' + u)} {u}".strip() for name, u in zip(names, units)]
        body = body[1:]
    if names[x].endswith("x_y") and (numbers(body, [x - 1]) != numbers(body, [y - 1])).any():
        raise InputError("the curves of x and y were sampled at different times")
    # `rostopic echo -p` has a whole Path in each row, as `field.poses0...`, `field.poses1...`.
    if first := [k for k, name in enumerate(names) if re.search(r"poses\W?0", name)]:
        return [split_row(row, names[: first[0]], names[first[0] : first[-1] + 1]) for row in body]
    return [Table(names, body)]
