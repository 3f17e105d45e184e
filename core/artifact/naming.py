"""What the names of traces say about their electrodes."""

import re
from collections.abc import Sequence

from core.trace import Trace

OFF_NERVE = "Off nerve"
TRUE_RESPONSE = "true-response"  # The kind of dataset in which the simulated patient leaves its truth.
TIME_COLUMN = "time (ms)"
_REFERENCE = re.compile(r"off[\s_-]*nerve|(?<![a-z])ref(erence)?(?![a-z])", re.IGNORECASE)
_TRUTH = re.compile(r"(?<![a-z])(true|truth|clean)(?![a-z])", re.IGNORECASE)
_DISTANCE = re.compile(r"(?<![\w.,])(-?\d+(?:[.,]\d+)?)[\s_]*(mm|cm)(?![a-z])", re.IGNORECASE)
_NOT_A_PLACE = re.compile(r"\b(run|rep|replicate|trial)[\s_]*\d+|\d+(?:[.,]\d+)?\s*(mA|V|%)(?![a-z])", re.IGNORECASE)


def is_reference(trace: Trace) -> bool:
    return bool(_REFERENCE.search(trace.label or trace.channel)) or trace.channel == OFF_NERVE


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


def by_electrode(traces: Sequence[Trace]) -> dict[str, list[Trace]]:
    """Replicates together, in the order given, under whichever of their names tells the electrodes apart."""
    namings = (
        [trace.channel if trace.channel in trace.label else "" for trace in traces],
        [" ".join(_NOT_A_PLACE.sub("", trace.label).split()).strip(" ,:·") for trace in traces],
        [trace.channel for trace in traces],
        [trace.site for trace in traces],
    )
    groups: dict[str, list[Trace]] = {}
    for name, trace in zip(max(namings, key=lambda names: len(set(names) - {""})), traces, strict=True):
        groups.setdefault(name or "Trace", []).append(trace)
    return groups
