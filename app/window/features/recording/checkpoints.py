"""Copies of a run in progress, each begun as soon as the last is on the disk."""

from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QObject

from app.records import unsaved
from app.records.clinic import Clinic
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from widgets.common.job import Job

RECOVERED = "the last run was recovered after an interruption and may be incomplete."


class Checkpoints:
    def __init__(self, owner: QObject, clinic: Clinic, patient: Patient) -> None:
        self._owner, self._clinic, self._patient = owner, clinic, patient
        self._job: Job | None = None
        self._sweeps = 0
        self.failure = ""

    def wants(self, sweeps: int) -> bool:
        return sweeps != self._sweeps and not (self._job and self._job.is_running)

    def offer(self, sweeps: int, study: Callable[[], Study], *, now: bool = False) -> None:
        """`sweeps` tells whether there is anything new. `study` is called on another thread."""
        if now:
            self.wait()
        elif not self.wants(sweeps):
            return
        self._sweeps = sweeps
        self._job = Job(
            self._owner, lambda _: unsaved.keep(self._clinic, self._patient, study()), self._kept, self._failed
        )
        self._job.start()

    def _kept(self, _: None) -> None:
        self.failure = ""

    def _failed(self, error: DawsonError) -> None:
        self.failure = f"No safety copy of this run could be written. {error}"

    def wait(self) -> None:
        if self._job:
            self._job.wait()

    def withdraw(self, study: Study) -> None:
        """The run is not wanted. What the study held before it keeps its copy, in case the database lacks it."""
        self.wait()
        if self._job:
            self._job, self._sweeps = None, 0
            with suppress(DawsonError):
                if study.id or not study.sides:
                    unsaved.drop(self._clinic, study)
                else:
                    unsaved.keep(self._clinic, self._patient, study)
