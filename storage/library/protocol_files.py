"""Protocols as TOML."""

from functools import cache
from pathlib import Path

import resources
from core.errors import DawsonError
from core.protocol import Protocol
from storage.documents.toml import from_toml, to_toml
from storage.library.catalogue import catalogue_names, catalogue_protocol
from storage.outputs import write_output

_LARGEST_BYTES = 1_000_000


def parse_protocol(text: str) -> Protocol:
    return from_toml(text, Protocol, "protocol")


def read_protocol(path: Path) -> Protocol:
    from storage.files import naming_file
    from storage.tables.text import decode

    with naming_file(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise DawsonError("It is far too large to be a protocol.")
        return parse_protocol(decode(path.read_bytes()))


def write_protocol(path: Path, protocol: Protocol) -> None:
    write_output(path, to_toml(protocol).encode())


def shipped_protocol_names() -> list[str]:
    return sorted([*(path.stem for path in resources.path("protocols").glob("*.toml")), *catalogue_names()])


@cache
def shipped_protocol(name: str) -> Protocol:
    if name in catalogue_names():
        return catalogue_protocol(name)
    return parse_protocol(resources.path("protocols", f"{name}.toml").read_text(encoding="utf-8"))
