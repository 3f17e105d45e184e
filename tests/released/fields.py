"""Every field that is stored, with its type and default, in words that no renaming of a class or module changes."""

import dataclasses
import enum
import types
import typing

import numpy as np

from app.records.accounts import AccessPolicy
from app.records.settings import Settings
from core.display.letterhead import Letterhead, ReportTemplate
from core.examination import Examination
from core.patient import NamedPatient
from core.planning.starting_lists import StartingList
from core.protocol import Protocol
from core.reference.sets import ReferenceSet
from core.study import Study
from storage.database import schema
from storage.database.spool import Unsaved
from storage.documents.archive import Archive
from storage.library.model_files import MODEL_TYPES

FIELDS = "fields.txt"
DOCUMENTS = {
    "protocol": Protocol,
    "study": Study,
    "examination": Examination,
    "test list": StartingList,
    "report template": ReportTemplate,
    "archive": Archive,
    "unsaved recording": Unsaved,
    "named patient": NamedPatient,
    "reference set": ReferenceSet,
    "letterhead": Letterhead,
    "access": AccessPolicy,
    "settings": Settings,
    **MODEL_TYPES,
}


def _default(field):
    if field.default_factory in (dict, list, tuple):
        return " = empty"
    if field.default_factory is not dataclasses.MISSING:
        return " = made"
    return "" if field.default is dataclasses.MISSING else f" = {field.default!s}".rstrip()


def _type(hint, path, seen, lines):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is np.ndarray or origin is np.ndarray or "NDArray" in str(origin):
        return "array"
    if dataclasses.is_dataclass(hint):
        if hint not in seen:
            seen[hint], hints = path, typing.get_type_hints(hint)
            for field in dataclasses.fields(hint):
                place = f"{path}.{field.name}"
                lines.append(f"{place}: {_type(hints[field.name], place, seen, lines)}{_default(field)}")
        return f"<{seen[hint]}>"
    if origin is typing.Literal or (isinstance(hint, type) and issubclass(hint, enum.Enum)):
        return "|".join(sorted(repr(getattr(each, "value", each)) for each in arguments or hint))
    parts = [_type(argument, path, seen, lines) for argument in arguments]
    if origin in (typing.Union, types.UnionType):
        return " | ".join(parts)
    return f"{origin.__name__}[{', '.join(parts)}]" if origin else "..." if hint is ... else hint.__name__


def stored_fields():
    lines, seen = [], {}
    for kind, document in DOCUMENTS.items():
        _type(document, kind, seen, lines)
    for table in schema.metadata.sorted_tables:
        lines += [f"table {table.name}.{c.name}: {c.type}{' | None' * c.nullable}" for c in table.c]
    return sorted(lines)
