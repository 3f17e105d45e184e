"""The protocols on offer: those that ship, and the laboratory's own."""

import re
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from core.errors import DawsonError, FieldError
from core.protocol import Protocol
from core.protocol.conduction import OTHER_PLACE, lags_of, recorded_from
from storage.library.protocol_files import read_protocol, shipped_protocol, shipped_protocol_names

if TYPE_CHECKING:
    from app.records.clinic import Clinic

LIBRARY_KIND = "protocol"

_GROUP_RANKS = {
    "Evoked potentials": -3,
    "Nerve conduction": -2,
    "Comparisons and inching": -1.5,
    "Late responses and neuromuscular junction": -1,
    "Research": 1,
    "Other": 2,
}


def all_protocols(clinic: "Clinic | None") -> list[Protocol]:
    """A laboratory's protocol takes the place of a shipped one of the same name."""
    found = {name: shipped_protocol(name) for name in shipped_protocol_names()}
    if clinic:
        from app.records import library

        found |= {n: library.load(clinic, LIBRARY_KIND, n, Protocol) for n in library.names(clinic, LIBRARY_KIND)}
    return sorted(found.values(), key=lambda p: (_GROUP_RANKS.get(p.group, 0), p.group, p.title))


def own_protocol_names(clinic: "Clinic") -> list[str]:
    from app.records import library

    return library.names(clinic, LIBRARY_KIND)


def protocol_named(clinic: "Clinic | None", name: str) -> Protocol:
    """By name, or from the path of a TOML file. “motor-median+FPL” is that test from another muscle."""
    if name.endswith(".toml"):
        return read_protocol(Path(name))
    if clinic:
        from app.records import library

        if own := library.find(clinic, LIBRARY_KIND, name, Protocol):
            return own
    if OTHER_PLACE in name:
        usual, _, place = name.partition(OTHER_PLACE)
        return recorded_from(protocol_named(clinic, usual), place)
    if name not in shipped_protocol_names():
        choices = ", ".join(sorted(protocol.name for protocol in all_protocols(clinic)))
        raise DawsonError(f"There is no protocol “{name}”; choose from {choices}.")
    return shipped_protocol(name)


def from_other_muscle(clinic: "Clinic | None", protocol: Protocol, muscle: str) -> Protocol:
    """The same stimuli to that muscle: the test that there is for it, with its limits, or else one without any."""
    from storage.library.anatomy_files import shipped_anatomy

    def identity(name: str) -> object:
        return shipped_anatomy().muscle(name) or " ".join(name.casefold().split())

    if any(identity(channel.name) == identity(muscle) for channel in protocol.channels):
        raise FieldError("muscle", f"This test is recorded from {protocol.channels[0].name} already.")
    for other in all_protocols(clinic):
        is_alike = (other.modality, other.nerve) == (protocol.modality, protocol.nerve) and not lags_of(other)
        if is_alike and [identity(channel.name) for channel in other.channels] == [identity(muscle)]:
            return other
    return recorded_from(protocol, muscle)


def copy_of(clinic: "Clinic", protocol: Protocol) -> Protocol:
    """Under a name and title that no other has."""
    taken = {text for other in all_protocols(clinic) for text in (other.name, other.title)}
    copies = (
        replace(protocol, name=f"{protocol.name}-{n}", title=f"{protocol.title} {n}", short_title="") for n in count(2)
    )
    return next(made for made in copies if made.name not in taken and made.title not in taken)


def _check(clinic: "Clinic", protocol: Protocol, *, is_new: bool) -> None:
    from core.analyses import method_names
    from core.protocol.recordable import require_recordable

    others = [other for other in all_protocols(clinic) if is_new or other.name != protocol.name]
    if not re.fullmatch("[a-z0-9][a-z0-9-]{0,59}", protocol.name):
        raise FieldError("name", "name must be of small letters, digits and dashes, at most 60")
    for field in ("name", "title"):
        if any(getattr(other, field).casefold() == getattr(protocol, field).casefold() for other in others):
            raise FieldError(field, f"{field} is already that of another protocol")
    if unknown := [method for method in protocol.analyses if method not in method_names()]:
        raise FieldError("analyses", f"there is no analysis “{unknown[0]}” (there are {', '.join(method_names())})")
    require_recordable(protocol)


def save_protocol(clinic: "Clinic", protocol: Protocol, *, is_new: bool) -> None:
    """Studies hold their own copy, so none of them changes."""
    from app.records import library

    _check(clinic, protocol, is_new=is_new)
    library.save(clinic, LIBRARY_KIND, protocol.name, protocol)


def remove_protocol(clinic: "Clinic", name: str) -> None:
    """A shipped one of that name is then in force again."""
    from app.records import library

    library.remove(clinic, LIBRARY_KIND, name)
