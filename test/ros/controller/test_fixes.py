"""Which moment a pose's stamp means, when the robot's computers have different clocks."""

import math
from types import SimpleNamespace

import pytest

from vnhc_controller.ros.controller.guidance.fixes import Fixes

NODE = 1_700_000_000  # s on the node's clock, when the controller's time is 0.


@pytest.mark.parametrize(
    ("odometry", "stamp", "meant"),
    [
        (NODE, NODE + 4.8, 4.8),
        (NODE - 2, NODE - 2 + 4.8, 4.8),  # The base and the localiser share a clock that is off.
        (NODE + 2, NODE + 2 + 4.8, 4.8),
        (NODE - 2, NODE + 4.8, 4.8),  # Only the base's is off.
        (None, NODE + 4.8, 4.8),
        (NODE, 0, 5.0),
        (NODE, NODE + 60, 5.0),
    ],
)
def test_a_pose_is_dated_by_the_clock_that_it_is_on(odometry, stamp, meant):
    """The robot drives along x at 1 m/s, so an error in time is an error in the correction."""
    state = SimpleNamespace(assembler=SimpleNamespace())
    timeline = SimpleNamespace(now=lambda: 5.0, ros_now=lambda: (NODE + 5) * 10**9)
    fixes = Fixes(state, timeline, (0, 1, 2))
    for time in (step / 100 for step in range(501)):
        state.assembler.pose_stamp, state.assembler.state = time, [time, 0.0, 0.0]
        state.sent_stamp = round((odometry + time) * 1e9) if odometry else 0
        fixes.record()
    fixes.add_pose("map", round(stamp * 1e9), (meant + 7.0, 0.0, 0.0))
    assert fixes.correction("map").transform == pytest.approx((7.0, 0.0, 0.0), abs=1e-5)


def test_a_localiser_reports_the_base_frame_and_the_state_is_the_axles():
    assembler = SimpleNamespace(pose_stamp=0.0, state=[0.0, 0.0, 0.0])
    state = SimpleNamespace(assembler=assembler, sent_stamp=0)
    fixes = Fixes(state, SimpleNamespace(now=lambda: 0.0), (0, 1, 2), (0.3, 0.0, 0.0))
    fixes.record()
    fixes.add_pose("map", 0, (1.0, 2.0, 0.5 * math.pi))
    assert fixes.correction("map").transform == pytest.approx((1.0, 2.3, 0.5 * math.pi))
