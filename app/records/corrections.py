"""Putting right what was filed wrongly: the patient, the side, the nerve, a duplicate; and erasing a patient."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from app.records import unsaved
from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.examinations import change as change_examination
from app.records.examinations import to_join
from app.records.studies import change, file_under, require_draft, save
from core.caution import RUN, Caution
from core.errors import DawsonError
from core.examination import Examination, TextBasis
from core.ingest.sides import SWAPPED, with_sides, with_traces_on
from core.patient import Patient
from core.planning.other_test import as_other_test, with_other_test
from core.protocol import Protocol
from core.reference.follow_up import METHOD as FOLLOW_UP
from core.results import Table
from core.review import Measurements, Review
from core.study import Study, StudyState
from core.trace import Side
from storage.database import examinations, naming, patients, studies
from storage.database.failures import ConflictError, StorageError

_OF_ANOTHER_PATIENT = TextBasis({}, "It was written while the study was filed under another patient.")
_NO_TABLE = Table("", (), ())
_FILLED_IN = ("family_name", "given_name", "birth_date", "sex", "height_cm", "weight_kg", "referrer")


def _without_first_patient(study: Study) -> Study:
    """Nothing that came from the first patient's record or other studies goes along."""
    analyses = tuple(a for a in study.analyses if a.method != FOLLOW_UP and a.patient_facts == {})
    signature = study.signature and replace(
        study.signature, examination=None, sections=(), review=Review(measurements=Measurements(), table=_NO_TABLE)
    )
    has_text = study.findings.strip() or study.interpretation.strip()
    return replace(
        study,
        comparison=None,
        analyses=analyses,
        signature=signature,
        text_basis=_OF_ANOTHER_PATIENT if has_text else None,
    )


def _move(transaction: AuditedTransaction, study: Study, owner: Patient, examination_id: int | None) -> Study:
    entry = require_draft(transaction, study)
    moved = replace(_without_first_patient(study), patient_id=owner.id, examination_id=examination_id)
    moved = studies.update(transaction.connection, moved)
    naming.set_confirmed_by(transaction.connection, entry.id, "")
    transaction.log(f"Move study to record {owner.id}", patient_id=entry.patient_id, study_id=entry.id)
    transaction.log(f"Move study from record {entry.patient_id}", patient_id=owner.id, study_id=entry.id)
    return moved


def _stop_comparing(transaction: AuditedTransaction, gone: Sequence[Study]) -> None:
    """Their traces under those of the wrong patient would set two people side by side."""
    times = {study.recorded_at for study in gone}
    for other in studies.of_patient(transaction.connection, gone[0].patient_id or 0) if gone else ():
        draft = studies.load(transaction.connection, other.id) if other.state is StudyState.DRAFT else None
        if draft and draft.comparison and draft.comparison.recorded_at in times:
            studies.update(transaction.connection, replace(draft, comparison=None))
            transaction.log(
                "Stop comparing with a study that was moved", patient_id=other.patient_id, study_id=other.id
            )


def _other_patient(transaction: AuditedTransaction, to: Patient, present_id: int | None) -> Patient:
    if (owner := patients.load(transaction.connection, to.id or 0)).id == present_id:
        raise DawsonError(f"It is filed under {owner.name} already.")
    return owner


def move_examination(clinic: Clinic, examination: Examination, own: Sequence[Study], to: Patient) -> Examination:
    """With all its studies. The question, history and referrer were the first patient's, and stay behind."""
    with clinic.acting(Action.CHANGE) as transaction:
        owner = _other_patient(transaction, to, examination.patient_id)
        entry = examinations.entry(transaction.connection, examination.id)
        if entry is None or set(entry.study_ids) != {study.id for study in own}:
            raise ConflictError("Someone else has changed this examination. Open it again.")
        has_text = examination.findings.strip() or examination.impression.strip()
        moved = replace(
            examination,
            patient_id=owner.id,
            question=owner.clinical_question,
            referrer=owner.referrer,
            history="",
            days_since_onset=None,
            precautions=(),
            text_basis=_OF_ANOTHER_PATIENT if has_text else None,
        )
        moved = change_examination(transaction, moved, f"move from record {examination.patient_id}")
        for study in own:
            _move(transaction, study, owner, examination.id)
        _stop_comparing(transaction, own)
        return moved


def move_study(clinic: Clinic, study: Study, to: Patient) -> Study:
    """Into their examination of the day. A signed study is amended first: its report names the wrong person."""
    with clinic.acting(Action.CHANGE) as transaction:
        entry = require_draft(transaction, study)
        owner = _other_patient(transaction, to, entry.patient_id)
        moved = _move(transaction, study, owner, to_join(transaction, owner, replace(study, examination_id=None)))
        left = examinations.load(transaction.connection, entry.examination_id or 0)
        others = tuple(test for test in left.tests if test.study_uid != study.uid)
        rest = examinations.entry(transaction.connection, left.id)
        if others or (rest and rest.study_ids) or left.impression or left.findings or left.history:
            examinations.save(transaction.connection, replace(left, tests=others))
        else:
            examinations.remove(transaction.connection, left.id or 0)
        _stop_comparing(transaction, [study])
        return moved


def entered_sides(study: Study) -> set[Side | None]:
    return {series.key.side for series in study.monitoring.series} if study.monitoring else set(study.sides)


def _without_places(study: Study) -> Study:
    """A run's caution begins with the side and site at which it was thought to be."""
    general = (Caution(c.partition(": ")[2] or c, c.code) if c.code == RUN else c for c in study.cautions)
    return replace(study, cautions=tuple(general))


def swap_sides(clinic: Clinic, study: Study) -> Study:
    if not any(entered_sides(study)):
        raise DawsonError("This study has no side to swap. State the side instead.")
    return save(clinic, with_sides(_without_places(study), SWAPPED), "Correct the side: swap left and right")


def set_side(clinic: Clinic, study: Study, side: Side, trace_ids: Collection[str] = ()) -> Study:
    """Of those traces, or of the whole study if it has one side only."""
    if trace_ids:
        return save(clinic, with_traces_on(study, trace_ids, side), f"Correct the side: {len(trace_ids)} to the {side}")
    if len(entered := entered_sides(study)) != 1:
        raise DawsonError("This study has more than one side. Swap them, or select the traces that are wrong.")
    was = entered.pop()
    sides = SWAPPED if was is side.opposite else {was: side}
    return save(
        clinic, with_sides(_without_places(study), sides), f"Correct the side: from {was or 'not stated'} to {side}"
    )


def correct_test(clinic: Clinic, study: Study, side: Side | None, protocol: Protocol) -> Study:
    """One side was recorded under the wrong nerve. Returns the study that now holds it."""
    from core.measure.propose import propose

    rest, moved = as_other_test(_without_places(study), side, protocol)
    what = f"Correct the test: from {study.protocol.name} to {protocol.name}"
    with clinic.acting(Action.CHANGE) as transaction:
        connection = transaction.connection
        if rest:
            change(transaction, rest, what)
            owner = patients.load(connection, study.patient_id or 0)
            moved = file_under(transaction, owner, propose(moved), what, study.examination_id)
        else:
            moved = change(transaction, propose(moved), what)
        entry = examinations.entry(connection, study.examination_id)
        own = [studies.load(connection, number, single_sweeps=False) for number in entry.study_ids] if entry else []
        examination = examinations.load(connection, study.examination_id or 0)
        change_examination(transaction, with_other_test(examination, own, moved, was_whole=not rest), "correct a test")
        return moved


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
