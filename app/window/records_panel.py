"""The list of patients, filled from the database."""

from PySide6.QtGui import QKeySequence, QShortcut

from app.clinic import patients, studies
from app.window.workstation import Workstation
from core.wording import date_text
from widgets.controls import SPACE
from widgets.patient_list import PatientList

_MOST = 100


class RecordsPanel(PatientList):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation = workstation
        self.setContentsMargins(SPACE, 4, 4, 0)
        self.searched.connect(self._refresh)
        self.patient_chosen.connect(self._choose_patient)
        self.study_chosen.connect(self._choose_study)
        workstation.records_changed.connect(self._refresh)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        self._refresh()

    def _refresh(self) -> None:
        self._workstation.attempt(self._fill)

    def _fill(self) -> None:
        clinic, patient, study = self._workstation.clinic, self._workstation.patient, self._workstation.study
        found = patients.search(clinic, self.search.text(), archived=self.archived.isChecked(), limit=_MOST)
        note = "Type to find more patients." if len(found) == _MOST else ""
        if self.search.text() and not found:
            note = "Nobody matches."
        if patient and all(other.id != patient.id for other in found) and not self.search.hasFocus():
            found.insert(0, patient)
        entries = studies.of_patient(clinic, patient.id) if patient and patient.id else []
        lines = [
            (e.id, e.title, f"{date_text(e.recorded_at)} · {'unfinished' if e.in_progress else e.state}")
            for e in entries
        ]
        self.show_patients(found, note, patient.id if patient else None, lines, study.id if study else None)

    def _choose_patient(self, patient_id: int) -> None:
        workstation = self._workstation
        workstation.attempt(lambda: workstation.show_patient(patients.load(workstation.clinic, patient_id)))

    def _choose_study(self, study_id: int) -> None:
        self._workstation.attempt(lambda: self._workstation.load_study(study_id))
