"""What each input exerts on a body with a pose, in the body's own frame."""

from __future__ import annotations

import math

from vnhc_controller.compiled.kernels import Floats, Matrix


def unit_wrenches(forms: Matrix, pose: tuple[int, ...], state: Floats) -> list[Floats]:
    """The forward force, leftward force and yaw torque of each of the inputs' one-forms."""
    x, y, yaw = pose
    cos, sin = math.cos(state[yaw]), math.sin(state[yaw])
    return [(f[x] * cos + f[y] * sin, f[y] * cos - f[x] * sin, f[yaw]) for f in forms]
