"""The list of patients, filled from the database."""

from collections.abc import Callable

from app.records import examinations, patients
from app.records.examinations import ExaminationEntry
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.patient import Patient
from core.results import date_text
from widgets.common.controls import SPACE
from widgets.patients.patient_list import ExaminationLine, PatientLine, PatientList

_MOST = 100


def _examination_line(entry: ExaminationEntry) -> ExaminationLine:
    title = f"{date_text(entry.began_at)} · {entry.state}"
    return ExaminationLine(entry.id, title, "; ".join(entry.titles) or "Nothing recorded yet")


def _detail(patient: Patient) -> str:
    born = f"born {date_text(patient.birth_date)}" if patient.birth_date else ""
    return " · ".join(filter(None, (patient.identifier, "archived" if patient.archived else born)))


def _waiting_lines(waiting: list[ExaminationEntry]) -> tuple[list[PatientLine], str]:
    by_patient: dict[int, list[ExaminationEntry]] = {}
    for entry in waiting:
        by_patient.setdefault(entry.patient_id, []).append(entry)
    lines = [
        PatientLine(
            number, own[0].patient_name or "Unnamed", own[0].patient_identifier, tuple(map(_examination_line, own))
        )
        for number, own in by_patient.items()
    ]
    if len(waiting) == _MOST:
        return lines, f"These are the latest {_MOST}."
    return lines, "" if waiting else "No examination is waiting for review."


class RecordsPanel(PatientList):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation = workstation
        self.setContentsMargins(SPACE, 4, 4, 0)
        self.searched.connect(self._refresh)
        self.patient_chosen.connect(self._choose_patient)
        self.examination_chosen.connect(self._choose_examination)
        workstation.records_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        """A failure is said in place: a message box for every letter typed would be no help."""
        if self._workstation.visit:
            return
        patient = self._workstation.patient
        try:
            waiting = examinations.waiting_for_review(self._workstation.clinic, _MOST)
            self.show_waiting_count(f"{_MOST - 1}+" if len(waiting) == _MOST else str(len(waiting) or ""))
            lines, note = _waiting_lines(waiting) if self.shows_waiting else self._patient_lines()
        except DawsonError as error:
            lines, note = [], str(error)
        self.show_patients(lines, note, patient.id if patient else None, None)

    def _patient_lines(self) -> tuple[list[PatientLine], str]:
        clinic, chosen = self._workstation.clinic, self._workstation.patient
        found = patients.search(clinic, self.search.text(), archived=self.archived.isChecked(), limit=_MOST)
        note = "Type to find more patients." if len(found) == _MOST else ""
        if self.search.text() and not found:
            note = "Nobody matches."
        if chosen and all(other.id != chosen.id for other in found) and not self.search.hasFocus():
            found.insert(0, chosen)
        own = {chosen.id: examinations.listed(clinic, chosen.id)} if chosen and chosen.id else {}
        lines = [
            PatientLine(
                patient.id,
                patient.name,
                _detail(patient),
                tuple(map(_examination_line, own.get(patient.id, ()))),
            )
            for patient in found
            if patient.id
        ]
        return lines, note

    def _choose_patient(self, patient_id: int) -> None:
        self._choose(lambda: self._workstation.show_patient(patients.view(self._workstation.clinic, patient_id)))

    def _choose_examination(self, number: int) -> None:
        self._choose(lambda: self._workstation.show_examination(number))

    def _choose(self, show: Callable[[], None]) -> None:
        try:
            show()
        except DawsonError as error:
            self._refresh()  # The list must not point at somebody who is not on the screen.
            self._workstation.show_error(error)
