"""`guidance: path`: a path from a file or from `path`, a `goal_pose`, and each `clicked_point`."""

import copy
from functools import partial

from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.node import Node

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.localization.correction import Doubt
from vnhc_controller.drive.localization.guidance import LocalizedGuidance
from vnhc_controller.drive.localization.poses import compose, inverse
from vnhc_controller.drive.paths.guidance import PathGuidance
from vnhc_controller.drive.paths.path import Path
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.drive.references import is_pushed
from vnhc_controller.errors import InputError
from vnhc_controller.ros.controller.guidance.frames import Frames
from vnhc_controller.ros.controller.guidance.guidance_input import GuidanceInput
from vnhc_controller.ros.controller.guidance.path_topic import PathTopic, Shape
from vnhc_controller.ros.controller.guidance.shown_path import ShownPath
from vnhc_controller.ros.controller.guidance.tasks import MOST_WAITING, Task, Tasks
from vnhc_controller.ros.messages.arrays import ArrayPublisher
from vnhc_controller.ros.runtime.log import Log
from vnhc_controller.ros.runtime.parameters import Configuration
from vnhc_controller.ros.runtime.schema import Interface, Localization, Operation
from vnhc_controller.sensing.odometry import yaw_of


class PathInput(GuidanceInput):
    """Follows `file`, or else the `path` topic, and in either case goals and waypoints.

    One that is refused or empty stops the robot: whoever sent it no longer wants the old one.
    """

    def __init__(
        self,
        node: Node,
        configuration: Configuration,
        log: Log,
        frames: Frames,
        file: Path | None,
        only_new: bool,
    ) -> None:
        self._node, self._log, self._frames = node, log, frames
        operation, self._pushed = configuration[Operation], is_pushed(configuration[Settings])
        self._paths = PathGuidance(configuration.model, pushed=self._pushed)
        self.guidance: LocalizedGuidance = LocalizedGuidance(configuration.model, self._paths)
        self.configure(configuration)
        self._smoothing, self._name = operation.path_smoothing, node.resolve_topic_name("path")
        self._frame: str | None = None  # That of the present task, if there is one.
        self._tasks = Tasks(frames, self._stop)
        self._followed: tuple[Path, Path] | None = None  # As it came, and with its frame's name.
        self._refusal, self._has_had_one = "", False
        self._tracking, self._shown = ArrayPublisher(node, "~/tracking"), ShownPath(node)
        self._topic = None if file else PathTopic(node, operation, self._on_path, only_new)
        self._subscriptions = [
            node.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10),
            node.create_subscription(PointStamped, "clicked_point", self._on_point, MOST_WAITING),
        ]
        if file and (frame := configuration[Localization].path_frame):
            self._add_path(frame, file, patient=True)
        elif file:
            start = partial(self._follow_file, file, configuration[Interface].odom_frame)
            if frames.poses:
                self._tasks.add(Task("path", "", start, patient=True))
            else:
                start("")

    @property
    def activity(self) -> str:
        """Whether there is a path, and any of it is left."""
        if self._frame is None:
            return Doubt.WAITING.value if self._tasks.waiting else "waiting for a path"
        if self.guidance.doubt:
            return self.guidance.doubt.value
        tracking = self._paths.tracking
        return "arrived" if tracking and tracking.arrived else "following the path"

    @property
    def warning(self) -> str:
        """What keeps the robot from being guided, if anything does."""
        if self._frame is None and self._tasks.waiting and self._frames.odometry:
            return f"{Doubt.WAITING.value}: {self._frames.lack(self._tasks.waiting[0].frame)}"
        if self._frame and self.guidance.doubt in (Doubt.WAITING, Doubt.STALE):
            return f"the path is not localized: {self._frames.lack(self._frame)}"
        if self._frame is not None and not (self._speed or self._pushed):
            return "references.speed is zero, so the robot does not drive its path"
        idle = not (self._has_had_one or self._tasks.waiting)
        return self._refusal or f"waiting for a path on '{self._name}'" * idle

    def configure(self, configuration: Configuration) -> None:
        """Take new limits and tuning."""
        self._paths.limits = configuration[MotionLimits]
        self._paths.tuning = configuration[PathTuning]
        self.guidance.timeout = configuration[Localization].timeout
        self._speed = configuration.model.references["speed"]

    def poll(self) -> None:
        """Start whatever has become ready, and take in TF."""
        try:
            if self._topic and (plan := self._topic.poll()):
                self._add_path(plan.frame, plan.path, patient=self._frames.poses is not None)
        except InputError as error:
            self._tasks.refuse("path", error)
        self._serve()
        self._frames.refresh(frame := self._frame or "")
        path = self._paths.path
        if (odometry := self._frames.odometry) and (path is None or path.frame == frame):
            self._shown.show(path, self._frames.transform(frame), odometry)

    def start_over(self) -> bool:
        """Forget the progress along the path."""
        self._paths.start_over()
        return True

    def report(self) -> dict[str, str]:
        """Values for the diagnostics."""
        tracking, correction = self._paths.tracking, self.guidance.correction
        values = {k: f"{v:.4g}" for k, v in tracking._asdict().items()} if tracking else {}
        if correction:
            values["localization_age"] = f"{max(correction.age, 0.0):.3f}"
        return values

    def publish(self) -> None:
        """Publish the errors and the progress of the last cycle."""
        if self._tracking.wanted:
            self._tracking.publish(self._paths.tracking or ())

    def close(self) -> None:
        """Leave the topics."""
        if self._topic:
            self._topic.close()
        self._shown.close()
        self._tracking.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._frames.release()

    def _on_path(self, empty: bool) -> None:
        self._tasks.keep_paths()
        if empty:  # A stop waits for nothing.
            self._drop_all()
            self._stop("")

    def _on_goal(self, message: PoseStamped) -> None:
        point, turn = message.pose.position, message.pose.orientation

        def start(frame: str) -> None:
            heading = yaw_of(turn.x, turn.y, turn.z, turn.w)
            self._paths.go_to(point.x, point.y, heading, frame=frame, smoothing=self._smoothing)
            self._enter(frame)

        self._drop_all()
        self._tasks.add(Task("goal", message.header.frame_id, start))
        self._serve()

    def _on_point(self, message: PointStamped) -> None:
        def start(own: str) -> None:
            frame, transform = own if self._frame is None else self._frame, self._frames.transform
            in_odometry = compose(inverse(transform(own)), (message.point.x, message.point.y, 0.0))
            x, y, _ = compose(transform(frame), in_odometry)
            self._paths.add_waypoint(x, y, frame=frame, smoothing=self._smoothing)
            self._enter(frame)

        self._tasks.add(Task("point", message.header.frame_id, start))
        self._serve()

    def _add_path(self, frame: str, path: Shape | None, patient: bool) -> None:
        if path is None:
            self._tasks.waiting.clear()
            self._stop("")
        else:
            self._tasks.add(Task("path", frame, partial(self._follow, path), patient))

    def _follow(self, path: Shape, frame: str) -> None:
        if isinstance(path, tuple):  # A planner at its goal sends that alone.
            if frame != self._frame or not self._paths.ends_at(*path):
                raise InputError("a path needs at least two different points")
        elif frame != self._frame or self._followed != (path, self._paths.path):
            self._followed = path, copy.copy(path)
            self._followed[1].frame = frame
            self._paths.follow(self._followed[1])
        self._enter(frame)

    def _follow_file(self, file: Path, odometry: str, frame: str) -> None:
        """With no `path_frame`. The file's own frame may be one that nothing here can reach."""
        if file.frame not in ("", used := frame or odometry):
            self._node.get_logger().warning(
                f"path_file names the frame '{file.frame}', and is driven in '{used}': "
                f"set path_frame to '{file.frame}' to drive it there"
            )
        self._follow(file, frame)

    def _serve(self) -> None:
        self._tasks.serve(path_coming=bool(self._topic and self._topic.busy))

    def _enter(self, frame: str) -> None:
        self._frame, self._refusal, self._has_had_one = frame, "", True
        self.guidance.correction = self._frames.correction(frame)

    def _drop_all(self) -> None:
        self._tasks.waiting.clear()
        if self._topic:
            self._topic.drop()

    def _stop(self, reason: str) -> None:
        self._paths.follow(None)
        self._frame, self._refusal, self._has_had_one = None, reason, True
        self.guidance.correction = None
        if reason:
            self._log.warn(reason.partition(",")[0], reason, 1.0)
