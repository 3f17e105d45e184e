"""Copying a whole database into an empty one, on either engine."""

import hashlib
from typing import Any

import sqlalchemy as sa

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from storage.database import migrating, schema
from storage.database.connection import Database
from storage.database.failures import StorageError

_NUMBERED = {"patients": "patient_id", "studies": "study_id", "examinations": "0"}


def _rows(connection: sa.Connection, table: sa.Table) -> sa.CursorResult[Any]:
    """A few at a time where rows may be large."""
    is_large = any(isinstance(column.type, sa.LargeBinary) or column.name == "document" for column in table.c)
    return connection.execute(table.select().execution_options(yield_per=20 if is_large else 2000))


def _fingerprint(row: sa.Row[Any]) -> int:
    """Summed over a table, it does not depend on the order in which an engine returns the rows."""
    digest = hashlib.sha256()
    for _, value in sorted(row._mapping.items()):
        digest.update(value if isinstance(value, bytes) else repr(value).encode())
    return int.from_bytes(digest.digest())


def _tables(connection: sa.Connection, revision: str) -> list[sa.Table]:
    if revision == schema.REVISION:
        return schema.metadata.sorted_tables
    (older := sa.MetaData()).reflect(connection)
    return older.sorted_tables


def continue_numbering(connection: sa.Connection, other: sa.Connection) -> None:
    """Give no number that either database has used, even for a record that has been erased since."""
    present = set(sa.inspect(other).get_table_names()) & set(sa.inspect(connection).get_table_names())
    for table, column in _NUMBERED.items():
        if table not in present:
            continue
        used = [f"SELECT max(id) FROM {table}", f"SELECT max({column}) FROM audit_log"]
        if other.dialect.name == "sqlite":
            used.append(f"SELECT seq FROM sqlite_sequence WHERE name = '{table}'")
        own = connection.scalar(sa.text(used[1])) or 0
        if not (last := max(own, *(other.scalar(sa.text(query)) or 0 for query in used))):
            continue
        values = {"table": table, "last": last}
        if connection.dialect.name == "sqlite":
            connection.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
            connection.execute(sa.text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), values)
        else:
            connection.execute(sa.text("SELECT setval(pg_get_serial_sequence(:table, 'id'), :last)"), values)


def copy(source: Database, target: Database, progress: Progress = no_progress) -> None:
    """One moment of the source, in one transaction of the target, read back and compared before it counts."""
    with source.reading() as origin, target.transaction() as destination:
        if (revision := migrating.revision_of(origin, source.name)) is None:
            raise DawsonError(f"{source.name} is empty, so there is nothing to copy.")
        if (present := migrating.revision_of(destination, target.name)) is None:
            migrating.create_tables(destination, revision)
        elif present != revision or destination.scalar(sa.select(schema.audit_end.c.number)):
            raise DawsonError(f"{target.name} already holds records and was left as it is. Name an empty database.")
        for table in (schema.audit_end, schema.format_version):
            destination.execute(table.delete())
        originals = {table.name: table for table in _tables(origin, revision)}
        pairs = [(originals[table.name], table) for table in _tables(destination, revision)]
        total = sum(origin.scalar(sa.select(sa.func.count()).select_from(table)) or 0 for table, _ in pairs)
        done = 0
        for original, table in pairs:
            expected = 0
            with _rows(origin, original) as rows:
                for some in rows.partitions():
                    destination.execute(table.insert(), [dict(row._mapping) for row in some])
                    expected += sum(map(_fingerprint, some))
                    progress((done := done + len(some)) / total)
            with _rows(destination, table) as rows:
                if sum(map(_fingerprint, rows)) != expected:
                    raise StorageError(f"{target.name} gave back other {table.name} than it was given; none were kept.")
        continue_numbering(destination, origin)
        if target.path is None:
            destination.exec_driver_sql(f"ANALYZE {', '.join(originals)}")
