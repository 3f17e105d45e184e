"""What the names of traces say about their electrodes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from core.trace import Trace

OFF_NERVE = "Off nerve"
TRUE_RESPONSE = "true-response"  # The kind of dataset in which the simulated patient leaves its truth.
TIME_COLUMN = "time (ms)"
# “Ch 3-Ref” is a position against a common reference.
_REFERENCE = re.compile(r"off[\s_-]*nerve|(?<![a-z–-])ref(erence)?(?![a-z])", re.IGNORECASE)
_TRUTH = re.compile(r"(?<![a-z])(true|truth|clean)(?![a-z])", re.IGNORECASE)
_DISTANCE = re.compile(r"(?<![\w.,])(-?\d+(?:[.,]\d+)?)[\s_]*(mm|cm)(?![a-z])", re.IGNORECASE)
_NOT_A_PLACE = re.compile(r"\b(run|rep|replicate|trial)[\s_]*\d+|\d+(?:[.,]\d+)?\s*(mA|V|%)(?![a-z])", re.IGNORECASE)


def is_reference(trace: Trace) -> bool:
    return bool(_REFERENCE.search(trace.label or trace.channel)) or OFF_NERVE in (trace.channel, trace.site)


def is_truth(trace: Trace) -> bool:
    return bool(_TRUTH.search(trace.label))


def position_name(distance_mm: float) -> str:
    return f"{distance_mm:g} mm"


def distance_in(name: str) -> float | None:
    """In mm, from a name such as “150 mm”."""
    found = _DISTANCE.search(name)
    return float(found[1].replace(",", ".")) * (10 if found[2].lower() == "cm" else 1) if found else None


def number_in(name: str) -> int | None:
    numbers = re.findall(r"\d+", name)
    return int(numbers[-1]) if numbers else None


def _place_in(label: str) -> str:
    return " ".join(_NOT_A_PLACE.sub("", label).split()).strip(" ,:·")


def as_positions(traces: Sequence[Trace]) -> tuple[Trace, ...]:
    """The columns of an array's file are electrodes, which must not be averaged as replicates."""
    return tuple(replace(trace, channel=trace.channel or _place_in(trace.label)) for trace in traces)


def by_electrode(traces: Sequence[Trace]) -> dict[str, list[Trace]]:
    """Replicates together, in the order given, under whichever of their names tells the electrodes apart."""
    namings = (
        [trace.site for trace in traces],
        [trace.channel for trace in traces],
        [_place_in(trace.label) for trace in traces],
    )

    def merit(names: list[str]) -> tuple[int, bool]:
        return len(set(names) - {""}), all(distance_in(name) is not None for name in names)

    best = max(namings, key=merit)
    if len(set(best)) == 1:
        best = namings[1] if namings[1][0] else namings[2]
    groups: dict[str, list[Trace]] = {}
    for name, trace in zip(best, traces, strict=True):
        groups.setdefault(name or "Trace", []).append(trace)
    return groups
