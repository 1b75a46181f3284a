"""The links and joints of a URDF, checked to be a tree."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

import numpy as np

from vnhc_controller.errors import InputError, quote, unknown
from vnhc_controller.urdf.document import (
    child_of,
    limit_of,
    number_of,
    numbers_of,
    read_xml,
    text_of,
    unread,
)
from vnhc_controller.urdf.rigid import Frame, Inertia
from vnhc_controller.vectors import Array

MAX_LINKS = 2000
_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
_MOMENTS = "ixx", "ixy", "ixz", "iyy", "iyz", "izz"
#: What is read in each tag, or has no bearing on the dynamics. Anything else gets a note.
_KNOWN = {
    "link": "name type inertial visual collision contact material",
    "inertial": "origin mass inertia",
    "origin": "xyz rpy quat_xyzw",
    "mass": "value",
    "inertia": " ".join(_MOMENTS),
    "joint": "name type origin parent child axis limit dynamics mimic calibration "
    "safety_controller dont_collapse",
    "axis": "xyz",
    "limit": "lower upper effort velocity",
    "dynamics": "damping friction",
    "mimic": "joint multiplier offset",
}
_Part = TypeVar("_Part")


class Round(NamedTuple):
    """A cylinder along the z of `frame`, or a sphere, that is part of a link's shape."""

    radius: float
    frame: Frame
    is_sphere: bool
    collides: bool


class Link(NamedTuple):
    """A link's inertia, or None if the URDF gives none, and its round shapes."""

    inertia: Inertia | None
    rounds: list[Round]


class Mimic(NamedTuple):
    """A joint's position is multiplier·(that of `leader`) + offset."""

    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint. `frame` is within the parent link, and the unit `axis` within `frame`.

    A limit, a damping or a friction that the URDF does not give is NaN.
    """

    name: str
    kind: str
    parent: str
    child: str
    frame: Frame
    axis: Array
    lower: float
    upper: float
    effort: float
    velocity: float
    damping: float
    friction: float
    mimic: Mimic | None


@dataclass(frozen=True)
class Robot:
    """A tree from the link `root`. Each of `joints` comes after the one that carries it.

    `commanded` are the joints that have a transmission or a ros2_control command interface.
    `notes` say what the file holds that is not read, and what it lacks.
    """

    name: str
    root: str
    links: Mapping[str, Link]
    joints: Mapping[str, Joint]
    commanded: Collection[str]
    notes: list[str]

    def check_joints(self, option: str, names: Collection[str]) -> None:
        """Refuse an `option` that names anything but moving joints."""
        moving = [name for name, joint in self.joints.items() if joint.kind != "fixed"]
        for name in names:
            if name not in moving:
                raise InputError(f"{option}: {unknown('moving joint', name, moving)}")


def read_robot(path: str | os.PathLike[str]) -> Robot:
    """Read and check the URDF at `path`. Its meshes are not needed."""
    top = read_xml(path)
    try:
        if not 0 < len(top.findall("link")) <= MAX_LINKS:
            raise InputError(f"a robot needs from 1 to {MAX_LINKS} links")
        links, joints = _by_name(top, "link", _link), _by_name(top, "joint", _joint)
        root, ordered = _tree(links, joints)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    driven = top.findall("transmission/joint")
    driven += top.findall("ros2_control/joint[command_interface]")
    commanded = {joint.get("name", "") for joint in driven}
    return Robot(top.get("name", ""), root, links, ordered, commanded, _notes(top))


def _notes(top: Element) -> list[str]:
    """One note for each kind of oddity, with the first few links and joints that have it."""
    owners: dict[str, list[str]] = {}
    for part in top.findall("link") + top.findall("joint"):
        found = [f"{what} is ignored" for what in unread(part, _KNOWN)]
        if (inertia := part.find("inertial/inertia")) is not None:
            missing = [key for key in _MOMENTS if key not in inertia.attrib]
            found += [f"<inertia> lacks {', '.join(missing)}, so each is 0"] if missing else []
        for oddity in found:
            owners.setdefault(oddity, []).append(quote(part.get("name")))
    return [
        f"{oddity}: see {', '.join(names[:3])}" + (" and others" if names[3:] else "")
        for oddity, names in owners.items()
    ]


def _by_name(top: Element, tag: str, read: Callable[[Element], _Part]) -> dict[str, _Part]:
    parts: dict[str, _Part] = {}
    for element in top.findall(tag):
        name = text_of(element, "name")
        try:
            if name in parts or not name.isprintable():
                raise InputError("give it a name of its own, in printable characters")
            parts[name] = read(element)
        except InputError as error:
            raise InputError(f"{tag} {quote(name)}: {error}") from None
    return parts


def _frame(element: Element) -> Frame:
    origin = element.find("origin")
    xyz = numbers_of(origin, "xyz", (0.0, 0.0, 0.0))
    if origin is None or "quat_xyzw" not in origin.attrib:
        return Frame.from_xyz_rpy(xyz, numbers_of(origin, "rpy", (0.0, 0.0, 0.0)))
    quaternion = numbers_of(origin, "quat_xyzw", (0.0, 0.0, 0.0, 1.0))
    if "rpy" in origin.attrib or not np.linalg.norm(quaternion):
        raise InputError("<origin> needs either rpy or a quat_xyzw that is not zero")
    return Frame.from_xyz_quaternion(xyz, quaternion)


def _link(element: Element) -> Link:
    rounds = [
        Round(number_of(shape, "radius"), _frame(part), kind == "sphere", part.tag == "collision")
        for part in element.findall("collision") + element.findall("visual")
        for kind in ("cylinder", "sphere")
        for shape in part.findall(f"geometry/{kind}")
    ]
    if (inertial := element.find("inertial")) is None:
        return Link(None, rounds)
    mass = number_of(child_of(inertial, "mass"), "value")
    entries = [["i" + "".join(sorted(a + b)) for b in "xyz"] for a in "xyz"]
    given = child_of(inertial, "inertia")
    tensor = np.array([[number_of(given, key, 0.0) for key in row] for row in entries])
    if not mass >= 0.0 or tensor.diagonal().min() < 0.0:
        raise InputError("give it a mass, an ixx, an iyy and an izz of 0 or more")
    return Link(Inertia(mass, np.zeros(3), tensor).placed(_frame(inertial)), rounds)


def _joint(element: Element) -> Joint:
    if (kind := text_of(element, "type")) not in _KINDS:
        raise InputError(unknown("type", kind, _KINDS))
    turns_or_slides = kind in _KINDS[:3]
    axis = np.array(numbers_of(element.find("axis") if turns_or_slides else None, "xyz", (1, 0, 0)))
    if not (length := float(np.linalg.norm(axis))):
        raise InputError("its axis is zero: give it a direction")
    limit, dynamics, mimic = map(element.find, ("limit", "dynamics", "mimic"))
    losses = [number_of(dynamics, key) for key in ("damping", "friction")]
    if any(loss < 0.0 for loss in losses):
        raise InputError("its damping and friction must be 0 or more")
    follows = None
    if mimic is not None and turns_or_slides:
        ratio, offset = number_of(mimic, "multiplier", 1.0), number_of(mimic, "offset", 0.0)
        follows = Mimic(text_of(mimic, "joint"), ratio, offset)
    return Joint(
        name=text_of(element, "name"),
        kind=kind,
        parent=text_of(child_of(element, "parent"), "link"),
        child=text_of(child_of(element, "child"), "link"),
        frame=_frame(element),
        axis=axis / length,
        lower=math.nan if kind == "continuous" else limit_of(limit, "lower"),
        upper=math.nan if kind == "continuous" else limit_of(limit, "upper"),
        effort=limit_of(limit, "effort"),
        velocity=limit_of(limit, "velocity"),
        damping=losses[0],
        friction=losses[1],
        mimic=follows,
    )


def _tree(links: Mapping[str, Link], joints: Mapping[str, Joint]) -> tuple[str, dict[str, Joint]]:
    """The root, and the joints depth first, with siblings in the order of the file."""
    below: dict[str, list[Joint]] = {name: [] for name in links}
    carried: set[str] = set()
    loop = "only a tree can be imported, so remove a joint of the loop"
    for name, joint in joints.items():
        for link in (joint.parent, joint.child):
            if link not in links:
                raise InputError(f"joint {quote(name)}: {unknown('link', link, links)}")
        if joint.child in carried:
            raise InputError(f"link {quote(joint.child)} is the child of two joints: {loop}")
        carried.add(joint.child)
        below[joint.parent].append(joint)
    roots = [name for name in links if name not in carried]
    if roots[1:]:
        raise InputError(f"no joint connects {quote(roots[0])} and {quote(roots[1])}: add one")
    ordered, pending = {}, below[roots[0]][::-1] if roots else []
    while pending:
        joint = pending.pop()
        ordered[joint.name] = joint
        pending += below[joint.child][::-1]
    if stray := [name for name in joints if name not in ordered]:
        raise InputError(f"joint {quote(stray[0])} is in or behind a closed loop: {loop}")
    return roots[0], ordered
