"""The append-only log, in which each entry's digest covers the entry and the digest before it."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from storage.database.failures import DamagedError
from storage.database.schema import audit_end, audit_log, studies

# What a digest covers, in this order. The manual states it, so it is fixed for ever.
_COVERED = ("number", "at", "who", "workstation", "action", "what", "patient_id", "study_id", "seal")


class Action(StrEnum):
    VIEW = "view"
    CHANGE = "change"
    SIGN = "sign"
    PRINT = "print"
    EXPORT = "export"
    MERGE = "merge"
    ERASE = "erase"
    CONFIGURE = "configure"
    ADMINISTER = "administer"
    ACCESS = "access"  # Logging in and out, and what was refused.


@dataclass(frozen=True, kw_only=True)
class Entry:
    number: int
    at: str  # ISO 8601, in UTC.
    who: str
    workstation: str
    action: str
    what: str
    patient_id: int | None = None
    study_id: int | None = None
    seal: str = ""  # Of the version that was signed, or of what a repair found lost.

    def digest_after(self, previous: str) -> str:
        covered = [previous, *(getattr(self, name) for name in _COVERED)]
        return hashlib.sha256(json.dumps(covered, default=repr).encode()).hexdigest()


def _entry(row: sa.Row[Any]) -> Entry:
    return Entry(**{name: getattr(row, name) for name in _COVERED})


def end(connection: sa.Connection) -> tuple[int, str]:
    """The number and digest of the last entry."""
    if (row := connection.execute(audit_end.select()).first()) is None:
        raise DamagedError("The record of where the audit log ends is missing. Restore the database from a backup.")
    return row.number, row.digest


def append(connection: sa.Connection, **facts: Any) -> None:
    """`facts` are the fields of `Entry` but its number and time."""
    number, previous = end(connection)
    entry = Entry(number=number + 1, at=datetime.now(UTC).isoformat(timespec="seconds"), **facts)
    digest = entry.digest_after(previous)
    connection.execute(audit_log.insert(), asdict(entry) | {"digest": digest})
    connection.execute(audit_end.update(), {"number": entry.number, "digest": digest})


def entries(
    connection: sa.Connection,
    *,
    patient_id: int | None = None,
    study_id: int | None = None,
    action: Action | None = None,
    text: str = "",
    before: int | None = None,
    limit: int | None = None,
) -> list[Entry]:
    """Newest first. A patient's entries include those of studies that have since been moved to them."""
    query = audit_log.select().order_by(audit_log.c.number.desc()).limit(limit)
    if patient_id is not None:
        own = connection.scalars(sa.select(studies.c.id).where(studies.c.patient_id == patient_id)).all()
        query = query.where((audit_log.c.patient_id == patient_id) | audit_log.c.study_id.in_(own))
    if study_id is not None:
        query = query.where(audit_log.c.study_id == study_id)
    if action is not None:
        query = query.where(audit_log.c.action == action.value)
    if before is not None:
        query = query.where(audit_log.c.number < before)
    for word in text.split():
        searched = (audit_log.c.who, audit_log.c.workstation, audit_log.c.what)
        query = query.where(sa.or_(*(column.icontains(word, autoescape=True) for column in searched)))
    return [_entry(row) for row in connection.execute(query)]


def last_to_change(connection: sa.Connection, study_id: int) -> str:
    changes = audit_log.c.action.in_([Action.CHANGE.value, Action.SIGN.value, Action.MERGE.value])
    query = audit_log.select().where(audit_log.c.study_id == study_id, changes).order_by(audit_log.c.number.desc())
    row = connection.execute(query.limit(1)).first()
    return f"{row.who} at {row.workstation}" if row else "Someone else"


def breaks(connection: sa.Connection) -> Iterator[tuple[int, str]]:
    """Where the chain does not hold: the entry's number, and the fault in words."""
    number, previous = 0, ""
    with connection.execute(audit_log.select().order_by(audit_log.c.number).execution_options(yield_per=1000)) as rows:
        for row in rows:
            if row.number != number + 1:
                yield row.number, f"The audit log lacks entries before number {row.number}."
            elif _entry(row).digest_after(previous) != row.digest:
                yield row.number, f"Entry {row.number} of the audit log has been altered."
            number, previous = row.number, row.digest
    if (number, previous) != end(connection):
        yield number + 1, f"The audit log ends at entry {number}, which is not the last one that was written."


def break_seal(number: int | str) -> str:
    """Acknowledges that the chain breaks at that entry."""
    return f"break {number}"


def loss_seal(digest: str) -> str:
    """Acknowledges that the content with that digest is lost."""
    return f"lost {digest}"


def seals(connection: sa.Connection, study_id: int | None) -> set[str]:
    """Those logged for a study, or with None those for the database as a whole."""
    sealed = sa.select(audit_log.c.seal).where(audit_log.c.study_id == study_id, audit_log.c.seal != "")
    return set(connection.scalars(sealed))
