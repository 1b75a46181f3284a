"""A MuJoCo robot behind ros2_control, on a clock that waits for every node.

The mock hardware reports each command as a state. So the wheels' angles go in as position commands,
and the motors' commands come out in `joint_states`. Each way takes a cycle, as a serial link would.
"""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from benchmarks.nav2 import upstream
from vnhc_controller import Imperfections, Model, MujocoPlant
from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.ros.bringup.processes import stop_node
from vnhc_controller.ros.messages.cdr import read_odometry
from vnhc_controller.ros.messages.fields import from_stamp, to_stamp
from vnhc_controller.ros.messages.qos import LATCHED
from vnhc_controller.sim.rig import Rig

_CYCLE = 10_000_000  # ns
_DELIVERY = 0.002  # s for a message that this node has heard to reach ros2_control too.


class Stage:
    """With a `lag` the wheels take velocities, and otherwise torques. `stack` ends the processes.

    Attributes:
        odometry: x and y of each message on `odom`.
        commands: How many the controller under test has sent.
    """

    def __init__(
        self, node: Any, stack: ExitStack, folder: Path, model: Model, lag: float | None
    ) -> None:
        self.node, self.stack, self.folder = node, stack, folder
        self.rig = Rig(MujocoPlant(model, lag), Imperfections(encoder_counts=4096))
        self.odometry: list[tuple[float, float]] = []
        self.cycles = self.commands = 0
        self._interface, self._wheels = "effort" if lag is None else "velocity", wheels_of(model)
        self._joints, self._up = JointState(), False
        self._children: list[subprocess.Popen[bytes]] = []
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        stack.callback(self._executor.shutdown)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._encoders = node.create_publisher(Float64MultiArray, "encoders/commands", 1)
        node.create_subscription(JointState, "joint_states", self._on_joints, 1)
        node.create_subscription(Odometry, "odom", self._on_odometry, 10, raw=True)
        urdf = node.create_publisher(String, "robot_description", LATCHED)
        urdf.publish(String(data=upstream.description(self._interface)))
        nodes = upstream.control(self._interface, *self._wheels)
        file = upstream.write_parameters(folder / "control.yaml", nodes)
        self._start_manager(file)
        names = "encoders", "base", "joint_state_broadcaster"
        spawn = upstream.executable("controller_manager", "spawner")
        spawner = self.run([spawn, *names, "--param-file", str(file)])
        self.idle(lambda: spawner.poll() is not None and bool(self._joints.name))
        self._up = True

    def run(self, command: list[str]) -> subprocess.Popen[bytes]:
        """Start a program. Its output goes to a file in `folder`."""
        with open(self.folder / "output.txt", "ab") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log)
        self.stack.callback(self._end, process)
        self._children.append(process)
        return process

    def count(self, kind: type, topic: str) -> None:
        """Count the `commands` on this topic."""
        self.node.create_subscription(kind, topic, self._on_command, 10, raw=True)

    def idle(self, ready: Callable[[], object]) -> None:
        """Let time pass slowly until `ready`."""
        deadline = time.monotonic() + 90.0
        while not ready():
            if time.monotonic() > deadline or any(child.poll() for child in self._children):
                raise RuntimeError((self.folder / "output.txt").read_text())
            self.cycle()
            self._wait(lambda: False, 0.03)

    def cycle(self, answered_since: int | None = None) -> None:
        """One cycle of ros2_control, and half a cycle later one of any timer at 100 Hz.

        It then waits until `commands` is past `answered_since`, if that is given.
        """
        self.cycles += 1
        self.rig.measure()
        self._encoders.publish(Float64MultiArray(data=self.rig.wheels[:2]))
        time.sleep(_DELIVERY)
        now = self.cycles * _CYCLE + _CYCLE // 2
        self._clock.publish(Clock(clock=to_stamp(now)))
        if self._up:
            self._wait(lambda: from_stamp(self._joints.header.stamp) >= now, 1.0)
            values = dict(zip(self._joints.name, getattr(self._joints, self._interface)))
            command = [values[name] for name in upstream.WHEELS]
            self.rig.send(
                command if self._interface == "effort" else self._wheels.to_body(*command)
            )
            self.rig.run_until(self.rig.time + _CYCLE * 1e-9)
            self._clock.publish(Clock(clock=to_stamp(now + _CYCLE // 2)))
        if answered_since is not None:
            self._wait(lambda: self.commands > answered_since, 2.0)

    def _start_manager(self, file: Path) -> None:
        """Version 4.23 aborts if its first cycle comes before its first tick, so try again."""
        command = upstream.program("controller_manager", "ros2_control_node", file)
        for _ in range(200):
            (self.folder / "output.txt").write_text("")
            manager = self.run([*command, "-r", "/base/odom:=/odom"])
            while manager.poll() is None:
                self.cycle()
                if "Starting Controller Manager" in (self.folder / "output.txt").read_text():
                    return
            self._children.remove(manager)
        raise RuntimeError((self.folder / "output.txt").read_text())

    def _wait(self, ready: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not ready() and (left := deadline - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=left)

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        """ros2_control needs its clock in order to end."""
        self._children.clear()
        process.terminate()
        self._up, deadline = False, time.monotonic() + 5.0
        self.idle(lambda: process.poll() is not None or time.monotonic() > deadline)
        stop_node(process)

    def _on_joints(self, message: JointState) -> None:
        self._joints = message

    def _on_odometry(self, data: bytes) -> None:
        self.odometry.append(read_odometry(data).reading[:2])

    def _on_command(self, data: bytes) -> None:
        self.commands += 1
