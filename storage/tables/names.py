"""The spellings of sexes and units in tables of limits and normal values."""

from core.errors import DawsonError
from core.patient import Sex, fold

_SEXES = {"f": Sex.FEMALE, "w": Sex.FEMALE, "female": Sex.FEMALE, "woman": Sex.FEMALE, "women": Sex.FEMALE}
_SEXES |= {"m": Sex.MALE, "male": Sex.MALE, "man": Sex.MALE, "men": Sex.MALE, "other": Sex.OTHER}
_UNITS = {"uv": "µV", "mv": "mV", "ms": "ms", "s": "s", "m/s": "m/s", "db": "dB"}


def sex_named(text: str) -> Sex | None:
    if text.strip() and fold(text) not in _SEXES:
        raise DawsonError(f"The sex must be F, M or empty, not “{text}”.")
    return _SEXES.get(fold(text))


def unit_named(text: str) -> str:
    """As the results table spells it."""
    return _UNITS.get(fold(text).replace("μ", "u"), text.strip())
