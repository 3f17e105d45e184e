"""The one way to run work off the window's thread."""

import threading
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from core.analysis import Progress
from core.errors import CancelledError, DawsonError

_POLL_MS = 10


class Job(QObject):
    """`work` runs on a thread and must not touch Qt. All else happens on the window's thread.

    `ended` always comes. Then `done` or `failed` follows, unless the work gave way to `cancel`.
    """

    progressed = Signal(float)
    ended = Signal()

    def __init__(
        self,
        parent: QObject,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[DawsonError], object],
    ) -> None:
        super().__init__(parent)
        self._work, self._done, self._failed = work, done, failed
        self._fraction = 0.0
        self._outcome: Any = None
        self._error: Exception | None = None
        self.is_cancelled = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_running(self) -> bool:
        """Until its outcome has been told."""
        return self._timer.isActive()

    def start(self) -> "Job":
        self._thread.start()
        self._timer.start()
        return self

    def cancel(self) -> None:
        """Takes effect when the work next tells its progress."""
        self.is_cancelled = True

    def wait(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def _progress(self, fraction: float) -> None:
        if self.is_cancelled:
            raise CancelledError
        self._fraction = fraction

    def _run(self) -> None:
        try:
            self._outcome = self._work(self._progress)
        except Exception as error:  # Raised again on the window's thread.
            self._error = error

    def _poll(self) -> None:
        if self._thread.is_alive():
            self.progressed.emit(self._fraction)
            return
        self._timer.stop()
        self.setParent(None)
        self.ended.emit()
        if self._error is None:
            self._done(self._outcome)
        elif not isinstance(self._error, DawsonError):
            raise self._error
        elif not isinstance(self._error, CancelledError):
            self._failed(self._error)
