"""What a trace's name says about it."""

import re
from dataclasses import replace

from core.trace import Side, Trace
from storage.tables.cells import number

_SIDE = re.compile(r"(?i)(?<![^\W_])(left|right|lt|rt|l|r)(?![^\W_])")
_LEVEL = re.compile(r"(?i)((?:(?<!\w)-)?\d+(?:[.,]\d+)?)[ _]*(?:(db)[ _]?(nhl|hl|pespl|spl|sl)?|ma)(?![^\W_])")
_DECIBELS = {name.lower(): f"dB {name}" for name in ("nHL", "HL", "peSPL", "SPL", "SL")}
_RUN = re.compile(r"(?i) run \d+$")
_SEQUENCE = re.compile(r"(?<!\S)#(\d{1,9})(?: (-?\d+(?:\.\d+)?)(?= [a-z]{3}|$))?")
_MARK = re.compile(r"(?i)\b(?:simulated|control|cleaned)\b")


def side_in(text: str) -> Side | None:
    found = {word[0].lower() for word in _SIDE.findall(text)}
    return None if len(found) != 1 else Side.LEFT if "l" in found else Side.RIGHT


def without_side(text: str) -> str:
    return " ".join(_SIDE.sub("", text).split())


def level_in(text: str) -> tuple[float | None, str]:
    if (found := _LEVEL.search(text)) is None:
        return None, ""
    return number(found[1].replace(",", ".")), _DECIBELS.get((found[3] or "").lower(), "dB") if found[2] else "mA"


def as_labelled(trace: Trace) -> Trace:
    """With what Dawson's own exports write into a heading that ends in “run 1”, and “simulated” in any."""
    label, marks = trace.label, {mark.lower() for mark in _MARK.findall(trace.label)}
    trace = replace(trace, acquisition=replace(trace.acquisition, simulated="simulated" in marks))
    if not _RUN.search(label):
        return trace
    numbered = _SEQUENCE.search(label)
    return replace(
        trace,
        side={"L ": Side.LEFT, "R ": Side.RIGHT}.get(label[:2], trace.side),
        sequence=int(numbered[1]) if numbered else None,
        level=float(numbered[2]) if numbered and numbered[2] and trace.level is None else trace.level,
        control="control" in marks,
        cleaned="cleaned" in marks,
    )


def place_of_run(label: str) -> str:
    """What “R Wrist APB 12 mA run 2” says of the site and channel. Empty for a label that numbers no run."""
    if not _RUN.search(label):
        return ""
    for part in (_RUN, _MARK, _LEVEL, _SEQUENCE):
        label = part.sub("", label)
    return without_side(label)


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
