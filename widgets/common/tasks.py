"""Long work on a thread, with progress and a way to cancel."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QProgressBar, QWidget

from core.analysis import Progress
from core.errors import DawsonError
from widgets.common.controls import SPACE, button, column, label, row
from widgets.common.job import Job

_REFOCUS_MS, _QUICK_S = (60, 300), 1.0
_STEPS = 1000


def _outermost(widget: QWidget) -> QWidget:
    return _outermost(parent) if (parent := widget.parentWidget()) else widget


def _refocus(window: QWidget) -> None:
    if QApplication.activeWindow() is None:
        (QApplication.activeModalWidget() or window).activateWindow()


class Task(QDialog):
    """Modal from the start, so that the study cannot change under the work.

    Work that `commits` is reported if it ends in spite of Cancel, since by then the records have changed.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[DawsonError], object],
        *,
        commits: bool = False,
    ) -> None:
        super().__init__(parent)
        self._commits, self._made_at = commits, time.monotonic()
        self._job = Job(self, work, partial(self._tell, done), partial(self._tell, failed))
        self._job.progressed.connect(self._show_progress)
        self._job.ended.connect(self._close)
        self._bar, self._title = QProgressBar(maximum=0), label(f"{title}…", wrap=True)
        self.setLayout(column(self._title, self._bar, row(None, button("Cancel", self.reject)), margin=2 * SPACE))
        self.setWindowTitle("Dawson")
        self.setMinimumWidth(340)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def start(self) -> None:
        self._job.start()
        self.open()

    def _show_progress(self, fraction: float) -> None:
        if fraction:
            self._bar.setMaximum(_STEPS)
            self._bar.setValue(round(fraction * _STEPS))

    def _close(self) -> None:
        # Quick work may end before the window manager has given it the focus.
        if self.isActiveWindow() or time.monotonic() - self._made_at < _QUICK_S:
            # The outcome often closes the dialog beneath as well, and some window managers then focus nothing.
            window = _outermost(self)
            for after_ms in _REFOCUS_MS:
                QTimer.singleShot(after_ms, window, partial(_refocus, window))
        self.accept()

    def _tell(self, listener: Callable[[Any], object], outcome: object) -> None:
        if self._commits or not self._job.is_cancelled:
            listener(outcome)

    def reject(self) -> None:
        self._job.cancel()
        self._title.setText("Stopping…")
