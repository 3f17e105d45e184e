"""The values across tests, as TOML."""

import tomllib
from functools import cache

import resources
from core.conduction.comparisons import Comparison
from storage.documents.codec import from_plain


@cache
def shipped_comparisons() -> tuple[Comparison, ...]:
    table = tomllib.loads(resources.path("catalogue", "comparisons.toml").read_text(encoding="utf-8"))
    return tuple(from_plain(each, Comparison) for each in table["comparisons"])
