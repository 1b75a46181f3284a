"""The plugin's widget, off screen, against real nodes."""

import math
import os
import shutil
import time

import numpy as np
import pytest
from harness import PATIENT, joints, odometry, sliding
from support import ROOT, write_model
from visualization_msgs.msg import MarkerArray

from vnhc_controller import InputError
from vnhc_controller.ros.bringup.deployment import robot_parameters, simulation_parameters
from vnhc_controller.ros.rqt.description import Description
from vnhc_controller.ros.rqt.history import History

try:  # The wheel also needs the system's libGL, libglib and libfontconfig.
    from PyQt5 import QtCore, QtTest, QtWidgets
except ImportError as error:
    pytest.skip(f"PyQt5, of the `qt` extra, cannot be loaded: {error}", allow_module_level=True)


@pytest.fixture(scope="module")
def application():
    folder = QtCore.QLibraryInfo.location(QtCore.QLibraryInfo.PluginsPath)
    platform = QtCore.QPluginLoader(os.path.join(folder, "platforms", "libqoffscreen.so"))
    if not platform.load():  # Qt would abort the process.
        pytest.skip(f"Qt cannot draw off screen: {platform.errorString()}")
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(
        ["", "-platform", "offscreen"]
    )


class Window:
    """Works the widget as a user would."""

    def __init__(self, ros, application):
        from vnhc_controller.ros.rqt.session import Session
        from vnhc_controller.ros.rqt.widget import LoopWidget

        self._ros, self._application = ros, application
        self.widget = LoopWidget(Session(int(ros.environment["ROS_DOMAIN_ID"])))
        self.widget.show()

    @property
    def controls(self):
        return self.widget.controls

    def wait(self, condition, what=""):
        def after_a_frame():
            start = time.monotonic()
            self._application.processEvents()
            self._ros.pass_time(time.monotonic() - start)  # Or the tester's inboxes fall behind.
            return condition()

        return self._ros.wait(after_a_frame, what)

    def says(self, words):
        self.wait(lambda: self.widget.state.text() == words, words)

    def curve(self, name, index=0):
        lines = self.widget.plots.lines.get(name)
        return np.array(lines[index].get_data()) if lines else np.empty((2, 0))

    def legends(self):
        legends = filter(None, (axes.get_legend() for axes in self.widget.plots.figure.axes))
        return [text.get_text() for legend in legends for text in legend.get_texts()]

    def click(self, text, outcome=None):
        self.wait(self.controls.buttons[text].isEnabled, text)
        self.controls.outcome.clear()
        self.controls.buttons[text].click()
        if outcome:
            assert outcome in self.wait(self.controls.outcome.text, f"an answer to {text}")

    def type(self, name, text):
        field = self.wait(lambda: self.controls.fields.get(name), name)
        field.selectAll()
        QtTest.QTest.keyClicks(field, text)
        QtTest.QTest.keyClick(field, QtCore.Qt.Key_Return)

    def pick(self, name):
        picker = self.widget.picker
        self.wait(lambda: picker.findText(name) >= 0, name)
        picker.textActivated.emit(name)

    def fits(self, rate, tolerance):
        def fitted():
            words = self.widget.rates.text().split()
            return "/s" in words and float(words[3]) == pytest.approx(rate, rel=tolerance)

        self.wait(fitted, f"a decay rate of {rate}")


@pytest.fixture
def window(ros, application):
    opened = Window(ros, application)
    yield opened
    opened.widget.shutdown()
    opened.widget.close()


def test_a_simulation_that_starts_later_is_plotted_in_its_own_time_and_decays_again(ros, window):
    window.says("no controller is heard")
    values = simulation_parameters("sleigh", "", "", {"gain": 2.0}, "lockstep")
    ros.start("controller", values["controller"])
    ros.start("plant", values["plant"] | {"wait_for": ["waiting_for_viewers"]})
    window.wait(lambda: window.curve("mu").size and window.curve("mu")[0][-1] > 2.0, "2 s of mu")
    window.says("active")
    assert window.legends() == ["slip [m/s]", "ideal", "side_force [N]"]
    for name in ("mu", "ideal"):
        time, values = window.curve(name)
        assert values[0] > 4.0
        early, late = np.interp([0.8, 1.8], time, values)
        assert math.log(early / late) == pytest.approx(2.0, rel=0.1)
    assert np.abs(window.curve("effort")[1]).max() > 10.0

    def peak_since(start):
        time, values = window.curve("mu")
        return np.fmax.reduce(np.abs(values[time > start]), initial=0.0)

    window.widget.logarithmic.click()
    window.type("gain", "3")
    window.click("Apply", "done")
    for button, size in (("Push", 1.0), ("Reset", 7.0)):
        window.wait(lambda: abs(window.curve("mu")[1][-1]) < 1e-3, "mu to settle")
        start = window.curve("mu")[0][-2]
        window.click(button, "done")
        window.wait(lambda s=start, size=size: peak_since(s) > size, f"mu after {button}")
        window.fits(3.0, 0.02)
    assert window.widget.plots.figure.axes[0].get_yscale() == "log"


def test_a_real_robot_is_changed_only_by_a_deliberate_act(ros, window):
    path = {"guidance": "path", "path_file": str(ROOT / "config" / "figure_eight.csv")}
    quiet = {"runaway_mu": "", "runaway_speed": "", "brake_on_stop": False, **PATIENT}
    values = robot_parameters("", "example_robot", path | quiet | {"restart": "reset"})[
        "controller"
    ]
    commands = ros.listen("wheels/commands")
    ros.start("controller", values, "-r", "effort_commands:=wheels/commands")
    wheels = ["wheel_left_joint", "wheel_right_joint"]
    ros.feed(("joint_states", lambda: joints(wheels, [0, 0], [0, 0])))
    window.says("inactive")

    window.type("references.speed", "0.3")
    window.click("Activate")
    QtTest.QTest.keyClick(window.controls.question, QtCore.Qt.Key_Return)
    assert window.controls.question is None
    window.type("gain", "4, nan")
    window.click("Apply", "gain must be finite")
    window.type("gain", "1, 2, 3")
    window.click("Apply", "steering, speed")  # The controller's own reason.
    assert ros.get("references.speed").double_value == 0.0
    ros.status(state="inactive", gain="20.0,5.0")
    assert not commands and not window.controls.buttons["Reset"].isVisible()

    window.type("gain", "4, 2")
    window.click("Apply", "done")
    assert ros.get("references.speed").double_value == 0.3
    assert ros.set("gain", 6.0).successful
    window.wait(lambda: window.controls.fields["gain"].text() == "6.0", "the gain in force")
    window.click("Activate")
    window.controls.question.button(QtWidgets.QMessageBox.Yes).click()
    window.wait(lambda: window.curve("effort", 1)[1].any() and window.curve("cross_track").size)
    # The wheels never turn, so it stalls, until the button lets it try again.
    window.says("stalled")
    assert window.widget.supervisor.text() == "State: holding"
    assert [line.get_ydata()[0] for line in window.widget.plots.limits] == [2.0, -2.0, 2.0, -2.0]
    assert ros.set("reference_ramp_time", 0.0).successful
    assert ros.set("references.speed", 0.0).successful
    window.click("Reset fault", "done")
    window.wait(lambda: window.widget.state.text().startswith("following the path"), "the words")
    window.click("Deactivate", "done")
    window.says("inactive")
    ros.wait(lambda: commands and not any(commands[-1].data), "a last command of zero")


def test_it_stays_with_the_picked_controller_and_needs_no_model_file(ros, window, tmp_path):
    file = shutil.copy(ROOT / "vnhc_controller" / "models" / "sleigh.yaml", tmp_path / "far.yaml")
    ros.start("controller", {"model": "sleigh", "autostart": False}, "-r", "__ns:=/a")
    window.says("inactive")
    other = ros.start("controller", {"model": str(file), "state_timeout": 1.0}, "-r", "__ns:=/b")
    window.wait(lambda: window.widget.picker.count() == 2, "both controllers")
    os.remove(file)  # As if it were on the robot's computer.
    window.type("gain", "9")
    window.click("Activate")
    answers = []
    window.controls.question.rejected.connect(lambda: answers.append("withdrawn"))
    window.pick("/b/vnhc_controller")
    assert answers == ["withdrawn"]
    window.says("waiting for a state")
    window.wait(lambda: window.controls.fields, "the fields")
    assert window.controls.fields["gain"].text() == "1.0"

    ros.feed(("/b/odom", sliding))
    window.wait(lambda: window.legends() == ["slip", "ideal", "input 1"], "the names")
    window.wait(lambda: window.curve("mu").size and window.curve("mu")[1][-1] == -2.0, "mu")
    ros.feed()
    window.says("stale state")
    other.process.terminate()
    window.says("no controller is heard")
    assert window.widget.picker.currentText() == "/b/vnhc_controller"
    assert not window.controls.buttons["Activate"].isEnabled()
    window.pick("/a/vnhc_controller")
    window.says("inactive")


def test_t_is_drawn_but_cannot_be_set_and_outlasts_a_fault_but_not_an_activation(
    ros, window, tmp_path
):
    file = write_model(  # A thruster turns at 1 rad/s, and at rest mu is -(pace + t).
        tmp_path,
        coordinates=["x", "y", "yaw"],
        pose=["x", "y", "yaw"],
        references={"pace": 1},
        lagrangian="(x_dot^2 + y_dot^2 + yaw_dot^2)/2",
        inputs={"thrust": {"x": "cos(t)", "y": "sin(t)"}},
        virtual_constraints={"c": "x_dot*cos(t) + y_dot*sin(t) - pace - t"},
    )
    heard = ros.listen("vnhc_controller/references")
    pictures = ros.listen("vnhc_monitor/markers", MarkerArray)
    ros.start("controller", {"model": str(file), "state_timeout": 0.5})
    ros.start("monitor", {"model": str(file)})
    stamps = []

    def at_rest():
        stamps.append(time.time_ns())
        return odometry(stamp=stamps[-1])

    def origin_of_a_spell():
        """Drive, then let the state go stale. Each t is one of the stamps less the origin."""
        start, times = len(heard), set()
        ros.feed(("odom", at_rest))
        ros.wait(lambda: times.update(m.data[1] for m in heard[start:][-5:]) or len(times) > 30)
        window.says("active")
        ros.feed()
        window.says("stale state")
        ros.silence(heard)  # The next spell must hear nothing of this one.
        t, sent = np.sort([*times])[-20:], np.array(stamps) * 1e-9
        return min(sent - t[-1], key=lambda o: np.median(abs(sent[:, None] - o - t).min(axis=0)))

    def arrow_is_at_a_recent_t():
        arrows = [m.points for p in pictures[-1:] for m in p.markers if m.ns == "effort"]
        angles = [math.atan2(b.y - a.y, b.x - a.x) for a, b in filter(None, arrows)]
        recent = [m.data[1] for m in heard[-100:] if m.data[1] > 0.5]
        return any(abs(math.remainder(a - t, math.tau)) < 1e-9 for a in angles for t in recent)

    ros.feed(("odom", at_rest))
    window.wait(arrow_is_at_a_recent_t, "the monitor to turn its arrow with t")
    window.wait(lambda: window.curve("mu").size and window.curve("mu")[1][-1] < -1.5, "mu")
    assert set(window.wait(lambda: window.controls.fields)) == {"gain", "references.pace"}
    assert not ros.set("references.t", 0.0).successful
    first = origin_of_a_spell()

    window.type("references.pace", "2")
    window.click("Apply", "done")
    assert origin_of_a_spell() == pytest.approx(first, abs=1e-3)

    ros.transition("deactivate")
    ros.transition("activate")
    resumed = time.time()
    assert origin_of_a_spell() > resumed and heard[-1].data[0] == 2.0


@pytest.mark.parametrize("zero", [0.0, 5e-324])
def test_a_mu_of_zero_is_in_view_and_a_log_axis_says_why_it_is_empty(application, zero):
    from vnhc_controller.ros.rqt.plots import Plots

    plots, history = Plots(), History(1, 1)
    history.set_gains([1.0])
    history.add("mu", [(0.0, [zero]), (0.1, [zero])])
    for logarithmic in (False, True):
        plots.arrange(Description(("c",), ("u",), "effort", False, False), logarithmic)
        plots.show_history(history, math.inf, ())
        bottom, top = plots.figure.axes[0].get_ylim()
        assert (bottom < 0.0 < top) != logarithmic
        assert plots.note.get_text() == "zero throughout" * logarithmic
    history.add("mu", [(0.2, [1.0])])
    plots.show_history(history, math.inf, ())
    assert not plots.note.get_text()


def test_a_decimal_comma_is_not_taken_for_a_list():
    from vnhc_controller.ros.rqt.controls import typed_value

    typed = [typed_value("gain", text) for text in ("0.5", "0, 5", "2.5,4")]
    assert typed == [0.5, [0, 5], [2.5, 4]]
    for name in ("gain", "references.speed"):
        with pytest.raises(InputError, match="write a decimal point"):
            typed_value(name, "0,5")
    with pytest.raises(InputError, match="must be a number, not '1, 2'"):
        typed_value("references.speed", "1, 2")


def test_ctrl_c_in_the_middle_of_a_frame_ends_it_after_that_frame(ros, window, monkeypatch):
    def nodes():
        return [name for name in ros.node.get_node_names() if name.startswith("rqt_gui_vnhc")]

    def interrupted(poll=window.widget.session.poll):
        window.widget.shutdown()
        poll()
        polled.append(True)
        window.widget.session._context.shutdown()  # As rclpy's signal handler does.
        poll()

    errors, polled = [], []
    monkeypatch.setattr("sys.excepthook", lambda *error: errors.append(error))
    window.wait(nodes, "the plugin's node")
    monkeypatch.setattr(window.widget.session, "poll", interrupted)
    window.wait(lambda: not nodes(), "the node to end")
    assert polled and not errors
