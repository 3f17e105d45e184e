"""The viewer of the audit log."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit

from app.records import history
from app.records.clinic import Action
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from widgets.common.controls import button, choice, label, row
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_PAGE = 500
_PAUSE_MS = 300


class AuditDialog(TaskDialog):
    def __init__(self, workstation: Workstation, *, whole: bool) -> None:
        super().__init__("Audit log", "")
        self._workstation, self._lines = workstation, list[history.Line]()
        patient, study = workstation.patient, workstation.study
        self._scopes: dict[str, tuple[int | None, int | None]] = {}
        if patient:
            self._scopes["This patient"] = patient.id, None
        if study:
            self._scopes["This study"] = None, study.id
        if whole or workstation.clinic.may(Action.ADMINISTER):
            self._scopes["Everything"] = None, None
        self.scope = choice([(name, name) for name in self._scopes], "Entries of", "Everything" if whole else None)
        self.kind = choice([("All kinds", ""), *((action.capitalize(), action) for action in Action)], "Kind")
        self.search = QLineEdit(placeholderText="Search who, where or what", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the log")
        self.listing, self._count = Listing("Audit log", history.as_table([]).columns), label(role="muted")
        self.older = button("Show older", lambda: self._load(older=True))
        self.body.addLayout(row(self.scope, self.kind, self.search))
        self.body.addWidget(self.listing, 1)
        self.buttons.insertWidget(0, self._count)
        self.buttons.insertWidget(1, self.older)
        self.only_close()
        self.resize(1180, 620)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._load)
        self.search.textChanged.connect(lambda: self._pause.start())
        for box in (self.scope, self.kind):
            box.activated.connect(lambda: self._load())
        patient_id, study_id = self._scopes[self.scope.currentData()]
        self._show(history.lines(workstation.clinic, patient_id=patient_id, study_id=study_id, limit=_PAGE))
        workstation.clinic.note(Action.VIEW, "Read the audit log", patient_id=patient_id)

    def _load(self, *, older: bool = False) -> None:
        clinic, text = self._workstation.clinic, self.search.text()
        patient_id, study_id = self._scopes[self.scope.currentData()]
        action = Action(self.kind.currentData()) if self.kind.currentData() else None
        self._lines = self._lines if older else []
        before = self._lines[-1].entry.number if self._lines else None

        def read(_: object) -> list[history.Line]:
            return history.lines(
                clinic, patient_id=patient_id, study_id=study_id, action=action, text=text, before=before, limit=_PAGE
            )

        self._workstation.run_task("Reading the log", read, self._show, self._failed)

    def _failed(self, error: DawsonError) -> None:
        self._show([])
        self.show_error(error)

    def _show(self, more: list[history.Line]) -> None:
        self.show_error(None)
        self._lines += more
        self.listing.show_rows([[cell.text for cell in cells] for cells in history.as_table(self._lines).rows])
        self.older.setVisible(len(more) == _PAGE)
        self._count.setText(f"Entries shown: {len(self._lines)}, the newest first")
