"""Each trace's side, site, channel and stimulus, settled in one pass.

What a person chose comes first, then what the file states, its labels, its name, and last what is usual.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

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


def _timed(recordings: Sequence[Recording], protocol: Protocol, notes: list[str]) -> list[Recording]:
    """Needle EMG and light leave no artifact to time a sweep by."""
    if protocol.modality == "emg" or protocol.stimulus.kind in LIGHT_KINDS:
        return list(recordings)
    traces, about_time = timed_from_artifact([trace for recording in recordings for trace in recording.traces])
    notes += about_time
    timed = iter(traces)
    return [replace(recording, traces=tuple(islice(timed, len(recording.traces)))) for recording in recordings]


def _with_paired_sides(recordings: Sequence[Recording], notes: list[str]) -> Iterator[Recording]:
    """Of files such as abr_R1 and abr_L1, neither of which is plain by itself."""
    stems = [file_stem(recording.file_name) for recording in recordings]
    for recording, side in zip(recordings, paired_sides(stems), strict=True):
        if side and not any(trace.side for trace in recording.traces):
            notes.append("The sides were taken from the files' names.")
            yield replace(recording, traces=tuple(replace(trace, side=side) for trace in recording.traces))
        else:
            yield recording


@dataclass(frozen=True, kw_only=True)
class _Placing:
    protocol: Protocol
    choices: Mapping[str, TraceChoice]
    slot: Slot | None
    sound: bool
    notes: list[str]

    def arrivals(self, recording: Recording, origin: str) -> list[Arrival]:
        protocol, arrivals, elsewhere = self.protocol, [], 0
        is_array = protocol.modality == "array"
        usual_pool = _ALL_RUNS if is_array or recording.selection.traces_are == "runs" else None
        for read in as_positions(recording.traces) if is_array else recording.traces:
            if not (choice := self.choices.get(read.id, TraceChoice())).taken:
                continue
            if is_array:
                trace = replace(read, side=choice.side or read.side)
            else:
                trace = _as_stated(read, origin, choice, protocol, sound=self.sound)
            if self.slot and not self.slot.takes(trace, protocol):
                elsewhere += 1
                continue
            arrivals.append(
                Arrival(
                    trace=trace
                    if is_array and not self.slot
                    else _with_usual_place(trace, protocol, self.slot, self.notes),
                    origin=origin,
                    names_site=bool(trace.site or self.slot),
                    names_channel=bool(trace.channel),
                    own_channel=read.channel,
                    pool=usual_pool if choice.pool is None else choice.pool,
                )
            )
        if elsewhere and not arrivals:
            raise DawsonError(f"By its own labels, {recording.file_name} holds only other sides, sites or levels.")
        if elsewhere:
            taken = "only the traces of the step's own side, site and level were taken"
            self.notes.append(f"Of {recording.file_name}, {taken}.")
        return arrivals


def assign(
    recordings: Sequence[Recording],
    protocol: Protocol,
    earlier: Sequence[Trace] = (),
    choices: Mapping[str, TraceChoice] | None = None,
    slot: Slot | None = None,
) -> tuple[tuple[Trace, ...], tuple[str, ...]]:
    """The files' traces as they join the `earlier` ones of a study, and what was assumed. `choices` go by trace ID."""
    notes, arrivals = list[str](), list[Arrival]()
    sound = _is_sound([trace for recording in recordings for trace in recording.traces], protocol)
    placing = _Placing(protocol=protocol, choices=choices or {}, slot=slot, sound=sound, notes=notes)
    has_folders = len({recording.folder_name for recording in recordings}) > 1
    for recording in _with_paired_sides(_timed(recordings, protocol, notes), notes):
        stem = file_stem(recording.file_name)
        arrivals += placing.arrivals(recording, f"{recording.folder_name} {stem}" if has_folders else stem)
    if is_series_in_time(traces := [arrival.trace for arrival in arrivals], protocol):
        return tuple(traces), tuple(dict.fromkeys(notes))
    is_by_word = slot is not None or any(arrival.pool is not None for arrival in arrivals)
    rivals = [] if is_by_word else _stored(earlier)
    traces, cautions = kept_apart([*rivals, *_in_one_pool(arrivals)], protocol, sound=sound)
    traces = _with_level_units_apart(traces)
    if protocol.separate_sweeps:
        traces = _numbered(traces, earlier)
    return tuple(traces), tuple(dict.fromkeys((*notes, *cautions)))
