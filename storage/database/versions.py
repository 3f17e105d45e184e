"""Signed versions of studies, each with the exact PDF. They are added to and never changed."""

import re
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from core.errors import DawsonError
from core.study import Study
from storage.database import schema, studies, waves
from storage.database.failures import DamagedError
from storage.database.schema import signed_versions, superseded_reports
from storage.documents.whole_study import SignedVersion


@dataclass(frozen=True)
class Standing:
    """Whether a signed report still holds. With no reasons it does."""

    is_superseded: bool
    reasons: tuple[str, ...]


def seal_of(document: str, pdf: bytes) -> str:
    """The PDF's SHA-256, then the study's. The audit log repeats it, which ties both into its chain."""
    return f"{waves.checksum(pdf)} {waves.checksum(document)}"


def is_seal(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{64} [0-9a-f]{64}", text) is not None


def is_intact(row: sa.Row[Any]) -> bool:
    return isinstance(row.document, str) and isinstance(row.pdf, bytes) and seal_of(row.document, row.pdf) == row.seal


def add(connection: sa.Connection, study: Study, pdf: bytes) -> str:
    """Returns the seal."""
    if study.signature is None or not study.locked:
        raise DawsonError("A study that is not signed cannot be kept as a signed version.")
    document, arrays = studies.document_of(study)
    studies.store_waves(connection, study.id, arrays)
    seal = seal_of(document, pdf)
    row = {"study_id": study.id, "version": study.signature.version, "patient_id": study.patient_id}
    connection.execute(signed_versions.insert(), row | {"seal": seal, "document": document, "pdf": pdf})
    return seal


def numbers(connection: sa.Connection, study_id: int | None) -> list[int]:
    own = sa.select(signed_versions.c.version).where(signed_versions.c.study_id == study_id)
    return sorted(connection.scalars(own))


def load(connection: sa.Connection, study_id: int, version: int, *, single_sweeps: bool = True) -> SignedVersion:
    wanted = (signed_versions.c.study_id == study_id) & (signed_versions.c.version == version)
    if (row := connection.execute(signed_versions.select().where(wanted)).first()) is None:
        raise DawsonError(f"Study {study_id} has no signed version {version}.")
    if not is_intact(row):
        raise DamagedError(f"Signed version {version} of study {study_id} is damaged. Restore it from a backup.")
    study = studies.from_document(connection, study_id, row.document, single_sweeps=single_sweeps)
    examination_id = connection.scalar(sa.select(schema.studies.c.examination_id).filter_by(id=study_id))
    return SignedVersion(
        replace(
            study, id=study_id, examination_id=examination_id, patient_id=row.patient_id, revision=studies.READ_ONLY
        ),
        row.pdf,
    )


def sharing(connection: sa.Connection, pdf: bytes) -> list[tuple[int, int]]:
    """The study and version numbers that were signed in this one report."""
    digest = waves.checksum(pdf)
    same_report = signed_versions.c.seal.between(f"{digest} 0", f"{digest} g")
    query = sa.select(signed_versions.c.study_id, signed_versions.c.version).where(same_report)
    return sorted((row.study_id, row.version) for row in connection.execute(query))


def pdf_digests(connection: sa.Connection, study_id: int | None) -> dict[int, str]:
    """By version."""
    own = sa.select(signed_versions.c.version, signed_versions.c.seal).where(signed_versions.c.study_id == study_id)
    return {row.version: row.seal.split()[0] for row in connection.execute(own)}


def _is_told_superseded(connection: sa.Connection, pdf: bytes) -> bool:
    told = superseded_reports.select().filter_by(pdf_digest=waves.checksum(pdf))
    return connection.execute(told).first() is not None


def note_superseded(connection: sa.Connection, pdf: bytes) -> None:
    if not _is_told_superseded(connection, pdf):
        connection.execute(superseded_reports.insert().values(pdf_digest=waves.checksum(pdf)))


def standing_of(connection: sa.Connection, pdf: bytes) -> Standing:
    """A report may hold several studies, of which any may have been amended since."""
    replaced, reopened = [], []
    for number, version in sharing(connection, pdf):
        if (latest := numbers(connection, number)[-1]) > version:
            replaced.append(f"Study {number} in this report has been replaced by its version {latest}.")
        elif studies.amendment_reason(connection, number):
            reopened.append(f"Study {number} in this report is being amended.")
    if not replaced and _is_told_superseded(connection, pdf):
        replaced.append("The laboratory that signed this report has replaced it with an amended one.")
    return Standing(is_superseded=bool(replaced), reasons=(*replaced, *reopened))
