"""Explain a topic that is silent or unheard, from what the ROS graph shows."""

from rclpy.node import Node

from vnhc_controller.ros.messages.graph import driver_types
from vnhc_controller.ros.messages.state_input import StateInput
from vnhc_controller.sensing.findings import Code, Finding


def missing_state(node: Node, state: StateInput, since: float) -> list[Finding]:
    """A warning for each state topic with no reading since the time `since`, with its cause."""
    warnings = []
    for topic, joints in state.lacking(since).items():
        wanted, name = state.topics[topic], node.resolve_topic_name(topic)
        offered = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
        if not offered:
            cause = "nothing publishes it; is the driver running, in this namespace and domain?"
            others = [
                n for n, types in node.get_topic_names_and_types() if wanted in types and n != name
            ]
            cause += f" That type is on {', '.join(others[:5])}: remap it." if others else ""
        elif wanted not in offered:
            found = ", ".join(sorted(offered))
            cause = f"it is published as {found}, and the type must be {wanted}"
        elif joints:
            cause = f"it gives no position and velocity for {', '.join(joints)}"
            if state.strangers:
                seen = ", ".join(state.strangers[:10])
                cause += f"; it names {seen}, so check joint_names or wheel_joints"
        else:
            cause = "it has a publisher, which is silent, late or cut off"
        warnings.append(Finding(Code.NO_STATE, f"no state on '{name}': {cause}"))
    return warnings


def unheard_commands(node: Node, topic: str, message_type: str) -> list[Finding]:
    """A warning if no driver subscribes to `topic` with `message_type`, or else none."""
    types = driver_types(node, topic)
    if message_type in types:
        return []
    cause = "is the driver running, and is the topic remapped to it?"
    if types:
        found = ", ".join(sorted(types))
        cause = f"its subscriber takes {found}, not {message_type}; check `output`"
    name = node.resolve_topic_name(topic)
    return [Finding(Code.NO_LISTENER, f"nobody is listening to the commands on '{name}': {cause}")]


def other_controllers(node: Node, topic: str) -> list[Finding]:
    """A warning if a second controller publishes the commands on `topic`, or else none."""
    publishers = node.get_publishers_info_by_topic(topic)
    if sum(info.node_name in (node.get_name(), "vnhc_controller") for info in publishers) < 2:
        return []
    message = (
        f"two controllers publish '{node.resolve_topic_name(topic)}': end the other one. Is an "
        "earlier launch suspended? One that was killed is listed for some seconds more"
    )
    return [Finding(Code.TWO_CONTROLLERS, message)]
