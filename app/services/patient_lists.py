"""Registering the patients of a list. A record that exists is never changed."""

from dataclasses import dataclass

from app.records import patients
from app.records.clinic import Action, Clinic
from core.analysis import Progress, no_progress
from core.patient import Patient, fold
from storage.tables.patient_list import PatientList


@dataclass(frozen=True)
class Row:
    line: int
    patient: Patient
    holder: Patient | None = None  # Who has this ID already.
    alike: Patient | None = None  # Who may be the same person under another ID.

    @property
    def doubt(self) -> str:
        if self.alike:
            return f"may be the same person as {self.alike.name}, ID {self.alike.identifier}"
        if (holder := self.holder) is None:
            return ""
        pairs = (
            (holder.birth_date, self.patient.birth_date),
            (fold(holder.family_name), fold(self.patient.family_name)),
        )
        differs = any(ours and theirs and ours != theirs for ours, theirs in pairs)
        return f"left out: the ID belongs to {holder.name}, whose name or birth date differs" if differs else ""


def compare(clinic: Clinic, listed: PatientList, progress: Progress = no_progress) -> list[Row]:
    rows: list[Row] = []
    for line, patient in listed.patients.items():
        progress(len(rows) / len(listed.patients))
        holder = patients.with_identifier(clinic, patient.identifier)
        alike = [] if holder else patients.likely_duplicates(clinic, patient)
        rows.append(Row(line, patient, holder, next(iter(alike), None)))
    return rows


def register(clinic: Clinic, rows: list[Row], progress: Progress = no_progress) -> str:
    """All of the new patients or none. Returns a summary."""
    new = [row.patient for row in rows if row.holder is None]
    with clinic.acting(Action.CHANGE) as transaction:
        for done, patient in enumerate(new):
            progress(done / len(new))
            patients.store(transaction, patient)
    known = f"; {len(rows) - len(new):,} had a record already" if len(new) < len(rows) else ""
    return f"Registered {len(new):,} {'patient' if len(new) == 1 else 'patients'}{known}."
