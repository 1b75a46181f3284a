"""Write rosbag2 recordings of simulated runs, with the topics that the nodes publish.

`write_bag(path, messages(trajectory))` streams, so a bag may be of any length. A message is a
tuple (topic, arrival in nanoseconds, message).
"""

import math

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
EPOCH = 1_760_000_000 * 10**9
_COVARIANCE = np.zeros(36)


def make(kind, *fields):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def stamp(nanoseconds):
    return make("builtin_interfaces/Time", *divmod(nanoseconds, 10**9))


def header(nanoseconds):
    return make("std_msgs/Header", stamp(nanoseconds), "odom")


def vector(x=0.0, y=0.0, z=0.0):
    return make("geometry_msgs/Vector3", x, y, z)


def pose(x, y, yaw=0.0):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn)


def twist(forward, turn, left=0.0):
    return make("geometry_msgs/Twist", vector(forward, left), vector(z=turn))


def odometry(nanoseconds, model, state):
    forward, left, turn = model.body_velocity(state)
    where = pose(*(state[i] for i in model.pose))
    return make(
        "nav_msgs/Odometry",
        header(nanoseconds),
        "base_link",
        make("geometry_msgs/PoseWithCovariance", where, _COVARIANCE),
        make("geometry_msgs/TwistWithCovariance", twist(forward, turn, left), _COVARIANCE),
    )


def joint_state(nanoseconds, names, positions, velocities=()):
    arrays = (np.array(values, dtype=float) for values in (positions, velocities, ()))
    return make("sensor_msgs/JointState", header(nanoseconds), list(names), *arrays)


def floats(values):
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    return make("std_msgs/Float64MultiArray", layout, np.array(values, dtype=float))


def wrench(forward, left, torque):
    value = make("geometry_msgs/Wrench", vector(forward, left), vector(z=torque))
    return make("geometry_msgs/WrenchStamped", header(0), value)


def path(points):
    poses = [make("geometry_msgs/PoseStamped", header(0), pose(x, y)) for x, y in points]
    return make("nav_msgs/Path", header(0), poses)


def diagnostics(node, **values):
    pairs = [make("diagnostic_msgs/KeyValue", key, str(value)) for key, value in values.items()]
    status = make("diagnostic_msgs/DiagnosticStatus", 0, f"{node}: control loop", "", "", pairs)
    return make("diagnostic_msgs/DiagnosticArray", header(0), [status])


def messages(run, namespace="", *, only=None, first_stamp=EPOCH, speed=1.0, waiting=0, jitter=0.0):
    """The messages of a `Trajectory`, in the order of their arrival.

    Args:
        only: The topics to keep, by their last name. By default all but `clock`.
        first_stamp: The stamp at t = 0, or None for stamps that are all zero.
        speed: How much faster than real time the run went.
        waiting: How many times the plant sent its initial state before the first command.
        jitter: The most by which a cycle arrives late, as a share of the period.
    """
    model, n, node = run.model, len(run.model.coordinates), f"{namespace}/vnhc_controller"
    period, random = run.time[1] - run.time[0], np.random.default_rng(0)
    status = diagnostics(
        node,
        state="active",
        fault="none",
        gain=",".join(map(str, run.gain)),
        effort_limit=",".join(map(str, run.effort_limit)),
        rate=round(1.0 / period),
    )
    for row in range(-waiting, len(run.time)):
        time = run.time[row] if row >= 0 else row * period
        now = 0 if first_stamp is None else max(first_stamp + round(time * 1e9), 0)
        state = run.state[max(row, 0)].tolist()
        cycle = {"/clock": make("rosgraph_msgs/Clock", stamp(now))}
        if model.pose:
            cycle[f"{namespace}/odom"] = odometry(now, model, state)
        joints = joint_state(now, model.coordinates, state[:n], state[n:])
        cycle[f"{namespace}/joint_states"] = joints
        if row >= 0:
            cycle[f"{namespace}/effort_commands"] = floats(run.effort[row])
            if model.references:
                cycle[f"{node}/references"] = floats(run.references[row])
            cycle[f"{node}/mu_hat"] = floats(run.mu[row])
            if run.path:
                cycle[f"{node}/tracking"] = floats([run.cross_track[row], 0, 0, 0, 0])
        if row == 0 and run.path:
            cycle[f"{node}/path"] = path(run.path.points.tolist())
        if row % 100 == 0:
            cycle["/diagnostics"] = status
        arrival = time + period * jitter * random.random()
        for place, (topic, message) in enumerate(cycle.items()):
            if topic.rpartition("/")[2] in only if only else topic != "/clock":
                yield topic, EPOCH + round((arrival + 0.02 * period * place) / speed * 1e9), message


def write_bag(folder, items, storage="mcap", compression=None):
    """Write messages, or raw bytes as (type, bytes), to a new folder, and return its path.

    `storage` is mcap or sqlite3, and `compression` is file, message or storage.
    """
    writer = Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, arrival, message in items:
            if not isinstance(message, tuple):
                message = message.__msgtype__, STORE.serialize_cdr(message, message.__msgtype__)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message[0], typestore=STORE)
            writer.write(connections[topic], arrival, message[1])
    return folder
