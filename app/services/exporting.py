"""Handing studies on in standard forms, and taking in another Dawson's archive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.records import identity, studies, transfer
from app.records.clinic import Action, Clinic
from app.services import printing
from app.services.analysing import shown_result
from app.services.export_formats import ExportFormat
from app.services.reporting import report_of
from app.services.sections import with_sections
from app.services.updating import Basis
from core.analysis import Progress, no_progress
from core.display.wording import SIMULATED
from core.errors import DawsonError
from core.examination import Examination
from core.freshness.analyses import is_outdated
from core.monitoring.traces import all_traces, first_and_last_traces
from core.patient import Patient
from core.privacy.deidentifying import deidentified
from core.results import date_text
from core.study import Study
from storage.database.failures import DamagedError
from storage.documents.archive import archive_bytes, read_archive
from storage.exports.measurement_table import measurement_rows
from storage.exports.record import Record, Report
from storage.exports.spreadsheet import Row, csv_bytes, xlsx_bytes
from storage.exports.trace_table import trace_rows
from storage.library.anatomy_files import shipped_anatomy
from storage.outputs import write_output

Owned = tuple[Patient, Study]


def _without_identities(owned: Sequence[Owned]) -> list[Owned]:
    """A patient's studies keep one ID and their spacing in time."""
    by_patient: dict[int | None, list[Owned]] = {}
    for patient, study in owned:
        by_patient.setdefault(patient.id, []).append((patient, study))
    groups = (deidentified(own[0][0], [study for _, study in own], shipped_anatomy()) for own in by_patient.values())
    return [(patient, study) for patient, own in groups for study in own]


@dataclass(frozen=True)
class Exported:
    warnings: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()  # Why each study that is not in the file could not be exported.


def _gather(
    clinic: Clinic, study_ids: Sequence[int], form: ExportFormat, deidentify: bool, progress: Progress
) -> tuple[list[transfer.WholeStudy], list[str]]:
    """A study that is damaged, or whose patient is in doubt, does not hold up the others."""
    wholes, left_out = [], []
    for done, number in enumerate(study_ids):
        progress(done / len(study_ids))
        try:
            whole = (
                transfer.export_study(clinic, number)
                if form.name == "archive"
                else transfer.WholeStudy(*studies.read(clinic, number))
            )
            if not deidentify:
                identity.require_confirmed(clinic, [whole.study])
            wholes.append(whole)
        except (DamagedError, identity.PatientInDoubtError) as error:
            left_out.append(str(error))
    if not wholes:
        raise DawsonError(left_out[0])
    return wholes, left_out


def _record(clinic: Clinic, patient: Patient, study: Study, deidentified: bool) -> Record:
    study, review = Basis(clinic, patient, study).up_to_date(study)
    analyses = (
        replace(a, result=replace(a.result, cautions=shown_result(study, a, patient).cautions))
        if is_outdated(study, a, patient)
        else a
        for a in study.analyses
    )
    return Record(patient, replace(study, analyses=tuple(analyses)), review, deidentified)


def _table(rows: Sequence[Row], title: str, suffix: str) -> bytes:
    return xlsx_bytes(rows, title) if suffix == ".xlsx" else csv_bytes(rows)


def _picture(record: Record, suffix: str) -> bytes:
    from reports.picture import png_bytes, svg_bytes

    patient, study = record.patient, record.study
    who = [] if record.deidentified else [patient.name, f"ID {patient.identifier}", date_text(study.recorded_at)]
    title = "  ·  ".join([study.protocol.title, *who, *([SIMULATED] if record.simulated else [])])
    return (svg_bytes if suffix == ".svg" else png_bytes)(study, record.review, title)


def _of_one_study(record: Record, kind: str, suffix: str) -> bytes:
    if monitoring := record.study.monitoring:
        traces = first_and_last_traces(monitoring) if kind == "picture" else all_traces(monitoring)
        record = replace(record, study=replace(record.study, traces=traces))
    if kind == "traces":
        return _table(trace_rows(record.study.included_traces), "Traces", suffix)
    if kind == "picture":
        return _picture(record, suffix)
    from storage.exports.edf import edf_bytes

    return edf_bytes(record)


def _report(clinic: Clinic, records: Sequence[Record], kind: str) -> tuple[bytes, tuple[str, ...]]:
    from storage.exports.dicom import dicom_bytes
    from storage.exports.fhir import fhir_bytes

    patient, chosen = records[0].patient, [record.study for record in records]
    if records[0].deidentified:
        pdf = report_of(clinic, patient, chosen)
        examined = with_sections(
            clinic, patient, Examination(began_at=chosen[0].recorded_at), [(r.study, r.review) for r in records]
        )
    else:
        pdf, examined = printing.report(clinic, chosen), printing.examined_of(clinic, patient, chosen)
    wrap = {"dicom": dicom_bytes, "fhir": fhir_bytes}.get(kind)
    return wrap(Report(records, examined, pdf.content, pdf.superseded)) if wrap else pdf.content, pdf.warnings


def export(
    clinic: Clinic,
    study_ids: Sequence[int],
    form: ExportFormat,
    path: Path,
    *,
    deidentify: bool = False,
    progress: Progress = no_progress,
) -> Exported:
    if not study_ids:
        raise DawsonError("There are no studies to export.")
    if len(study_ids) > 1 and not (form.holds_several or form.is_report):
        raise DawsonError(f"“{form.title}” holds one study; only measurements and archives hold several.")
    what, suffix = f"Export {form.name}{', de-identified' if deidentify else ''}", path.suffix.lower()
    wholes, left_out = _gather(clinic, study_ids, form, deidentify, progress)
    stored = [whole.study for whole in wholes]
    if form.is_report and (left_out or len({study.examination_id for study in stored}) > 1):
        raise DawsonError(
            left_out[0] if left_out else f"“{form.title}” holds one examination; a table or an archive holds several."
        )
    if deidentify:
        wholes = [transfer.WholeStudy(*pair) for pair in _without_identities([(w.patient, w.study) for w in wholes])]
    warnings: tuple[str, ...] = ()
    if form.name == "archive":
        content = archive_bytes(wholes)
    else:
        records = []
        for done, whole in enumerate(wholes):
            progress(done / len(wholes))
            records.append(_record(clinic, whole.patient, whole.study, deidentify))
        if form.name == "measurements":
            content = _table(measurement_rows(records), "Measurements", suffix)
        elif form.is_report:
            content, warnings = _report(clinic, records, form.name)
        else:
            content = _of_one_study(records[0], form.name, suffix)
    with printing.logging_output(clinic, Action.EXPORT, what, stored):
        write_output(path, content)
    return Exported(warnings, tuple(f"Left out: {reason}" for reason in left_out))


@dataclass(frozen=True)
class TakenIn:
    studies: tuple[Study, ...]
    refusals: tuple[str, ...]


def import_archive(
    clinic: Clinic,
    path: Path,
    patient: Patient | None = None,
    progress: Progress = no_progress,
    *,
    confirmed: bool = False,
) -> TakenIn:
    """Each study is stored whole or not at all. One that is refused does not hold up the others."""
    wholes, stored, refusals = read_archive(path), [], []
    if patient and len({whole.patient.identifier for whole in wholes}) > 1:
        raise DawsonError(f"{path.name} holds several patients, so it cannot be filed under one.")
    for done, whole in enumerate(wholes):
        progress(done / len(wholes))
        try:
            stored.append(transfer.import_study(clinic, whole, patient, confirmed=confirmed))
        except DawsonError as error:
            kind = transfer.OtherPatientError if isinstance(error, transfer.OtherPatientError) else DawsonError
            refusals.append(kind(f"{whole.study.protocol.title} of {date_text(whole.study.recorded_at)}: {error}"))
    if not stored:
        raise next(iter(refusals), DawsonError(f"{path.name} holds no studies."))
    return TakenIn(tuple(stored), tuple(map(str, refusals)))
