"""Electrodes of the 10–20 system."""

import re

_ELECTRODE = r"(?:(?:fp|af|fc|ft|cp|tp|po|[fcptoa])(?:z|\d\d?)'?|m[12])"
_MONTAGE = re.compile(rf"(?i)(?:eeg )?{_ELECTRODE}(?: ?[-–] ?(?:{_ELECTRODE}|ref))?")


def is_scalp_channel(text: str) -> bool:
    """Such as “Cz” or “C3'-Fz”."""
    return _MONTAGE.fullmatch(text) is not None
