"""The protocols on offer: those that ship, and the laboratory's own."""

from pathlib import Path
from typing import TYPE_CHECKING

from core.errors import DawsonError
from core.protocol import Protocol
from storage.protocol_files import parse_protocol, shipped_protocol, shipped_protocol_names

if TYPE_CHECKING:
    from app.clinic import Clinic

LIBRARY_KIND = "protocol"


def all_protocols(clinic: "Clinic | None") -> list[Protocol]:
    """A laboratory's protocol takes the place of a shipped one of the same name."""
    found = {name: shipped_protocol(name) for name in shipped_protocol_names()}
    if clinic:
        from app.clinic import library

        found |= {n: library.load(clinic, LIBRARY_KIND, n, Protocol) for n in library.names(clinic, LIBRARY_KIND)}
    return sorted(found.values(), key=lambda protocol: (protocol.group == "Other", protocol.group, protocol.title))


def own_protocol_names(clinic: "Clinic") -> list[str]:
    from app.clinic import library

    return library.names(clinic, LIBRARY_KIND)


def protocol_named(clinic: "Clinic | None", name: str) -> Protocol:
    """By name, or from the path of a TOML file."""
    if name.endswith(".toml"):
        try:
            return parse_protocol(Path(name).read_text(encoding="utf-8-sig", errors="replace"))
        except OSError as error:
            raise DawsonError(f"Cannot read {name}: {error.strerror}.") from error
    if clinic:
        from app.clinic import library

        if own := library.find(clinic, LIBRARY_KIND, name, Protocol):
            return own
    if name not in shipped_protocol_names():
        choices = ", ".join(sorted(protocol.name for protocol in all_protocols(clinic)))
        raise DawsonError(f"There is no protocol “{name}”; choose from {choices}.")
    return shipped_protocol(name)
