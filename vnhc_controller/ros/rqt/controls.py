"""What a user can do to a controller and its plant. Nothing is sent but on a click."""

import re
from collections.abc import Callable
from functools import partial

from matplotlib.backends.qt_compat import QtCore, QtWidgets

from vnhc_controller.errors import InputError, quote
from vnhc_controller.options import to_number
from vnhc_controller.ros.rqt.description import with_unit
from vnhc_controller.ros.rqt.link import Link
from vnhc_controller.ros.rqt.simulation import PUSH_TIME, push_axes, suggested_push

_Answer = QtWidgets.QMessageBox.StandardButton


def plain_label(text: str = "", wrap: bool = False) -> QtWidgets.QLabel:
    """A label that never reads a name or a message as HTML."""
    label = QtWidgets.QLabel(text, wordWrap=wrap)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    return label


class Controls(QtWidgets.QWidget):
    """The buttons and fields of one `link`. Another link gets new ones, so no edit carries over.

    Attributes:
        buttons: Each button, by its text.
        fields: The field of each parameter that can be changed, by name.
        force: The field for a push.
        question: The open question whether to activate, if there is one.
        outcome: What came of the last click.
    """

    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self.buttons: dict[str, QtWidgets.QPushButton] = {}
        self.fields: dict[str, QtWidgets.QLineEdit] = {}
        self.question: QtWidgets.QMessageBox | None = None
        self.force, self.outcome = QtWidgets.QLineEdit(), plain_label(wrap=True)
        self._axes, self._plant = plain_label(wrap=True), QtWidgets.QGroupBox("Simulated plant")
        self._form = QtWidgets.QFormLayout()
        self._shown: dict[str, str] = {}  # The value in force that each field was last given.
        self._labels: dict[str, str] = {}
        self._pushed: object = None  # The plant for which the force was suggested.

        plant = QtWidgets.QVBoxLayout(self._plant)
        push, reset = self._button("Push", self._push), self._button("Reset", self._reset)
        for widget in (self._axes, self.force, push, reset):
            plant.addWidget(widget)
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._button("Activate", self._ask_to_activate))
        column.addWidget(self._button("Deactivate", partial(self._change_state, "deactivate")))
        column.addWidget(self._button("Reset fault", self._reset_fault))
        column.addLayout(self._form)
        for widget in (self._button("Apply", self._apply), self._plant, self.outcome):
            column.addWidget(widget)
        column.addStretch()
        self.refresh()

    def refresh(self) -> None:
        """Show the values in force, except in a field that is being edited."""
        link, model = self._link, self._link.simulation.model
        inactive = link.status is not None and link.status.state == "inactive"
        if self.question and not inactive:  # It was asked of a robot in another state.
            self.question.reject()
        self._show_values()
        self.buttons["Activate"].setEnabled(inactive)
        self.buttons["Reset fault"].setEnabled(bool(link.status and link.status.fault))
        self.buttons["Apply"].setEnabled(link.status is not None and bool(self._edits()))
        self.buttons["Push"].setEnabled(model is not None)
        self._plant.setVisible(link.simulation.present)
        if model and (plant := (model.name, model.parameters, push_axes(model))) != self._pushed:
            self._pushed = plant
            self._axes.setText(f"Force for {PUSH_TIME:g} s: {', '.join(push_axes(model))}")
            self.force.setText(", ".join(f"{value:.2g}" for value in suggested_push(model)))

    def _show_values(self) -> None:
        values = {
            name: ", ".join(map(str, value)) if isinstance(value, list) else str(value)
            for name, value in self._link.parameters.items()
            if name == "gain" or name.startswith("references.")
        }
        labels = {
            name: with_unit(self._link.model, name.partition(".")[2]) or "gain [1/s]"
            for name in sorted(values)
        }
        if labels != self._labels:
            while self._form.rowCount():
                self._form.removeRow(0)
            self.fields = {name: QtWidgets.QLineEdit() for name in labels}
            self._labels, self._shown = labels, {}
            for name, field in self.fields.items():
                self._form.addRow(plain_label(labels[name]), field)
        for name, text in values.items():
            if text != self._shown.get(name) and name not in self._edits():
                self.fields[name].setText(text)
        self._shown = values

    def _edits(self) -> dict[str, str]:
        texts = {name: field.text() for name, field in self.fields.items()}
        return {name: text for name, text in texts.items() if text != self._shown.get(name, text)}

    def _button(self, text: str, act: Callable[[], None]) -> QtWidgets.QPushButton:
        def clicked() -> None:
            try:
                act()
            except InputError as error:
                self._done(text, str(error))

        button = self.buttons[text] = QtWidgets.QPushButton(text)
        # Qt hands the focus on from a button that it disables, and a key would press the next.
        button.setFocusPolicy(QtCore.Qt.FocusPolicy.TabFocus)
        button.clicked.connect(clicked)
        return button

    def _ask_to_activate(self) -> None:
        def answered(answer: int) -> None:
            agreed = question.standardButton(question.clickedButton()) == _Answer.Yes
            self.question = None
            question.deleteLater()
            if agreed:
                self._change_state("activate")

        question = self.question = QtWidgets.QMessageBox(self)
        question.setWindowTitle("Activate")
        question.setText(f"Activate {self._link.name}? The robot may move at once.")
        question.setStandardButtons(_Answer.Yes | _Answer.Cancel)
        question.setDefaultButton(_Answer.Cancel)
        question.finished.connect(answered)
        question.open()

    def _change_state(self, transition: str) -> None:
        self._link.controller.change_state(transition, partial(self._done, transition.title()))

    def _reset_fault(self) -> None:
        self._link.controller.reset(partial(self._done, "Reset fault"))

    def _apply(self) -> None:
        def done(problem: str) -> None:
            self._done("Apply", problem)
            if not problem:  # These fields are no longer being edited.
                self._shown |= {name: text for name, text in edits.items() if name in self._shown}
                self._link.refresh()

        edits = self._edits()
        values = {name: typed_value(name, text) for name, text in edits.items()}
        self._expect_leap()
        self._link.controller.write(values, done)

    def _push(self) -> None:
        if self._link.feed:
            force = _numbers("the force", self.force.text())
            self._link.simulation.push(force, self._link.feed.now())
            self._done("Push", "")

    def _reset(self) -> None:
        self._expect_leap()
        self._link.simulation.plant.reset(partial(self._done, "Reset"))

    def _done(self, what: str, problem: str) -> None:
        self.outcome.setText(f"{what}: {problem or 'done'}")

    def _expect_leap(self) -> None:
        if self._link.feed:
            self._link.feed.history.expect_leap()


def typed_value(name: str, text: str) -> float | list[float]:
    """What was typed for a parameter: one number, or for the gain also one for each constraint."""
    if re.fullmatch(r"[-+]?\d+,\d+", text.strip()):  # As a list, 0,5 would turn a constraint off.
        hint = ", or a space after a list's comma" * (name == "gain")
        raise InputError(f"{name} is {quote(text)}: write a decimal point{hint}")
    return _numbers(name, text) if name == "gain" and "," in text else to_number(name, text)


def _numbers(name: str, text: str) -> list[float]:
    return [to_number(name, item.strip()) for item in text.split(",")]
