"""What goes on in the background of a window: news from other rooms, and the day's backup."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QObject, QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow

from app.clinic import LoginNeededError, history, patients, studies, unsaved, upkeep
from app.window.lock import lock_of
from app.window.workstation import Workstation
from core.errors import CancelledError, DawsonError
from storage.database.failures import ConflictError, DamagedError
from widgets.controls import Caution, tooltip

_TICK_MS = 250
ASK_EVERY_S = 2.0
_BACKUP_AFTER_S, _BACKUP_EVERY_S = 3.0, 900.0


def catch_up(workstation: Workstation) -> None:
    """Show what other rooms have done to the lists, the patient and the study in hand."""
    clinic, patient, study = workstation.clinic, workstation.patient, workstation.study
    stored = studies.entry_of(clinic, study) if study else None
    if study and stored and stored.revision != study.revision:
        with QSignalBlocker(workstation):  # Half-typed text cannot be stored first; its panel joins it to theirs.
            workstation.load_study(stored.id)
        workstation.changed.emit()
        workstation.records_changed.emit()
        workstation.told.emit(
            f"{history.last_to_change(clinic, stored.id)} has changed this study. You see it as it is now."
        )
        return
    try:
        present = patients.load(clinic, patient.id) if patient and patient.id else patient
    except ConflictError as gone:
        workstation.show_patient(None)
        workstation.told.emit(str(gone))
        return
    if study and not stored:
        workstation.show_patient(present)
    elif present != patient:
        workstation.refresh()
    else:
        workstation.records_changed.emit()


class Watch(QObject):
    """The database is asked on a thread, so that a server that has gone away does not freeze the window."""

    def __init__(self, workstation: Workstation, window: QMainWindow) -> None:
        super().__init__(window)
        self._workstation, self._window = workstation, window
        self._threads = ThreadPoolExecutor(2)
        self._asking: Future[int] | None = None
        self._backing_up: Future[object] | None = None
        self._ask_at_s, self._back_up_at_s = 0.0, time.monotonic() + _BACKUP_AFTER_S
        self._seen, self._look_for_unsaved, self._stopping = -1, True, False
        self.connection_warning, self.backup_warning = Caution(), Caution()
        for warning in (self.connection_warning, self.backup_warning):
            warning.setWordWrap(False)
            warning.setStyleSheet("padding: 0 8px")
            window.statusBar().addPermanentWidget(warning)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        workstation.page_changed.connect(self._look_again)

    def _look_again(self) -> None:
        """A wizard may have been left with a recording that the database refused."""
        self._look_for_unsaved = True

    def stop(self) -> None:
        """Cancels a backup that is under way; the next start makes it."""
        self._stopping = True
        self._timer.stop()
        self._threads.shutdown()

    def _progress(self, _: float) -> None:
        if self._stopping:
            raise CancelledError

    def _tick(self) -> None:
        if not self._window.isVisible():
            self.stop()
            return
        # A dialog may be exchanging the database, and neither a wizard nor a drag may have its study changed under it.
        if QApplication.activeModalWidget() or QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            return
        clinic, now_s = self._workstation.clinic, time.monotonic()
        if self._asking and self._asking.done():
            asked, self._asking = self._asking, None
            self._hear(asked)
        if self._backing_up and self._backing_up.done():
            made, self._backing_up = self._backing_up, None
            self._check_backup(made)
        if self._asking is None and now_s >= self._ask_at_s:
            self._asking, self._ask_at_s = self._threads.submit(history.length, clinic), now_s + ASK_EVERY_S
        if self._backing_up is None and now_s >= self._back_up_at_s and self._workstation.page is None:
            self._backing_up = self._threads.submit(upkeep.back_up_if_due, clinic.database, self._progress)
            self._back_up_at_s = now_s + _BACKUP_EVERY_S

    def _hear(self, asked: Future[int]) -> None:
        workstation = self._workstation
        try:
            length = asked.result()
            self.connection_warning.say()
            if workstation.page is None:
                if length != self._seen:
                    catch_up(workstation)
                    self._seen = length
                if self._look_for_unsaved:
                    self._look_for_unsaved = False
                    self._offer_unsaved()
        except LoginNeededError:
            lock_of(workstation).lock_if_needed()
        except DawsonError as error:
            self._seen, self._look_for_unsaved = -1, True
            self.connection_warning.say("The database cannot be reached")
            self.connection_warning.setToolTip(tooltip(str(error)))

    def _offer_unsaved(self) -> None:
        if unsaved.files(self._workstation.clinic):
            from app.window.records.unsaved_dialog import offer_unsaved

            offer_unsaved(self._workstation, only_if_any=True)

    def _check_backup(self, made: Future[object]) -> None:
        try:
            made.result()
            self.backup_warning.say()
        except DawsonError as error:
            self.backup_warning.say(
                "The database is damaged" if isinstance(error, DamagedError) else "Today's backup failed"
            )
            self.backup_warning.setToolTip(tooltip(str(error)))
            self._workstation.told.emit(str(error))
