"""Patients in the database."""

import re
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from difflib import SequenceMatcher
from typing import Any

import sqlalchemy as sa

from core.errors import FieldError
from core.patient import ANIMAL_RESEARCH, Patient, Sex, fold
from storage.database.failures import ConflictError, decoding
from storage.database.schema import (
    earlier_identities,
    examinations,
    former_identifiers,
    patients,
    search_terms,
    signed_versions,
    studies,
)

_ALIKE = 0.8  # Share of two names that must match when the birth dates are equal.
_LAST_LETTER = "\U0010ffff"
_COUNT_UP_TO = 1000
_MOST_WORDS = 8
_APOSTROPHES = str.maketrans("", "", "'’ʼ`")
_FIELDS = {field.name for field in fields(Patient)}
_decoding = decoding("A patient's record")


def _patient(row: sa.Row[Any]) -> Patient:
    values = {name: value for name, value in zip(row._fields, row, strict=True) if name in _FIELDS}
    values["sex"] = Sex(values["sex"]) if values["sex"] else None
    return Patient(**values)


def _folded_name(patient: Patient) -> str:
    return fold(f"{patient.family_name} {patient.given_name}")


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s,.\-–_/\x00]+", fold(text).translate(_APOSTROPHES)) if word]


def terms_of(name: str, identifiers: Iterable[str]) -> set[str]:
    """The words of a name, so that O'Neill is found as “oneill” and “neill”, and every ending of each ID."""
    terms = {*_words(name), *_words(re.sub("['’]", " ", name))}
    for identifier in identifiers:
        joined = "".join(_words(identifier))
        terms.update(joined[start:] for start in range(len(joined)))
    return terms


def index(connection: sa.Connection, patient: Patient) -> None:
    former = sa.select(former_identifiers.c.folded_identifier).where(former_identifiers.c.patient_id == patient.id)
    connection.execute(search_terms.delete().where(search_terms.c.patient_id == patient.id))
    if terms := terms_of(_folded_name(patient), [patient.identifier, *connection.scalars(former)]):
        connection.execute(search_terms.insert(), [{"term": term, "patient_id": patient.id} for term in terms])


def row_of(patient: Patient) -> dict[str, Any]:
    row = asdict(patient) | {"folded_identifier": fold(patient.identifier), "folded_name": _folded_name(patient)}
    del row["id"]
    return row


def _note_identity(connection: sa.Connection, was: Patient, patient_id: int | None) -> None:
    identity = {"folded_identifier": fold(was.identifier), "record_number": was.id}
    connection.execute(earlier_identities.delete().filter_by(**identity))
    connection.execute(earlier_identities.insert().values(**identity, patient_id=patient_id))


def successor_of(connection: sa.Connection, was: Patient) -> Patient | None:
    """The record that had this number and ID until the ID was corrected or the record merged."""
    identity = {"folded_identifier": fold(was.identifier), "record_number": was.id}
    number = connection.scalar(sa.select(earlier_identities.c.patient_id).filter_by(**identity))
    return None if number is None else load(connection, number)


def other_identifiers(connection: sa.Connection, patient_id: int | None) -> set[str]:
    """Folded: those that were corrected, and those of merged records."""
    return {
        identifier
        for table in (former_identifiers, earlier_identities)
        for identifier in connection.scalars(sa.select(table.c.folded_identifier).filter_by(patient_id=patient_id))
    }


def save(connection: sa.Connection, patient: Patient) -> Patient:
    holder = with_identifier(connection, patient.identifier)
    if holder and holder.id != patient.id:
        archived = " (archived)" if holder.archived else ""
        raise FieldError("identifier", f"ID {patient.identifier} already belongs to {holder.name}{archived}.")
    saved = replace(patient, revision=patient.revision + 1)
    if patient.id is None:
        saved = replace(saved, id=connection.scalar(patients.insert().returning(patients.c.id), row_of(saved)))
    else:
        require_unchanged(connection, patient)
        if fold((before := load(connection, patient.id)).identifier) != fold(patient.identifier):
            _note_identity(connection, before, patient.id)
        connection.execute(patients.update().where(patients.c.id == patient.id), row_of(saved))
    index(connection, saved)
    return saved


def require_unchanged(connection: sa.Connection, patient: Patient) -> None:
    if load(connection, patient.id or 0).revision != patient.revision:
        raise ConflictError("Someone else has just changed this patient. Open the record again.")


@_decoding
def load(connection: sa.Connection, patient_id: int) -> Patient:
    if (row := connection.execute(patients.select().where(patients.c.id == patient_id)).first()) is None:
        raise ConflictError("This patient is no longer in the database: the record has been merged or erased.")
    return _patient(row)


@_decoding
def count_readable(connection: sa.Connection) -> int:
    with connection.execute(patients.select().execution_options(yield_per=1000)) as rows:
        return sum(1 for _ in map(_patient, rows))


@_decoding
def with_identifier(connection: sa.Connection, identifier: str) -> Patient | None:
    """The ID of a record that was merged away leads to the one that was kept."""
    folded = fold(identifier)
    former = sa.select(former_identifiers.c.patient_id).where(former_identifiers.c.folded_identifier == folded)
    for holds_it in (patients.c.folded_identifier == folded, patients.c.id == former.scalar_subquery()):
        if row := connection.execute(patients.select().where(holds_it)).first():
            return _patient(row)
    return None


def _begins(terms: sa.FromClause, word: str) -> sa.ColumnElement[bool]:
    return (terms.c.term >= word) & (terms.c.term < word + _LAST_LETTER)


def _matching(connection: sa.Connection, words: list[str], listed: sa.Select[Any], limit: int) -> list[sa.Row[Any]]:
    """Walks the index of the rarest word and stops at `limit`, so the size of the clinic hardly matters."""

    def frequency(word: str) -> int:
        some = sa.select(search_terms.c.term).where(_begins(search_terms, word))
        first = some.order_by(search_terms.c.term).limit(_COUNT_UP_TO).subquery()
        return connection.scalar(sa.select(sa.func.count()).select_from(first)) or 0

    rarest, *others = sorted(words, key=lambda word: (frequency(word), -len(word))) if len(words) > 1 else words
    query = listed.join_from(search_terms, patients).where(_begins(search_terms, rarest)).order_by(search_terms.c.term)
    for word in others:
        also = search_terms.alias()
        query = query.where(sa.exists().where(also.c.patient_id == search_terms.c.patient_id, _begins(also, word)))
    fetched = limit
    while True:  # One patient may match by several terms.
        rows = connection.execute(query.limit(fetched)).all()
        distinct = list({row.id: row for row in rows}.values())
        if len(distinct) >= limit or len(rows) < fetched:
            return distinct[:limit]
        fetched *= 2


def is_research_subject() -> sa.ColumnElement[bool]:
    """Of a row of `patients`: it has studies, and all are animal research."""
    own = studies.alias()
    is_theirs, is_research = own.c.patient_id == patients.c.id, own.c.protocol_name.startswith(ANIMAL_RESEARCH)
    return sa.exists().where(is_theirs, is_research) & ~sa.exists().where(is_theirs, ~is_research)


@_decoding
def search(connection: sa.Connection, text: str, *, archived: bool, limit: int) -> list[Patient]:
    """By name; whoever has exactly that ID comes first. Research subjects are listed with the archived."""
    listed = patients.select() if archived else patients.select().where(~patients.c.archived, ~is_research_subject())
    if not text.strip():
        return [_patient(row) for row in connection.execute(listed.order_by(patients.c.folded_name).limit(limit))]
    words = list(dict.fromkeys(_words(text)))[:_MOST_WORDS]
    rows = _matching(connection, words, listed, limit) if words else []
    found = [_patient(row) for row in sorted(rows, key=lambda row: (row.folded_name, row.folded_identifier))]
    if (holder := with_identifier(connection, text)) and (archived or not holder.archived):
        return [holder, *(other for other in found if other.id != holder.id)][:limit]
    return found


@_decoding
def likely_duplicates(connection: sa.Connection, patient: Patient) -> list[Patient]:
    """Namesakes whose birth date does not rule them out, and near namesakes born on the same day."""
    if not (name := _folded_name(patient)):
        return []
    spellings = (name, fold(f"{patient.given_name} {patient.family_name}"))
    candidates: sa.ColumnElement[bool] = patients.c.folded_name.in_(spellings)
    if patient.birth_date:
        candidates = (candidates & patients.c.birth_date.is_(None)) | (patients.c.birth_date == patient.birth_date)
    return [
        _patient(row)
        for row in connection.execute(patients.select().where(candidates))
        if row.id != patient.id and any(SequenceMatcher(None, s, row.folded_name).ratio() >= _ALIKE for s in spellings)
    ]


def remove(connection: sa.Connection, patient_id: int) -> None:
    """Once no study is filed under them. Reports in their name go too, under whichever study they are kept."""
    for table in (signed_versions, examinations, search_terms, former_identifiers, earlier_identities):
        connection.execute(table.delete().where(table.c.patient_id == patient_id))
    connection.execute(patients.delete().where(patients.c.id == patient_id))


def hand_over(connection: sa.Connection, duplicate: Patient, kept: Patient) -> None:
    """Give everything of the duplicate to the record that is kept, and remove it."""
    moved = {"patient_id": kept.id, "revision": studies.c.revision + 1}
    connection.execute(studies.update().where(studies.c.patient_id == duplicate.id).values(moved))
    moved = {"patient_id": kept.id, "revision": examinations.c.revision + 1}
    connection.execute(examinations.update().filter_by(patient_id=duplicate.id).values(moved))
    _note_identity(connection, duplicate, kept.id)
    for table in (signed_versions, former_identifiers, earlier_identities):
        connection.execute(table.update().where(table.c.patient_id == duplicate.id).values(patient_id=kept.id))
    former = former_identifiers.c.folded_identifier
    connection.execute(former_identifiers.delete().where(former == fold(duplicate.identifier)))
    connection.execute(former_identifiers.insert().values({former: fold(duplicate.identifier), "patient_id": kept.id}))
    remove(connection, duplicate.id or 0)
