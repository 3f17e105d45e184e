"""Checking a database from end to end."""

from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from storage.database import audit, patients, schema, studies, versions, waves
from storage.database.connection import Database
from storage.database.failures import DamagedError, StorageError


@dataclass(frozen=True)
class Verification:
    faults: tuple[str, ...]
    patients: int = 0
    studies: int = 0
    waves: int = 0
    signed_versions: int = 0
    audit_entries: int = 0
    audit_digest: str = ""  # Of the last entry. Noted elsewhere, it shows later that the log was not rewritten.

    @property
    def sentences(self) -> tuple[str, ...]:
        return self.faults or (
            "No fault was found.",
            f"Patients: {self.patients}. Studies: {self.studies}. Waveforms: {self.waves}. "
            f"Signed versions: {self.signed_versions}.",
            f"The audit log is unbroken up to entry {self.audit_entries}. Its digest, if noted elsewhere, shows later "
            f"that the log has not been rewritten: {self.audit_digest}"
            if self.audit_entries
            else "The audit log is empty.",
        )


def structural_faults(connection: sa.Connection) -> list[str]:
    """PostgreSQL enforces references itself and has its own tools for its pages."""
    if connection.dialect.name != "sqlite":
        return []
    said = [line for line in connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars() if line != "ok"]
    orphans = {row[0] for row in connection.exec_driver_sql("PRAGMA foreign_key_check")}
    return [
        *(f"The file is damaged: {' '.join(line.split())}." for line in said),
        *(f"Rows of {table} belong to a record that is missing." for table in sorted(orphans)),
    ]


def _study_faults(connection: sa.Connection, study_id: int) -> Iterator[str]:
    """Reads the study and every signed version just as opening them would."""
    study = studies.load(connection, study_id)
    listed = studies.with_uid(connection, study.uid)
    if not listed or (listed.id, listed.state, listed.title) != (study_id, study.state, study.protocol.title):
        yield f"Study {study_id} is listed as something other than it is."
    kept, log = schema.signed_versions.c, schema.audit_log.c
    seals = {
        r.version: r.seal for r in connection.execute(sa.select(kept.version, kept.seal).filter_by(study_id=study_id))
    }
    logged = set(connection.scalars(sa.select(log.seal).where(log.study_id == study_id, log.seal != "")))
    signed = {number: versions.load(connection, study_id, number).study for number in seals}
    for number, seal in seals.items():
        if seal not in logged:
            yield f"Version {number} of study {study_id} is not the one whose signing was logged."
    if study.locked:
        # Both are written out afresh, since a later release words the same study differently.
        last = study.signature and signed.get(study.signature.version)
        if not last or studies.document_of(last)[0] != studies.document_of(study)[0]:
            yield f"Study {study_id} differs from what was signed."


def _wave_faults(connection: sa.Connection, study_id: int) -> Iterator[str]:
    """Also of traces that only an undone edit used."""
    own = schema.waves.select().filter_by(study_id=study_id)
    if damaged := sum(waves.checksum(row.samples) != row.digest for row in connection.execute(own)):
        yield f"{damaged} of the stored waves of study {study_id} no longer match their checksums."


def verify(database: Database, progress: Progress = no_progress) -> Verification:
    faults: list[str] = []
    try:
        with database.reading() as connection:
            faults += structural_faults(connection)
            numbers = connection.scalars(sa.select(schema.studies.c.id).order_by(schema.studies.c.id)).all()
            for done, number in enumerate(numbers):
                progress(done / len(numbers))
                try:
                    faults += list(_wave_faults(connection, number)) or _study_faults(connection, number)
                except StorageError as error:
                    faults.append(str(error))
                except DawsonError as error:
                    faults.append(f"Study {number} cannot be read. {error}")
            faults += audit.faults(connection)
            counts = {
                table.name: connection.scalar(sa.select(sa.func.count()).select_from(table)) or 0
                for table in (schema.studies, schema.waves, schema.signed_versions)
            } | {"patients": patients.count_readable(connection)}
            entries, digest = audit.end(connection)
            return Verification(tuple(faults), audit_entries=entries, audit_digest=digest, **counts)
    except DamagedError as error:
        return Verification((*faults, str(error)))
