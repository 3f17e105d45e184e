"""The report as a DICOM Encapsulated PDF (PS3.3, A.45.1)."""

import hashlib
import io
import re
from datetime import datetime
from typing import Any

from core.errors import DawsonError, MissingExtraError
from core.patient import Sex
from storage.exports.record import Report

_SEXES = {Sex.FEMALE: "F", Sex.MALE: "M", Sex.OTHER: "O", None: ""}
_LONGEST_BYTES = 64


def _uid(*parts: str | bytes) -> str:
    """The same for the same study and report, so that an archive notices a second copy."""
    digest = hashlib.sha256(b"|".join(part.encode() if isinstance(part, str) else part for part in parts))
    return f"2.25.{int.from_bytes(digest.digest()[:16])}"


def _text(text: str) -> str:
    """A backslash would start a second value."""
    return re.sub(r"[\\\x00-\x1f]", " ", text).encode()[:_LONGEST_BYTES].decode(errors="ignore")


def _person(*names: str) -> str:
    return _text("^".join(re.sub(r"[\^=]", " ", name) for name in names).rstrip("^"))


def dicom_bytes(report: Report) -> bytes:
    try:
        from pydicom import dataset, uid
    except ImportError as error:
        raise MissingExtraError("Writing DICOM", "dicom") from error
    record, pdf = report.first, report.pdf
    patient, study = record.patient, record.study
    if _text(patient.identifier) != patient.identifier:
        raise DawsonError("DICOM cannot hold this patient's ID unchanged: it allows 64 characters and no backslash.")
    made_at = study.signature.signed_at if study.locked and study.signature else datetime.now()
    title = f"{report.title} report" if study.locked else f"{report.title} report (draft)"
    if report.superseded:
        title = f"SUPERSEDED {title}"
    elements: dict[str, Any] = {
        "SpecificCharacterSet": "ISO_IR 192",
        "SOPClassUID": uid.EncapsulatedPDFStorage,
        "SOPInstanceUID": _uid(study.uid, pdf),
        "PatientName": _person(patient.family_name, patient.given_name),
        "PatientID": patient.identifier,
        "PatientBirthDate": f"{patient.birth_date:%Y%m%d}" if patient.birth_date else "",
        "PatientSex": _SEXES[patient.sex],
        "StudyInstanceUID": _uid(study.uid),
        "StudyDate": f"{study.recorded_at:%Y%m%d}",
        "StudyTime": f"{study.recorded_at:%H%M%S}",
        "StudyID": str(study.id or ""),
        "StudyDescription": _text(("SIMULATED " if record.simulated else "") + report.title),
        "ReferringPhysicianName": _person(report.examined.examination.referrer or patient.referrer),
        "AccessionNumber": "",
        "Modality": "DOC",
        "SeriesInstanceUID": _uid(study.uid, "reports"),
        "SeriesNumber": 1,
        "Manufacturer": "Dawson",
        "ConversionType": "WSD",
        "InstanceNumber": study.signature.version if study.signature else 1,
        "ContentDate": f"{made_at:%Y%m%d}",
        "ContentTime": f"{made_at:%H%M%S}",
        "AcquisitionDateTime": f"{study.recorded_at:%Y%m%d%H%M%S}",
        "BurnedInAnnotation": "NO" if record.deidentified else "YES",
        "DocumentTitle": _text(title),
        "ConceptNameCodeSequence": [],
        "VerificationFlag": "VERIFIED" if study.locked else "UNVERIFIED",
        "MIMETypeOfEncapsulatedDocument": "application/pdf",
        "EncapsulatedDocument": pdf + b"\0" * (len(pdf) % 2),
        "EncapsulatedDocumentLength": len(pdf),
    }
    document = dataset.Dataset()
    for keyword, value in elements.items():
        setattr(document, keyword, value)
    if record.deidentified:
        document.PatientIdentityRemoved = "YES"
        document.DeidentificationMethod = "Names and free text removed, ID replaced, dates shifted"
    document.file_meta = dataset.FileMetaDataset()
    document.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    document.save_as(content := io.BytesIO(), enforce_file_format=True)
    return content.getvalue()
