"""Write serialised messages directly, in plain little-endian CDR, which every middleware reads.

Filling and converting an Odometry in Python costs more than the control law, and a Path of 2000
poses holds the loop up for many cycles.
"""

import math
import struct

import numpy as np

from vnhc_controller.vectors import Array, Floats

_PREAMBLE = b"\x00\x01\x00\x00"
_STAMP = struct.Struct("<iI")
_POSE = struct.Struct("<2d24x2d")  # x, y, (z, qx, qy), qz, qw. A Transform is laid out alike.
_TWIST = struct.Struct("<2d24xd")  # vx, vy, (vz, wx, wy), wz.


def write_array(values: Floats) -> bytes:
    """A std_msgs/Float64MultiArray with no layout."""
    count = len(values)
    return _PREAMBLE + struct.pack(f"<8xI4x{count}d" if count else "<8xI", count, *values)


class OdometryWriter:
    """A planar pose as a nav_msgs/Odometry and as a tf2_msgs/TFMessage. Stamps are nanoseconds.

    Each covariance is given by its diagonal: x, y, z, roll, pitch, yaw.
    """

    def __init__(self, frame: str, child: str, pose_variances: Floats, twist_variances: Floats):
        names = _text(frame) + _text(child)
        self._odometry_names, self._tf_names = _padded(names, 8), _padded(names, 12)
        self._covariances = [
            np.diag(np.array(diagonal, "<f8")).tobytes()
            for diagonal in (pose_variances, twist_variances)
        ]

    def odometry(
        self, stamp: int, pose: Floats, speed: float, yaw_rate: float, leftward: float = 0.0
    ) -> bytes:
        """`pose` is x, y and yaw. `speed` and `leftward` are along the child's x and y, in m/s."""
        head = _PREAMBLE + _stamp(stamp) + self._odometry_names + _pose(*pose)
        twist = _TWIST.pack(speed, leftward, yaw_rate)
        return head + self._covariances[0] + twist + self._covariances[1]

    def transform(self, stamp: int, pose: Floats) -> bytes:
        """The same pose, as a list of one transform."""
        return _PREAMBLE + b"\1\0\0\0" + _stamp(stamp) + self._tf_names + _pose(*pose)


def write_path(frame: str, points: Array) -> bytes:
    """A nav_msgs/Path through `points`, with no stamps and no headings."""
    header = _stamp(0) + _text(frame)
    start = header + struct.pack("<I", len(points))
    if not len(points):
        return _PREAMBLE + start
    poses = np.zeros((len(points), 7), "<f8")
    poses[:, :2], poses[:, 6] = points, 1.0
    rows = _padded(header, 0).join(pose.tobytes() for pose in poses)
    return _PREAMBLE + _padded(start + header, 0) + rows


def _stamp(nanoseconds: int) -> bytes:
    return _STAMP.pack(*divmod(nanoseconds, 10**9))


def _pose(x: float, y: float, yaw: float) -> bytes:
    return _POSE.pack(x, y, math.sin(0.5 * yaw), math.cos(0.5 * yaw))


def _text(text: str) -> bytes:
    """A string, padded for a 32-bit number to follow."""
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)


def _padded(data: bytes, before: int) -> bytes:
    """`data`, which follows `before` bytes, padded for a double to follow."""
    return data + bytes(-(before + len(data)) % 8)
