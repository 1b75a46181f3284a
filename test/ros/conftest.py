import importlib.util

import pytest

HAS_ROS = importlib.util.find_spec("rclpy") is not None


class _Skipped(pytest.Module):
    def collect(self):
        pytest.skip("rclpy is not installed")


def pytest_pycollect_makemodule(module_path, parent):
    return None if HAS_ROS else _Skipped.from_parent(parent, path=module_path)


@pytest.fixture
def ros(tmp_path):
    """A listening node and child processes, on loopback and in a domain of their own."""
    from harness import Harness

    with Harness.open(tmp_path) as harness:
        yield harness
