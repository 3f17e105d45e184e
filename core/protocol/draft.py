"""A protocol while it is being edited, when it may be incomplete or wrong."""

import dataclasses
import math
import re
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from core.errors import FieldError

Draft = dict[str, Any]  # By field: its value or the `Typed` text; for parts, their drafts.


@dataclass(frozen=True)
class Typed:
    text: str


@dataclass(frozen=True)
class Slot:
    """A field of a protocol or of one of its parts."""

    name: str
    kind: type[Any]
    default: Any  # None where there is none.
    optional: bool = False
    many: bool = False
    length: int | None = None  # Of a list that has a fixed one.
    choices: tuple[str, ...] = ()

    @property
    def is_part(self) -> bool:
        return dataclasses.is_dataclass(self.kind)

    def text_of(self, value: Any) -> str:
        if isinstance(value, Typed):
            return value.text
        items = () if value is None else value if self.many else (value,)
        return ", ".join(item if isinstance(item, str) else f"{item:.12g}" for item in items)

    def parse(self, text: str) -> Any:
        text = text.strip()
        if not self.many:
            return None if self.optional and not text else self._one(text)
        if self.kind is not str and re.search(r"\d,\d", text):
            raise FieldError(self.name, f"{self.name} needs a space after each comma, and a point for decimals")
        words = re.split("[,;]" if self.kind is str else r"[,;\s]", text)
        items = tuple(self._one(word.strip()) for word in words if word.strip())
        if self.length not in (None, len(items)):
            raise FieldError(self.name, f"{self.name} needs {self.length} numbers with a comma between them")
        return items

    def _one(self, text: str) -> Any:
        if self.kind is str:
            return text
        # "2,000" is two in some countries and two thousand in others.
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise FieldError(self.name, f"{self.name} is unclear as “{text}”; write it without the comma")
        try:
            if math.isfinite(number := self.kind(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))):
                return number
        except (ValueError, OverflowError):
            pass
        wanted = "a whole number" if self.kind is int else "a number"
        raise FieldError(self.name, f"{self.name} must be {wanted}" + (f", not “{text}”" if text else ""))


def _slot(field: "dataclasses.Field[Any]", hint: Any) -> Slot:
    optional = get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint)
    hint, length = get_args(hint)[0] if optional else hint, None
    if many := get_origin(hint) is tuple:
        hint, length = get_args(hint)[0], None if ... in get_args(hint) else len(get_args(hint))
    choices = get_args(hint) if get_origin(hint) is Literal else ()
    default = None if field.default is dataclasses.MISSING else field.default
    return Slot(field.name, str if choices else hint, default, optional, many, length, choices)


def slots_of(kind: type[Any]) -> tuple[Slot, ...]:
    hints = get_type_hints(kind)
    return tuple(_slot(field, hints[field.name]) for field in dataclasses.fields(kind))


def draft_of(item: Any) -> Draft:
    draft: Draft = {}
    for slot in slots_of(type(item)):
        value = getattr(item, slot.name)
        if slot.is_part and value is not None:
            value = [draft_of(part) for part in value] if slot.many else draft_of(value)
        draft[slot.name] = value
    return draft


def blank_draft(kind: type[Any]) -> Draft:
    """Of a part that is being added to a list."""

    def blank(slot: Slot) -> Any:
        if slot.is_part:
            return [] if slot.many else None
        if slot.default is not None or slot.optional:
            return slot.default
        return slot.choices[0] if slot.choices else Typed("")

    return {slot.name: blank(slot) for slot in slots_of(kind)}


def built(kind: type[Any], draft: Draft, path: str = "") -> Any:
    """A `FieldError` names the whole path of the faulty field, such as "markers[2].window_ms"."""
    values = dict(draft)
    for slot in slots_of(kind):
        if slot.is_part and slot.many:
            parts = enumerate(draft[slot.name])
            values[slot.name] = tuple(built(slot.kind, part, f"{path}{slot.name}[{n}].") for n, part in parts)
        elif slot.is_part and draft[slot.name] is not None:
            values[slot.name] = built(slot.kind, draft[slot.name], f"{path}{slot.name}.")
    try:
        typed = {s.name: s.parse(values[s.name].text) for s in slots_of(kind) if isinstance(values[s.name], Typed)}
        return kind(**values | typed)
    except FieldError as error:
        raise FieldError(path + error.field, str(error)) from error
