"""The figures of the criteria as TOML."""

from functools import cache

import resources
from core.criteria.rules import Rules
from storage.documents.toml import from_toml


@cache
def shipped_rules() -> Rules:
    return from_toml(resources.path("criteria.toml").read_text(encoding="utf-8"), Rules, "table of criteria")
