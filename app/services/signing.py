"""Signing studies, and amending signed ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from app.records import identity
from app.records.clinic import Action, Clinic
from app.records.studies import require_draft
from app.services.updating import Basis
from core.errors import DawsonError, FieldError
from core.freshness import texts
from core.freshness.analyses import is_outdated, outdated_because, outdated_caution
from core.patient import Patient
from core.review import Review
from core.study import Signature, StoredAnalysis, Study, StudyState
from storage.database import patients, studies, versions, waves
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
    reviewed: tuple[tuple[Study, Review], ...]

    @property
    def studies(self) -> list[Study]:
        return [study for study, _ in self.reviewed]

    @property
    def digest(self) -> str:
        shown = [(review, study.findings, [a.result for a in study.analyses]) for study, review in self.reviewed]
        return waves.checksum(codec.to_json(shown, waves.digest_of))


def prepare(clinic: Clinic, drafts: Sequence[Study]) -> ForSigning:
    from app.services.printing import patient_of

    patient = patient_of(clinic, drafts)
    return ForSigning(patient, tuple(Basis(clinic, patient, draft).up_to_date(draft) for draft in drafts))


def doubts(study: Study, review: Review, patient: Patient) -> list[str]:
    """What a physician would want to be reminded of before signing."""
    responses = review.measurements.responses
    doubtful = sum(marker.doubtful for response in responses for marker in response.markers.values())
    outdated = [a for a in study.analyses if a.in_report and outdated_because(study, a, patient)]
    sides = {trace.side for trace in study.included_traces}
    reminders = {
        "the recording is unfinished, and signing ends it.": study.in_progress,
        "there is no interpretation.": not study.interpretation.strip(),
        f"doubtful markers that nobody has placed: {doubtful}.": doubtful,
        "an analysis in the report is out of date.": outdated,
        "a trace has no side.": None in sides and len(sides) > 1,
    }
    return [reminder for reminder, applies in reminders.items() if applies]


def _saying_if_outdated(study: Study, analysis: StoredAnalysis, patient: Patient) -> StoredAnalysis:
    """Once signed, an analysis is no longer compared with the patient's record, so it keeps the caution itself."""
    if is_outdated(study, analysis) or not is_outdated(study, analysis, patient):
        return analysis
    caution = outdated_caution(study, analysis, patient)
    return replace(
        analysis, result=replace(analysis.result, cautions=tuple(dict.fromkeys((caution, *analysis.result.cautions))))
    )


def _as_signed(
    clinic: Clinic, patient: Patient, study: Study, review: Review, signer: str, signed_at: datetime
) -> Study:
    with clinic.reading() as connection:
        reason = studies.amendment_reason(connection, study.id)
        earlier = [*versions.numbers(connection, study.id), study.signature.version if study.signature else 0]
    if study.in_progress:
        study = replace(study, in_progress=False).with_cautions(_ENDED_EARLY)
    study = replace(
        texts.confirmed(study, review), analyses=tuple(_saying_if_outdated(study, a, patient) for a in study.analyses)
    )
    version = max(earlier) + 1
    signature = Signature(signer=signer, signed_at=signed_at, review=review, version=version, reason=reason)
    return replace(study, signature=signature, state=StudyState.SIGNED if version == 1 else StudyState.AMENDED)


def sign(
    clinic: Clinic,
    drafts: Sequence[Study],
    signer: str = "",
    *,
    shown: ForSigning | None = None,
    text_confirmed: bool = False,
) -> list[Study]:
    """Freeze the measurements and limits of one patient's studies, and store their one report.

    With accounts the signer is whoever is logged in. Nothing is signed unless it is still as `shown`.
    """
    from app.services.reporting import report_of

    with clinic.acting(Action.SIGN) as transaction:
        for draft in drafts:
            if draft.locked:
                raise DawsonError(f"Study {draft.id} is signed already.")
            require_draft(transaction, draft)
    if not (signer := clinic.user_name or " ".join(signer.split())):
        raise FieldError("signer", "Enter the name of the physician who signs.")
    identity.require_confirmed(clinic, drafts)
    present, now = prepare(clinic, drafts), datetime.now().replace(microsecond=0)
    patient = present.patient
    if shown and shown.patient != patient:
        raise ChangedMeanwhileError("Someone has changed this patient meanwhile. Check the report again, then sign.")
    if shown and shown.digest != present.digest:
        raise ChangedMeanwhileError("The limits or an earlier study have changed. Check the report again, then sign.")
    for study, review in present.reviewed:
        if not text_confirmed and (changes := texts.text_changes(study, review)):
            raise DawsonError(f"{texts.out_of_date(changes)} Correct or confirm it before signing.")
    signed = [_as_signed(clinic, patient, study, review, signer, now) for study, review in present.reviewed]
    pdf = report_of(clinic, patient, signed)  # Outside the transaction, for which other rooms would wait.
    with clinic.acting(Action.SIGN) as transaction:
        patients.require_unchanged(transaction.connection, patient)
        stored = [studies.update(transaction.connection, study) for study in signed]
        for study in stored:
            studies.set_amendment_reason(transaction.connection, study.id, "")
            seal = versions.add(transaction.connection, study, pdf.content)
            what = f"Sign version {_signature(study).version} as {signer}"
            transaction.log(what, patient_id=study.patient_id, study_id=study.id, seal=seal)
    return stored


def _signature(study: Study) -> Signature:
    if study.signature is None:
        raise DawsonError("This study has never been signed.")
    return study.signature


def amend(clinic: Clinic, study: Study, reason: str) -> Study:
    """Make a signed study a draft again. What was signed stays, and the next version prints the reason."""
    if not 0 < len(reason := " ".join(reason.split())) <= _LONGEST_REASON:
        raise FieldError("reason", f"Give the reason for the amendment, in at most {_LONGEST_REASON} characters.")
    with clinic.acting(Action.SIGN) as transaction:
        entry = studies.require_unchanged(transaction.connection, study)
        if not (stored := studies.load(transaction.connection, entry.id)).locked:
            raise DawsonError("This study is a draft, so it can be changed as it is.")
        draft = texts.confirmed(replace(stored, state=StudyState.DRAFT), _signature(stored).review)
        draft = studies.update(transaction.connection, draft)
        studies.set_amendment_reason(transaction.connection, draft.id, reason)
        transaction.log(f"Amend version {_signature(draft).version}", patient_id=draft.patient_id, study_id=draft.id)
        return studies.load(transaction.connection, entry.id)


def withdraw_amendment(clinic: Clinic, study: Study) -> Study:
    """Go back to the last signed version."""
    with clinic.acting(Action.SIGN) as transaction:
        entry, version = require_draft(transaction, study), _signature(study).version
        signed = versions.load(transaction.connection, entry.id, version).study
        recorded = {trace.id for trace in study.traces if trace.derivation is None}
        if recorded - {trace.id for trace in signed.traces} or len(study.datasets) > len(signed.datasets):
            raise DawsonError("Recordings have been added since it was signed, and would be lost. Sign it again.")
        if signed.patient_id != entry.patient_id:
            raise DawsonError("The signed report names another patient. Sign the study again.")
        restored = studies.update(transaction.connection, replace(signed, revision=entry.revision))
        studies.set_amendment_reason(transaction.connection, entry.id, "")
        transaction.log(f"Withdraw the amendment of version {version}", patient_id=entry.patient_id, study_id=entry.id)
        return restored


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
