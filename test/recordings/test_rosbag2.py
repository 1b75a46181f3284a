"""With no `rosbags`, ROS's own `rosbag2_py` reads a bag to the same result."""

import sys

import pytest

from vnhc_controller import Settings, load_model, simulate
from vnhc_controller.sim.plant import ModelPlant

pytest.importorskip("rosbag2_py")
pytest.importorskip("rosbags")
import bags
import drives


def without_rosbags(monkeypatch):
    monkeypatch.setitem(sys.modules, "vnhc_controller.recordings.rosbags_file", None)


@pytest.fixture(scope="module")
def sleigh():
    return simulate(load_model("sleigh"), 1.0, Settings(gain=2.0))


@pytest.mark.parametrize("layout", ["mcap", "sqlite3", "mcap storage"])
def test_a_report_is_the_same(vnhc, tmp_path, monkeypatch, sleigh, layout):
    bag = bags.write_bag(tmp_path / "bag", bags.messages(sleigh), *layout.split())
    command = "report", bag, "--model", "sleigh", "--csv", tmp_path / "out.csv"
    expected = vnhc(*command), (tmp_path / "out.csv").read_text()
    (tmp_path / "out.csv").unlink()
    without_rosbags(monkeypatch)
    assert (vnhc(*command), (tmp_path / "out.csv").read_text()) == expected
    assert expected[0][0] == 0


def test_an_identification_is_the_same(vnhc, tmp_path, monkeypatch):
    model = load_model("diff_drive")
    run = drives.drive(model, ModelPlant(model.with_values({"mass": 16.0})), 8)
    bag, file = bags.write_bag(tmp_path / "bag", drives.torque_messages(run)), tmp_path / "fit.yaml"
    command = "identify", bag, "--model", "diff_drive", "--output", file
    expected = vnhc(*command), file.read_text()
    file.unlink()
    without_rosbags(monkeypatch)
    assert (vnhc(*command), file.read_text()) == expected


@pytest.mark.parametrize("mode", ["file", "message"])
def test_a_compressed_bag_is_refused_with_a_remedy(vnhc, tmp_path, monkeypatch, sleigh, mode):
    bag = bags.write_bag(tmp_path / "bag", bags.messages(sleigh), "mcap", mode)
    without_rosbags(monkeypatch)
    status, _, error = vnhc("report", bag, "--model", "sleigh")
    assert status == 2 and "ros2 bag convert" in error
