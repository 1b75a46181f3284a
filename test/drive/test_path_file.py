"""Path files, as people save them."""

import logging

import numpy as np
import pytest

from vnhc_controller import InputError, load_path

POINTS = [[0.5, 0.0], [1.5, -2.0], [1.0, 3.25]]
FORMS = {
    "plain": "0.5,0\n1.5,-2\n1,3.25",
    "header in any order": "Y,name,X\r\n0,a,0.5\r\n-2,b,1.5\r\n3.25,c,1\r\n",
    "race line": "# 7daf-4\n# s_m; x_m; y_m; psi\n0; 0.5; 0; 1\n1; 1.5; -2; 1\n2; 1; 3.25; 1\n",
    "decimal commas": "x;y\n0,5;0\n1,5;-2\n1;3,25\n",
    "quoted decimal commas": '"x","y"\n"0,5","0"\n"1,5","-2"\n"1","3,25"\n',
    "spaces": "  5e-1   0\n  1.5  -2.\n  +1  3.25 # the door\n",
    "tabs and a true minus": "x [m]\ty [m]\n.5\t0\n1.5\t\u22122\n1\t3.25\n",
    "millimetres": "x (mm),y (mm)\n500,0\n1500,-2000\n1000,3250\n",
    "a row of units": "x,y\ncm,cm\n50,0\n150,-200\n100,325\n",
    "title and empty rows": "Hall route,,\n,,\nx,y,\n0.5,0,\n\n1.5,-2,\nx,y,\n1,3.25,\n,,\n",
    "title and no header": "Hall route\n0.5,0\n# 9,9\n1.5,-2\n1,3.25\n",
    "total": "name,x,y\na,0.5,0\nb,1.5,-2\nc,1,3.25\nTotal,3,1.25\n",
    "notes": 'note,x,y\n"two\nlines",0.5,0\nroom #2,1.5,-2\n"a, b",1,3.25\n',
    "rostopic": "%time,field.pose.position.x,field.pose.position.y,field.pose.orientation.x\n"
    "1,0.5,0,0\n2,1.5,-2,0\n3,1,3.25,0\n",
    "pandas index": ",x,y\n0,0.5,0\n1,1.5,-2\n2,1,3.25\n",
    "frames of a video": "frame_id,x,y\n1,0.5,0\n2,1.5,-2\n3,1,3.25\n",
    "survey": "northing,easting\n0,0.5\n-2,1.5\n3.25,1\n",
    "no header, and no time first": "0.5,0,9\n1.5,-2,9\n1,3.25,9\n",
    "units apart from their names": "# x [m] y [m] yaw [rad]\n0.5 0 1\n1.5 -2 1\n1 3.25 1\n",
    "commas over spaces": "# x_mm,y_mm\n500 0\n1500 -2000\n1000 3250\n",
    "spaces over commas": "# columns: y x\n0,0.5\n-2,1.5\n3.25,1\n",
    "units spelt out": "x (meters),y (centimetres)\n0.5,0\n1.5,-200\n1,325\n",
    "a sentence is no header": "# Path in the x y plane\n0.5 0\n1.5 -2\n1 3.25\n",
    "a title of two words": "# my route\n0.5 0\n1.5 -2\n1 3.25\n",
    "a remark under the header": "y,x\n# x y in a 5 cm grid\n0,0.5\n-2,1.5\n3.25,1\n",
    "ditto marks": 'x,y,room\n0.5,0,hall\n1.5,-2,"\n1,3.25,"\n',
    "markdown": "| x | y |\n|---|--:|\n| 0.5 | 0 |\n| 1.5 | -2 |\n| 1 | 3.25 |\n",
    "pandas with unnamed columns": ",0,1\n0,0.5,0.0\n1,1.5,-2.0\n2,1.0,3.25\n",
    "JSON pairs": "[[0.5, 0], [1.5, -2], [1, 3.25]]",
    "JSON columns": '{"x": [0.5, 1.5, 1],\n\t"y": [0, -2, 3.25], "name": "hall"}',
    "JSON Lines": '{"x":0.5,"y":0}\n{"x":1.5,"y":-2}\n{"x":1,"y":3.25}\n',
    "YAML with units": "- {x_cm: 50, y_cm: 0}\n- {x_cm: 150, y_cm: -200}\n- {x_cm: 100, y_cm: 325}",
}


def read(folder, text, encoding="utf-8"):
    (folder / "path.csv").write_bytes(text.encode(encoding))
    return load_path(folder / "path.csv").given


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_points(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_each_encoding_gives_the_same_points(tmp_path, encoding):
    text = "x,y,où\n0.5,0,é\n1.5,-2,\n1,3.25,\n"
    assert read(tmp_path, text, encoding).tolist() == POINTS


@pytest.mark.parametrize(
    ("order", "readable"),
    [("x y yaw", True), ("t x y yaw", True), ("t x y", False), ("x y z", False), ("t x z", False)],
)
def test_a_rising_first_column_with_no_header_needs_a_yaw_to_tell(tmp_path, order, readable):
    x = np.linspace(0.0, 4.0, 41)
    columns = {"t": 3.0 * x, "x": x, "y": np.sin(x), "yaw": np.arctan(np.cos(x)), "z": 0.0 * x}
    rows = zip(*(columns[name] for name in order.split()))
    text = "\n".join(",".join(map(str, row)) for row in rows)
    if readable:
        assert read(tmp_path, text) == pytest.approx(np.column_stack([x, np.sin(x)]))
    else:
        with pytest.raises(InputError, match="x or a time: name them in a header"):
            read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no points"),
        ("x,y\n", "no points"),
        ("x,y\n1,2\n", "two different points"),
        ("x,y\n0,0\n1,nan\n", "line 3, column 2"),
        ("x,y\n0,0\n1\n2,2\n", "line 3, column 2"),
        ("x,y\n0,0\n#DIV/0!,1\n2,2\n", "line 3, column 1"),
        ("oops,0\n1,1\n2,2\n", "line 1, column 1"),
        ('n,x,y\n"a\nb",0,0\nc,1,?\n', "line 4, column 3"),
        ("x,y\n0,5,1,5\n2,5,3,5\n", "decimal commas"),
        ('x,y\n0.5,0\n"1,200",3\n', "one decimal mark"),
        ("lat,lon\n48.1,11.5\n48.2,11.6\n", "no x and y among 'lat', 'lon'"),
        ("# t,x\n0,1\n1,2\n", "no x and y among 't', 'x'"),
        ("x (ft),y (ft)\n0,1\n1,2\n", "no x and y"),
        ("x,y,x_ref,y_ref\n0,0,0,0\n1,1,1,1\n", "more than one"),
        ("# lat lon\n48.1 11.5\n48.9 11.6\n", "'lat', 'lon'"),
        ("# y x\n0 1 5\n1 2 5\n0 3 5\n", "line 1 names 'y', 'x', and line 2 has 3"),
        ("# robot x y\n0,1,5\n1,2,5\n0,3,5\n", "line 1 names 'robot'"),
        ("0,5,1\n1,2\n0,3\n", "line 2 has 2 columns"),
        ("0,1\n10.0,0.0\n11.0,0.0\n", "line 1 .* pandas"),
        ("0,1\n10,0\n11,0\n", "line 1 .* pandas"),
        ("0,5,1,5\n2,5,3,25\n1,75,2,0\n", "decimal commas"),
        ("x,y,unit\n0,0,mm\n1000,0,mm\n", "'mm'"),
        ("x, y (mm)\n0,0\n1000,0\n", "'mm'"),
        ("# x y in mm\n0 0\n1000 0\n", "'mm'"),
        ("3 2 1.5 0\n0 1 1 2\n", "2 rows of 4"),
        ("# units: mm\nx,y\n0,0\n1000,0\n", "line 1 .* 'mm'"),
        ("unit: cm\npoints:\n- [0, 0]\n- [100, 0]\n", "'unit' .* 'cm'"),
        ("x_mm;y_mm\n500;0\n1,500;2,000\n", "1,500 .* thousands"),
        ("x,y,yaw\n0,0,0\n1,0,90deg\n", "line 3, column 3"),
        ("- {x: 0, y: 0}\n- {x: 1,5, y: 0,25}\n", "line 2: .* comma"),
        ("- [0,5, 0]\n- [1,5, 2]\n", "pose 1"),
        ('{"x": [0, 1, 2], "y": [0, 1]}', "'x', 'y' differ"),
        ("points: &a [*a]", "line 1"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, text)
    assert "path.csv" in str(caught.value)


def test_a_path_may_start_like_the_header_of_pandas(tmp_path):
    assert read(tmp_path, "0,1\n1,1\n2,1.5\n").tolist() == [[0, 1], [1, 1], [2, 1.5]]


def test_loading_says_what_it_read_and_what_it_skipped(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    read(tmp_path, "Hall\nn,Y_cm,X_mm\na,0,0\n# b,9,9\nc,400,3000\nTotal,400,3000\n")
    facts = "2 points, 5.00 m", "'X_mm' in mm", "'Y_cm' in cm", "line 1, line 4, line 6"
    assert [fact for fact in facts if fact not in caplog.text] == []
