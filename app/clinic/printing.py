"""Reports of stored studies."""

import io
from collections.abc import Sequence
from contextlib import closing

from app.clinic import Action, Clinic, patients
from app.reporting import report_of
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from reports.page import Pdf
from storage.database import studies as stored_studies
from storage.database import versions


def patient_of(clinic: Clinic, studies: Sequence[Study]) -> Patient:
    owners = {study.patient_id for study in studies}
    if len(owners) != 1 or (patient_id := owners.pop()) is None:
        raise DawsonError("One report can hold the studies of one patient only.")
    return patients.load(clinic, patient_id)


def _bound_together(reports: Sequence[bytes]) -> bytes:
    if len(reports) == 1:
        return reports[0]
    import pypdfium2

    with closing(pypdfium2.PdfDocument.new()) as bundle:
        for report in reports:
            with closing(pypdfium2.PdfDocument(report)) as part:
                bundle.import_pages(part)
        bundle.save(written := io.BytesIO())
    return written.getvalue()


def _as_signed(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    """A report may hold a whole visit, of which any study may have been amended since."""
    signed = [(study.id or 0, study.signature.version) for study in studies if study.signature]
    warnings = []
    with clinic.reading() as connection:
        reports = list(dict.fromkeys(versions.load(connection, *own, single_sweeps=False).pdf for own in signed))
        for number, version in (held for report in reports for held in versions.sharing(connection, report)):
            if (latest := versions.numbers(connection, number)[-1]) > version:
                warnings.append(f"Study {number} in this report has been replaced by its version {latest}.")
            elif stored_studies.amendment_reason(connection, number):
                warnings.append(f"Study {number} in this report is being amended.")
    return Pdf(_bound_together(reports), tuple(warnings))


def report(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    """One report for studies of one patient: the stored PDF if all are signed, and otherwise a draft."""
    patient = patient_of(clinic, studies)
    if all(study.locked for study in studies):
        return _as_signed(clinic, studies)
    return report_of(clinic, patient, studies)


def note_output(clinic: Clinic, action: Action, what: str, studies: Sequence[Study]) -> None:
    """Call before studies leave Dawson on paper or in a file."""
    with clinic.acting(action) as deed:
        for study in studies:
            state = f"version {study.signature.version}" if study.locked and study.signature else "draft"
            deed.log(f"{what} ({state})", patient_id=study.patient_id, study_id=study.id)
