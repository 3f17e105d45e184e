"""Long work on a thread, with progress and a way to cancel."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QProgressBar, QWidget

from core.analysis import Progress
from core.errors import CancelledError, DawsonError
from widgets.controls import SPACE, button, column, label, row

_POLL_MS = 10
_REFOCUS_MS = 60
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
        self._work, self._done, self._failed, self._commits = work, done, failed, commits
        self._fraction = 0.0
        self._cancelled = threading.Event()
        self._outcome: Any = None
        self._error: Exception | None = None
        self._bar, self._title = QProgressBar(maximum=0), label(f"{title}…", wrap=True)
        self.setLayout(column(self._title, self._bar, row(None, button("Cancel", self.reject)), margin=2 * SPACE))
        self.setWindowTitle("Dawson")
        self.setMinimumWidth(340)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    def start(self) -> None:
        self._thread.start()
        self._timer.start()
        self.open()

    def _progress(self, fraction: float) -> None:
        if self._cancelled.is_set():
            raise CancelledError
        self._fraction = fraction

    def _run(self) -> None:
        try:
            self._outcome = self._work(self._progress)
        except Exception as error:  # Raised again on the window's thread.
            self._error = error

    def _poll(self) -> None:
        if self._thread.is_alive():
            if self._fraction:
                self._bar.setMaximum(_STEPS)
                self._bar.setValue(round(self._fraction * _STEPS))
            return
        self._timer.stop()
        if self.isActiveWindow():
            # The outcome often closes the dialog beneath as well, and some window managers then focus nothing.
            window = _outermost(self)
            QTimer.singleShot(_REFOCUS_MS, window, partial(_refocus, window))
        self.accept()
        if isinstance(self._error, CancelledError) or (self._cancelled.is_set() and not self._commits):
            return
        if isinstance(self._error, DawsonError):
            self._failed(self._error)
        elif self._error:
            raise self._error
        else:
            self._done(self._outcome)

    def reject(self) -> None:
        self._cancelled.set()
        self._title.setText("Stopping…")
