"""The shapes that the monitor draws. All are in the fixed frame, so they need no TF."""

import math
from collections.abc import Iterable

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import VnhcError
from vnhc_controller.ros.messages.fields import set_yaw
from vnhc_controller.ros.runtime.view import PITCH, robot_size
from vnhc_controller.textfile import spell_out
from vnhc_controller.vectors import Floats

Colour = tuple[float, float, float]
BLUE, ORANGE, RED = (0.34, 0.71, 0.91), (0.9, 0.62, 0.0), (1.0, 0.35, 0.35)
GREEN, GREY, WHITE = (0.0, 0.72, 0.5), (0.7, 0.7, 0.7), (1.0, 1.0, 1.0)
_SIGNS = {ord("·"): " ", ord("°"): "deg", ord("µ"): "u", ord("⁻"): "-"}  # Those of units.


def robot(model: Model, state: Floats) -> list[Marker]:
    """A differential drive, an upright disc if one more coordinate rolls, or else a sleigh."""
    pose, size = [state[i] for i in model.pose], robot_size(model.parameters)
    if wheels := wheels_of(model):
        wheel = 2.0 * wheels.radius
        body = (0.0, 0.0, 0.6 * wheel), (0.9 * size, 0.9 * size, 0.5 * wheel)
        nose = (0.3 * size, 0.0, 0.9 * wheel), (0.25 * size, 0.08 * size, 0.1 * wheel)
        return [
            _solid(0, Marker.CYLINDER, pose, *body, BLUE),
            _solid(1, Marker.CUBE, pose, *nose, WHITE),
            _wheel(2, pose, 0.5 * size, wheel, 0.1 * size, GREY),
            _wheel(3, pose, -0.5 * size, wheel, 0.1 * size, GREY),
        ]
    if (index := _rolling(model)) is not None:
        roll = state[index]
        rim = 0.8 * math.sin(roll), 0.0, 1.0 + 0.8 * math.cos(roll)
        return [
            _wheel(0, pose, 0.0, 2.0, 0.1, BLUE),
            _solid(1, Marker.SPHERE, pose, rim, (0.25,) * 3, WHITE),
        ]
    return [
        _solid(0, Marker.CUBE, pose, (0.0, 0.0, 0.3), (1.6, 0.9, 0.2), BLUE),
        _solid(1, Marker.CUBE, pose, (0.2, 0.0, 0.1), (2.0, 0.06, 0.2), WHITE),
    ]


def _rolling(model: Model) -> int | None:
    """The place of the one coordinate outside the pose, unless the energy has it, as of a lean."""
    others = [i for i in range(len(model.coordinates)) if i not in model.pose]
    if len(others) != 1:
        return None
    turned = list(model.initial_state)
    turned[others[0]] += 1.0
    try:
        same = math.isclose(model.energy(turned), model.energy(model.initial_state))
    except VnhcError:
        return None
    return others[0] if same else None


def floor(centre: Floats, width: float) -> Marker:
    """A square too faint to see. RViz's Publish Point takes a click only on something drawn."""
    marker = _marker("floor", Marker.CUBE, (width, width, 0.001), GREY)
    marker.pose.position = Point(x=centre[0], y=centre[1], z=-0.002)
    marker.color.a = 0.01
    return marker


def line(name: str, points: Iterable[Point], width: float, colour: Colour) -> Marker:
    """A line through `points`, or its removal if there are too few."""
    marker = _marker(name, Marker.LINE_STRIP, (width, 0.0, 0.0), colour)
    marker.points = list(points)
    marker.action = Marker.ADD if len(marker.points) > 1 else Marker.DELETE
    return marker


def arrow(name: str, start: Floats, vector: Floats, size: float, colour: Colour) -> Marker:
    """A level arrow from the point `start`, or its removal if it is too short to see."""
    length = math.hypot(*vector)
    width = min(0.08 * size, 0.2 * length)
    marker = _marker(name, Marker.ARROW, (width, 2.0 * width, 2.5 * width), colour)
    if not 0.01 * size < length < math.inf:
        marker.action = Marker.DELETE
        return marker
    x, y, z = start
    marker.points = [Point(x=x, y=y, z=z), Point(x=x + vector[0], y=y + vector[1], z=z)]
    return marker


def text(name: str, words: str, centre: Floats, up: float, height: float, colour: Colour) -> Marker:
    """Text that faces the viewer, `up` metres above the point `centre` on RViz's first screen."""
    space = height / 2.0  # RViz takes `scale.x` for the width of a space.
    marker = _marker(name, Marker.TEXT_VIEW_FACING, (space, 0.0, height), colour)
    plain = spell_out(words.translate(_SIGNS))
    marker.text = plain.encode("ascii", "replace").decode()  # Its font has nothing else.
    x, y = centre
    marker.pose.position = Point(x=x, y=y + up * math.sin(PITCH), z=up * math.cos(PITCH))
    return marker


def _marker(name: str, kind: int, scale: Floats, colour: Colour) -> Marker:
    marker = Marker(
        ns=name, type=kind, color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    )
    marker.scale.x, marker.scale.y, marker.scale.z = scale
    return marker


def _solid(
    index: int, kind: int, pose: Floats, offset: Floats, scale: Floats, colour: Colour
) -> Marker:
    (x, y, yaw), (ahead, left, up) = pose, offset
    cos, sin = math.cos(yaw), math.sin(yaw)
    marker = _marker("robot", kind, scale, colour)
    marker.id = index
    marker.pose.position = Point(
        x=x + ahead * cos - left * sin, y=y + ahead * sin + left * cos, z=up
    )
    set_yaw(marker.pose.orientation, yaw)
    return marker


def _wheel(
    index: int, pose: Floats, left: float, diameter: float, width: float, colour: Colour
) -> Marker:
    centre, scale = (0.0, left, diameter / 2.0), (diameter, diameter, width)
    marker = _solid(index, Marker.CYLINDER, pose, centre, scale, colour)
    q = marker.pose.orientation  # The yaw, then a quarter turn about the forward axis.
    q.x = q.w = q.w * math.sqrt(0.5)
    q.y = q.z = q.z * math.sqrt(0.5)
    return marker
