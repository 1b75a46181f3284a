"""How the frame of a path or a goal relates to the odometry's, as `localization` says."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from rclpy.node import Node

from vnhc_controller.drive.localization.correction import Correction
from vnhc_controller.drive.localization.poses import IDENTITY, Pose
from vnhc_controller.errors import InputError
from vnhc_controller.ros.controller.guidance.fixes import Fixes
from vnhc_controller.ros.controller.guidance.pose_input import PoseInput
from vnhc_controller.ros.messages.state_input import StateInput
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, Localization, OdometrySettings
from vnhc_controller.ros.runtime.timeline import Timeline

if TYPE_CHECKING:
    from vnhc_controller.ros.controller.guidance.transforms import Transforms

_SETTLING = 0.5  # s in which the estimator goes over to odometry that has been reset.


class Frames:
    """Finds the correction into a frame. Here the odometry's own frame has the name "".

    `pose` is heard under every kind of guidance, since AMCL says nothing to a robot at rest. TF is
    heard only from when a path needs it, because that costs CPU time.
    `own_tf` tells whether this node broadcasts the odometry's frame.
    """

    def __init__(
        self,
        node: Node,
        configuration: Configuration,
        state: StateInput,
        timeline: Timeline,
        own_tf: Callable[[], bool],
    ) -> None:
        settings, self._interface = configuration[Localization], configuration[Interface]
        self._node, self._state, self._once = node, state, settings.localization == "once"
        x, y, yaw = configuration[OdometrySettings].axle_pose
        axle = IDENTITY if state.assembler.uses_odometry else (x, y, yaw)
        self._fixes = Fixes(state, timeline, configuration.model.pose, axle)
        self._timeline, self._reset_at = timeline, -math.inf
        self._tf: Transforms | None = None
        self._stamps: dict[str, int] = {}
        self._own_tf, self.poses = own_tf, None
        if settings.localization == "pose":
            if not configuration.model.pose:
                raise InputError(f"localization 'pose': {configuration.model.name} has no `pose`")
            self.poses = PoseInput(node, self._fixes, settings.path_frame.lstrip("/") or "map")
        timeline.on_jump.append(lambda: self._tf.clear() if self._tf else None)

    @property
    def odometry(self) -> str | None:
        """The real name of the odometry's frame, or None while there is no settled state."""
        if 0.0 <= self._timeline.now() - self._reset_at < _SETTLING:
            return None
        name = self._state.frame or self._interface.odom_frame
        return name.lstrip("/") if self._state.whole else None

    def record(self) -> None:
        """Take the state that has just become new."""
        if self.poses or self._tf:
            self._fixes.record()

    def find(self, frame: str) -> str | None:
        """The name of a message's `frame` here, or None while it cannot be reached.

        With no name of its own, it is that of `pose` if that is used, or else the odometry's.

        Raises:
            InputError: If it will never be reached.
        """
        frame, odometry = frame.lstrip("/"), self.odometry
        if odometry is None:
            return None
        if self.poses:
            frame = frame or self.poses.frame
            if frame in self._fixes.corrections and self._fixes.corrections[frame].known:
                return frame
            return "" if self.poses.frame and frame == odometry else None
        if frame in ("", odometry):
            return ""
        if self._tf is None:
            try:
                from vnhc_controller.ros.controller.guidance.transforms import Transforms
            except ImportError:
                advice = "tf2_ros is not installed to transform it"
                raise InputError(f"{self._mismatch(frame)}, and {advice}") from None
            self._tf = Transforms(self._node)
            self._fixes.record()
        return frame if self._look_up(frame) else None

    def refresh(self, frame: str) -> None:
        """Take TF's latest news of a `frame` that was found."""
        if not frame:
            return
        # No localiser stands behind a fixed transform, so it cannot make up for reset odometry.
        fixed = self._once or self._stamps.get(frame) == 0
        known = self._fixes.correction(frame).known
        if not (self._once if known else fixed and self._fixes.trail.leapt):
            with contextlib.suppress(InputError):  # What cannot be used leaves it to go stale.
                self._look_up(frame)

    def start_over(self) -> None:
        """Wait for new fixes: the robot has been put elsewhere, together with its odometry."""
        self._fixes.trail.clear()

    def notice_reset(self) -> None:
        """Wait for new fixes, and hold new tasks for a moment: the odometry has a new origin."""
        self.start_over()
        self._reset_at = self._timeline.now()

    def correction(self, frame: str) -> Correction | None:
        """The correction into a `frame` that was found. The odometry's needs none."""
        return self._fixes.correction(frame) if frame else None

    def transform(self, frame: str) -> Pose:
        """The latest transform from the odometry's frame into one that was found."""
        return self._fixes.correction(frame).transform if frame else IDENTITY

    def lack(self, frame: str) -> str:
        """The likely reason why `frame` cannot be reached, or gets no news."""
        if self.poses:
            return self.poses.lack(frame.lstrip("/"))
        if self._fixes.trail.leapt and (self._once or self._stamps.get(frame) == 0):
            return "the odometry was reset under a fixed transform: send the path again"
        return f"{self._mismatch(frame)}, and TF has no current transform between them"

    def release(self) -> None:
        """Stop listening to TF."""
        if self._tf:
            self._tf.close()
            self._tf, self._stamps = None, {}
            self._fixes.corrections.clear()

    def _mismatch(self, frame: str) -> str:
        odometry = self.odometry or self._interface.odom_frame
        return f"it is in the frame '{frame}' and the state is in '{odometry}'"

    def _look_up(self, frame: str) -> bool:
        """Where the state is reckoned in private, TF's odometry is another, and may drift apart."""
        if self._tf is None or (odometry := self.odometry) is None:
            return False
        children = odometry, self._interface.base_frame
        shared = self._own_tf() or self._state.assembler.uses_odometry
        if (found := self._tf.latest(frame, children if shared else children[::-1])) is None:
            return False
        (child, stamp, pose), correction = found, self._fixes.correction(frame)
        # AMCL dates its transform ahead, so that stamp shows only whether it is news.
        if not stamp or stamp != self._stamps.get(frame):
            if child == odometry:
                correction.add_transform(pose)
            else:
                with contextlib.suppress(InputError):  # It may be older than the trail.
                    self._fixes.add_pose(frame, stamp, pose)
            self._stamps[frame] = stamp
        return correction.known
