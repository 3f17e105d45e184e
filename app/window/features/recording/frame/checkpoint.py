"""Copies of a run in progress, so that a crash loses a few seconds at most."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from app.records import unsaved
from app.records.clinic import Clinic
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study

EVERY_S = 3.0


class Checkpoints:
    def __init__(self, clinic: Clinic, patient: Patient) -> None:
        self._clinic, self._patient = clinic, patient
        self._thread: threading.Thread | None = None
        self._last_at = time.monotonic()
        self._written = False
        self.failure = ""

    def offer(self, study: Callable[[], Study], *, now: bool = False) -> None:
        """Write on a thread, if it is time."""
        if now:
            self.wait()
        elif time.monotonic() - self._last_at < EVERY_S or (self._thread and self._thread.is_alive()):
            return
        self._last_at, self._written = time.monotonic(), True
        self._thread = threading.Thread(target=self._write, args=(study(),), name="checkpoint")
        self._thread.start()

    def _write(self, study: Study) -> None:
        try:
            unsaved.keep(self._clinic, self._patient, study)
        except DawsonError as error:
            self.failure = f"No safety copy of this run could be written. {error}"
        else:
            self.failure = ""

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def withdraw(self, study: Study, *, stored: bool) -> None:
        """The run is not wanted. A study that the database lacks keeps its copy, without the run."""
        self.wait()
        if self._written:
            self._written = False
            with suppress(DawsonError):
                if stored or not (study.traces or study.datasets):
                    unsaved.drop(self._clinic, study)
                else:
                    unsaved.keep(self._clinic, self._patient, study)
