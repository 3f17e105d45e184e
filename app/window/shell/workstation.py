"""The window's state: the patient and study in hand, and their history of edits."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from app.records import patients, studies
from app.records.clinic import Clinic
from app.services.updating import Basis
from core.analysis import Progress
from core.errors import DawsonError
from core.patient import Patient
from core.review import Review
from core.study import Study
from core.trace import Trace
from core.view import View
from widgets.common.dialogs import FormDialog, message_box
from widgets.common.tasks import Task
from widgets.scope.state import ScopeState

Outcome = TypeVar("Outcome")
Dialog = TypeVar("Dialog", bound=QDialog)
_UNDO_DEPTH = 200


class Page(QWidget):
    """Takes over the window below the banner, as a wizard does. Commands wait until it is closed."""

    def busy(self) -> bool:
        """True while stimulating or recording, for which the idle lock waits."""
        return False

    def leave(self) -> bool:
        """Stop and store whatever is under way. False keeps the page, and the window, open."""
        return True


class Workstation(QObject):
    changed = Signal()  # The patient, the study or its review.
    records_changed = Signal()  # The lists of patients and studies.
    page_changed = Signal()
    flushing = Signal()  # Store what is half typed: something is about to read or leave the study.
    told = Signal(str)
    failed = Signal(str)
    files_offered = Signal(list)  # Paths, dropped on the window or named on the command line.
    analysis_stored = Signal(str)  # Its ID, so that it is brought to the front.
    demo_window_wanted = Signal()
    large_scope_toggled = Signal()
    demo_requested = Signal()  # The window has been opened on the demo database.

    def __init__(self, clinic: Clinic, window: QWidget) -> None:
        super().__init__(window)
        self.clinic, self.window = clinic, window
        self.patient: Patient | None = None
        self.study: Study | None = None
        self.review: Review | None = None
        self._basis: Basis | None = None
        self.page: Page | None = None
        self.scope = ScopeState()
        self.chosen_traces: list[Trace] = []  # Selected in the list of traces.
        self.undone: list[tuple[Study, str]] = []
        self.done: list[tuple[Study, str]] = []  # The study before each edit, with the edit's name.
        self.scope.remarked.connect(self.told)

    @property
    def open_study(self) -> Study:
        """For commands that are enabled only with a study."""
        if self.study is None:
            raise DawsonError("Open a study first.")
        return self.study

    def show_patient(self, patient: Patient | None) -> None:
        self.flushing.emit()
        self.patient, self.done, self.undone = patient, [], []
        self._show(None)
        self.records_changed.emit()

    def show_study(self, study: Study) -> None:
        """Take up a stored study as it is, with no history to undo."""
        self.flushing.emit()
        self.patient = patients.load(self.clinic, study.patient_id) if study.patient_id else None
        self.done, self.undone = [], []
        self._basis = Basis(self.clinic, self.patient, study)
        self._show(study)
        self.records_changed.emit()

    def load_study(self, study_id: int) -> None:
        self.flushing.emit()
        self.show_study(studies.load(self.clinic, study_id))

    def refresh(self) -> None:
        """After the patient's details or the reference values have changed."""
        if self.patient and self.patient.id:
            self.patient = patients.load(self.clinic, self.patient.id)
        if self.study:
            self._basis = Basis(self.clinic, self.patient, self.study)
        self._show(self.study)
        self.records_changed.emit()

    def up_to_date(self, study: Study) -> tuple[Study, Review]:
        """A version of the open study, with its review."""
        return (self._basis or Basis(self.clinic, self.patient, study)).up_to_date(study)

    def _show(self, study: Study | None, review: Review | None = None) -> None:
        if study and review is None:
            study, review = self.up_to_date(study)
        self.study, self.review = study, review
        if study and review:
            self.scope.show_study(study, review)
        self.changed.emit()

    def _store(self, study: Study, what: str) -> Study:
        """Returns the study as it was. On failure the window goes back to what is stored."""
        before = self.open_study
        try:
            if study.uid != before.uid:
                raise DawsonError("Another study has been opened meanwhile, so the change was not made.")
            self.study = studies.save(self.clinic, replace(study, revision=before.revision), what)
        except DawsonError:
            self._show(before)
            raise
        return before

    def edit(self, study: Study, what: str, *, undoable: bool = True) -> None:
        """Store a new version of the open study. Adding a recording is not undoable: undo must never drop one."""
        study, review = self.up_to_date(study)
        before = self._store(study, what)
        self.done, self.undone = [*self.done, (before, what)][-_UNDO_DEPTH:] if undoable else [], []
        self._show(self.study, review)
        if (before.in_progress, before.recorded_at) != (study.in_progress, study.recorded_at):
            self.records_changed.emit()

    def keep_view(self, view: View) -> None:
        """Scales are stored, since they are printed, but are not worth an undo step."""
        if not self.open_study.locked:
            self._store(replace(self.open_study, view=view), "Change scales")

    def undo(self) -> None:
        self._step(self.done, self.undone, "Undo")

    def redo(self) -> None:
        self._step(self.undone, self.done, "Redo")

    def _step(self, source: list[tuple[Study, str]], target: list[tuple[Study, str]], verb: str) -> None:
        if source:
            study, what = source[-1]
            target.append((self._store(replace(study, view=self.open_study.view), f"{verb}: {what}"), what))
            source.pop()
            self._show(self.study)
            self.told.emit(f"{verb}: {what}")

    def attempt(self, work: Callable[[], object]) -> None:
        """Run what a click or key asked for, and show its `DawsonError` if it has one."""
        try:
            work()
        except DawsonError as error:
            self.show_error(error)

    def show_error(self, error: DawsonError) -> None:
        self.failed.emit(str(error))
        message_box(QApplication.activeModalWidget() or self.window, str(error)).open()

    def show_dialog(self, dialog: Dialog) -> Dialog:
        """Modal, but without a nested event loop. The dialog is deleted once it closes."""
        dialog.setParent(QApplication.activeModalWidget() or self.window, dialog.windowFlags())
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()
        return dialog

    def run_task(
        self,
        title: str,
        work: Callable[[Progress], Outcome],
        done: Callable[[Outcome], object],
        failed: Callable[[DawsonError], object] | None = None,
    ) -> None:
        """`work` runs on a thread and must not touch Qt; the other two run on the window's."""
        parent = QApplication.activeModalWidget() or self.window
        Task(
            parent, title, work, lambda outcome: self.attempt(lambda: done(outcome)), failed or self.show_error
        ).start()

    def finish_dialog(
        self, dialog: FormDialog, title: str, work: Callable[[Progress], Outcome], done: Callable[[Outcome], object]
    ) -> None:
        """Run a dialog's work as a task. It closes on success and otherwise shows the error in place."""

        def finish(outcome: Outcome) -> None:
            done(outcome)
            dialog.close()

        self.run_task(title, work, finish, dialog.show_error)

    def show_page(self, page: Page) -> None:
        self.flushing.emit()
        self.page = page
        self.page_changed.emit()

    def close_page(self) -> bool:
        if self.page and not self.page.leave():
            return False
        self.flushing.emit()
        self.page = None
        self.page_changed.emit()
        return True
