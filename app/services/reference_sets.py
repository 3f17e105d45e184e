"""The reference sets on offer: the laboratory's own, then those that ship."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from core.errors import DawsonError, FieldError
from core.protocol import Protocol
from core.reference.sets import ReferenceSet
from storage.library.reference_files import shipped_sets

if TYPE_CHECKING:
    from app.records.clinic import Clinic

LIBRARY_KIND = "reference set"


def own_sets(clinic: "Clinic | None") -> list[ReferenceSet]:
    if clinic is None:
        return []
    from app.records import library

    return [library.load(clinic, LIBRARY_KIND, title, ReferenceSet) for title in library.names(clinic, LIBRARY_KIND)]


def all_sets(clinic: "Clinic | None") -> list[ReferenceSet]:
    """In the order in which they are tried. A changed copy of a shipped set keeps that one's place."""
    own = {found.title: found for found in own_sets(clinic)}
    shipped = [own.pop(found.title, found) for found in shipped_sets()]
    return [*own.values(), *shipped]


def usable(sets: Sequence[ReferenceSet], protocol_name: str) -> list[ReferenceSet]:
    return [found for found in sets if found.in_use and protocol_name in found.protocols]


def sets_in_use(clinic: "Clinic | None", protocol_name: str) -> list[ReferenceSet]:
    return usable(all_sets(clinic), protocol_name)


def _of_further_sites(protocol: Protocol) -> dict[str, str]:
    """The units of the values that the test gains when a known site of its nerve is added."""
    from core.measure.measure import unit_of
    from core.protocol.conduction import with_site
    from storage.library.catalogue import further_sites

    wider = [with_site(protocol, step, above) for step, above in further_sites(protocol)]
    return {rule.name: unit_of(each, rule.name) for each in wider for rule in each.values}


def _check_against_protocols(clinic: "Clinic", checked: ReferenceSet) -> None:
    """A limit under a misspelt name or in the wrong unit would silently never apply."""
    from app.services.protocols import all_protocols
    from core.measure.measure import unit_of
    from core.reference.choosing import unit_factor
    from storage.library.comparison_files import shipped_comparisons

    protocols = [found for found in all_protocols(clinic) if found.name in checked.protocols]
    units = {rule.name: unit_of(found, rule.name) for found in protocols for rule in found.values if not rule.series}
    units |= {c.name: c.unit for c in shipped_comparisons() if set(c.protocols) & set(checked.protocols)}
    units |= {name: unit for found in protocols for name, unit in _of_further_sites(found).items()}
    if not checked.limits:
        raise DawsonError("Add at least one limit.")
    for limit in checked.limits:
        if limit.value not in units:
            raise DawsonError(f"“{limit.value}” is not a value of these tests; they have {', '.join(units) or 'none'}.")
        unit = "" if limit.of == "side-ratio" else units[limit.value]
        if unit_factor(limit.unit, unit) is None:
            raise DawsonError(f"The limit of {limit.value} must be in {unit or 'no unit'}, not in {limit.unit}.")


def save_set(clinic: "Clinic", saved: ReferenceSet, replacing: str = "") -> None:
    """`replacing` is the title that the set had when it was opened."""
    from app.records import library

    _check_against_protocols(clinic, saved)
    if saved.title != replacing and any(found.title == saved.title for found in all_sets(clinic)):
        raise FieldError("title", f"There is a set called “{saved.title}” already; choose another title.")
    library.save(clinic, LIBRARY_KIND, saved.title, saved)
    if replacing != saved.title and replacing in library.names(clinic, LIBRARY_KIND):
        remove_set(clinic, replacing)


def remove_set(clinic: "Clinic", title: str) -> None:
    from app.records import library

    library.remove(clinic, LIBRARY_KIND, title)
