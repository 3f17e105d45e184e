"""From a recording as it was read to the traces that a study takes: channels, derivations, sweeps and averages."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from core.caution import Caution
from core.errors import FieldError
from core.ingest.averaging import Progress, averages, filtered, from_single_sweeps, rules_for, trace_of, unbroken
from core.ingest.channels import chosen_signals, chosen_traces
from core.ingest.labels import level_in
from core.ingest.naming import with_monitors_set_aside, with_sides
from core.ingest.triggers import listed_events, with_triggers
from core.measure.quality.sizes import impossible_size
from core.protocol import Protocol
from core.recording import MENDED, Continuous, Recording, Selection, Signal
from core.trace import Trace

MOST_WHOLE_SAMPLES = 20_000_000  # Over all channels that are taken without averaging.
_MOST_TRACES = 20_000
_SETTINGS = {
    "epoch_ms": "the epoch",
    "band_hz": "the band",
    "reject_uv": "the rejection limit",
    "span_s": "the part",
    "start_ms": "the time of the first sample",
}


def _whole(recording: Recording, continuous: Continuous, signals: list[Signal], notes: list[str]) -> list[Trace]:
    """Each signal as one trace, filtered only if the user asked."""
    selection, traces = recording.selection, []
    parts = [unbroken(continuous, selection, signal.rate_hz, signal.length) for signal in signals]
    if any(len(breaks) > 2 for breaks in parts):
        raise FieldError("span_s", "A trace cannot run across a gap; choose triggers or an unbroken part.")
    if sum(last - first for first, last in parts) > MOST_WHOLE_SAMPLES:
        raise FieldError("span_s", "This is too long to store whole; choose triggers, fewer channels or a part.")
    for signal, (first, last) in zip(signals, parts, strict=True):
        values = signal.read(first, last)
        if missing := int(np.isnan(values).sum()):
            if missing > 0.001 * len(values):
                raise FieldError("span_s", f"“{signal.label}” lacks {missing} samples; choose a part without them.")
            values = np.interp(np.arange(len(values)), np.flatnonzero(~np.isnan(values)), values[~np.isnan(values)])
            notes.append(
                Caution(
                    f"Missing samples of “{signal.label}” were filled in from their neighbours: {missing}.",
                    MENDED,
                    "holes",
                )
            )
        rules = rules_for(replace(selection, epoch_ms=(0, 4000 / signal.rate_hz)), None, signal.rate_hz)
        settings = {"low_cut_hz": rules.low_cut_hz, "high_cut_hz": rules.high_cut_hz}
        known = selection.start_ms is not None
        traces.append(
            trace_of(
                recording,
                signal,
                filtered(values, rules),
                selection.start_ms or 0.0,
                stimulus_time_known=known,
                **settings,
            )
        )
    return traces


def _own_sweeps(recording: Recording, continuous: Continuous, signals: list[Signal], notes: list[str]) -> list[Trace]:
    """Each sweep or average that the file holds, as it is."""
    from_s, to_s = recording.selection.span_s or (0.0, continuous.duration_s)
    sweeps = [sweep for sweep in continuous.sweeps if from_s <= sweep.from_s < to_s]
    seconds = sum(sweep.to_s - sweep.from_s for sweep in sweeps)
    if seconds * sum(s.rate_hz for s in signals) > MOST_WHOLE_SAMPLES or len(sweeps) * len(signals) > _MOST_TRACES:
        raise FieldError("triggers", "It holds too many sweeps to store one by one; choose the triggers to average on.")
    bad = sorted((stretch.from_s, stretch.to_s) for stretch in continuous.bad)
    ends_s = list(accumulate((to_s for _, to_s in bad), max))
    traces, left_out, given_ms = [], 0, recording.selection.start_ms
    for number, sweep in enumerate(sweeps, 1):
        rows = [s.read(round(sweep.from_s * s.rate_hz), round(sweep.to_s * s.rate_hz)) for s in signals]
        begun = bisect_left(bad, (sweep.to_s, 0.0))
        if (begun and ends_s[begun - 1] > sweep.from_s) or not all(len(r) > 1 and np.isfinite(r).all() for r in rows):
            left_out += 1
            continue
        start_ms = None if sweep.stimulus_s is None else round(1000 * (sweep.from_s - sweep.stimulus_s), 6)
        if given_ms is not None and start_ms not in (None, given_ms):
            notes.append(f"Its sweeps start at {start_ms:g} ms, but {given_ms:g} ms was used as asked.")
        start_ms = start_ms if given_ms is None else given_ms
        for signal, values in zip(signals, rows, strict=True):
            trace = trace_of(recording, signal, values, start_ms or 0.0, stimulus_time_known=start_ms is not None)
            level, level_unit = level_in(sweep.label)
            label = " ".join(filter(None, (signal.label, sweep.label, f"sweep {number}")))
            traces.append(replace(trace, label=label, level=level, level_unit=level_unit))
    if left_out:
        notes.append(f"Sweeps that are incomplete or marked bad were left out: {left_out}.")
    return traces


def _unused(selection: Selection, fields: Sequence[str], reason: str) -> list[str]:
    given = [_SETTINGS[name] for name in fields if getattr(selection, name) is not None]
    return [f"{reason}, so this was not used: {', '.join(given)}."] if given else []


def _holds_many(continuous: Continuous, protocol: Protocol) -> bool:
    """Responses, so that it is none until it is averaged."""
    repeats = max(continuous.event_counts.values(), default=0)
    return continuous.needs_cutting or (repeats > 2 and 1000 * continuous.duration_s > 3 * protocol.sweep.length_ms)


def _from_traces(traces: list[Trace], selection: Selection, protocol: Protocol | None, notes: list[str]) -> list[Trace]:
    if selection.traces_are == "sweeps":
        return from_single_sweeps(traces, selection, protocol, notes)
    notes += _unused(selection, ("epoch_ms", "band_hz", "reject_uv"), "Its traces are taken as they are, not averaged")
    if selection.traces_are == "channels":
        return [replace(trace, channel=trace.channel or trace.label) for trace in traces]
    return traces


def _from_continuous(
    recording: Recording, continuous: Continuous, protocol: Protocol | None, notes: list[str], progress: Progress
) -> list[Trace]:
    selection = recording.selection
    continuous = with_triggers(continuous, selection.triggers)
    signals = chosen_signals(continuous, selection, protocol)
    if selection.triggers:
        if not continuous.sweeps and continuous.needs_cutting:
            notes += _unused(selection, ("start_ms",), "Time is counted from the triggers")
        traces = []
        for rate_hz in dict.fromkeys(signal.rate_hz for signal in signals):
            alike = [signal for signal in signals if signal.rate_hz == rate_hz]
            traces += averages(recording, continuous, alike, rules_for(selection, protocol, rate_hz), notes, progress)
        return traces
    if continuous.sweeps:
        return _from_traces(_own_sweeps(recording, continuous, signals, notes), selection, protocol, notes)
    if protocol and protocol.stimulus.kind != "none" and not selection.span_s and _holds_many(continuous, protocol):
        raise FieldError(
            "triggers",
            "It is a continuous recording; choose the triggers to average on. "
            f"Its events: {listed_events(continuous)}.",
        )
    notes += _unused(selection, ("epoch_ms", "reject_uv"), "No triggers were chosen")
    return _whole(recording, continuous, signals, notes)


def selected(recording: Recording, protocol: Protocol | None, progress: Progress = lambda _: None) -> Recording:
    """The recording with its selection carried out, so that it holds only traces and datasets."""
    selection, notes = recording.selection, list[str]()
    try:
        if recording.continuous:
            traces = _from_continuous(recording, recording.continuous, protocol, notes, progress)
        elif selection.triggers:
            raise FieldError("triggers", "It is not a continuous recording, so it has no triggers to average on.")
        else:
            notes += _unused(selection, ("span_s",), "It is not a continuous recording")
            traces = _from_traces(chosen_traces(recording.traces, selection.channels), selection, protocol, notes)
    except FieldError as error:
        error.args = (f"{recording.file_name}: {error}",)
        raise
    made = replace(recording, traces=tuple(traces), continuous=None)
    if recording.continuous:
        made = with_monitors_set_aside(made)
    if recording.continuous or selection.side:
        made = with_sides(made, selection.side)
    notes += impossible_size(replace(made, traces=tuple(trace for trace in made.traces if trace.included)))
    warnings = (*made.warnings, *(Caution.of(note).about(recording.file_name) for note in notes))
    still_said = Selection(traces_are="runs") if selection.traces_are == "runs" else Selection()
    return replace(made, selection=still_said, warnings=tuple(dict.fromkeys(warnings)))
