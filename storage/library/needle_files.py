"""The guidance for needle examinations as TOML."""

from functools import cache

import resources
from core.needle.guidance import NeedleGuidance
from storage.documents.toml import from_toml


@cache
def shipped_needle_guidance() -> NeedleGuidance:
    return from_toml(resources.path("needle.toml").read_text(encoding="utf-8"), NeedleGuidance, "needle guidance")
