"""What a trace's name says about it."""

import re
from dataclasses import replace

from core.trace import Side, Trace
from storage.sheets.cells import number

_SIDE = re.compile(r"(?i)(?<![^\W_])(left|right|lt|rt|l|r)(?![^\W_])")
_LEVEL = re.compile(r"(?i)((?:(?<!\w)-)?\d+(?:[.,]\d+)?)[ _]*(?:(db)[ _]?(nhl|hl|pespl|spl|sl)?|ma)(?![^\W_])")
_DECIBELS = {name.lower(): f"dB {name}" for name in ("nHL", "HL", "peSPL", "SPL", "SL")}
_ELECTRODE = r"(?:(?:fp|af|fc|ft|cp|tp|po|[fcptoa])(?:z|\d\d?)'?|m[12])"
_MONTAGE = re.compile(rf"(?i)(?:eeg )?{_ELECTRODE}(?: ?[-–] ?(?:{_ELECTRODE}|ref))?")


def side_in(text: str) -> Side | None:
    found = {word[0].lower() for word in _SIDE.findall(text)}
    return None if len(found) != 1 else Side.LEFT if "l" in found else Side.RIGHT


def level_in(text: str) -> tuple[float | None, str]:
    if (found := _LEVEL.search(text)) is None:
        return None, ""
    return number(found[1].replace(",", ".")), _DECIBELS.get((found[3] or "").lower(), "dB") if found[2] else "mA"


def is_scalp_channel(text: str) -> bool:
    """Such as “Cz” or “C3'-Fz”. Traces named so are different channels, not replicates."""
    return _MONTAGE.fullmatch(text) is not None


def distinct(labels: list[str]) -> list[str]:
    """Repeated and empty names get a number, so that each can be chosen."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for place, label in enumerate(labels, 1):
        name = label or f"channel {place}"
        while name in taken:
            repeats[label] = repeats.get(label, 1) + 1
            name = f"{label} ({repeats[label]})"
        taken[name] = None
    return list(taken)


def named_channels(traces: list[Trace]) -> tuple[Trace, ...]:
    """An amplifier channel's number matters only where a file holds more than one channel."""
    several = len({trace.channel for trace in traces}) > 1
    return tuple(replace(trace, channel=f"channel {trace.channel}" if several else "") for trace in traces)
