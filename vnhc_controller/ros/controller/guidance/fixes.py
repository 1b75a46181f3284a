"""Date the fixes of any localiser, and keep a correction for each frame."""

from vnhc_controller.drive.localization.correction import Correction
from vnhc_controller.drive.localization.poses import IDENTITY, Pose, compose
from vnhc_controller.drive.localization.trail import Trail
from vnhc_controller.errors import InputError
from vnhc_controller.ros.messages.state_input import StateInput
from vnhc_controller.ros.runtime.timeline import Timeline

_MOST_FRAMES = 32


class Fixes:
    """The trail of the odometry in `state`, whose pose is the coordinates `pose`.

    `axle` is that pose within the frame that localisers report.
    """

    def __init__(
        self, state: StateInput, timeline: Timeline, pose: tuple[int, ...], axle: Pose = IDENTITY
    ) -> None:
        self._axle = axle
        self.trail = Trail()
        self.corrections: dict[str, Correction] = {}
        self._state, self._timeline, self._pose = state, timeline, pose

    def record(self) -> None:
        """Take the state that has just become new."""
        assembler, (x, y, yaw) = self._state.assembler, self._pose
        state = assembler.state
        self.trail.add(assembler.pose_stamp, (state[x], state[y], state[yaw]))

    def correction(self, frame: str) -> Correction:
        """The correction into `frame`, which is made if there is none."""
        if frame not in self.corrections:
            if len(self.corrections) >= _MOST_FRAMES:
                raise InputError(f"'{frame}' is one frame too many: {_MOST_FRAMES} are in use")
            self.corrections[frame] = Correction(self.trail)
        return self.corrections[frame]

    def add_pose(self, frame: str, stamp: int, pose: Pose) -> None:
        """Take the robot's `pose` in `frame`, at `stamp` nanoseconds. Zero means now.

        Where the state's stamps are on another clock than the node's, the fix may be on either. It
        is taken to be on the one by which it is the more recent. One from the future holds now.
        """
        now, latest, sent = self._timeline.now(), self.trail.latest, self._state.sent_stamp
        ages = [(self._timeline.ros_now() - stamp) * 1e-9 if stamp else 0.0]
        if latest and sent:
            ages.append((sent - stamp) * 1e-9 + now - latest.time)
        time = now - max(min(ages, key=abs), 0.0)
        self.correction(frame).add_pose(time, compose(pose, self._axle))
