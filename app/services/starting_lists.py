"""The test lists on offer: those that ship, and the laboratory's own."""

from app.records import library
from app.records.clinic import Clinic
from app.services.protocols import all_protocols
from core.errors import DawsonError
from core.planning.starting_lists import StartingList
from storage.library.list_files import KIND, shipped_lists


def own_titles(clinic: Clinic) -> list[str]:
    return library.names(clinic, KIND)


def all_lists(clinic: Clinic) -> list[StartingList]:
    """A laboratory's list takes the place of a shipped one of the same title."""
    found = {shipped.title: shipped for shipped in shipped_lists()}
    found |= {title: library.load(clinic, KIND, title, StartingList) for title in own_titles(clinic)}
    return sorted(found.values(), key=lambda each: each.title.casefold())


def save_list(clinic: Clinic, saved: StartingList) -> None:
    known = {protocol.name for protocol in all_protocols(clinic)}
    if unknown := [test.protocol for test in saved.tests if test.protocol not in known]:
        raise DawsonError(f"The laboratory has no protocol “{unknown[0]}”; import that first.")
    if not saved.tests:
        raise DawsonError("Add at least one test.")
    library.save(clinic, KIND, saved.title, saved)


def remove_list(clinic: Clinic, title: str) -> None:
    """A shipped one of that title is then in force again."""
    library.remove(clinic, KIND, title)
