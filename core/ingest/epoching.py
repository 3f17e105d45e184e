"""From a recording as it was read to the traces that a study takes: channels, derivations, sweeps and averages."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.acquisition.averager import Averager, sweep_offsets
from core.dsp.filters import band_pass
from core.dsp.long_filter import band_pass_long, settling_samples
from core.errors import DawsonError, FieldError
from core.ingest.channels import chosen_signals, chosen_traces, same_name
from core.measure.quality.sizes import impossible_size
from core.protocol import Protocol
from core.protocol.recording import Sweep
from core.recording import LONGEST_SWEEP_S, Continuous, Recording, Selection, Signal
from core.trace import Acquisition, ResponseKey, Samples, Side, Trace

MOST_WHOLE_SAMPLES = 20_000_000  # Over all channels that are taken without averaging.
_STRETCH_SAMPLES = 1_000_000  # Over all channels, in memory at one time.
_QUICKEST_STRETCH = 60_000  # Its spectrum still fits in the processor's cache.
_BELOW_BASELINE_HZ = 5.0  # A higher low cut removes offsets by itself.
_MOST_KEPT_SAMPLES = 20_000_000

Progress = Callable[[float], None]


@dataclass(frozen=True)
class _Trigger:
    sample: int
    average: str


def rules_for(selection: Selection, protocol: Protocol | None, rate_hz: float) -> Sweep:
    """The protocol's sweep at the file's rate, with whatever the user chose instead."""
    if protocol is None and selection.epoch_ms is None:
        raise FieldError("epoch_ms", "Give the epoch to average, in ms from the trigger.")
    usual = protocol.sweep if protocol else Sweep(length_ms=1000, rate_hz=1000)
    start_ms, end_ms = selection.epoch_ms or (usual.start_ms, usual.start_ms + usual.length_ms)
    if not end_ms > start_ms:
        raise FieldError("epoch_ms", "The epoch must end after it starts.")
    # An edge of the protocol that this file cannot hold stays open, as in live recording.
    edges = selection.band_hz or [hz if hz and hz < rate_hz / 2 else 0 for hz in (usual.low_cut_hz, usual.high_cut_hz)]
    if not all(0 <= hz < rate_hz / 2 for hz in edges) or edges[0] >= edges[1] > 0:
        raise FieldError("band_hz", f"The band must rise, and lie below {rate_hz / 2:g} Hz, half the rate.")
    reject_uv = usual.reject_uv if selection.reject_uv is None else selection.reject_uv
    try:
        return replace(
            usual,
            rate_hz=rate_hz,
            start_ms=start_ms,
            length_ms=end_ms - start_ms,
            low_cut_hz=edges[0] or None,
            high_cut_hz=edges[1] or None,
            reject_uv=reject_uv or None,
        )
    except FieldError as error:
        if error.field == "reject_uv":
            raise FieldError("reject_uv", "The rejection limit must be 0, for none, or more.") from error
        raise FieldError(
            "epoch_ms", "The epoch must start within 10 s of the trigger and hold 2 to 1,000,000 samples."
        ) from error


def rising_edges_s(signal: Signal) -> list[float]:
    """Where a trigger channel rises through the middle of its range, having been in the lower quarter."""
    starts = range(0, signal.length, _STRETCH_SAMPLES)
    low, high = np.inf, -np.inf
    for start in starts:
        values = signal.read(start, start + _STRETCH_SAMPLES)
        low, high = np.nanmin(values, initial=low), np.nanmax(values, initial=high)
    edges: list[float] = []
    was_high = True
    for start in starts if high > low else ():
        level = (signal.read(start, start + _STRETCH_SAMPLES) - low) / (high - low)
        decided = np.flatnonzero((level > 0.5) | (level < 0.25))
        states = np.concatenate([[was_high], level[decided] > 0.5])
        edges += ((start + decided[states[1:] & ~states[:-1]]) / signal.rate_hz).tolist()
        was_high = bool(states[-1])
    return edges


def _listed_events(continuous: Continuous) -> str:
    return ", ".join(f"“{label}” × {count}" for label, count in list(continuous.event_counts.items())[:8]) or "none"


def trigger_times_s(continuous: Continuous, name: str) -> list[float]:
    labels = same_name(name, continuous.event_counts)
    if labels:
        return [event.time_s for event in continuous.events if event.label in labels]
    if channels := same_name(name, [signal.label for signal in continuous.signals]):
        return rising_edges_s(next(signal for signal in continuous.signals if signal.label in channels))
    raise FieldError(
        "triggers", f"No event or channel is called “{name}”; the events are {_listed_events(continuous)}."
    )


def _unbroken(continuous: Continuous, selection: Selection, rate_hz: float, length: int) -> list[int]:
    """The samples at which the used part starts, breaks and ends."""
    from_s, to_s = selection.span_s or (0.0, continuous.duration_s)
    if not 0 <= from_s < min(to_s, continuous.duration_s):
        raise FieldError("span_s", f"The part to use must lie between 0 and {continuous.duration_s:g} s.")
    first, last = round(from_s * rate_hz), round(min(to_s * rate_hz, length))
    return [first, *sorted({at for gap in continuous.gaps if first < (at := round(gap.time_s * rate_hz)) < last}), last]


def _filtered(values: Samples, rules: Sweep) -> Samples:
    """Missing samples stay missing, and do not spread."""
    if not (rules.low_cut_hz or rules.high_cut_hz):
        return values
    missing = np.isnan(values)
    if missing.all() or len(values) < 2:
        return values
    if missing.any():
        values = np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing])
    filtered = band_pass_long(values, rules.rate_hz, rules.low_cut_hz, rules.high_cut_hz)
    filtered[missing] = np.nan
    return filtered


def _sweeps(
    signals: Sequence[Signal], triggers: list[_Trigger], breaks: list[int], rules: Sweep
) -> Iterator[tuple[_Trigger, Samples]]:
    """Reads and filters a stretch at a time, with enough on either side for the filter to settle."""
    offsets, samples = sweep_offsets(rules, rules.rate_hz), [trigger.sample for trigger in triggers]
    margin = settling_samples(rules.rate_hz, rules.low_cut_hz, rules.high_cut_hz)
    reach = max(min(_STRETCH_SAMPLES // len(signals), _QUICKEST_STRETCH), 2 * margin)
    done = 0
    while done < len(triggers):
        first = samples[done] + offsets.start
        part = bisect_right(breaks, first)
        if not 0 < part < len(breaks) or first + len(offsets) > breaks[part]:
            yield triggers[done], np.full((len(signals), len(offsets)), np.nan)
            done += 1
            continue
        upto = bisect_left(samples, min(samples[done] + reach, breaks[part] - offsets.stop + 1))
        start, stop = (
            max(first - margin, breaks[part - 1]),
            min(samples[upto - 1] + offsets.stop + margin, breaks[part]),
        )
        stretch = np.empty((len(signals), stop - start))
        for row, signal in zip(stretch, signals, strict=True):
            row[:] = _filtered(signal.read(start, stop), rules)
        for trigger in triggers[done:upto]:
            at = trigger.sample + offsets.start - start
            yield trigger, stretch[:, at : at + len(offsets)]
        done = upto


def _less_baseline(sweep: Samples, times_ms: Samples, rules: Sweep) -> Samples:
    before = int(np.searchsorted(times_ms, 0))
    if (rules.low_cut_hz or 0) > _BELOW_BASELINE_HZ:
        return sweep
    # With nothing before the stimulus, only the median is safe from the response itself.
    level = sweep[:, :before].mean(axis=1) if before > 1 else np.median(sweep, axis=1)
    return np.asarray(sweep - level[:, np.newaxis])


def _averaged(averager: Averager, rules: Sweep, templates: Sequence[Trace], name: str, notes: list[str]) -> list[Trace]:
    average = averager.average()
    reasons = ", ".join(f"{count} {reason}" for reason, count in average.rejections.items())
    of = f" of “{name}”" if name else ""
    if not average.accepted:
        raise FieldError("reject_uv", f"Every sweep{of} was rejected ({reasons}); check the limit, epoch and unit.")
    if average.rejected > 0.25 * (average.accepted + average.rejected):
        notes.append(f"Only {average.accepted} sweeps{of} were accepted; rejected: {reasons}.")
    return [
        replace(
            template,
            samples=average.mean[n],
            halves=None if average.halves is None else average.halves[:, n],
            single_sweeps=averager.single_sweeps(n),
            acquisition=replace(
                template.acquisition,
                sweeps=average.accepted,
                rejected=average.rejected,
                low_cut_hz=rules.low_cut_hz or template.acquisition.low_cut_hz,
                high_cut_hz=rules.high_cut_hz or template.acquisition.high_cut_hz,
            ),
        )
        for n, template in enumerate(templates)
    ]


def _template(recording: Recording, signal: Signal, samples: Samples, start_ms: float, **settings: Any) -> Trace:
    return Trace(
        samples=samples,
        rate_hz=signal.rate_hz,
        start_ms=start_ms,
        label=signal.label,
        channel=signal.label,
        side=recording.selection.side,
        acquisition=Acquisition(
            source=f"{recording.file_name} ({recording.format})",
            recorded_at=recording.recorded_at,
            simulated=recording.simulated,
            **settings,
        ),
    )


def _averages(
    recording: Recording,
    continuous: Continuous,
    signals: list[Signal],
    rules: Sweep,
    notes: list[str],
    progress: Progress,
) -> list[Trace]:
    selection, rate_hz = recording.selection, rules.rate_hz
    breaks = _unbroken(continuous, selection, rate_hz, min(signal.length for signal in signals))
    found = {
        _Trigger(round(time_s * rate_hz), average or name)
        for name, average in selection.triggers.items()
        for time_s in trigger_times_s(continuous, name)
    }
    triggers = sorted((t for t in found if breaks[0] <= t.sample < breaks[-1]), key=lambda t: (t.sample, t.average))
    offsets = sweep_offsets(rules, rate_hz)
    times_ms = 1000 * np.array(offsets) / rate_hz
    if len(offsets) * len(signals) > _STRETCH_SAMPLES:
        raise FieldError("channels", "These sweeps are too large to average; choose fewer channels or a shorter epoch.")
    if len(triggers) * len(offsets) * len(signals) > _MOST_KEPT_SAMPLES:
        rules = replace(rules, keep_sweeps=False)
    averagers = {a or name: Averager(rules, times_ms, len(signals)) for name, a in selection.triggers.items()}
    for done, (trigger, sweep) in enumerate(_sweeps(signals, triggers, breaks, rules)):
        averagers[trigger.average].add(_less_baseline(sweep, times_ms, rules))
        if done % 16 == 0:
            progress(done / len(triggers))
    intervals = np.diff(np.unique([trigger.sample for trigger in triggers]))
    pace_hz = rate_hz / float(np.median(intervals)) if len(intervals) else None
    traces = []
    for name, averager in averagers.items():
        if not any(trigger.average == name for trigger in triggers):
            raise FieldError("triggers", f"There is no trigger for “{name}” in the part that is used.")
        is_named = len(averagers) > 1 or name in selection.triggers.values()
        details = {"Triggers": ", ".join(t for t, average in selection.triggers.items() if (average or t) == name)}
        templates = [
            _template(recording, s, times_ms, times_ms[0], stimulus_rate_hz=pace_hz, details=details) for s in signals
        ]
        if side := next((side for side in Side if side == name.lower()), None):
            templates = [replace(t, side=side, label=f"{t.label} {side}") for t in templates]
        elif is_named:
            templates = [replace(t, site=name, label=f"{t.label} {name}") for t in templates]
        traces += _averaged(averager, rules, templates, name, notes)
    return traces


def _whole(recording: Recording, continuous: Continuous, signals: list[Signal], notes: list[str]) -> list[Trace]:
    """Each signal as one trace, filtered only if the user asked."""
    selection, traces = recording.selection, []
    parts = [_unbroken(continuous, selection, signal.rate_hz, signal.length) for signal in signals]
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
            notes.append(f"Missing samples of “{signal.label}” were filled in from their neighbours: {missing}.")
        rules = rules_for(replace(selection, epoch_ms=(0, 4000 / signal.rate_hz)), None, signal.rate_hz)
        settings = {"low_cut_hz": rules.low_cut_hz, "high_cut_hz": rules.high_cut_hz}
        known = selection.start_ms is not None
        traces.append(
            _template(
                recording,
                signal,
                _filtered(values, rules),
                selection.start_ms or 0.0,
                stimulus_time_known=known,
                **settings,
            )
        )
    return traces


def needs_triggers(continuous: Continuous, selection: Selection, protocol: Protocol | None) -> bool:
    """A long recording is no evoked response until it is averaged."""
    is_evoked = protocol is not None and protocol.stimulus.kind != "none"
    return is_evoked and continuous.duration_s > LONGEST_SWEEP_S and not selection.triggers and not selection.span_s


def _from_continuous(
    recording: Recording, continuous: Continuous, protocol: Protocol | None, notes: list[str], progress: Progress
) -> list[Trace]:
    selection = recording.selection
    signals = chosen_signals(continuous, selection, protocol)
    if needs_triggers(continuous, selection, protocol):
        raise FieldError(
            "triggers",
            "It is a continuous recording; choose the triggers to average on. "
            f"Its events: {_listed_events(continuous)}.",
        )
    if not selection.triggers:
        return _whole(recording, continuous, signals, notes)
    traces = []
    for rate_hz in dict.fromkeys(signal.rate_hz for signal in signals):
        alike = [signal for signal in signals if signal.rate_hz == rate_hz]
        traces += _averages(recording, continuous, alike, rules_for(selection, protocol, rate_hz), notes, progress)
    return traces


def _from_single_sweeps(
    sweeps: Sequence[Trace], selection: Selection, protocol: Protocol | None, notes: list[str]
) -> list[Trace]:
    """The sweeps of each response averaged. They are filtered and judged only as the user asked, or the protocol."""
    groups: dict[ResponseKey, list[Trace]] = {}
    for sweep in sweeps:
        groups.setdefault(sweep.key, []).append(sweep)
    traces = []
    for group in groups.values():
        first = group[0]
        if len({(sweep.rate_hz, sweep.start_ms, len(sweep.samples)) for sweep in group}) > 1:
            raise DawsonError("Its sweeps differ in length or timing, so they cannot be averaged.")
        rules = rules_for(replace(selection, epoch_ms=(0, 4 * first.step_ms)), protocol, first.rate_hz)
        kept = first.between(*selection.epoch_ms) if selection.epoch_ms else slice(None)
        if len(times_ms := first.times_ms[kept]) < 2:
            raise FieldError("epoch_ms", f"The epoch must lie within {first.start_ms:g} to {first.end_ms:g} ms.")
        averager = Averager(rules, times_ms)
        rows = band_pass(
            np.array([sweep.samples for sweep in group]), first.rate_hz, rules.low_cut_hz, rules.high_cut_hz
        )
        for row in rows[:, kept]:
            averager.add(_less_baseline(row[np.newaxis], times_ms, rules))
        label = " ".join(filter(None, (first.site, first.channel, f"average of {len(group)}")))
        template = replace(first, label=label, start_ms=float(times_ms[0]), samples=times_ms, halves=None)
        traces += _averaged(averager, rules, [template], first.site, notes)
    return traces


def selected(recording: Recording, protocol: Protocol | None, progress: Progress = lambda _: None) -> Recording:
    """The recording with its selection carried out, so that it holds only traces and datasets."""
    selection, notes = recording.selection, list[str]()
    try:
        if recording.continuous:
            traces = _from_continuous(recording, recording.continuous, protocol, notes, progress)
        elif selection.triggers:
            raise FieldError("triggers", "It is not a continuous recording, so it has no triggers to average on.")
        else:
            traces = chosen_traces(recording.traces, selection.channels)
            if selection.traces_are == "sweeps":
                traces = _from_single_sweeps(traces, selection, protocol, notes)
            elif selection.traces_are == "channels":
                traces = [replace(trace, channel=trace.channel or trace.label) for trace in traces]
    except FieldError as error:
        error.args = (f"{recording.file_name}: {error}",)
        raise
    recording = replace(recording, traces=tuple(traces), continuous=None, selection=Selection())
    warnings = (*recording.warnings, *(f"{recording.file_name}: {note}" for note in notes + impossible_size(recording)))
    return replace(recording, warnings=tuple(dict.fromkeys(warnings)))
