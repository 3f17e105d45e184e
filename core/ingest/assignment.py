"""Each trace's side, site, channel and stimulus, settled in one pass.

What a person chose comes first, then what the file states, its labels, its name, and last what is usual.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from core.anatomy.array_positions import as_positions
from core.errors import DawsonError
from core.ingest.labels import level_in, paired_sides, relabelled, with_sound
from core.ingest.naming import file_stem
from core.ingest.places import USUAL_SITES, channels_of, named, sites_of
from core.ingest.pooling import Arrival, kept_apart
from core.ingest.stimulus_time import timed_from_artifact
from core.monitoring.importing import is_series_in_time
from core.protocol import Protocol
from core.protocol.recording import LIGHT_KINDS, SOUND_KINDS
from core.recording import Recording
from core.trace import Side, Trace

_ALL_RUNS = -1  # The pool of a file whose traces are said to be runs.


@dataclass(frozen=True)
class TraceChoice:
    """What a person says of one trace, whatever its file does."""

    taken: bool = True
    side: Side | None = None
    site: str = ""
    pool: int | None = None  # Traces with one number are replicates, and others are not.


@dataclass(frozen=True, kw_only=True)
class Slot:
    """The step of a test that files stand in for. Traces that say they belong elsewhere are left out."""

    side: Side | None
    sites: tuple[str, ...]
    channel: str = ""
    level: float | None = None

    def takes(self, trace: Trace, protocol: Protocol) -> bool:
        is_elsewhere = trace.site not in self.sites and any(trace.site == step.site != "" for step in protocol.steps)
        is_other_level = None not in (trace.level, self.level) and trace.level != self.level
        return trace.side in (None, self.side or trace.side) and not is_elsewhere and not is_other_level

    def filled(self, trace: Trace, protocol: Protocol) -> Trace:
        trace = replace(trace, side=self.side, site=trace.site if trace.site in self.sites else self.sites[0])
        if self.level is None:
            return trace
        return replace(trace, level=self.level, level_unit=trace.level_unit or protocol.stimulus.unit)


def _is_sound(traces: Sequence[Trace], protocol: Protocol) -> bool:
    return protocol.stimulus.kind in SOUND_KINDS or any(trace.level_unit.startswith("dB") for trace in traces)


def _as_stated(trace: Trace, stem: str, choice: TraceChoice, protocol: Protocol, *, sound: bool) -> Trace:
    """Site and channel stay empty where nothing names them."""
    sites, stimulus = sites_of(protocol), trace.acquisition.stimulus
    site = choice.site or named(sites, trace.site, trace.label, trace.channel) or trace.site
    if not site and len(sites) > 1 and protocol.stimulus.kind == "electrical":
        site = named(USUAL_SITES, trace.label)
    level, level_unit = (trace.level, trace.level_unit) if trace.level is not None or stimulus else level_in(stem)
    presentation = trace.presentation
    for text in ((stimulus,) if stimulus else (trace.label, stem)) if sound else ():
        presentation = with_sound(presentation, text)
    return replace(
        trace,
        label=relabelled(trace.label, trace.side, choice.side),
        side=choice.side or trace.side,
        site=site or named(sites, stem),
        channel=named(channels_of(protocol), trace.channel, trace.label) or trace.channel,
        level=level,
        level_unit=level_unit,
        presentation=presentation,
    )


def _with_usual_place(trace: Trace, protocol: Protocol, slot: Slot | None, notes: list[str]) -> Trace:
    if slot:
        trace = replace(slot.filled(trace, protocol), channel=trace.channel or slot.channel)
    site, channel = protocol.place_of(trace.key)
    elsewhere = (rule for rule in protocol.markers if rule.channel not in ("", channel))
    if not trace.channel and any(rule.site in ("", site) for rule in elsewhere):
        notes.append(f"Traces that name no channel were taken as {protocol.channels[0].name}.")
    if protocol.modality == "emg":  # Its steps are states of the muscle, which a file's silence does not imply.
        site = ""
    elif len(protocol.steps) > 1 and not trace.site:
        notes.append(f"Traces that name no site were taken as {site}.")
    elif len(protocol.steps) > 1 and trace.site != site and trace.site in USUAL_SITES:
        notes.append(f"{trace.site} is no site of this test, and has the markers and limits of {site}.")
    if protocol.modality in ("recruitment", "mep"):  # These serve any muscle.
        channel = ""
    return replace(trace, site=trace.site or site, channel=trace.channel or channel)


def _in_one_pool(arrivals: list[Arrival]) -> list[Arrival]:
    """Traces that a person pooled take the channel of the first. Two sides, sites or levels never are one."""
    channels: dict[object, Arrival] = {}
    pooled = []
    for arrival in arrivals:
        if arrival.pool not in (None, _ALL_RUNS):
            first = channels.setdefault((arrival.pool, replace(arrival.trace.key, channel="")), arrival)
            trace = replace(arrival.trace, channel=first.trace.channel)
            arrival = replace(arrival, trace=trace, names_channel=first.names_channel)
        pooled.append(arrival)
    return pooled


def _with_level_units_apart(traces: list[Trace]) -> list[Trace]:
    """70 dB SPL is not 70 dB nHL."""
    if len({trace.level_unit for trace in traces if trace.level_unit.startswith("dB ")}) < 2:
        return traces
    variants = (f"{trace.presentation.variant} {trace.level_unit}".strip() for trace in traces)
    return [replace(t, presentation=replace(t.presentation, variant=v)) for t, v in zip(traces, variants, strict=True)]


def _numbered(traces: Sequence[Trace], earlier: Sequence[Trace]) -> list[Trace]:
    """Separate sweeps are numbered on from the `earlier` ones of their series."""
    taken: dict[object, set[int]] = {}
    for trace in earlier:
        taken.setdefault(trace.key.series, set()).add(trace.sequence or 0)
    highest, numbered = {series: max(numbers) for series, numbers in taken.items()}, []
    for trace in traces:
        numbers = taken.setdefault(series := trace.key.series, set())
        sequence = trace.sequence if trace.sequence and trace.sequence not in numbers else highest.get(series, 0) + 1
        numbers.add(sequence)
        highest[series] = max(highest.get(series, 0), sequence)
        numbered.append(replace(trace, sequence=sequence))
    return numbered


def _stored(earlier: Sequence[Trace]) -> list[Arrival]:
    """What was recorded here is of the same test by the operator's word; what came from a file may not be."""
    names = (trace.acquisition.source.rpartition(" (")[0] for trace in earlier)
    return [
        Arrival(trace=trace, origin=file_stem(name), is_stored=True)
        for trace, name in zip(earlier, names, strict=True)
        if name != file_stem(name) and not trace.derivation
    ]


def assign(
    recordings: Sequence[Recording],
    protocol: Protocol,
    earlier: Sequence[Trace] = (),
    choices: Mapping[str, TraceChoice] | None = None,
    slot: Slot | None = None,
) -> tuple[tuple[Trace, ...], tuple[str, ...]]:
    """The files' traces as they join the `earlier` ones of a study, and what was assumed. `choices` go by trace ID."""
    choices, notes, arrivals = choices or {}, list[str](), []
    read = [trace for recording in recordings for trace in recording.traces]
    if protocol.modality != "emg" and protocol.stimulus.kind not in LIGHT_KINDS:  # These have no artifact.
        read, about_time = timed_from_artifact(read)
        notes += about_time
    if protocol.modality == "array":
        read = list(as_positions(read))
    timed, sound = iter(read), _is_sound(read, protocol)
    stems = [file_stem(recording.file_name) for recording in recordings]
    has_folders = len({recording.folder_name for recording in recordings}) > 1
    for recording, stem, paired_side in zip(recordings, stems, paired_sides(stems), strict=True):
        own = [next(timed) for _ in recording.traces]
        if paired_side and not any(trace.side for trace in own):
            own = [replace(trace, side=paired_side) for trace in own]
            notes.append("The sides were taken from the files' names.")
        origin = f"{recording.folder_name} {stem}" if has_folders else stem
        chosen = [(trace, choice) for trace in own if (choice := choices.get(trace.id, TraceChoice())).taken]
        stated = [(_as_stated(trace, origin, choice, protocol, sound=sound), choice) for trace, choice in chosen]
        fitting = [(trace, choice) for trace, choice in stated if slot is None or slot.takes(trace, protocol)]
        if stated and not fitting:
            raise DawsonError(f"By its own labels, {recording.file_name} holds only other sides, sites or levels.")
        if len(fitting) < len(stated):
            notes.append(
                f"Of {recording.file_name}, only the traces of the step's own side, site and level were taken."
            )
        are_runs = recording.selection.traces_are == "runs" or protocol.modality == "array"
        arrivals += [
            Arrival(
                trace=_with_usual_place(trace, protocol, slot, notes) if protocol.modality != "array" else trace,
                origin=origin,
                names_site=bool(trace.site or slot),
                names_channel=bool(trace.channel),
                pool=_ALL_RUNS if choice.pool is None and are_runs else choice.pool,
            )
            for trace, choice in fitting
        ]
    if is_series_in_time(traces := [arrival.trace for arrival in arrivals], protocol):
        return tuple(traces), tuple(dict.fromkeys(notes))
    is_by_word = slot is not None or any(arrival.pool is not None for arrival in arrivals)
    traces, cautions = kept_apart(
        [*([] if is_by_word else _stored(earlier)), *_in_one_pool(arrivals)], protocol, sound=sound
    )
    traces = _with_level_units_apart(traces)
    if protocol.separate_sweeps:
        traces = _numbered(traces, earlier)
    return tuple(traces), tuple(dict.fromkeys((*notes, *cautions)))
