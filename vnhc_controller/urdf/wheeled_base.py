"""The parameters of `diff_drive` that a URDF gives, with every joint at zero."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vnhc_controller.errors import InputError, quote
from vnhc_controller.urdf.rigid import Frame, Inertia, joined
from vnhc_controller.urdf.robot import Joint, Robot
from vnhc_controller.vectors import Array

_ALIGNED = math.cos(0.1)  # Axes within 0.1 rad are parallel.
_UP = np.array([0.0, 0.0, 1.0])
_MOST_WHEELS = 32
_WORLDS = ("world", "map", "odom")


class WheeledBase(NamedTuple):
    """What the URDF gives. `values` are the model's parameters and the limits, if it has them.

    `frame` is the link at the root of the robot's own TF tree. `axle_pose` is the x, the y and
    the yaw of the axle's middle in it.
    """

    frame: str
    axle_pose: list[float]
    joints: list[str]
    signs: list[float]
    values: dict[str, float]
    notes: list[str]


class _Wheel(NamedTuple):
    """Along the base's axes. The radius is NaN if the wheel has no round shape."""

    joint: Joint
    axis: Array
    centre: Array
    radius: float
    inertia: Inertia


def wheeled_base(
    robot: Robot, chosen: Sequence[str], ask: Callable[[Sequence[str]], str]
) -> WheeledBase:
    """Measure `robot`. Its wheels are the `chosen` left and right joint, or else are found.

    `ask` picks one of several pairs, each written LEFT,RIGHT.
    """
    base, frames = _frames(robot)
    if chosen:
        if len(chosen) != 2 or chosen[0] == chosen[1]:
            raise InputError("--wheels: name two joints, as LEFT,RIGHT")
        robot.check_joints("--wheels", chosen)
        left, right = (_wheel(robot, frames, robot.joints[name]) for name in chosen)
        if not _share_an_axle(left, right):
            raise InputError("--wheels: these joints do not turn on one level axle, side by side")
    else:
        pairs = _pairs(robot, frames)
        left, right = pairs[ask(list(pairs)) if len(pairs) > 1 else next(iter(pairs))]

    leftward = left.axis * np.sign(left.axis @ (left.centre - right.centre)) * (1.0, 1.0, 0.0)
    forward, middle = np.cross(leftward, _UP), 0.5 * (left.centre + right.centre)
    values = {"wheel_separation": float((left.centre - right.centre) @ leftward)}
    notes = list(robot.notes)
    if base != robot.root:
        notes.append(f"remove {quote(robot.root)} from the URDF, or {quote(base)} has two parents")
    if others := _other_wheels(robot, frames, left, right):
        notes.append(f"{', '.join(others)} are not commanded, and will skid in turns if they grip")
    if forward[0] < _ALIGNED:
        notes.append(f"with these wheels, forward is not +x of {quote(base)}: check them")
    if "right" in left.joint.name.lower() and "left" in right.joint.name.lower():
        notes.append(f"{quote(left.joint.name)} is on the left, whatever its name says")
    floors = [frame.origin[2] for name, frame in frames.items() if name.endswith("base_footprint")]
    if (radius := 0.5 * (left.radius + right.radius)) > 0.0:
        values["wheel_radius"] = radius
        if not math.isclose(left.radius, right.radius):
            notes.append("the wheels differ in radius, and wheel_radius is their mean")
    elif floors and floors[0] < middle[2]:
        values["wheel_radius"] = float(middle[2] - floors[0])
        notes.append("wheel_radius is the axle's height above base_footprint: check it")
    whole = _inertia(robot, frames, list(robot.links))
    if whole.mass > left.inertia.mass + right.inertia.mass + 1e-9 and whole.tensor[2, 2] > 0.0:
        offset = whole.centre - middle
        values |= {"mass": whole.mass, "yaw_inertia": float(whole.tensor[2, 2])}
        values["com_offset"] = round(float(offset @ forward), 9) + 0.0
        if abs(aside := float(offset @ leftward)) > 0.02 * values["wheel_separation"]:
            notes.append(f"the centre of mass is {abs(aside):.3g} m to one side, which is ignored")
    bare = [name for name, link in robot.links.items() if link.rounds and not link.inertia]
    if bare:
        notes.append(f"these links have a shape and no <inertial>: {', '.join(bare[:10])}")
    values |= _of_wheels(left, right)
    signs = [math.copysign(1.0, wheel.axis @ leftward) for wheel in (left, right)]
    if min(signs) < 0.0:
        notes.append("wheel_signs turns readings only: a positive effort must still drive forward")
    x, y, _ = middle - frames[base].origin
    axle = [round(float(value), 6) + 0.0 for value in (x, y, math.atan2(forward[1], forward[0]))]
    return WheeledBase(base, axle, [left.joint.name, right.joint.name], signs, values, notes)


def _of_wheels(*wheels: _Wheel) -> dict[str, float]:
    """The means and the least limits, of whatever either wheel gives."""
    spins = [float(w.axis @ w.inertia.about(w.centre) @ w.axis) or math.nan for w in wheels]
    means = {
        "wheel_inertia": spins,
        "wheel_damping": [w.joint.damping for w in wheels],
        "wheel_friction": [w.joint.friction for w in wheels],
    }
    limits = {
        "effort_limit": [w.joint.effort for w in wheels if w.joint.effort > 0.0],
        "max_wheel_rate": [w.joint.velocity for w in wheels if w.joint.velocity > 0.0],
    }
    values = {name: float(np.nanmean(v)) for name, v in means.items() if not np.isnan(v).all()}
    return values | {name: min(given) for name, given in limits.items() if given}


def _frames(robot: Robot) -> tuple[str, dict[str, Frame]]:
    """The link whose +x is forward, and every link's frame along its axes.

    That is the root, unless the root is only the world in which an upright robot is placed.
    """
    base, turn = robot.root, Frame()
    while base.rpartition("/")[2] in _WORLDS:
        joints = [joint for joint in robot.joints.values() if joint.parent == base]
        if len(joints) != 1 or joints[0].frame.rotation[2, 2] < _ALIGNED:
            break
        base, turn = joints[0].child, turn.then(joints[0].frame)
    frames = {robot.root: Frame(rotation=turn.rotation.T)}
    for joint in robot.joints.values():
        frames[joint.child] = frames[joint.parent].then(joint.frame)
    return base, frames


def _axles(robot: Robot, frames: Mapping[str, Frame]) -> list[tuple[_Wheel, _Wheel]]:
    """Every pair of wheels on one axle, left first. One that swivels is a caster."""
    swivelling, rolling = set(), []
    for joint in robot.joints.values():
        upright = abs((frames[joint.child].rotation @ joint.axis)[2]) > _ALIGNED
        if joint.parent in swivelling or (joint.kind in ("continuous", "revolute") and upright):
            swivelling.add(joint.child)
        elif joint.kind in ("continuous", "revolute") and not joint.upper - joint.lower < math.tau:
            rolling.append(joint)
    rolling = [joint for joint in rolling if not joint.mimic][:_MOST_WHEELS]
    wheels = [_wheel(robot, frames, joint) for joint in rolling]
    wheels.sort(key=lambda w: (-round(w.centre[1], 4), "left" not in w.joint.name.lower()))
    return [pair for pair in combinations(wheels, 2) if _share_an_axle(*pair)]


def _other_wheels(robot: Robot, frames: Mapping[str, Frame], *driven: _Wheel) -> list[str]:
    """The joints of other axles that are parallel to that of the `driven` wheels, and as low."""
    wheels = {wheel.joint.name: wheel for pair in _axles(robot, frames) for wheel in pair}
    return [
        quote(name)
        for name, wheel in wheels.items()
        if wheel.joint not in [own.joint for own in driven]
        and abs(wheel.axis @ driven[0].axis) > _ALIGNED
        and wheel.centre[2] < driven[0].centre[2] + 0.01
    ]


def _pairs(robot: Robot, frames: Mapping[str, Frame]) -> dict[str, tuple[_Wheel, _Wheel]]:
    """The likeliest pairs of driven wheels, by their names."""
    if not (pairs := _axles(robot, frames)):
        raise InputError(
            "no two continuous joints turn on one level axle, as a differential drive's wheels do: "
            "name them with --wheels LEFT,RIGHT, or leave out --model to get a model file"
        )
    driven = [pair for pair in pairs if all(w.joint.name in robot.commanded for w in pair)]
    return {f"{a.joint.name},{b.joint.name}": (a, b) for a, b in driven or pairs}


def _share_an_axle(a: _Wheel, b: _Wheel) -> bool:
    between = a.centre - b.centre
    length = float(np.linalg.norm(between))
    turn = all(w.joint.kind in ("continuous", "revolute") for w in (a, b))
    along = all(abs(w.axis @ between) > _ALIGNED * length for w in (a, b))
    return bool(turn and along and length > 1e-3 and abs(between[2]) < 0.1 * length)


def _wheel(robot: Robot, frames: Mapping[str, Frame], joint: Joint) -> _Wheel:
    links = [joint.child]
    for other in robot.joints.values():
        if other.parent in links:
            links.append(other.child)
    axis, hub = frames[joint.child].rotation @ joint.axis, frames[joint.child].origin
    tyres = []
    for name in links:
        for shape in robot.links[name].rounds:
            frame = frames[name].then(shape.frame)
            rolls = shape.is_sphere or abs(frame.rotation[:, 2] @ axis) > _ALIGNED
            if rolls and np.linalg.norm(np.cross(frame.origin - hub, axis)) < 0.1 * shape.radius:
                tyres.append((shape.collides, shape.radius, float((frame.origin - hub) @ axis)))
    _, radius, shift = max(tyres, default=(False, math.nan, 0.0))
    return _Wheel(joint, axis, hub + shift * axis, radius, _inertia(robot, frames, links))


def _inertia(robot: Robot, frames: Mapping[str, Frame], links: Sequence[str]) -> Inertia:
    given = {name: robot.links[name].inertia for name in links}
    return joined([inertia.placed(frames[name]) for name, inertia in given.items() if inertia])
