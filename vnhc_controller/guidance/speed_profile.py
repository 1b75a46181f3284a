"""How fast a path may be driven."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnhc_controller.control.settings import MotionLimits
from vnhc_controller.guidance.path import Path

#: The shares of the limits that a plan uses. The rest is left for feedback.
BRAKING_SHARE = 0.5
TURNING_SHARE = 0.8
#: The slowest speed, in m/s: the robot must reach a sharp corner to get past it.
CREEP = 0.03


def squared_speed_limits(path: Path, limits: MotionLimits) -> NDArray[Any]:
    """The square of the top speed at each point, low enough to brake for every curve ahead."""
    curvature = np.abs(path.curvatures) + 1e-9
    sharpness = np.abs(np.gradient(path.curvatures, path.distances)) + 1e-9
    squared = np.minimum.reduce(
        [
            limits.max_lateral_acceleration / curvature,
            (TURNING_SHARE * limits.max_yaw_rate / curvature) ** 2,
            TURNING_SHARE * limits.max_yaw_acceleration / sharpness,
        ]
    ).clip(CREEP**2, 1e6)
    # v²(s) is the least of v²(s') + 2a(s' - s) over all s' ahead, the next lap's included.
    braking = 2.0 * BRAKING_SHARE * limits.max_acceleration * path.distances
    ahead = np.minimum.accumulate((squared + braking)[::-1])[::-1]
    if path.closed:
        ahead = np.minimum(ahead, ahead[0] + braking[-1])
    result: NDArray[Any] = ahead - braking
    return result
