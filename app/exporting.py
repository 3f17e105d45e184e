"""Handing studies on in standard forms, and taking in another Dawson's archive."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from app.clinic import Action, Clinic, printing, studies, transfer
from app.export_formats import ExportFormat
from app.reference_sets import sets_in_use
from app.reporting import report_of
from app.reviewing import review_against
from core.analysis import Progress, no_progress
from core.deidentifying import deidentified
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from core.wording import SIMULATED, date_text
from storage.archive import archive_bytes, read_archive
from storage.exports.measurement_table import measurement_rows
from storage.exports.record import Record
from storage.exports.spreadsheet import Row, csv_bytes, xlsx_bytes
from storage.exports.trace_table import trace_rows
from storage.files import write_whole

Owned = tuple[Patient, Study]


def _without_identities(owned: Sequence[Owned]) -> list[Owned]:
    """A patient's studies keep one ID and their spacing in time."""
    by_patient: dict[int | None, list[Owned]] = {}
    for patient, study in owned:
        by_patient.setdefault(patient.id, []).append((patient, study))
    groups = (deidentified(own[0][0], [study for _, study in own]) for own in by_patient.values())
    return [(patient, study) for patient, own in groups for study in own]


def _archive(clinic: Clinic, study_ids: Sequence[int], what: str, deidentify: bool, progress: Progress) -> bytes:
    wholes = []
    for done, study_id in enumerate(study_ids):
        progress(done / len(study_ids))
        wholes.append(transfer.give_out(clinic, study_id, what))
    if deidentify:
        wholes = [transfer.WholeStudy(*pair) for pair in _without_identities([(w.patient, w.study) for w in wholes])]
    return archive_bytes(wholes)


def _table(rows: Sequence[Row], title: str, suffix: str) -> bytes:
    return xlsx_bytes(rows, title) if suffix == ".xlsx" else csv_bytes(rows)


def _picture(record: Record, suffix: str) -> bytes:
    from reports.picture import png_bytes, svg_bytes

    patient, study = record.patient, record.study
    who = [] if record.deidentified else [patient.name, f"ID {patient.identifier}", date_text(study.recorded_at)]
    title = "  ·  ".join([study.protocol.title, *who, *[SIMULATED] * record.simulated])
    return (svg_bytes if suffix == ".svg" else png_bytes)(study, record.review, title)


def _of_one_study(clinic: Clinic, record: Record, kind: str, suffix: str) -> tuple[bytes, tuple[str, ...]]:
    if kind == "traces":
        return _table(trace_rows(record.study.included_traces), "Traces", suffix), ()
    if kind == "picture":
        return _picture(record, suffix), ()
    if kind == "edf":
        from storage.exports.edf import edf_bytes

        return edf_bytes(record), ()
    from storage.exports.dicom import dicom_bytes
    from storage.exports.fhir import fhir_bytes

    chosen = [record.study]
    pdf = report_of(clinic, record.patient, chosen) if record.deidentified else printing.report(clinic, chosen)
    wrap = {"dicom": dicom_bytes, "fhir": fhir_bytes}.get(kind)
    return wrap(record, pdf.content) if wrap else pdf.content, pdf.warnings


def export(
    clinic: Clinic,
    study_ids: Sequence[int],
    form: ExportFormat,
    path: Path,
    *,
    deidentify: bool = False,
    progress: Progress = no_progress,
) -> tuple[str, ...]:
    """Write the file, and return any warnings."""
    if not study_ids:
        raise DawsonError("There are no studies to export.")
    if len(study_ids) > 1 and not form.holds_several:
        raise DawsonError(f"“{form.title}” holds one study; only measurements and archives hold several.")
    what, suffix = f"Export {form.name}{', de-identified' * deidentify}", path.suffix.lower()
    if form.name == "archive":
        write_whole(path, _archive(clinic, study_ids, what, deidentify, progress))
        return ()
    owned = studies.load_many(clinic, study_ids, "Open for export")
    sets_for, records = cache(lambda name: sets_in_use(clinic, name)), []
    for done, (patient, study) in enumerate(_without_identities(owned) if deidentify else owned):
        progress(done / len(owned))
        records.append(
            Record(patient, study, review_against(sets_for(study.protocol.name), study, patient), deidentify)
        )
    warnings: tuple[str, ...] = ()
    if form.name == "measurements":
        content = _table(measurement_rows(records), "Measurements", suffix)
    else:
        content, warnings = _of_one_study(clinic, records[0], form.name, suffix)
    printing.note_output(clinic, Action.EXPORT, what, [study for _, study in owned])
    write_whole(path, content)
    return warnings


@dataclass(frozen=True)
class TakenIn:
    studies: tuple[Study, ...]
    refusals: tuple[str, ...]


def import_archive(
    clinic: Clinic, path: Path, patient: Patient | None = None, progress: Progress = no_progress
) -> TakenIn:
    """Each study is stored whole or not at all. One that is refused does not hold up the others."""
    wholes, stored, refusals = read_archive(path), [], []
    if patient and len({whole.patient.identifier for whole in wholes}) > 1:
        raise DawsonError(f"{path.name} holds several patients, so it cannot be filed under one.")
    for done, whole in enumerate(wholes):
        progress(done / len(wholes))
        try:
            stored.append(transfer.take_in(clinic, whole, patient))
        except DawsonError as error:
            refusals.append(f"{whole.study.protocol.title} of {date_text(whole.study.recorded_at)}: {error}")
    if not stored:
        raise DawsonError(next(iter(refusals), f"{path.name} holds no studies."))
    return TakenIn(tuple(stored), tuple(refusals))
