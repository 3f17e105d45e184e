"""Dataclasses as TOML that people write. A fault is reported with the path of its field."""

import dataclasses
import re
import tomllib
import typing
from enum import EnumType
from typing import Any, TypeVar

import msgspec
import tomli_w

from core.errors import FieldError
from storage.documents import upgrades
from storage.documents.codec import to_plain

Item = TypeVar("Item")
_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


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


def _leaves(hint: Any) -> list[Any]:
    """The types within a union, a tuple or a dictionary."""
    if typing.get_origin(hint) is typing.Literal or not (inner := typing.get_args(hint)):
        return [hint]
    return [leaf for each in inner for leaf in _leaves(each)]


def _choices(item_type: type, field: str) -> list[str]:
    leaves: list[Any] = [item_type]
    for name in re.sub(r"\[.*?]", "", field).split("."):
        owners = filter(dataclasses.is_dataclass, leaves)
        leaves = [leaf for owner in owners for leaf in _leaves(typing.get_type_hints(owner).get(name))]
    return [str(each) for leaf in leaves for each in (leaf if isinstance(leaf, EnumType) else typing.get_args(leaf))]


def _in_plain_words(problem: str, item_type: type, field: str) -> str:
    if found := re.fullmatch(r"Invalid enum value '(.*)'", problem):
        return f"“{found[1]}” is not one of {', '.join(filter(None, _choices(item_type, field)))}"
    if found := re.fullmatch(r"Expected `(\w+).*`, got `\w+`", problem):
        return f"must be {_KINDS.get(found[1], found[1])}"
    return re.sub(r"Object missing required field `(.*)`", r"“\1” is missing", problem)


def from_toml(text: str, item_type: type[Item], noun: str) -> Item:
    try:
        given = tomllib.loads(text)
        given = upgrades.upgraded(noun, given, given.pop("format", 1))
        item = msgspec.convert(given, item_type)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FieldError("", f"The {noun} is not valid TOML: {error}.") from error
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        named = error.__cause__.field if isinstance(error.__cause__, FieldError) else ""
        field = ".".join(part for part in (place.rstrip("`"), named) if part)
        raise FieldError(field, f"{field or f'The {noun}'}: {_in_plain_words(problem, item_type, field)}.") from error
    if field := _unknown_field(given, to_plain(item), "").lstrip("."):
        raise FieldError(field, f"{field}: a {noun} has no such field.")
    return item


def _without_defaults(item: Any) -> Any:
    if dataclasses.is_dataclass(item):
        values = ((field, getattr(item, field.name)) for field in dataclasses.fields(item))
        return {f.name: _without_defaults(value) for f, value in values if value is not None and value != f.default}
    return [_without_defaults(part) for part in item] if isinstance(item, tuple) else to_plain(item)


def to_toml(item: object) -> str:
    return tomli_w.dumps({"format": upgrades.FORMAT, **_without_defaults(item)})
