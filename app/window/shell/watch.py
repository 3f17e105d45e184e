"""What goes on in the background of a window: news from other rooms, and the day's backup."""

import time
from functools import partial

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow

from app.records import history, patients, unsaved, upkeep
from app.records.clinic import LoginNeededError
from app.window.shell.lock import lock_of
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from storage.database.failures import ConflictError, DamagedError
from widgets.common.controls import Notice, tooltip
from widgets.common.job import Job

_TICK_MS = 250
ASK_EVERY_S = 2.0
_BACKUP_AFTER_S, _BACKUP_EVERY_S = 3.0, 900.0


def catch_up(workstation: Workstation) -> None:
    """Show what other rooms have done to the lists, the patient and the examination in hand."""
    clinic, patient, visit = workstation.clinic, workstation.patient, workstation.visit
    try:
        before = visit.examination if visit else None
        changed = visit.catch_up() if visit else []
        is_other = visit is not None and before is not None and visit.examination.revision != before.revision
        if changed or is_other or (patient and patient.id and patients.load(clinic, patient.id) != patient):
            workstation.done, workstation.undone = [], []
            workstation.refresh()
        else:
            workstation.records_changed.emit()
    except ConflictError as gone:
        workstation.show_patient(None)
        workstation.told.emit(str(gone))
        return
    if changed:
        who = history.last_to_change(clinic, changed[0])
        workstation.told.emit(f"{who} has changed this examination. You see it as it is now.")


class Watch(QObject):
    """The database is asked on a thread, so that a server that has gone away does not freeze the window."""

    def __init__(self, workstation: Workstation, window: QMainWindow) -> None:
        super().__init__(window)
        self._workstation, self._window = workstation, window
        self._asking: Job | None = None
        self._backing_up: Job | None = None
        self._ask_at_s, self._back_up_at_s = 0.0, time.monotonic() + _BACKUP_AFTER_S
        self._seen, self._look_for_unsaved = -1, True
        self.connection_warning, self.backup_warning = Notice(), Notice()
        for warning in (self.connection_warning, self.backup_warning):
            warning.setWordWrap(False)
            warning.setStyleSheet("padding: 0 8px")
            window.statusBar().addPermanentWidget(warning)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        workstation.test_changed.connect(self._look_again)

    def _look_again(self) -> None:
        """A test may have been left with a recording that the database refused."""
        self._look_for_unsaved = True

    def stop(self) -> None:
        """Cancels a backup that is under way; the next start makes it."""
        self._timer.stop()
        for job in filter(None, (self._asking, self._backing_up)):
            job.cancel()
            job.wait()

    def _must_wait(self) -> bool:
        """A dialog may be exchanging the database, and a drag may not have its study changed under it."""
        is_dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        return bool(QApplication.activeModalWidget()) or is_dragging or not self._timer.isActive()

    def _tick(self) -> None:
        if not self._window.isVisible():
            self.stop()
        if self._must_wait():
            return
        clinic, now_s = self._workstation.clinic, time.monotonic()
        if now_s >= self._ask_at_s and not (self._asking and self._asking.is_running):
            self._asking = Job(self, lambda _: history.length(clinic), self._hear, self._hear_failure).start()
            self._ask_at_s = now_s + ASK_EVERY_S
        is_backing_up = self._backing_up and self._backing_up.is_running
        if now_s >= self._back_up_at_s and not is_backing_up and not self._workstation.is_busy:
            back_up = partial(upkeep.back_up_if_due, clinic.database)
            self._backing_up = Job(self, back_up, lambda _: self.backup_warning.say(), self._backup_failed).start()
            self._back_up_at_s = now_s + _BACKUP_EVERY_S

    def _hear(self, length: int) -> None:
        self.connection_warning.say()
        if self._must_wait() or self._workstation.page or self._workstation.is_busy:
            return
        try:
            if length != self._seen:
                catch_up(self._workstation)
                self._seen = length
            if self._look_for_unsaved:
                self._look_for_unsaved = False
                self._offer_unsaved()
        except DawsonError as error:
            self._hear_failure(error)

    def _hear_failure(self, error: DawsonError) -> None:
        if self._must_wait():
            return
        if isinstance(error, LoginNeededError):
            lock_of(self._workstation).lock_if_needed()
            return
        self._seen, self._look_for_unsaved = -1, True
        self.connection_warning.say("The database cannot be reached")
        self.connection_warning.setToolTip(tooltip(str(error)))

    def _offer_unsaved(self) -> None:
        if unsaved.files(self._workstation.clinic):
            from app.window.shell.unsaved_dialog import offer_unsaved

            offer_unsaved(self._workstation, only_if_any=True)

    def _backup_failed(self, error: DawsonError) -> None:
        self.backup_warning.say(
            "The database is damaged" if isinstance(error, DamagedError) else "Today's backup failed"
        )
        self.backup_warning.setToolTip(tooltip(str(error)))
        self._workstation.told.emit(str(error))
