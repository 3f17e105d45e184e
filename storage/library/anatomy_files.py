"""Muscles, nerves and roots as TOML."""

from functools import cache

import resources
from core.anatomy.muscles import Anatomy
from storage.documents.toml import from_toml


@cache
def shipped_anatomy() -> Anatomy:
    return from_toml(resources.path("anatomy.toml").read_text(encoding="utf-8"), Anatomy, "table of anatomy")
