"""Path files as ROS tools save them. Each form holds the same three poses."""

import math

import numpy as np
import pytest
import yaml

from vnhc_controller import InputError, load_path

POSES = [(0.5, 0.0, 0.0), (1.5, -2.0, 1.0), (1.0, 3.25, -2.0)]
ARC = [(10 * math.sin(a), 10 - 10 * math.cos(a), a) for a in np.linspace(0.0, 1.5, 16).tolist()]


def each(line, poses=POSES):
    """`line` filled in for each pose. z and w are the quaternion's."""
    return "".join(
        line.format(
            k=k, x=x, y=y, yaw=a, deg=math.degrees(a), z=math.sin(a / 2), w=math.cos(a / 2),
            cos=math.cos(a), sin=math.sin(a), minus=-math.sin(a),
        )
        for k, (x, y, a) in enumerate(poses)
    )  # fmt: skip


def header(frame="map"):
    return {"stamp": {"sec": 12, "nanosec": 0}, "frame_id": frame}


def pose(x, y, yaw):
    turn = {"x": 0.0, "y": 0.0, "z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return {"position": {"x": x, "y": y, "z": 0.0}, "orientation": turn}


def path(poses=POSES):
    return {"header": header(), "poses": [{"header": header(""), "pose": pose(*p)} for p in poses]}


def echo(*messages, flow=False):
    return "".join(
        yaml.dump(m, sort_keys=False, default_flow_style=flow) + "---\n" for m in messages
    )


def fields(prefix, mark="."):
    names = [f"position{mark}{a}" for a in "xyz"] + [f"orientation{mark}{a}" for a in "xyzw"]
    return ",".join(prefix + name for name in names)


CELLS, ZEROS = "{x},{y},0.0,0.0,0.0,{z},{w}", ",0.0" * 36
TUM, KITTI = (
    "170000000{k}.5 {x} {y} 0 0 0 {z} {w}\n",
    "{cos} {minus} 0 {x} {sin} {cos} 0 {y} 0 0 1 0\n",
)
TUM_HEADER = "# timestamp tx ty tz qx qy qz qw\n"
NAV2 = "  waypoint{k}:\n    pose:\n      - {x}\n      - {y}\n      - 0\n    orientation:\n"
NAV2 += "      - {w}\n      - 0\n      - 0\n      - {z}\n"
ODOMETRY = [
    {"header": header(), "child_frame_id": "base", "pose": {"pose": pose(*p)}} for p in POSES
]
LOST = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
JUGGLER = "__time,/cmd_vel/linear/x," + fields("/odom/pose/pose/", "/") + ",/odom/twist/linear/x\n"
RQT = ",".join(f'"/turtle1/pose/{name}_{end}"' for name in ("x", "y", "theta") for end in "xy")

NO_FRAME = {
    "TUM": each(TUM),
    "TUM with its header": TUM_HEADER + each(TUM),
    "KITTI": each(KITTI),
    "whole matrices": each(KITTI.replace("\n", " 0 0 0 1\n")),
    "Nav2": "waypoints:\n" + each(NAV2),
    "Nav2, pasted": "```yaml\nwaypoints:\n" + each(NAV2) + "```\n",
    "typed YAML": "waypoints:\n" + each("  - {{x: {x}, y: {y}, yaw: {yaw}}}  # {k}\n"),
    "PlotJuggler": JUGGLER + each("{k}.0,," + CELLS + ",0.3\n{k}.5,0.3,,,,,,,,\n"),
    "PlotJuggler, edited": JUGGLER.upper() + each("{k},," + CELLS + "\n{k}.5,0.3\n"),
    "rqt_plot": RQT + "\n" + each("{k},{x},{k},{y},{k},{yaw}\n"),
    "echo of a field": echo(*(pose(*p) for p in POSES)),
    "echo of a field as CSV": each(CELLS + "\n"),
    "yaw": "x,y,yaw\n" + each("{x},{y},{yaw}\n"),
    "degrees": "x,y,Heading (°)\n" + each("{x},{y},{deg}\n"),
    "degrees, unsaid": "x,y,theta\n" + each("{x},{y},{deg}\n"),
    "quaternion": "x,y,qw,qx,qy,qz\n" + each("{x},{y},{w},0,0,{z}\n"),
}
IN_MAP = {
    "Path": echo(path()),
    "Path, flow style": echo(path(), flow=True),
    "Path that grows": echo(path(POSES[:2]), path(), path()),
    "PoseArray": echo({"header": header(), "poses": [pose(*p) for p in POSES]}),
    "Odometry": echo(ODOMETRY[0]) + LOST + echo(*ODOMETRY[1:]),
    "Path as CSV": "12,0,map" + each(",0,0,," + CELLS),
    "PoseArray as CSV": "12,0,map" + each("," + CELLS),
    "PoseStamped as CSV": LOST + each("1{k},500,map," + CELLS + "\n"),
    "the same from a spreadsheet": each("1{k}.0,500.0,map," + CELLS + "\n"),
    "AMCL as CSV": each("1{k},500,map," + CELLS + ZEROS + "\n"),
    "Odometry as CSV": each("1{k},500,map,base," + CELLS + 2 * ZEROS + ",0.0" * 6 + "\n"),
    "rostopic": f"%time,field.header.frame_id,field.child_frame_id,{fields('field.pose.pose.')}\n"
    + each("{k},/map,base," + CELLS + "\n"),
    "rostopic of a Path": "%time,field.header.frame_id"
    + "".join(
        f",field.poses{k}.header.frame_id," + fields(f"field.poses{k}.pose.") for k in range(3)
    )
    + "\n1,map"
    + each(",," + CELLS),
}


def read(folder, text):
    (folder / "route.txt").write_text(text, "utf-8")
    return load_path(folder / "route.txt")


@pytest.mark.parametrize("form", [*NO_FRAME, *IN_MAP])
def test_each_form_gives_the_same_poses_and_its_own_frame(tmp_path, form):
    found = read(tmp_path, (NO_FRAME | IN_MAP)[form])
    assert np.column_stack([found.given, found.headings]) == pytest.approx(np.array(POSES))
    assert found.frame == ("map" if form in IN_MAP else "")


@pytest.mark.parametrize("line", [TUM, KITTI], ids=["TUM", "KITTI"])
def test_an_arc_of_15_m_is_that_long(tmp_path, line):
    found = read(tmp_path, each(line.replace("170000000", ""), ARC))
    assert found.length == pytest.approx(15.0, abs=0.02) and found.headings[-1] == pytest.approx(
        1.5
    )


@pytest.mark.parametrize(
    "text",
    [
        echo(*({"header": header(), "point": pose(*p)["position"]} for p in POSES)),
        each("1{k},0,map,{x},{y},0.002\n"),
        each("{k} {x} {y} 0 {w} 0 0 {z}\n").replace("0 1.0 0 0 0.0", "0 1.0 0 0 0.01"),
        "x,y,psi_rad\n" + each("{x},{y},{yaw}\n"),
    ],
    ids=["clicked points", "clicked points as CSV", "w first", "a race line's psi, from north"],
)
def test_a_heading_is_not_made_up(tmp_path, text):
    found = read(tmp_path, text)
    assert found.given == pytest.approx(np.array(POSES)[:, :2]) and np.isnan(found.headings).all()


def test_an_unwrapped_yaw_stays_in_radians(tmp_path):
    laps = [(math.sin(a), -math.cos(a), a) for a in np.linspace(0.0, 10.0, 99).tolist()]
    assert read(tmp_path, "x,y,yaw\n" + each("{x},{y},{yaw}\n", laps)).headings[-1] == 10.0


REFUSED = {
    "9.97 m in z, and 9.29 by 0 m .* camera's frame": each(
        "{cos} 0 {sin} {y} 0 1 0 0 {minus} 0 {cos} {x}\n", ARC
    ),
    "9.97 m in z": each("{k} {y} 0.01 {x} 0 {z} 0 {w}\n", ARC),
    "camera's frame": TUM_HEADER + each("{k} {y} 0.01 {x} 0 {z} 0 {w}\n", ARC),
    "TUM poses, but the time goes backwards": 2 * each(TUM),
    "line 2, column 8": each(KITTI).replace("-2.0", "oops"),
    "x or a time": 2 * each("{k},{x},{y}\n", ARC),
    "latitude and longitude": "48.1001,11.5\n48.1002,11.5003\n48.1,11.5004\n",
    "velocity commands": each("{x},0.0,0.0,0.0,0.0,{yaw}\n"),
    "its 9 columns are no Path": each("1{k},0,base,{x},{y},0.0,0.0,0.0,{yaw}\n"),
    "line 3 has 9 columns, not 10": each("1{k},0,map," + CELLS + "\n").rsplit(",", 1)[0],
    "cut short .* --full-length": echo({**path(), "poses": [*path()["poses"], "..."]}),
    "--full-length": "12,0,map" + each(",0,0,," + CELLS) + ",...",
    "2 paths that differ": echo(path(), path(POSES[1:])),
    "several frames: 'map', 'odom'": echo(*ODOMETRY, {**ODOMETRY[0], "header": header("odom")}),
    "no x and y among 'linear.x'": echo({"linear": {"x": 1.0, "y": 2.0}}),
    "no x and y among 'latitude'": "waypoints:\n- latitude: 48.1\n  longitude: 11.5\n",
    "pose 2 has '-2,0' where": "waypoints:\n" + each(NAV2).replace("-2.0", "-2,0"),
    "a yaw of 90": "waypoints:\n- {x: 0, y: 0, yaw: 90}\n",
    "'waypoint0' comes twice": "waypoints:\n" + 2 * each(NAV2),
    "sorted as text": yaml.dump(yaml.safe_load("waypoints:\n" + each(NAV2, ARC))),
    "line 3 is not valid YAML": "poses:\n  - x: 1\n y: 2\n",
    "nested too deeply": "poses: " + "[" * 50 + "]" * 50,
    "more than one .* '/a/position/x', '/b": "/a/position/x,/a/position/y,"
    "/b/position/x,/b/position/y\n0,0,1,1\n",
    "no x and y among '__time'": "__time,/v/linear/x,/v/linear/y,/w\n0,1,2,\n1,0,3,\n",
    "different times": RQT + "\n" + each("{k},{x},{k}.5,{y},{k},{yaw}\n"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_might_be_something_else_is_refused_by_name(tmp_path, message):
    with pytest.raises(InputError, match=f"route.txt: .*{message}"):
        read(tmp_path, REFUSED[message])
