"""Notice a command that is too slow to move the robot."""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.sensing.findings import Code, Findings
from vnhc_controller.vectors import Floats


class DeadBandMonitor:
    """Warns in `findings` when a slow command has long left the robot standing."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.restart()

    def restart(self) -> None:
        """Count from the next cycle."""
        self._pose: Floats = ()
        self._since = 0.0

    def check(self, time: float, commanded: Floats, pose: Floats, least_motion: float) -> None:
        """Watch one cycle.

        Args:
            time: Now, in seconds.
            commanded: The twist that the references ask for: forward, leftward and yaw rate.
            pose: The measured x, y and yaw.
            least_motion: The travel, in m, below which a change of that pose may be noise.
        """
        forward, leftward, yaw_rate = commanded
        speed = math.hypot(forward, leftward, limit.LEVER * yaw_rate)
        pose = pose[0], pose[1], limit.LEVER * pose[2]
        moved = not self._pose or math.dist(pose, self._pose) > least_motion
        if moved or not limit.AT_REST < speed <= limit.BRISK:
            self._pose, self._since = pose, time
        elif time - self._since > max(limit.DEAD_BAND_TIME, 4.0 * least_motion / speed):
            detail = (
                f"a command of {forward:.2g} m/s and {yaw_rate:.2g} rad/s leaves the robot "
                "standing; raise the least speed that is commanded, or on torque observer_gain"
            )
            self._findings.note(time, Code.DEAD_BAND, "dead band", detail)
