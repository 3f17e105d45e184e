"""Protocols as TOML."""

import tomllib
from functools import cache
from typing import Any

import msgspec

import resources
from core.errors import FieldError
from core.protocol import Protocol
from storage.documents import to_plain


def _unknown_field(given: Any, known: Any, path: str) -> str:
    """A misspelt key would otherwise silently leave the default in force."""
    if isinstance(given, dict):
        for key, value in given.items():
            if found := f"{path}.{key}" if key not in known else _unknown_field(value, known[key], f"{path}.{key}"):
                return found
    elif isinstance(given, list):
        for index, pair in enumerate(zip(given, known, strict=True)):
            if found := _unknown_field(*pair, f"{path}[{index}]"):
                return found
    return ""


def parse_protocol(text: str) -> Protocol:
    try:
        given = tomllib.loads(text)
        protocol = msgspec.convert(given, Protocol)
    except tomllib.TOMLDecodeError as error:
        raise FieldError("", f"The protocol is not valid TOML: {error}.") from error
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        named = error.__cause__.field if isinstance(error.__cause__, FieldError) else ""
        field = ".".join(part for part in (place.rstrip("`"), named) if part)
        raise FieldError(field, f"{field or 'The protocol'}: {problem}.") from error
    if field := _unknown_field(given, to_plain(protocol), "").lstrip("."):
        raise FieldError(field, f"{field}: a protocol has no such field.")
    return protocol


def shipped_protocol_names() -> list[str]:
    return sorted(path.stem for path in resources.path("protocols").glob("*.toml"))


@cache
def shipped_protocol(name: str) -> Protocol:
    return parse_protocol(resources.path("protocols", f"{name}.toml").read_text(encoding="utf-8"))
