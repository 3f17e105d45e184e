"""The laboratory's own documents in the database."""

import sqlalchemy as sa

from storage.database.schema import library


def _is(kind: str, name: str) -> sa.ColumnElement[bool]:
    return (library.c.kind == kind) & (library.c.name == name)


def put(connection: sa.Connection, kind: str, name: str, document: str) -> None:
    remove(connection, kind, name)
    connection.execute(library.insert().values(kind=kind, name=name, document=document))


def get(connection: sa.Connection, kind: str, name: str) -> str | None:
    document: str | None = connection.scalar(sa.select(library.c.document).where(_is(kind, name)))
    return document


def names(connection: sa.Connection, kind: str) -> list[str]:
    return sorted(connection.scalars(sa.select(library.c.name).where(library.c.kind == kind)), key=str.casefold)


def remove(connection: sa.Connection, kind: str, name: str) -> None:
    connection.execute(library.delete().where(_is(kind, name)))
