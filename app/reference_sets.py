"""The reference sets on offer: the laboratory's own, then those that ship."""

from typing import TYPE_CHECKING

from core.reference.sets import ReferenceSet
from storage.reference_files import shipped_sets

if TYPE_CHECKING:
    from app.clinic import Clinic

LIBRARY_KIND = "reference set"


def own_sets(clinic: "Clinic | None") -> list[ReferenceSet]:
    if clinic is None:
        return []
    from app.clinic import library

    return [library.load(clinic, LIBRARY_KIND, title, ReferenceSet) for title in library.names(clinic, LIBRARY_KIND)]


def all_sets(clinic: "Clinic | None") -> list[ReferenceSet]:
    """In the order in which they are tried. A changed copy of a shipped set keeps that one's place."""
    own = {found.title: found for found in own_sets(clinic)}
    shipped = [own.pop(found.title, found) for found in shipped_sets()]
    return [*own.values(), *shipped]


def sets_in_use(clinic: "Clinic | None", protocol_name: str) -> list[ReferenceSet]:
    return [found for found in all_sets(clinic) if found.in_use and protocol_name in found.protocols]
