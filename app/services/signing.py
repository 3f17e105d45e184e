"""Signing an examination, and amending a signed one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from app.records import identity
from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.studies import require_draft
from core.display.concerns import still_open
from core.errors import DawsonError, FieldError
from core.examination import Examination
from core.freshness import texts
from core.freshness.analyses import is_outdated, outdated_caution
from core.patient import Patient
from core.planning.sites import Completion, completion_of
from core.study import Signature, StoredAnalysis, Study, StudyState
from core.summary.examined import Examined, Tested
from storage.database import examinations, patients, studies, versions, waves
from storage.documents import codec
from storage.documents.whole_study import SignedVersion

_ENDED_EARLY = "The recording was ended before its last step."
_LONGEST_REASON = 500


class ChangedMeanwhileError(DawsonError):
    """What would be signed is not what was shown."""


@dataclass(frozen=True, eq=False)
class ForSigning:
    """All that a physician is shown before signing."""

    patient: Patient
    examined: Examined

    @property
    def digest(self) -> str:
        tests = [(t.review, t.study.findings, [a.result for a in t.study.analyses]) for t in self.examined.tests]
        return waves.checksum(
            codec.to_json((self.examined.examination, tests, self.examined.sections), waves.digest_of)
        )


def prepare(clinic: Clinic, drafts: Sequence[Study]) -> ForSigning:
    from app.services.printing import examined_of, patient_of  # Loads reportlab.

    if not drafts:
        raise DawsonError("Nothing has been recorded in this examination yet.")
    patient = patient_of(clinic, drafts)
    return ForSigning(patient, examined_of(clinic, patient, drafts))


def _doubts_of_test(tested: Tested, patient: Patient) -> list[str]:
    study = tested.study
    sides = {trace.side for trace in study.included_traces}
    reminders = {
        "the recording is unfinished, and signing ends it.": study.in_progress,
        **dict.fromkeys(still_open(tested.review.measurements), True),
        "an analysis in the report is out of date.": any(
            a.in_report and is_outdated(study, a, patient) for a in study.analyses
        ),
        "a trace has no side.": None in sides and len(sides) > 1,
    }
    return [f"{tested.title}: {reminder}" for reminder, applies in reminders.items() if applies]


def doubts(shown: ForSigning) -> list[str]:
    """What a physician would want to be reminded of before signing."""
    examined = shown.examined
    found = [] if examined.impression else ["There is no impression."]
    by_uid = {study.uid: study for study in examined.studies}
    for wanted, opening in (
        (Completion.OPEN, "Planned and not recorded"),
        (Completion.BEGUN, "Not every site is recorded"),
    ):
        tests = [t for t in examined.examination.tests if completion_of(t, by_uid.get(t.study_uid)) is wanted]
        if tests:
            found.append(f"{opening}: {'; '.join(', '.join(filter(None, (t.title, t.side))) for t in tests)}.")
    found += [caution for section in examined.sections for caution in section.cautions]
    return found + [doubt for tested in examined.tests for doubt in _doubts_of_test(tested, shown.patient)]


def _saying_if_outdated(study: Study, analysis: StoredAnalysis, patient: Patient) -> StoredAnalysis:
    """Once signed, an analysis is no longer compared with the patient's record, so it keeps the caution itself."""
    if is_outdated(study, analysis) or not is_outdated(study, analysis, patient):
        return analysis
    caution = outdated_caution(study, analysis, patient)
    return replace(
        analysis, result=replace(analysis.result, cautions=tuple(dict.fromkeys((caution, *analysis.result.cautions))))
    )


def _as_signed(tested: Tested, patient: Patient, signature: Signature) -> Study:
    study = texts.confirmed(tested.study, tested.review)
    if study.in_progress:
        study = replace(study, in_progress=False).with_cautions(_ENDED_EARLY)
    return replace(
        study,
        analyses=tuple(_saying_if_outdated(study, analysis, patient) for analysis in study.analyses),
        signature=replace(signature, review=tested.review),
        state=StudyState.SIGNED if signature.version == 1 else StudyState.AMENDED,
    )


def _require_all_of_one(transaction: AuditedTransaction, drafts: Sequence[Study]) -> None:
    for draft in drafts:
        if draft.locked:
            raise DawsonError(f"Study {draft.id} is signed already. Amend the examination first.")
        require_draft(transaction, draft)
    entry = examinations.entry(transaction.connection, drafts[0].examination_id) if drafts else None
    if drafts and (entry is None or set(entry.study_ids) != {draft.id for draft in drafts}):
        raise ChangedMeanwhileError("An examination is signed whole, and this one holds other tests than were shown.")


def _next_version(transaction: AuditedTransaction, drafts: Sequence[Study]) -> tuple[int, str]:
    """With the reason for it."""
    earlier = [number for draft in drafts for number in versions.numbers(transaction.connection, draft.id)]
    earlier += [draft.signature.version for draft in drafts if draft.signature]
    reasons = dict.fromkeys(studies.amendment_reason(transaction.connection, draft.id) for draft in drafts)
    return max(earlier, default=0) + 1, " ".join(filter(None, reasons))


def sign(
    clinic: Clinic,
    drafts: Sequence[Study],
    signer: str = "",
    *,
    shown: ForSigning | None = None,
    text_confirmed: bool = False,
) -> list[Study]:
    """Freeze the measurements and limits of an examination's studies, and store their one report.

    With accounts the signer is whoever is logged in. Nothing is signed unless it is still as `shown`.
    """
    from app.services.reporting import render  # Loads reportlab.

    with clinic.acting(Action.SIGN) as transaction:
        _require_all_of_one(transaction, drafts)
        version, reason = _next_version(transaction, drafts)
    if not (signer := clinic.user_name or " ".join(signer.split())):
        raise FieldError("signer", "Enter the name of the physician who signs.")
    identity.require_confirmed(clinic, drafts)
    present = prepare(clinic, drafts)
    patient, examined = present.patient, present.examined
    if shown and shown.patient != patient:
        raise ChangedMeanwhileError("Someone has changed this patient meanwhile. Check the report again, then sign.")
    if shown and shown.digest != present.digest:
        raise ChangedMeanwhileError("The examination or its limits have changed. Check the report again, then sign.")
    if examined.text_changes and not text_confirmed:
        raise DawsonError(f"{texts.out_of_date(examined.text_changes)} Correct or confirm it before signing.")
    examination = examined.confirmed()
    signature = Signature(
        signer=signer,
        signed_at=datetime.now().replace(microsecond=0),
        review=examined.tests[0].review,
        version=version,
        reason=reason,
        examination=examination.portable,
        sections=examined.sections,
    )
    signed = tuple((_as_signed(tested, patient, signature), tested.review) for tested in examined.tests)
    pdf = render(clinic, patient, Examined(examination, signed))  # Outside the transaction, for which others wait.
    with clinic.acting(Action.SIGN) as transaction:
        _require_all_of_one(transaction, drafts)
        patients.require_unchanged(transaction.connection, patient)
        examinations.save(transaction.connection, examination)
        stored = {study.uid: studies.update(transaction.connection, study) for study, _ in signed}
        for study in stored.values():
            studies.set_amendment_reason(transaction.connection, study.id, "")
            seal = versions.add(transaction.connection, study, pdf.content)
            transaction.log(
                f"Sign version {version} as {signer}", patient_id=study.patient_id, study_id=study.id, seal=seal
            )
    return [stored[draft.uid] for draft in drafts]


def _signature(study: Study) -> Signature:
    if study.signature is None:
        raise DawsonError("This study has never been signed.")
    return study.signature


def _examination_of(transaction: AuditedTransaction, study: Study) -> tuple[Examination, list[Study]]:
    number = studies.require_unchanged(transaction.connection, study).examination_id
    entry = examinations.entry(transaction.connection, number)
    own = [studies.load(transaction.connection, each) for each in entry.study_ids] if entry else []
    return examinations.load(transaction.connection, number or 0), own


def _back_to_signed(transaction: AuditedTransaction, stored: Examination, signed: Sequence[Study]) -> None:
    if frozen := max(map(_signature, signed), key=lambda signature: signature.version).examination:
        examinations.save(transaction.connection, frozen.in_place_of(stored))


def amend(clinic: Clinic, study: Study, reason: str) -> Study:
    """Make the study's examination a draft again. What was signed stays, and the next version prints the reason."""
    if not 0 < len(reason := " ".join(reason.split())) <= _LONGEST_REASON:
        raise FieldError("reason", f"Give the reason for the amendment, in at most {_LONGEST_REASON} characters.")
    with clinic.acting(Action.SIGN) as transaction:
        examination, own = _examination_of(transaction, study)
        if not (locked := [each for each in own if each.locked]):
            raise DawsonError("This examination is a draft, so it can be changed as it is.")
        if len(locked) == len(own):
            _back_to_signed(transaction, examination, locked)
        for signed in locked:
            draft = texts.confirmed(replace(signed, state=StudyState.DRAFT), _signature(signed).review)
            studies.update(transaction.connection, draft)
            studies.set_amendment_reason(transaction.connection, draft.id, reason)
            transaction.log(
                f"Amend version {_signature(draft).version}", patient_id=draft.patient_id, study_id=draft.id
            )
        return studies.load(transaction.connection, study.id or 0)


def _last_signed(transaction: AuditedTransaction, draft: Study) -> Study:
    added = DawsonError("Recordings have been added since it was signed, and would be lost. Sign it again.")
    if draft.signature is None:
        raise added
    signed = versions.load(transaction.connection, draft.id or 0, draft.signature.version).study
    recorded = {trace.id for trace in draft.traces if trace.derivation is None}
    if recorded - {trace.id for trace in signed.traces} or len(draft.datasets) > len(signed.datasets):
        raise added
    if draft.monitoring and draft.monitoring.holds_more_than(signed.monitoring):
        raise added
    if signed.patient_id != draft.patient_id:
        raise DawsonError("The signed report names another patient. Sign the study again.")
    return replace(signed, revision=draft.revision)


def withdraw_amendment(clinic: Clinic, study: Study) -> Study:
    """Go back to the last signed version of the study's examination."""
    with clinic.acting(Action.SIGN) as transaction:
        require_draft(transaction, study)
        version = _signature(study).version
        examination, own = _examination_of(transaction, study)
        restored = [_last_signed(transaction, each) for each in own if not each.locked]
        _back_to_signed(transaction, examination, restored)
        for signed in restored:
            studies.update(transaction.connection, signed)
            studies.set_amendment_reason(transaction.connection, signed.id, "")
            transaction.log(
                f"Withdraw the amendment of version {version}", patient_id=signed.patient_id, study_id=signed.id
            )
        return studies.load(transaction.connection, study.id or 0)


def amendment_reason(clinic: Clinic, study: Study) -> str:
    with clinic.reading() as connection:
        return studies.amendment_reason(connection, study.id)


def signed_versions(clinic: Clinic, study: Study) -> list[SignedVersion]:
    """Oldest first, for reading only."""
    with clinic.doing(
        Action.VIEW, "List signed versions", patient_id=study.patient_id, study_id=study.id
    ) as connection:
        numbers = versions.numbers(connection, study.id)
        return [versions.load(connection, study.id or 0, number, single_sweeps=False) for number in numbers]
