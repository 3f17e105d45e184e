"""Protocols as TOML."""

from functools import cache

import resources
from core.protocol import Protocol
from storage.toml_documents import from_toml


def parse_protocol(text: str) -> Protocol:
    return from_toml(text, Protocol, "protocol")


def shipped_protocol_names() -> list[str]:
    return sorted(path.stem for path in resources.path("protocols").glob("*.toml"))


@cache
def shipped_protocol(name: str) -> Protocol:
    return parse_protocol(resources.path("protocols", f"{name}.toml").read_text(encoding="utf-8"))
