"""Putting damaged records right from backups, and logging what no backup holds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from core.errors import DawsonError
from core.examination import Examination
from core.patient import Patient
from core.results import counted
from core.study import Study, StudyState
from core.trace import new_id
from storage.database import audit, examinations, patients, schema, studies, versions, waves
from storage.database.connection import Database
from storage.database.failures import ConflictError, DamagedError
from storage.documents import versioned

_log = schema.audit_log.c


@dataclass
class Recovery:
    mended: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)


class Mender:
    """Works within one transaction, with references not enforced. `donors` are backups, newest first.

    `log` takes the words and keywords of an entry for the audit log.
    """

    def __init__(self, connection: sa.Connection, donors: Sequence[Database], log: Callable[..., None]) -> None:
        self._connection, self._donors, self._log = connection, donors, log
        self._recovery = Recovery()

    def mend(self) -> Recovery:
        self._mend_audit_log()
        for number in self._expected(schema.studies, _log.study_id):
            self._mend_study(number)
        for number in self._expected(schema.patients, _log.patient_id):
            self._mend_patient(number)
        self._mend_examinations()
        self._mend_library()
        self._remove_orphans()
        return self._recovery

    def _lose(self, what: str, **entry: Any) -> None:
        self._recovery.lost.append(what)
        self._log(f"Repair: {what}", **entry)

    def _rows(self, table: sa.Table, **where: Any) -> Sequence[sa.Row[Any]]:
        return self._connection.execute(table.select().filter_by(**where)).all()

    def _put(self, table: sa.Table, row: sa.Row[Any], **changes: Any) -> None:
        values = dict(row._mapping) | changes
        key = {column.name: values[column.name] for column in table.primary_key}
        if not self._connection.execute(table.update().filter_by(**key).values(values)).rowcount:
            self._connection.execute(table.insert().values(values))

    def _donated(
        self, table: sa.Table, first_entry: sa.ColumnElement[bool] | None = None, **where: Any
    ) -> Iterator[sa.Row[Any]]:
        """A number may mean another record in a backup, so the record's `first_entry` in both logs is compared."""
        origin = (
            None if first_entry is None else sa.select(_log.digest).where(first_entry).order_by(_log.number).limit(1)
        )
        for donor in self._donors:
            rows: Sequence[sa.Row[Any]] = ()
            with suppress(DawsonError, ValueError, TypeError), donor.reading() as other:
                if origin is None or other.scalar(origin) == self._connection.scalar(origin):
                    held = {column["name"] for column in sa.inspect(other).get_columns(table.name)}
                    rows = other.execute(sa.select(*(c for c in table.c if c.name in held)).filter_by(**where)).all()
            yield from rows

    def _expected(self, table: sa.Table, logged: sa.Column[Any]) -> list[int]:
        """The records that are stored, or that the log has seen made and not removed."""
        stored = set(self._connection.scalars(sa.select(table.c.id)))
        seen = set(self._connection.scalars(sa.select(logged).distinct().where(logged.is_not(None))))
        removed = sa.select(logged).where(
            (_log.action == audit.Action.ERASE.value) | (_log.seal == audit.loss_seal(table.name))
        )
        gone = set(self._connection.scalars(removed))
        if table is schema.patients:
            gone |= set(self._connection.scalars(sa.select(logged).where(_log.action == audit.Action.MERGE.value)))
            stored |= set(self._connection.scalars(sa.select(schema.studies.c.patient_id)))
        return sorted(stored | (seen - gone))

    def _mend_audit_log(self) -> None:
        """A break cannot be mended, only acknowledged within the chain."""
        last = self._connection.execute(
            sa.select(_log.number, _log.digest).order_by(_log.number.desc()).limit(1)
        ).first()
        ends = self._rows(schema.audit_end)
        if len(ends) != 1 or (last and last.number > ends[0].number):
            self._connection.execute(schema.audit_end.delete())
            self._connection.execute(
                schema.audit_end.insert().values(dict(last._mapping) if last else {"number": 0, "digest": ""})
            )
        if not ends or not last or last.number != ends[0].number or last.digest != ends[0].digest:
            self._log("Repair: go on with the audit log")  # A lost end then shows as a break before this entry.
        acknowledged = audit.seals(self._connection, None)
        for number, text in list(audit.breaks(self._connection)):
            if audit.break_seal(number) not in acknowledged:
                self._lose(text, seal=audit.break_seal(number))

    def _mend_versions(self, study_id: int) -> None:
        table = schema.signed_versions
        intact = {row.seal for row in self._rows(table, study_id=study_id) if versions.is_intact(row)}
        logged = audit.seals(self._connection, study_id)
        for seal in sorted(filter(versions.is_seal, logged - intact)):
            donated = (row for row in self._donated(table, study_id=study_id, seal=seal) if versions.is_intact(row))
            if row := next(donated, None):
                self._put(table, row)
                intact.add(seal)
                self._recovery.mended.append(
                    f"Signed version {row.version} of study {study_id} was taken from a backup."
                )
            elif audit.loss_seal(seal) not in logged:
                self._lose(
                    f"A signed report of study {study_id} is lost.", study_id=study_id, seal=audit.loss_seal(seal)
                )
        self._connection.execute(table.delete().filter_by(study_id=study_id).where(table.c.seal.not_in(intact)))
        for seal in intact - logged:  # Its entry in the log is what was lost.
            self._lose(
                f"The log's entry for a signed report of study {study_id} is lost.", study_id=study_id, seal=seal
            )

    def _mend_document(self, study_id: int) -> bool:
        """False if there is none to be had."""
        table = schema.studies
        present = next(iter(self._rows(table, id=study_id)), None)
        if present and waves.is_intact(present.document, present.checksum):
            return True
        signed = [row.document for row in self._rows(schema.signed_versions, study_id=study_id)]
        donated = [
            r
            for r in self._donated(table, _log.study_id == study_id, id=study_id)
            if waves.is_intact(r.document, r.checksum)
        ]
        same = (
            text
            for text in (*signed, *(r.document for r in donated))
            if present and waves.is_intact(text, present.checksum)
        )
        if present and (document := next(same, None)):
            self._put(table, present, document=document)
            self._recovery.mended.append(f"Study {study_id} was taken from a sound copy.")
        elif donated:
            self._put(
                table,
                donated[0],
                **({"patient_id": present.patient_id, "revision": present.revision + 1} if present else {}),
            )
            self._lose(f"Study {study_id} is as it was in a backup; later changes are lost.", study_id=study_id)
        elif present and signed:
            self._put(table, present, document=signed[-1], checksum=waves.checksum(signed[-1]), amendment_reason="")
            self._lose(f"Study {study_id} is as it was last signed; later changes are lost.", study_id=study_id)
        else:
            studies.remove(self._connection, study_id)
            self._lose(f"Study {study_id} is lost.", study_id=study_id, seal=audit.loss_seal(table.name))
            return False
        return True

    def _mend_waves(self, study_id: int) -> None:
        table = schema.waves
        intact = {
            row.digest for row in self._rows(table, study_id=study_id) if waves.is_intact(row.samples, row.digest)
        }
        holders = (*self._rows(schema.studies, id=study_id), *self._rows(schema.signed_versions, study_id=study_id))
        needed = {digest for row in holders for digest in waves.named_in(row.document)}
        logged, mended, lost = audit.seals(self._connection, study_id), 0, 0
        for digest in sorted(needed - intact):
            donated = (
                r for r in self._donated(table, study_id=study_id, digest=digest) if waves.is_intact(r.samples, digest)
            )
            if row := next(donated, None):
                self._put(table, row)
                intact.add(digest)
                mended += 1
            elif audit.loss_seal(digest) not in logged:
                self._log("Repair: a wave is lost", study_id=study_id, seal=audit.loss_seal(digest))
                lost += 1
        for row in self._rows(table, study_id=study_id):
            if row.digest not in intact:
                self._connection.execute(table.delete().filter_by(study_id=study_id, digest=row.digest))
        if mended:
            self._recovery.mended.append(f"Study {study_id}: {counted(mended, 'wave')} taken from a backup.")
        if lost:
            self._recovery.lost.append(f"Study {study_id}: {counted(lost, 'wave')} lost. The rest of it is kept.")

    def _mend_study(self, study_id: int) -> None:
        self._mend_versions(study_id)
        if not self._mend_document(study_id):
            return
        self._mend_waves(study_id)
        row = self._rows(schema.studies, id=study_id)[0]
        study = studies.from_document(self._connection, study_id, row.document, single_sweeps=False)
        listing = {"uid": study.uid, "state": study.state.value, "title": study.protocol.title}
        self._connection.execute(schema.studies.update().filter_by(id=study_id).values(listing))
        if (
            study.locked
            and study.signature
            and study.signature.version not in versions.numbers(self._connection, study_id)
        ):
            draft = replace(studies.load(self._connection, study_id), state=StudyState.DRAFT)
            studies.update(self._connection, draft)
            studies.set_amendment_reason(self._connection, study_id, "The signed report was lost through damage.")
            self._lose(f"Study {study_id} must be signed again.", study_id=study_id)

    def _mend_patient(self, patient_id: int) -> None:
        try:
            patient = patients.load(self._connection, patient_id)
        except (DamagedError, ConflictError):
            if row := next(self._donated(schema.patients, _log.patient_id == patient_id, id=patient_id), None):
                self._put(schema.patients, row)
                self._lose(f"The details of patient record {patient_id} are those of a backup.", patient_id=patient_id)
            else:
                unknown = patients.row_of(Patient(identifier=f"lost record {patient_id}", revision=1))
                self._connection.execute(schema.patients.delete().filter_by(id=patient_id))
                self._connection.execute(schema.patients.insert().values(unknown | {"id": patient_id}))
                self._lose(f"The details of patient record {patient_id} are lost.", patient_id=patient_id)
            patient = patients.load(self._connection, patient_id)
        patients.index(self._connection, patient)

    def _mend_examinations(self) -> None:
        table, made = schema.examinations, dict[object, int | None]()
        damaged = {row.id for row in self._rows(table) if not waves.is_intact(row.document, row.checksum)}
        self._connection.execute(table.delete().where(table.c.id.in_(damaged)))
        for study_id in self._connection.scalars(studies.without_examination()).all():
            study = studies.load(self._connection, study_id, single_sweeps=False)
            if (place := (study.patient_id, study.examination_id or study.recorded_at.date())) not in made:
                made[place] = self._examination_for(study)
            self._connection.execute(schema.studies.update().filter_by(id=study_id).values(examination_id=made[place]))
        for number in sorted(damaged - set(made.values())):
            self._lose(f"Examination {number} is lost. Any studies of it are kept.")

    def _examination_for(self, study: Study) -> int | None:
        """As it was signed, or else as a backup has it, or else a bare one."""
        table, number = schema.examinations, study.examination_id
        is_free = number is not None and not self._rows(table, id=number)
        signed = study.signature.examination if study.locked and study.signature else None
        donated = self._donated(table, _log.study_id == study.id, id=number, patient_id=study.patient_id)
        if (
            is_free
            and not signed
            and (row := next((r for r in donated if waves.is_intact(r.document, r.checksum)), None))
        ):
            self._put(table, row)
            self._lose(f"The details and text of examination {number} are those of a backup.", study_id=study.id)
            return number
        if signed is None:
            self._lose(f"The details and text of the examination of study {study.id} are lost.", study_id=study.id)
        examination = replace(signed or Examination(began_at=study.recorded_at), patient_id=study.patient_id)
        if examinations.number_of(self._connection, examination.uid):
            examination = replace(examination, uid=new_id())
        saved = examinations.save(self._connection, examination)
        if not is_free:
            return saved.id
        self._connection.execute(table.update().filter_by(id=saved.id).values(id=number))
        return number

    def _mend_library(self) -> None:
        def is_readable(row: sa.Row[Any]) -> bool:
            with suppress(DawsonError):
                versioned.content_of(row.kind, row.document)
                return True
            return False

        table = schema.library
        for row in self._rows(table):
            if is_readable(row):
                continue
            if copy := next(filter(is_readable, self._donated(table, kind=row.kind, name=row.name)), None):
                self._put(table, copy)
                self._lose(f"The {row.kind} “{row.name}” is that of a backup.")
            else:
                self._connection.execute(table.delete().filter_by(kind=row.kind, name=row.name))
                self._lose(f"The {row.kind} “{row.name}” is lost.")

    def _remove_orphans(self) -> None:
        signed = schema.signed_versions
        owner = sa.select(schema.studies.c.patient_id).where(schema.studies.c.id == signed.c.study_id)
        unknown = signed.c.patient_id.not_in(sa.select(schema.patients.c.id))
        self._connection.execute(
            signed.update().where(unknown, owner.exists()).values(patient_id=owner.scalar_subquery())
        )
        for table in reversed(schema.metadata.sorted_tables):
            for key in table.foreign_keys:
                self._connection.execute(table.delete().where(key.parent.not_in(sa.select(key.column))))
