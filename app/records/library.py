"""The laboratory's own items, each a dataclass under a kind and a name: protocols, limits, models."""

from typing import TypeVar

from app.records.clinic import Action, Clinic
from core.errors import DawsonError
from storage.database import library
from storage.documents import versioned

Item = TypeVar("Item")


def save(clinic: Clinic, kind: str, name: str, item: object, action: Action = Action.CONFIGURE) -> None:
    with clinic.doing(action, f"Save {kind} “{name}”") as connection:
        library.put(connection, kind, name, versioned.write(kind, item))


def find(clinic: Clinic, kind: str, name: str, item_type: type[Item]) -> Item | None:
    with clinic.reading() as connection:
        document = library.get(connection, kind, name)
    return None if document is None else versioned.read(kind, document, item_type)


def load(clinic: Clinic, kind: str, name: str, item_type: type[Item]) -> Item:
    if (item := find(clinic, kind, name, item_type)) is None:
        raise DawsonError(f"The laboratory has no {kind} called “{name}”.")
    return item


def names(clinic: Clinic, kind: str) -> list[str]:
    with clinic.reading() as connection:
        return library.names(connection, kind)


def remove(clinic: Clinic, kind: str, name: str) -> None:
    with clinic.doing(Action.CONFIGURE, f"Remove {kind} “{name}”") as connection:
        library.remove(connection, kind, name)
