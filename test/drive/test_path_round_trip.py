"""Random paths, written with the habits of common writers, come back the same or are refused."""

import contextlib
import csv
import io
import json
import random

import numpy as np
import pytest
import yaml

from vnhc_controller import InputError, load_path

UNITS = {"m": 1.0, "cm": 1e2, "mm": 1e3}
NAMINGS = "{}_{}", "{} [{}]", "{} ({})", "{}[{}]"


def columns(rng, points):
    """x and y in some unit, in any order among other columns."""
    unit = rng.choice(list(UNITS))
    naming = rng.choice([*NAMINGS, "{}"] if unit == "m" else NAMINGS)
    table = {naming.format(axis, unit): c * UNITS[unit] for axis, c in zip("xy", points.T)}
    for name, its_unit in rng.sample([("t", "s"), ("yaw", "rad"), ("v", "m/s")], rng.randrange(4)):
        table[naming.format(name, its_unit)] = np.linspace(0.0, 1.0, len(points))
    return {name: table[name].tolist() for name in rng.sample(list(table), len(table))}


def numpy_text(rng, table):
    text = io.StringIO()
    np.savetxt(
        text,
        np.transpose(list(table.values())),
        fmt=rng.choice(["%.18e", "%.6f", "%14.6f"]),
        delimiter=rng.choice([" ", ",", ", ", "\t", ";"]),
        header=rng.choice(["", "Recorded route\n"])
        + rng.choice([" ", ",", ", ", "\t"]).join(table),
        comments=rng.choice(["# ", "", "%"]),
    )
    return text.getvalue()


def csv_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def pandas_text(rng, table):
    """As `DataFrame.to_csv` writes, with its index or without."""
    table = rng.choice([{}, {"": range(10**6)}]) | table
    return csv_text([table, *zip(*table.values())], delimiter=rng.choice(",;\t"))


def spreadsheet_text(rng, table):
    mark, title = rng.choice(".,"), rng.choice([[], [["Hall, east", ""], ["", ""]]])
    rows = [[f"{n:.10g}".replace(".", mark) for n in row] for row in zip(*table.values())]
    rows = [[*row, rng.choice(["", "door #2", "a, b", "two\nlines", '5" gap'])] for row in rows]
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    return csv_text(
        [*title, [*table, "note"], *rows], delimiter=rng.choice(",;\t"), quoting=quoting
    )


def json_text(rng, table):
    records = [dict(zip(table, row)) for row in zip(*table.values())]
    document = rng.choice([records, {"name": "hall", rng.choice(["points", "path"]): records}])
    return rng.choice(
        [
            json.dumps(document, indent=rng.choice([None, 2, "\t"])),
            "\n".join(map(json.dumps, records)),
            yaml.safe_dump(document, default_flow_style=rng.choice([True, False, None])),
        ]
    )


def unnamed_text(rng, points):
    """The same points with no names, in layouts of which some are ambiguous."""
    count = np.arange(len(points))
    table = rng.choice([points, np.c_[count, points], np.c_[points, 0 * count], points.T]).tolist()
    header = rng.choice([[], [range(len(table[0]))]])
    return rng.choice([json.dumps(table), csv_text([*header, *table], delimiter=rng.choice(", "))])


def trials(count):
    for seed in range(count):
        rng = random.Random(seed)
        steps = [[rng.gauss(0.2, 0.5), rng.gauss(0.0, 0.5)] for _ in range(rng.randrange(4, 12))]
        yield rng, np.round(np.cumsum(steps, axis=0) + rng.choice([0.0, 10.0]), 4)


def read(folder, rng, text):
    file = folder / "route"
    file.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return load_path(file).given


@pytest.mark.parametrize("writer", [numpy_text, pandas_text, spreadsheet_text, json_text])
def test_named_columns_come_back(tmp_path, writer):
    for rng, points in trials(60):
        text = writer(rng, columns(rng, points))
        assert read(tmp_path, rng, text) == pytest.approx(points, abs=1e-6), text


def test_unnamed_columns_come_back_or_are_refused(tmp_path):
    came_back = 0
    for rng, points in trials(150):
        text = unnamed_text(rng, points)
        with contextlib.suppress(InputError):
            assert read(tmp_path, rng, text) == pytest.approx(points), text
            came_back += 1
    assert came_back > 40
