"""The window's state: the patient and study in hand, and their history of edits."""

import typing
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from app.records import patients, studies
from app.records.clinic import Clinic
from core.analysis import Progress
from core.errors import DawsonError
from core.examination import Examination, PlannedTest
from core.patient import Patient
from core.review import Review
from core.study import Study
from core.trace import Trace
from core.view import View
from widgets.common.dialogs import FormDialog, message_box
from widgets.common.tasks import Task
from widgets.scope.state import ScopeState

if typing.TYPE_CHECKING:
    from app.services.open_examination import OpenExamination

Outcome = TypeVar("Outcome")
Dialog = TypeVar("Dialog", bound=QDialog)
_UNDO_DEPTH = 200


class Page(QWidget):
    """Takes over the window below the banner, as the workbench does. Commands wait until it is closed."""

    def leave(self) -> bool:
        """Stop and store whatever is under way. False keeps the page, and the window, open."""
        return True


class Activity(typing.Protocol):
    """Whatever records the test on show."""

    def busy(self) -> bool:
        """True while stimulating or recording, for which the idle lock waits."""

    def leave(self) -> bool:
        """Stop, and store what there is. False keeps the test on show."""


class Workstation(QObject):
    changed = Signal()  # The patient, the examination, the study or its review.
    test_changed = Signal()  # Another test, or the summary, is on show. Comes before `changed`.
    previewed = Signal(object, object)  # A study that is shown without being stored, and its review.
    records_changed = Signal()  # The lists of patients and examinations.
    page_changed = Signal()
    flushing = Signal()  # Store what is half typed: something is about to read or leave the study.
    interrupting = Signal()  # A command is about to run, so stimulation must stop.
    marking = Signal(object)  # A person is about to mark the response with this key, as it is shown.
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
        self.visit: OpenExamination | None = None
        self.test: PlannedTest | None = None  # None while the summary is on show.
        self.study: Study | None = None  # Of that test. It has no number until something is recorded.
        self.review: Review | None = None
        self.page: Page | None = None
        self.activity: Activity | None = None
        self.scope = ScopeState()
        self.chosen_traces: list[Trace] = []  # Selected in the list of traces.
        self.undone: list[tuple[Study | Examination, str]] = []
        self.done: list[tuple[Study | Examination, str]] = []  # What each edit replaced, with the edit's name.
        self.scope.remarked.connect(self.told)

    @property
    def open_study(self) -> Study:
        """For commands that are enabled only with a study."""
        if self.study is None:
            raise DawsonError("Open a test first.")
        return self.study

    @property
    def open_visit(self) -> "OpenExamination":
        if self.visit is None:
            raise DawsonError("Open an examination first.")
        return self.visit

    @property
    def is_busy(self) -> bool:
        return self.activity is not None and self.activity.busy()

    def leave_test(self) -> bool:
        self.flushing.emit()
        if self.activity and not self.activity.leave():
            return False
        self.activity = None
        return True

    def show_patient(self, patient: Patient | None) -> None:
        if self.leave_test():
            self.patient, self.visit, self.done, self.undone = patient, None, [], []
            self._turn_to(None)
            self.records_changed.emit()

    def show_examination(self, number: int, study_uid: str = "") -> None:
        """At that study, or else at the summary."""
        from app.services.open_examination import OpenExamination  # The window starts without the mathematics.

        if self.leave_test():
            self.visit, self.done, self.undone = OpenExamination(self.clinic, number), [], []
            self.patient = self.visit.patient
            self._turn_to(self.visit.first_test_of(study_uid))
            self.records_changed.emit()

    def show_test(self, test: PlannedTest | None) -> None:
        if self.leave_test():
            self._forget_edits_of_studies()
            self._turn_to(test and self.open_visit.examination.test(*test.key))

    def _turn_to(self, test: PlannedTest | None) -> None:
        shown = self.visit.study_for(test) if self.visit and test else (None, None)
        self.test, (self.study, self.review) = test, shown
        self._draw()
        self.test_changed.emit()
        self.changed.emit()

    def show_study(self, study: Study) -> None:
        """Take up a stored study as it is, with no history to undo."""
        if self.visit is None or (self.visit.examination.id, self.visit.patient.id) != (
            study.examination_id,
            study.patient_id,
        ):
            self.show_examination(study.examination_id or 0, study.uid)
            return
        self.flushing.emit()
        self.visit.hold(study)
        self.visit.catch_up()
        self._forget_edits_of_studies()
        if self.test and self.test.study_uid == study.uid:
            self._show_again()
        else:
            self.show_test(self.visit.first_test_of(study.uid))

    def load_study(self, study_id: int) -> None:
        self.flushing.emit()
        self.show_study(studies.load(self.clinic, study_id))

    def refresh(self) -> None:
        """After the patient, the reference values or anything of the examination has changed elsewhere."""
        if self.visit:
            self.visit.catch_up(with_patient=True)
            self.patient = self.visit.patient
        elif self.patient and self.patient.id:
            self.patient = patients.load(self.clinic, self.patient.id)
        self._show_again()
        self.records_changed.emit()

    def _show_again(self) -> None:
        if not (self.visit and self.test):
            self.changed.emit()
        elif test := self.visit.examination.test(*self.test.key):
            self.test, (self.study, self.review) = test, self.visit.study_for(test)
            self._draw()
            self.changed.emit()
        else:
            self.show_test(self.visit.first_test_of(self.test.study_uid))

    def _draw(self) -> None:
        if self.study and self.review:
            self.scope.show_study(self.study, self.review)

    def preview(self, study: Study) -> None:
        """Show a version of the open study without storing it, until the next change."""
        if study is self.study and self.scope.study is study:
            return
        study, review = (
            (study, self.review) if study is self.study and self.review else self.open_visit.up_to_date(study)
        )
        self.scope.show_study(study, review)
        self.previewed.emit(study, review)

    def hold(self, study: Study) -> None:
        """Go on with a version of the open study that the database has refused."""
        self.open_visit.hold(study)
        self._show_again()

    def _store(self, study: Study, what: str) -> Study:
        """Returns the study as it was. On failure the window goes back to what is stored."""
        before = self.open_study
        try:
            if study.uid != before.uid:
                raise DawsonError("Another study has been opened meanwhile, so the change was not made.")
            self.study = self.open_visit.store(replace(study, id=before.id, revision=before.revision), what)
        except DawsonError:
            self._show_again()
            raise
        return before

    def _forget_edits_of_studies(self) -> None:
        self.done = [(item, what) for item, what in self.done if isinstance(item, Examination)]
        self.undone = []

    def edit(self, study: Study, what: str, *, undoable: bool = True) -> None:
        """Store a new version of the open study. Adding a recording is not undoable: undo must never drop one."""
        before = self._store(study, what)
        self.done, self.undone = [*self.done, (before, what)][-_UNDO_DEPTH:], []
        if not undoable:
            self._forget_edits_of_studies()
        self._show_again()

    def edit_examination(self, examination: Examination, what: str) -> None:
        before = self.open_visit.examination
        self.open_visit.store_examination(examination, what)
        self.done, self.undone = [*self.done, (before, what)][-_UNDO_DEPTH:], []
        self._show_again()

    def keep_view(self, view: View) -> None:
        """Scales are stored, since they are printed, but are not worth an undo step."""
        if not self.open_study.locked:
            self._store(replace(self.open_study, view=view), "Change scales")

    def undo(self) -> None:
        self._step(self.done, self.undone, "Undo")

    def redo(self) -> None:
        self._step(self.undone, self.done, "Redo")

    def _step(
        self, source: list[tuple[Study | Examination, str]], target: list[tuple[Study | Examination, str]], verb: str
    ) -> None:
        if not source:
            return
        item, what = source[-1]
        if isinstance(item, Study):
            target.append((self._store(replace(item, view=self.open_study.view), f"{verb}: {what}"), what))
        else:
            before = self.open_visit.examination
            self.open_visit.store_examination(item.in_place_of(before), f"{verb}: {what}")
            target.append((before, what))
        source.pop()
        self._show_again()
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
        self.interrupting.emit()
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
