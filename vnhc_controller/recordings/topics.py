"""Find one robot's topics among those of a bag."""

from collections.abc import Callable, Mapping, Sequence
from posixpath import basename, dirname, join
from typing import NamedTuple

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError, unknown

ODOMETRY, JOINTS = "nav_msgs/msg/Odometry", "sensor_msgs/msg/JointState"
ARRAY, PATH = "std_msgs/msg/Float64MultiArray", "nav_msgs/msg/Path"
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_COMMAND_KINDS = {
    ARRAY: "effort_commands",
    "geometry_msgs/msg/WrenchStamped": "cmd_wrench",
    "geometry_msgs/msg/Twist": "cmd_vel",
    "geometry_msgs/msg/TwistStamped": "cmd_vel",
}
_NOT_COMMANDS = ("mu_hat", "mu_ideal", "references", "tracking", "cmd_vel_ref")

#: Given the name of an option and its possible values, returns one of them or raises.
Ask = Callable[[str, Sequence[str]], str]


class Selection(NamedTuple):
    """The kind of message on each topic to read, and the controller's fully qualified name."""

    kinds: dict[str, str]
    node: str


def refuse_choice(option: str, choices: Sequence[str]) -> str:
    """Raise an `InputError` that lists the choices. It is the `Ask` when nobody can answer."""
    raise InputError(
        f"the bag leaves a choice: give --{option} with one of {', '.join(map(printable, choices))}"
    )


def printable(name: str) -> str:
    """A name from a bag, safe to print."""
    return name if name.isprintable() else ascii(name)


def select_topics(
    types: Mapping[str, str],
    model: Model,
    chosen: Mapping[str, str],
    ask: Ask = refuse_choice,
    every_state: bool = False,
) -> Selection:
    """Choose among topics, given each one's type.

    `chosen` may have a `namespace`, and a topic or "none" for `odom`, `joint-states`, `commands`.
    With `every_state`, the joints are taken even where the odometry gives the whole state.
    """
    wanted = [ODOMETRY, JOINTS] if model.pose and chosen.get("odom") != "none" else [JOINTS]
    states = [topic for topic, kind in types.items() if kind in wanted]
    if not states:
        listed = ", ".join(map(printable, sorted(types)[:20])) or "none"
        raise InputError(f"the bag has no {' or '.join(wanted)} messages. Its topics: {listed}")
    spaces = _namespaces(types, states)
    chosen = {k: v if v == "none" else "/" + v.strip("/") for k, v in chosen.items()}
    hints = [chosen[key] for key in ("odom", "joint-states") if chosen.get(key) in states]
    robots = sorted({_owner(topic, spaces) for topic in hints or states})
    space = chosen.get("namespace") or (ask("namespace", robots) if robots[1:] else robots[0])
    ours = {t: kind for t, kind in sorted(types.items()) if _owner(t, {*spaces, space}) == space}
    if not hints and not ours.keys() & states:
        raise InputError(unknown("namespace", space, map(printable, robots)))

    def pick(option: str, accepted: Sequence[str], found: Sequence[str]) -> str | None:
        if option not in chosen:
            return ask(option, found) if found[1:] else next(iter(found), None)
        valid = [topic for topic, kind in types.items() if kind in accepted]
        for topic in (join(space, chosen[option].lstrip("/")), chosen[option]):
            if topic in valid and chosen[option] != "none":
                return topic
        if chosen[option] == "none":
            return None
        raise InputError(f"--{option}: {unknown('topic', chosen[option], map(printable, valid))}")

    def of(kind: str) -> list[str]:
        return [topic for topic in ours if ours[topic] == kind]

    odom = pick("odom", [ODOMETRY], of(ODOMETRY)) if model.pose else None
    enough = odom and not every_state and len(model.coordinates) == len(model.pose)
    joints = pick("joint-states", [JOINTS], [] if enough else of(JOINTS))
    if enough and joints and "odom" not in chosen:
        odom = None  # Joints that were asked for are used.
    commands = pick("commands", list(_COMMAND_KINDS), _commands(ours, model))
    nodes = [dirname(topic) for topic in of(ARRAY) if basename(topic) == "mu_hat"]
    node = join(space, "vnhc_controller")
    node = node if node in nodes or not nodes else nodes[0]
    path = next((t for t in (join(node, "path"), join(space, "path")) if t in of(PATH)), None)

    kinds = {odom: "odom", joints: "joint_states", path: "path"}
    if commands:
        kinds[commands] = _COMMAND_KINDS[types[commands]]
    for name in ("mu_hat", "references", "tracking"):
        if join(node, name) in of(ARRAY):
            kinds[join(node, name)] = name
    for topic, kind in types.items():
        if kind == "diagnostic_msgs/msg/DiagnosticArray" and basename(topic) == "diagnostics":
            kinds[topic] = "diagnostics"
        elif kind == "rosgraph_msgs/msg/Clock" and topic == "/clock":
            kinds[topic] = "clock"
    return Selection({topic: kind for topic, kind in kinds.items() if topic}, node)


def select_pose(
    types: Mapping[str, str], selection: Selection, chosen: str | None, ask: Ask = refuse_choice
) -> str | None:
    """The topic of the robot's pose as something outside saw it, or None. A goal is none."""
    valid = sorted(topic for topic, kind in types.items() if kind in (*_POSES, ODOMETRY))
    space = dirname(selection.node)
    if chosen == "none":
        return None
    if chosen is not None:
        for topic in (join(space, chosen), "/" + chosen.strip("/")):
            if topic in valid:
                return topic
        raise InputError(f"--pose: {unknown('topic', chosen, map(printable, valid))}")
    spaces = _namespaces(types, [t for t, kind in types.items() if kind in (ODOMETRY, JOINTS)])
    found = [
        topic
        for topic in valid
        if types[topic] in _POSES
        and not any(word in basename(topic) for word in ("goal", "initialpose", "target"))
        and _owner(topic, {*spaces, space}) in (space, "")
    ]
    found = [topic for topic in found if topic == join(space, "pose")] or found
    return ask("pose", found) if found[1:] else next(iter(found), None)


def _namespaces(types: Mapping[str, str], states: Sequence[str]) -> set[str]:
    """Where a controller is, and where a state is that belongs to no namespace further up.

    So /r1/wheels/odom goes with /r1/joint_states, but /r1/odom does not go with /odom.
    """
    spaces = {dirname(dirname(topic)) for topic in types if basename(topic) == "mu_hat"}
    spaces |= {dirname(t) for t in types if basename(t) in _COMMAND_KINDS.values()}
    for topic in sorted(states, key=lambda topic: topic.count("/")):
        above = _owner(topic, spaces)
        if not above or join(above, basename(topic)) in types:
            spaces.add(dirname(topic))
    return spaces


def _owner(topic: str, spaces: set[str]) -> str:
    inside = (space for space in spaces if topic.startswith(space.rstrip("/") + "/"))
    return max(inside, key=len, default="")


def _commands(types: Mapping[str, str], model: Model) -> list[str]:
    """The likeliest command topics. A wrench on another topic is a sensor's."""
    by_kind: dict[str, list[str]] = {kind: [] for kind in _COMMAND_KINDS.values()}
    for topic, kind in types.items():
        if kind in _COMMAND_KINDS and basename(topic) not in _NOT_COMMANDS:
            by_kind[_COMMAND_KINDS[kind]].append(topic)
    arrays = by_kind["effort_commands"]
    wrenches = by_kind["cmd_wrench"] if model.pose else []
    twists = by_kind["cmd_vel"] if wheels_of(model) and len(model.constraints) == 2 else []
    ranks = (
        [topic for topic in arrays if basename(topic) == "effort_commands"],
        [topic for topic in wrenches if basename(topic) == "cmd_wrench"],
        [topic for topic in arrays if basename(topic) == "commands"],
        [topic for topic in twists if basename(topic) == "cmd_vel"],
        arrays + twists,
    )
    return next((rank for rank in ranks if rank and model.inputs), [])
