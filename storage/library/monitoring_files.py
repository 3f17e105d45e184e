"""Warning rules and one-key entries as TOML."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import resources
from core.entries.monitoring import WarningRule
from core.errors import DawsonError
from core.monitoring.log import QuickEntry
from storage.documents.toml import from_toml
from storage.files import naming_file

KIND = "warning rule"
_LARGEST_BYTES = 100_000


@dataclass(frozen=True)
class _Rules:
    rules: tuple[WarningRule, ...]


@dataclass(frozen=True)
class _Entries:
    entries: tuple[QuickEntry, ...]


def _shipped(name: str) -> str:
    return resources.path("monitoring", name).read_text(encoding="utf-8")


@cache
def shipped_rules() -> tuple[WarningRule, ...]:
    return from_toml(_shipped("rules.toml"), _Rules, "list of rules").rules


@cache
def quick_entries() -> tuple[QuickEntry, ...]:
    return from_toml(_shipped("entries.toml"), _Entries, "list of entries").entries


def read_rule(path: Path) -> WarningRule:
    from storage.tables.text import decode

    with naming_file(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise DawsonError("It is far too large to be a warning rule.")
        return from_toml(decode(path.read_bytes()), WarningRule, KIND)
