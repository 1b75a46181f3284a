"""The text of a model file for a robot whose root link is fixed to the ground."""

import json
import math
import textwrap
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from vnhc_controller.errors import InputError, quote
from vnhc_controller.modelfile.reader import FORMAT, MAX_COORDINATES
from vnhc_controller.urdf.bodies import Body, bodies_of
from vnhc_controller.urdf.draft import Draft, spelled
from vnhc_controller.urdf.lagrangian import write_lagrangian
from vnhc_controller.urdf.robot import Joint, Robot

_CREEP = 0.05  # rad/s or m/s, over which dry friction sets in.
_LEGEND = """\
# In each link's own frame: r is its rotation, w its angular velocity, v and c the velocities of
# its origin and its centre of mass, and up the vertical. In its parent's: u is v less any sliding,
# and p its place."""


class ModelFile(NamedTuple):
    """The file's text, and what its user should know."""

    text: str
    notes: list[str]


class _Names(NamedTuple):
    """What the model file calls the things of one joint."""

    coordinate: str
    effort: str
    target: str
    constraint: str
    damping: str
    friction: str


def model_file(robot: Robot, passive: Collection[str], locked: Collection[str]) -> ModelFile:
    """The model of `robot`. The `passive` joints have no motor, and the `locked` ones are fixed."""
    robot.check_joints("--passive", passive)
    robot.check_joints("--lock", locked)
    bodies = bodies_of(robot, locked)
    joints = [body.joint for body in bodies if not body.joint.mimic]
    if not (motors := [joint for joint in joints if joint.name not in passive]):
        raise InputError("no joint is left that a motor moves, so there is nothing to control")
    if len(joints) > MAX_COORDINATES:
        limit = f"a model has at most {MAX_COORDINATES}: fix some with --lock"
        raise InputError(f"{len(joints)} joints move, and {limit}")
    draft = Draft()
    coordinates = {joint.name: draft.name(joint.name) for joint in joints}
    suffixes = "_effort", "_target", "_error", "_damping", "_friction"
    names = {
        joint: _Names(coordinates[joint.name], *(draft.name(joint.name, s) for s in suffixes))
        for joint in joints
    }
    gravity = draft.name("gravity")
    lagrangian = write_lagrangian(draft, bodies, coordinates, gravity)
    notes = _notes(robot, bodies, coordinates)
    label = "".join(filter(str.isprintable, robot.name)).strip()[:100] or "robot"
    every, driven = names.items(), [(joint, names[joint]) for joint in motors]
    losses = [name for n in names.values() for name in (n.damping, n.friction)]
    masses = [name for name in lagrangian.parameters if name.endswith("_mass")]
    sections: dict[str, Iterable[str]] = {
        "coordinates:": (f"- {n.coordinate}{_range(joint)}" for joint, n in every),
        "parameters:  # SI. A link includes what is fixed to it. Inertias are about the com.": [
            *(f"{name}: {value:.12g}" for name, value in lagrangian.parameters.items()),
            *(f"{n.damping}: {_damping(joint, bodies):.12g}" for joint, n in every),
            *(f"{n.friction}: 0{_given('the URDF has', joint.friction)}" for joint, n in every),
            f"{gravity}: 9.81  # Along -z of {robot.root}.",
        ],
        "nonnegative:": _wrapped(f"[{', '.join(masses + losses)}]"),
        "references:": (f"{n.target}: {_rest(joint):.6g}" for joint, n in driven),
        "inputs:": (
            f"{n.effort}: {{{n.coordinate}: 1}}{_given('effort limit', joint.effort)}"
            for joint, n in driven
        ),
        "virtual_constraints:  # These hold each motor's joint at a target. Put your own here.": (
            f"{n.constraint}: {n.coordinate} - {n.target}" for _, n in driven
        ),
        "initial_state:": (f"{n.coordinate}: {_rest(joint):.6g}" for joint, n in every),
        "external_force:": (
            f"{n.coordinate}: -{n.damping}*{n.coordinate}_dot"
            f" - {n.friction}*tanh({n.coordinate}_dot/{_CREEP})"
            for n in names.values()
        ),
        "units:": [
            *(f"{n.coordinate}: {_unit(joint, 'rad', 'm')}" for joint, n in every),
            *(f"{n.effort}: {_unit(joint, 'N m', 'N')}" for joint, n in driven),
        ],
        "lagrangian: >-": _wrapped(spelled(lagrangian.terms)),
        f"{_LEGEND}\ndefinitions:": draft.definitions,
    }
    lines = ["# Written by `vnhc import`."]
    lines += [f"# {line}" for note in notes for line in _wrapped(f"Note: {note}.")]
    lines += [f"format: {FORMAT}", f"name: {json.dumps(label, ensure_ascii=False)}"]
    for heading, entries in sections.items():
        lines += [heading, *(f"  {entry}" for entry in entries)]
    if all(joint.effort > 0.0 for joint in motors):
        limits = ",".join(f"{joint.effort:g}" for joint in motors)
        notes.append(f"to keep to the URDF's efforts, run it with --effort-limit {limits}")
    return ModelFile("\n".join(lines) + "\n", notes)


def _notes(robot: Robot, bodies: list[Body], coordinates: dict[str, str]) -> list[str]:
    notes = [f"the link {quote(robot.root)} is fixed to the ground, and joints have no end stops"]
    notes += robot.notes
    if any(joint != name for joint, name in coordinates.items()):
        listed = json.dumps(list(coordinates), ensure_ascii=False)
        notes.append(f"some joints had to be renamed, so give the controller joint_names: {listed}")
    for body in bodies:
        joint, moments = body.joint, np.linalg.eigvalsh(body.inertia.tensor)
        if joint.mimic:
            leader = quote(body.motion.leader)
            notes.append(f"{quote(joint.name)} mimics {leader}, so it has no coordinate or input")
        if not body.inertia.mass:
            notes.append(f"the link {quote(joint.child)} has no mass in the URDF")
        elif moments[0] + moments[1] < 0.99 * moments[2]:
            notes.append(f"no real body has the inertia of {quote(joint.child)}: check the URDF")
    if any(body.joint.friction > 0.0 for body in bodies):
        notes.append("dry friction starts at 0, since it makes light joints stiff to integrate")
    return notes


def _damping(joint: Joint, bodies: list[Body]) -> float:
    """The joint's own, and that of the joints that mimic it."""
    moved = [body for body in bodies if body.motion.leader == joint.name]
    return sum(b.joint.damping * b.motion.multiplier**2 for b in moved if b.joint.damping > 0.0)


def _rest(joint: Joint) -> float:
    """Zero, or the middle of a range that leaves zero out."""
    middle = 0.5 * (joint.lower + joint.upper)
    return middle if (joint.lower > 0.0 or joint.upper < 0.0) and math.isfinite(middle) else 0.0


def _range(joint: Joint) -> str:
    return f"  # from {joint.lower:.6g} to {joint.upper:.6g}" if joint.lower < joint.upper else ""


def _given(label: str, value: float) -> str:
    return f"  # {label} {value:g}" if value > 0.0 else ""


def _unit(joint: Joint, turning: str, sliding: str) -> str:
    return sliding if joint.kind == "prismatic" else turning


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 96, break_long_words=False, break_on_hyphens=False)
