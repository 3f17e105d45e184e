"""Checking a database from end to end."""

from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.results import counted
from storage.database import audit, patients, schema, studies, versions, waves
from storage.database.connection import Database
from storage.database.failures import DamagedError, StorageError
from storage.documents import versioned


@dataclass(frozen=True)
class Verification:
    faults: tuple[str, ...]
    patients: int = 0
    studies: int = 0
    waves: int = 0
    signed_versions: int = 0
    audit_entries: int = 0
    audit_digest: str = ""  # Of the last entry. Noted elsewhere, it shows later that the log was not rewritten.
    acknowledged_breaks: int = 0  # In the audit log, found and logged by a repair.

    @property
    def sentences(self) -> tuple[str, ...]:
        but = (
            f", but for {counted(self.acknowledged_breaks, 'place')} that a repair has logged"
            if self.acknowledged_breaks
            else ""
        )
        return self.faults or (
            "No fault was found.",
            f"Patients: {self.patients}. Studies: {self.studies}. Waveforms: {self.waves}. "
            f"Signed versions: {self.signed_versions}.",
            f"The audit log is unbroken up to entry {self.audit_entries}{but}. Its digest, if noted elsewhere, "
            f"shows later that the log has not been rewritten: {self.audit_digest}"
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


def _checksum_faults(connection: sa.Connection, study_id: int) -> Iterator[str]:
    """Of every stored byte, also of traces that only an undone edit used."""
    intact, damaged = set(), 0
    for row in connection.execute(schema.waves.select().filter_by(study_id=study_id)):
        if waves.is_intact(row.samples, row.digest):
            intact.add(row.digest)
        else:
            damaged += 1
    if damaged:
        yield f"{damaged} of the stored waves of study {study_id} no longer match their checksums."
    stored = connection.execute(
        sa.select(schema.studies.c.document, schema.studies.c.checksum).filter_by(id=study_id)
    ).one()
    if not waves.is_intact(stored.document, stored.checksum):
        yield f"Study {study_id} is damaged. Repair the database, or restore it from a backup."
        return
    logged, needed = audit.seals(connection, study_id), waves.named_in(stored.document)
    for row in connection.execute(schema.signed_versions.select().filter_by(study_id=study_id)):
        if not versions.is_intact(row):
            yield f"Signed version {row.version} of study {study_id} is damaged. Repair the database."
            continue
        if row.seal not in logged:
            yield f"Version {row.version} of study {study_id} is not the one whose signing was logged."
        needed |= waves.named_in(row.document)
    if not damaged and any(audit.loss_seal(digest) not in logged for digest in needed - intact):
        yield f"A trace of study {study_id} is missing. Repair the database, or restore it from a backup."


def _reading_faults(connection: sa.Connection, study_id: int) -> Iterator[str]:
    """Reads the study and every signed version just as opening them would."""
    study = studies.load(connection, study_id)
    listed = studies.with_uid(connection, study.uid)
    if not listed or (listed.id, listed.state, listed.title) != (study_id, study.state, study.protocol.title):
        yield f"Study {study_id} is listed as something other than it is."
    signed = {n: versions.load(connection, study_id, n).study for n in versions.numbers(connection, study_id)}
    if study.locked:
        # Both are written out afresh, since a later release words the same study differently.
        last = study.signature and signed.get(study.signature.version)
        if not last or studies.document_of(last)[0] != studies.document_of(study)[0]:
            yield f"Study {study_id} differs from what was signed."


def _examination_faults(connection: sa.Connection) -> Iterator[str]:
    for row in connection.execute(schema.examinations.select()):
        if not waves.is_intact(row.document, row.checksum):
            yield f"Examination {row.id} is damaged. Repair the database, or restore it from a backup."
    for number in connection.scalars(studies.without_examination()):
        yield f"Study {number} belongs to no examination of its patient. Repair the database."


def _library_faults(connection: sa.Connection) -> Iterator[str]:
    for row in connection.execute(schema.library.select()):
        try:
            versioned.content_of(row.kind, row.document)
        except DawsonError:
            yield f"The {row.kind} “{row.name}” is damaged."


def verify(database: Database, progress: Progress = no_progress, *, checksums_only: bool = False) -> Verification:
    faults: list[str] = []
    try:
        with database.reading() as connection:
            faults += structural_faults(connection)
            numbers = connection.scalars(sa.select(schema.studies.c.id).order_by(schema.studies.c.id)).all()
            for done, number in enumerate(numbers):
                progress(done / len(numbers))
                try:
                    found = list(_checksum_faults(connection, number))
                    faults += found if found or checksums_only else _reading_faults(connection, number)
                except StorageError as error:
                    faults.append(str(error))
                except DawsonError as error:
                    faults.append(f"Study {number} cannot be read. {error}")
            faults += _examination_faults(connection)
            faults += _library_faults(connection)
            acknowledged = audit.seals(connection, None)
            faults += [
                text for number, text in audit.breaks(connection) if audit.break_seal(number) not in acknowledged
            ]
            counts = {
                table.name: connection.scalar(sa.select(sa.func.count()).select_from(table)) or 0
                for table in (schema.studies, schema.waves, schema.signed_versions)
            } | {"patients": patients.count_readable(connection)}
            entries, digest = audit.end(connection)
            breaks = len([seal for seal in acknowledged if seal.startswith(audit.break_seal(""))])
            return Verification(
                tuple(faults), acknowledged_breaks=breaks, audit_entries=entries, audit_digest=digest, **counts
            )
    except DamagedError as error:
        return Verification((*faults, str(error)))
