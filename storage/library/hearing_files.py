"""The hearing programme that ships."""

from functools import cache

import resources
from core.hearing.programme import Programme
from storage.documents.toml import from_toml

KIND = "hearing programme"


@cache
def shipped_programme() -> Programme:
    return from_toml(resources.path("hearing", "bsa-2019.toml").read_text(encoding="utf-8"), Programme, KIND)
