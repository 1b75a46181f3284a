"""Frames and inertias of rigid bodies, in SI units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vnhc_controller.vectors import Array, Floats


class Frame(NamedTuple):
    """A frame within another: the point x of this one is rotation·x + origin in that one."""

    rotation: Array = np.eye(3)
    origin: Array = np.zeros(3)

    @classmethod
    def from_xyz_rpy(cls, xyz: Floats, rpy: Floats) -> Frame:
        """As URDF has it: roll, then pitch, then yaw, about the fixed axes."""
        from scipy.spatial.transform import Rotation

        return cls(Rotation.from_euler("xyz", rpy).as_matrix(), np.array(xyz))

    @classmethod
    def from_xyz_quaternion(cls, xyz: Floats, quaternion: Floats) -> Frame:
        """`quaternion` is x, y, z and w, of any length but zero."""
        from scipy.spatial.transform import Rotation

        return cls(Rotation.from_quat(quaternion).as_matrix(), np.array(xyz))

    def then(self, inner: Frame) -> Frame:
        """The frame `inner`, which is given within this one."""
        return Frame(self.rotation @ inner.rotation, self.rotation @ inner.origin + self.origin)


class Inertia(NamedTuple):
    """A mass, its centre, and the inertia tensor about that centre."""

    mass: float = 0.0
    centre: Array = np.zeros(3)
    tensor: Array = np.zeros((3, 3))

    def placed(self, frame: Frame) -> Inertia:
        """This inertia, which is given within `frame`, as seen from outside it."""
        turn = frame.rotation
        return Inertia(self.mass, turn @ self.centre + frame.origin, turn @ self.tensor @ turn.T)

    def about(self, point: Array) -> Array:
        """The tensor about `point`, by the parallel axis theorem."""
        arm = self.centre - point
        return np.asarray(self.tensor + self.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm)))


def joined(parts: Sequence[Inertia]) -> Inertia:
    """The inertia of `parts`, which are in one frame, as one body."""
    mass = sum(part.mass for part in parts)
    centre = sum((part.mass / mass * part.centre for part in parts if part.mass), np.zeros(3))
    return Inertia(mass, centre, sum((part.about(centre) for part in parts), np.zeros((3, 3))))
