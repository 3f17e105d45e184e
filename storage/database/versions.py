"""Signed versions of studies, each with the exact PDF. They are added to and never changed."""

from dataclasses import dataclass, replace

import sqlalchemy as sa

from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from storage.database import studies, waves
from storage.database.failures import DamagedError
from storage.database.schema import signed_versions


@dataclass(frozen=True, eq=False)
class SignedVersion:
    study: Study  # As it was signed; its signature says by whom, when and why.
    pdf: bytes


@dataclass(frozen=True, eq=False)
class WholeStudy:
    """All that a database holds of one study."""

    patient: Patient
    study: Study
    versions: tuple[SignedVersion, ...] = ()  # Oldest first.
    amendment_reason: str = ""  # Given for an amendment that has not been signed yet.


def seal_of(document: str, pdf: bytes) -> str:
    """The PDF's SHA-256, then the study's. The audit log repeats it, which ties both into its chain."""
    return f"{waves.checksum(pdf)} {waves.checksum(document)}"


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
    if seal_of(row.document, row.pdf) != row.seal:
        raise DamagedError(f"Signed version {version} of study {study_id} is damaged. Restore it from a backup.")
    study = studies.from_document(connection, study_id, row.document, single_sweeps=single_sweeps)
    return SignedVersion(replace(study, id=study_id, patient_id=row.patient_id, revision=studies.READ_ONLY), row.pdf)


def sharing(connection: sa.Connection, pdf: bytes) -> list[tuple[int, int]]:
    """The study and version numbers that were signed in this one report."""
    digest = waves.checksum(pdf)
    same_report = signed_versions.c.seal.between(f"{digest} 0", f"{digest} g")
    query = sa.select(signed_versions.c.study_id, signed_versions.c.version).where(same_report)
    return sorted((row.study_id, row.version) for row in connection.execute(query))
