"""The nodes' executables: start-up errors, signals, and a last command of zero.

rclpy's own signal handlers shut the context down before anything more can be published, so these
replace them. They are installed before ROS is even imported.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import signal
import sys
import tempfile
from typing import Any

from vnhc_controller.errors import InputError, VnhcError

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
NO_ROS = (
    "this needs ROS 2: source its setup file, or in a virtual environment install the `ros` extra"
)


def controller() -> int:
    """Run `controller_node`."""
    return run("controller")


def plant() -> int:
    """Run `plant_node`."""
    return run("plant")


def watchdog() -> int:
    """Run `watchdog_node`."""
    return run("watchdog")


def monitor() -> int:
    """Run `monitor_node`."""
    return run("monitor")


def run(role: str) -> int:
    """Run a node. The status is 0 after a signal, 2 for bad parameters and 1 for a failure."""
    received: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, frame: received.append(number))
    try:
        _serve(role, received)
    except VnhcError as error:
        print(f"{role}_node: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        for number in _SIGNALS:  # `ros2 launch` passes Ctrl-C on a second time.
            signal.signal(number, signal.SIG_IGN)
    return 0


def start_ros(arguments: list[str] | None = None) -> Any:
    """Import and initialise rclpy, with no signal handlers of its own."""
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError:
        raise InputError(NO_ROS) from None
    if not os.environ.get("ROS_LOG_DIR"):
        logs = os.path.join(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"), "log")
        with contextlib.suppress(OSError):
            os.makedirs(logs, exist_ok=True)
        if not os.access(logs, os.W_OK):  # A read-only home must not stop a robot.
            os.environ["ROS_LOG_DIR"] = tempfile.mkdtemp(prefix="vnhc_log_")
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's types for these differ between distributions.
        hint = " (write all of a list's numbers with a point)" if "same type" in str(error) else ""
        raise InputError(f"ROS cannot start with these arguments: {error}{hint}") from None
    return rclpy


def spin(node: Any, kind: str, finished: Any) -> None:
    """Run callbacks until the future `finished` is done.

    The `kind` "auto" takes `EventsExecutor` where it exists, for half the CPU time.
    """
    make = importlib.import_module("rclpy.executors").SingleThreadedExecutor
    if kind == "auto":
        with contextlib.suppress(ImportError):
            make = importlib.import_module("rclpy.experimental").EventsExecutor
    executor = make()
    executor.add_node(node)
    while not finished.done():  # In the PyPI wheels, EventsExecutor hangs without a timeout.
        executor.spin_until_future_complete(finished, timeout_sec=3600.0)


def _serve(role: str, received: list[int]) -> None:
    # The matrices are tiny, and idle BLAS threads would only take CPU time from the loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    rclpy = start_ros()
    module = importlib.import_module(f"vnhc_controller.ros.{role}_node")
    node, finished = getattr(module, f"{role.title()}Node")(), rclpy.Future()

    def supervise() -> None:
        if received:
            finished.set_result(None)
        else:
            node.supervise()

    try:
        if not received:
            node.create_timer(node.supervision_period, supervise, clock=node.steady_clock)
            spin(node, node.interface.executor, finished)
    finally:
        node.close()
    node.destroy_node()
    rclpy.try_shutdown()


if __name__ == "__main__":  # python -m vnhc_controller.ros.entry ROLE [--ros-args ...]
    sys.exit(run(sys.argv.pop(1)))
