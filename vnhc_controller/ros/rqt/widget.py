"""The plugin's window, which needs no rqt. It uses whichever binding of Qt is already loaded."""

import math
import time

from matplotlib.backends.qt_compat import QtCore, QtWidgets

from vnhc_controller.ros.rqt.controls import Controls, plain_label
from vnhc_controller.ros.rqt.description import Description
from vnhc_controller.ros.rqt.history import SPANS
from vnhc_controller.ros.rqt.link import Link
from vnhc_controller.ros.rqt.plots import Plots
from vnhc_controller.ros.rqt.session import Session

_PAUSE = 50  # ms from the end of one frame to the start of the next.
_FIT_PERIOD = 0.5  # s


class LoopWidget(QtWidgets.QWidget):
    """Shows the controller that `session` has picked. Call `shutdown` when it is done with."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.picker, self.span = QtWidgets.QComboBox(), QtWidgets.QComboBox()
        self.span.addItems([f"Last {s:g} s" if s < math.inf else "Whole run" for s in SPANS])
        self.logarithmic = QtWidgets.QCheckBox("Log axis")
        self.state, self.details = plain_label(), plain_label(wrap=True)
        self.supervisor = plain_label()
        self.rates, self.plots = plain_label(wrap=True), Plots()
        self.controls: Controls | None = None
        self._link: Link | None = None
        self._model = ""  # The name of the model that `controls` has been used for.
        self._arranged: tuple[Description | None, bool] = None, False
        self._fitted, self._in_frame, self._ending = -math.inf, False, False
        self._side = QtWidgets.QScrollArea(widgetResizable=True)
        self._lay_out()
        self.picker.textActivated.connect(self._pick)
        self._timer = QtCore.QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def refresh(self) -> None:
        """Take what has come, and draw one frame."""
        self.session.poll()
        link = self.session.link
        self._show_choice(link)
        self._show_status(link)
        feed = link.feed if link else None
        wanted = feed.description if feed else None, self.logarithmic.isChecked()
        if wanted != self._arranged:
            self._arranged = wanted
            self.plots.arrange(*wanted)
        if link and feed and self.isVisible():
            self.plots.show_history(feed.history, SPANS[self.span.currentIndex()], link.limits)
        if time.monotonic() - self._fitted > _FIT_PERIOD:
            self._fitted = time.monotonic()
            self.rates.setText(_rates(link))

    def shutdown(self) -> None:
        """Stop drawing, and end the session. The controller stays as it is."""
        self._ending = True
        if not self._in_frame:  # On Ctrl-C, rqt calls this from a signal handler, at any line.
            self._timer.stop()
            self._withdraw_question()
            self.session.close()

    def _tick(self) -> None:
        self._in_frame = True
        try:
            with self.session.interruptible():
                self.refresh()
        finally:  # After an error, the window must not go on showing an old state.
            self._timer.start()
            self._in_frame = False
            if self._ending:
                self.shutdown()

    def _lay_out(self) -> None:
        self.setWindowTitle("VNHC Control Loop")
        self.setMinimumSize(800, 600)  # On first use, rqt's window is as small as it may be.
        self.picker.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._side.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self._side.setFixedWidth(210)
        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.picker)
        top.addWidget(self.state, stretch=1)
        top.addWidget(self.supervisor)
        top.addWidget(self.logarithmic)
        top.addWidget(self.span)
        middle = QtWidgets.QHBoxLayout()
        middle.addWidget(self.plots, stretch=1)
        middle.addWidget(self._side)
        column = QtWidgets.QVBoxLayout(self)
        column.addLayout(top)
        column.addLayout(middle, stretch=1)
        column.addWidget(self.rates)
        column.addWidget(self.details)

    def _pick(self, name: str) -> None:
        self.session.pick(name)
        self._show_choice(self.session.link)  # At once, so that no click reaches the old link.

    def _withdraw_question(self) -> None:
        if self.controls and self.controls.question:
            self.controls.question.reject()

    def _show_choice(self, link: Link | None) -> None:
        names = self.session.controllers
        listed = [self.picker.itemText(i) for i in range(self.picker.count())]
        if names != listed and not self.picker.view().isVisible():
            self.picker.clear()
            self.picker.addItems(names)
        if link and not self.picker.view().isVisible():
            self.picker.setCurrentText(link.name)
        if link and link.status and link is self._link:
            # An edit or a question that was meant for one model must not reach another.
            if self._model not in ("", link.status.model):
                self._link = None
            self._model = link.status.model
        if link and link is not self._link:
            self._withdraw_question()
            self._link, self._model, self.controls = link, "", Controls(link)
            self._side.setWidget(self.controls)
        if self.controls:
            self.controls.refresh()

    def _show_status(self, link: Link | None) -> None:
        status = link.status if link else None
        self.state.setText(status.words if status else "no controller is heard")
        self.supervisor.setText(f"State: {status.supervisor}" if status else "")
        self.details.setText(status.message if status and status.message != status.state else "")
        style = "font-weight: bold;" + " color: #d62728;" * (not status or bool(status.fault))
        if style != self.state.styleSheet():
            self.state.setStyleSheet(style)


def _rates(link: Link | None) -> str:
    if not (link and link.feed and link.status):
        return ""
    feed, parts = link.feed, []
    gains = link.status.numbers("gain")
    for label, rate, gain in zip(feed.description.constraints, feed.history.decay_rates(), gains):
        fitted = "not seen" if math.isnan(rate) else f"{rate:#.3g} /s"
        asked = "left free" if math.isnan(gain) else f"{gain:g} asked"
        parts.append(f"{label.partition(' [')[0]} {fitted} ({asked})")
    return f"Decay rate: {', '.join(parts)}"
