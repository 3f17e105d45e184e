"""What an import of conduction studies must keep: the muscle that the file names, and one maximal response a site."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.acquisition.series import CLIPPED
from core.caution import Caution
from core.ingest.pooling import UNLIKE_TRACES
from core.measure.measure import measure
from core.measure.propose import propose
from core.measure.settings.checks import BEYOND_MAXIMAL, PLATEAU
from core.patient import fold
from core.protocol import Protocol
from core.protocol.conduction import CONDUCTION, lags_of, site_values
from core.recording import Recording
from core.study import Study
from core.trace import OTHER_MUSCLE, Trace

_OF_MUSCLES = ("motor", "f-wave", "recruitment", "repetitive", "mep")
_OF_ANY_MUSCLE = ("recruitment", "mep")  # Choosing one of these says nothing of the muscle.


def _with_muscle(trace: Trace, names: Sequence[str], protocol: Protocol) -> Trace:
    spellings = set(map(fold, names))
    if own := next((c for c in protocol.channels if spellings & set(map(fold, (c.name, *c.aliases)))), None):
        return replace(trace, channel=own.name)
    details = trace.acquisition.details | {OTHER_MUSCLE: names[0]}
    return replace(trace, channel=names[0], acquisition=replace(trace.acquisition, details=details))


def with_named_muscles(recording: Recording, protocol: Protocol) -> Recording:
    """Another muscle than the protocol's is printed under its own name, and gets none of the protocol's limits."""
    if protocol.modality not in _OF_MUSCLES or not protocol.channels or lags_of(protocol) or not recording.traces:
        return recording
    muscles, usual = recording.muscles, protocol.channels[0].name
    of_file = muscles.get("") if len({t.channel for t in recording.traces if t.included}) == 1 else None
    named = [muscles.get(t.channel or t.label) or muscles.get(t.label) or of_file for t in recording.traces]
    named = [names if trace.included else None for trace, names in zip(recording.traces, named, strict=True)]
    channels = {
        names: {t.channel for t, own in zip(recording.traces, named, strict=True) if own == names} for names in named
    }
    traces = []
    for trace, names in zip(recording.traces, named, strict=True):
        made = _with_muscle(trace, names, protocol) if names else trace
        # Two channels of one muscle, as its signal and its RMS, stay apart.
        traces.append(replace(made, channel=trace.channel) if len(channels[names]) > 1 else made)
    notes = []
    if others := dict.fromkeys(filter(None, (t.acquisition.details.get(OTHER_MUSCLE) for t in traces))):
        notes.append(f"It was recorded from {', '.join(others)}, to which the limits for {usual} do not apply.")
    elif not any(named) and protocol.modality in _OF_ANY_MUSCLE and not any(t.channel == usual for t in traces):
        notes.append(f"It names no muscle. Any limits are those for {usual}.")
    warnings = (Caution(note, "muscle").about(recording.file_name) for note in notes)
    return replace(recording, traces=tuple(traces), warnings=(*recording.warnings, *warnings))


def _stimulus(trace: Trace) -> tuple[float | None, float | None]:
    return trace.level, trace.acquisition.pulse_ms


def _charge(trace: Trace) -> float:
    return (trace.level or 0) * (trace.acquisition.pulse_ms or 1)


def _stimulus_text(trace: Trace) -> str:
    level, pulse_ms = _stimulus(trace)
    parts = ["" if level is None else f"{level:g} {trace.level_unit}".strip(), f"{pulse_ms:g} ms" if pulse_ms else ""]
    return ", ".join(filter(None, parts)) or "an unstated stimulus"


def _amplitude(protocol: Protocol, trace: Trace) -> float:
    """Zero where there is no response, or none that can be relied on."""
    measured = measure(propose(Study(protocol=protocol, traces=(trace,)))).responses[0]
    value = measured.values.get(site_values(protocol, protocol.place_of(trace.key)[0]).get("amplitude", ""))
    return 0.0 if value is None or CLIPPED in trace.acquisition.details else value.number or 0.0


def _maximal(protocol: Protocol, traces: Sequence[Trace]) -> tuple[list[Trace], str]:
    """Of the largest responses, that to the strongest stimulus. Only sensory ones keep their like as replicates."""
    sizes = [_amplitude(protocol, trace) for trace in traces]
    plateau = [trace for trace, size in zip(traces, sizes, strict=True) if size >= PLATEAU * max(sizes)]
    best = max(reversed(plateau), key=_charge)
    chosen = [t for t in traces if _stimulus(t) == _stimulus(best)] if protocol.modality == "sensory" else [best]
    place = " ".join(filter(None, (best.side, best.site, best.channel))).strip()
    text = (
        f"{place[:1].upper()}{place[1:]}: of {len(traces)} responses to unlike stimuli, that to {_stimulus_text(best)} "
        "is measured; the others are kept, unticked."
    )
    if any(sizes) and _charge(best) < BEYOND_MAXIMAL * min(map(_charge, plateau)):
        text += " It is not shown to be supramaximal."
    return chosen, text


def _unlike_groups(traces: Sequence[Trace]) -> Iterator[list[Trace]]:
    places: dict[object, list[Trace]] = {}
    for trace in traces:
        if trace.included and not trace.control:
            places.setdefault((trace.side, trace.site, trace.channel), []).append(trace)
    return (own for own in places.values() if len(set(map(_stimulus, own))) > 1)


def with_one_maximal(traces: Sequence[Trace], protocol: Protocol) -> tuple[list[Trace], list[Caution]]:
    """Responses to a rising stimulus are no replicates: their average is smaller and later than the nerve's answer."""
    if protocol.modality not in CONDUCTION or protocol.separate_sweeps or protocol.stimulus.levels:
        return list(traces), []
    left_out, notes = set(), []
    for own in _unlike_groups(traces):
        chosen, text = _maximal(protocol, own)
        left_out |= {trace.id for trace in own} - {trace.id for trace in chosen}
        notes.append(Caution(text, UNLIKE_TRACES))
    return [replace(trace, included=False) if trace.id in left_out else trace for trace in traces], notes
