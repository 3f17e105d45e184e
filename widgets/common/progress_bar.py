"""Work that follows each change in a form, without blocking the form."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QProgressBar

from core.analysis import Progress
from core.errors import DawsonError
from widgets.common.job import Job

_STEPS = 1000


class Background(QProgressBar):
    """Shows itself while working. Only the work asked for last is reported; earlier work is cancelled."""

    def __init__(self, done: Callable[[Any], object], failed: Callable[[DawsonError], object]) -> None:
        super().__init__()
        self._done, self._failed = done, failed
        self._wanted: Job | None = None
        self._one_at_a_time = threading.Lock()
        self.setAccessibleName("Updating the preview")
        self.setFixedWidth(160)
        self.hide()

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def start(self, work: Callable[[Progress], Any]) -> None:
        def in_turn(progress: Progress) -> Any:
            with self._one_at_a_time:
                progress(0.0)
                return work(progress)

        def tell(listener: Callable[[Any], object], outcome: object) -> None:
            if self._wanted is job:
                self.stop()
                listener(outcome)

        self.stop()
        job = self._wanted = Job(self, in_turn, partial(tell, self._done), partial(tell, self._failed))
        job.progressed.connect(self._show_progress)
        job.start()
        self.show()

    def stop(self) -> None:
        if self._wanted:
            self._wanted.cancel()
        self._wanted = None
        self.hide()

    def _show_progress(self, fraction: float) -> None:
        self.setMaximum(_STEPS if fraction else 0)
        self.setValue(round(fraction * _STEPS))
