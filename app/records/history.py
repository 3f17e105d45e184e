"""Reading the audit log."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from app.records.clinic import Action, Clinic
from core.results import Table, date_text
from storage.database import audit, patients
from storage.database.audit import Entry
from storage.database.failures import ConflictError

__all__ = ["Entry", "Line", "as_table", "last_to_change", "length", "lines"]


@dataclass(frozen=True)
class Line:
    entry: Entry
    patient: str  # As they are called today.


def length(clinic: Clinic) -> int:
    """Grows with every transaction in any room, so it tells cheaply whether there is news."""
    with clinic.reading() as connection:
        return audit.end(connection)[0]


def last_to_change(clinic: Clinic, study_id: int) -> str:
    with clinic.reading() as connection:
        return audit.last_to_change(connection, study_id)


def lines(
    clinic: Clinic,
    *,
    patient_id: int | None = None,
    study_id: int | None = None,
    action: Action | None = None,
    text: str = "",
    before: int | None = None,
    limit: int | None = 500,
) -> list[Line]:
    """Newest first. Anyone may read the history of a patient or a study; the whole log is the administrator's."""
    with clinic.reading(Action.VIEW if patient_id or study_id else Action.ADMINISTER) as connection:
        found = audit.entries(
            connection, patient_id=patient_id, study_id=study_id, action=action, text=text, before=before, limit=limit
        )
        names: dict[int | None, str] = {None: ""}
        for number in {entry.patient_id for entry in found if entry.patient_id}:
            try:
                patient = patients.load(connection, number)
                names[number] = f"{patient.name} ({patient.identifier})"
            except ConflictError:
                names[number] = f"record {number}, merged or erased"
    return [Line(entry, names[entry.patient_id]) for entry in found]


def _local_time(at: str) -> str:
    try:
        moment = datetime.fromisoformat(at).astimezone()
    except (ValueError, TypeError):  # An altered entry must still be shown.
        return str(at)
    return f"{date_text(moment)} {moment:%H:%M:%S}"


def as_table(shown: Iterable[Line]) -> Table:
    rows = [
        [_local_time(e.at), e.who, e.workstation, e.action, e.what, patient, str(e.study_id or ""), str(e.number)]
        for e, patient in ((line.entry, line.patient) for line in shown)
    ]
    return Table.of_text("Audit log", ("When", "Who", "Where", "Kind", "What", "Patient", "Study", "Entry"), rows)
