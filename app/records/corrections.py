"""Putting right what was filed wrongly: the patient, the side, a duplicate; and erasing a patient."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from app.records import unsaved
from app.records.clinic import Action, Clinic
from app.records.studies import require_draft, save
from core.errors import DawsonError
from core.ingest.sides import SWAPPED, with_sides, with_traces_on
from core.patient import Patient
from core.reference.follow_up import METHOD as FOLLOW_UP
from core.results import Table
from core.review import Measurements, Review
from core.study import Study, StudyState, TextBasis
from core.trace import Side
from storage.database import naming, patients, studies
from storage.database.failures import StorageError

_NO_TABLE = Table("", (), ())
_FILLED_IN = ("family_name", "given_name", "birth_date", "sex", "height_cm", "weight_kg", "referrer")


def _without_first_patient(study: Study) -> Study:
    """Nothing that came from the first patient's record or other studies goes along."""
    analyses = tuple(a for a in study.analyses if a.method != FOLLOW_UP and a.patient_facts == {})
    signature = study.signature and replace(
        study.signature, review=Review(measurements=Measurements(), table=_NO_TABLE)
    )
    basis = TextBasis({}, "It was written while the study was filed under another patient.")
    has_text = study.findings.strip() or study.interpretation.strip()
    return replace(
        study, comparison=None, analyses=analyses, signature=signature, text_basis=basis if has_text else None
    )


def move_study(clinic: Clinic, study: Study, to: Patient) -> Study:
    """A signed study is amended first, since its report names the wrong person."""
    with clinic.acting(Action.CHANGE) as transaction:
        entry, owner = require_draft(transaction, study), patients.load(transaction.connection, to.id or 0)
        if owner.id == entry.patient_id:
            raise DawsonError(f"The study is filed under {owner.name} already.")
        moved = studies.update(transaction.connection, replace(_without_first_patient(study), patient_id=owner.id))
        naming.set_confirmed_by(transaction.connection, entry.id, "")
        transaction.log(f"Move study to record {owner.id}", patient_id=entry.patient_id, study_id=entry.id)
        transaction.log(f"Move study from record {entry.patient_id}", patient_id=owner.id, study_id=entry.id)
        # Its traces under those of the wrong patient would set two people side by side.
        for other in studies.of_patient(transaction.connection, entry.patient_id):
            draft = studies.load(transaction.connection, other.id) if other.state is StudyState.DRAFT else None
            if draft and draft.comparison and draft.comparison.recorded_at == study.recorded_at:
                studies.update(transaction.connection, replace(draft, comparison=None))
                transaction.log(f"Stop comparing with study {entry.id}", patient_id=other.patient_id, study_id=other.id)
        return moved


def swap_sides(clinic: Clinic, study: Study) -> Study:
    if not any(recorded.side for recorded in study.traces) and not any(recorded.side for recorded in study.datasets):
        raise DawsonError("This study has no side to swap. State the side instead.")
    return save(clinic, with_sides(study, SWAPPED), "Correct the side: swap left and right")


def set_side(clinic: Clinic, study: Study, side: Side, trace_ids: Collection[str] = ()) -> Study:
    """Of those traces, or of the whole study if it has one side only."""
    if trace_ids:
        return save(clinic, with_traces_on(study, trace_ids, side), f"Correct the side: {len(trace_ids)} to the {side}")
    if len(entered := {trace.side for trace in study.traces} | {dataset.side for dataset in study.datasets}) != 1:
        raise DawsonError("This study has more than one side. Swap them, or select the traces that are wrong.")
    was = entered.pop()
    sides = SWAPPED if was is side.opposite else {was: side}
    return save(clinic, with_sides(study, sides), f"Correct the side: from {was or 'not stated'} to {side}")


def merged(kept: Patient, duplicate: Patient) -> Patient:
    """The kept record, with its gaps filled from the duplicate and the texts of both."""
    gaps = {name: getattr(duplicate, name) for name in _FILLED_IN if not getattr(kept, name)}
    questions = dict.fromkeys(filter(None, (kept.clinical_question, duplicate.clinical_question)))
    notes = dict.fromkeys(filter(None, (kept.notes, duplicate.notes)))
    differing = (getattr(duplicate, name) for name in _FILLED_IN if getattr(duplicate, name) != getattr(kept, name))
    former = ", ".join(
        [f"ID {duplicate.identifier}", *(str(fact) for fact in differing if fact and fact not in gaps.values())]
    )
    return replace(
        kept,
        **gaps,
        clinical_question="; ".join(questions),
        notes="\n".join([*notes, f"Merged with the record of {former}."]),
        archived=kept.archived and duplicate.archived,
    )


def merge(clinic: Clinic, kept: Patient, duplicate: Patient) -> Patient:
    """Signed reports stay as they were signed, and the duplicate's ID leads to the record that is kept."""
    if kept.id == duplicate.id:
        raise DawsonError("Choose another record to merge with this one.")
    if kept.simulated != duplicate.simulated:
        raise DawsonError("A simulated patient cannot be merged with a real one.")
    with clinic.acting(Action.MERGE) as transaction:
        patients.require_unchanged(transaction.connection, duplicate)
        for entry in studies.of_patient(transaction.connection, duplicate.id or 0):
            transaction.log(f"Move study from merged record {duplicate.id}", patient_id=kept.id, study_id=entry.id)
        patients.hand_over(transaction.connection, duplicate, kept)
        transaction.log(f"Merge into record {kept.id}", patient_id=duplicate.id)
        transaction.log(f"Merge record {duplicate.id} into this one", patient_id=kept.id)
        return patients.save(transaction.connection, merged(kept, duplicate))


def erase(clinic: Clinic, patient: Patient) -> None:
    """For good, with every study and report. The audit log keeps only numbers; backups keep all until they go."""
    unsaved_files = unsaved.files_of(clinic, patient)
    with clinic.acting(Action.ERASE) as transaction:
        patients.require_unchanged(transaction.connection, patient)
        for entry in studies.of_patient(transaction.connection, patient.id or 0):
            studies.remove(transaction.connection, entry.id)
            transaction.log("Erase study", patient_id=patient.id, study_id=entry.id)
        patients.remove(transaction.connection, patient.id or 0)
        transaction.log("Erase patient", patient_id=patient.id)
    for path in unsaved_files:
        unsaved.remove(path)
    if clinic.database.path:
        # Deleted rows are overwritten with zeros, but rearranged pages and the write-ahead log may hold copies.
        for statement in ("VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"):
            with suppress(StorageError):
                clinic.database.run_alone(statement)
