"""Work that follows each change in a form, without blocking the form."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar

from core.analysis import Progress
from core.errors import CancelledError, DawsonError

_POLL_MS = 15
_STEPS = 1000


class Background(QProgressBar):
    """Shows itself while working. Only the work asked for last is reported; earlier work is cancelled."""

    def __init__(self, done: Callable[[Any], object], failed: Callable[[DawsonError], object]) -> None:
        super().__init__()
        self._done, self._failed = done, failed
        self._wanted: Future[Any] | None = None
        self._one_at_a_time = threading.Lock()
        self._fraction = 0.0
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self.setAccessibleName("Updating the preview")
        self.setFixedWidth(160)
        self.hide()

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def start(self, work: Callable[[Progress], Any]) -> None:
        outcome = self._wanted = Future()

        def progress(fraction: float) -> None:
            if self._wanted is not outcome:
                raise CancelledError
            self._fraction = fraction

        def run() -> None:
            with self._one_at_a_time:
                try:
                    progress(0.0)
                    outcome.set_result(work(progress))
                except Exception as error:  # Raised again on the window's thread.
                    outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        self._timer.start()
        self.show()

    def stop(self) -> None:
        self._wanted = None
        self._timer.stop()
        self.hide()

    def _poll(self) -> None:
        if (outcome := self._wanted) is None or not outcome.done():
            self.setMaximum(_STEPS if self._fraction else 0)
            self.setValue(round(self._fraction * _STEPS))
            return
        self.stop()
        if isinstance(error := outcome.exception(), DawsonError):
            self._failed(error)
        else:
            self._done(outcome.result())
