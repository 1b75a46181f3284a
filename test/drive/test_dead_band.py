"""A command that is too slow to move the robot is reported, and one that moves it is not."""

import pytest

from vnhc_controller import (
    Controller,
    Imperfections,
    Settings,
    TwistController,
    TwistGuidance,
    load_model,
)
from vnhc_controller.sensing.findings import Code
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig


def codes(command, build=TwistController, **flaws):
    """The codes of all the warnings in four seconds of `command`."""
    model, seen = load_model("diff_drive"), set()
    controller = build(model, Settings(rate=50, gain=(20, 5)), TwistGuidance(model))
    rig = Rig(ModelPlant(controller.driven), Imperfections(**flaws))
    for _ in range(200):
        controller.guidance.command(*command)
        answer = controller.step(rig.time, rig.measure())
        rig.send(answer.effort)
        rig.run_until(rig.time + 0.02)
        seen |= {warning.code for warning in answer.warnings}
    return seen


@pytest.mark.parametrize("command", [(0.03, 0.0), (-0.03, 0.0), (0.0, 0.15)], ids=str)
def test_a_command_within_the_dead_band_is_reported(command):
    assert codes(command, motor_deadband=0.05) == {Code.DEAD_BAND}
    assert codes(command, Controller, dry_friction=0.5, encoder_counts=4096) == {Code.DEAD_BAND}


@pytest.mark.parametrize("command", [(0.0, 0.0), (0.003, 0.0), (0.0, 0.02), (0.1, 0.0)], ids=str)
@pytest.mark.parametrize("counts", [0, 90])
def test_a_robot_that_rests_or_creeps_as_told_is_not(command, counts):
    assert Code.DEAD_BAND not in codes(command, encoder_counts=counts)
