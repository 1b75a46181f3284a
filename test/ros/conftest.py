import contextlib
import importlib.util
import signal

import pytest

HAS_ROS = importlib.util.find_spec("rclpy") is not None
WITHOUT_ROS = {"test_deployment.py", "test_silence.py", "test_transport.py"}

# A shell's background job ignores SIGINT. Children would inherit that, and miss the tests' Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_collect_report(collector):
    """Skip, with a reason, each module that could not even be imported."""
    module = isinstance(collector, pytest.Module)
    if module and not HAS_ROS and collector.name.rpartition("/")[2] not in WITHOUT_ROS:
        collector.collect = lambda: pytest.skip("rclpy is not installed")


@pytest.fixture
def ros(tmp_path):
    """A listening node and child processes, on loopback and in a domain of their own."""
    from harness import Harness

    with Harness.open(tmp_path) as harness:
        yield harness


@pytest.fixture
def terminal(ros):
    from terminal import Terminal

    with contextlib.closing(Terminal(ros)) as opened:
        yield opened
