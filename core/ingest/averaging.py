"""Averages of a file's sweeps: cut from a continuous recording on its triggers, or stored one by one."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.acquisition.averager import Averager, sweep_offsets
from core.acquisition.trigger_pace import pace_doubt
from core.caution import Caution
from core.dsp.filters import band_pass
from core.dsp.long_filter import band_pass_long, fast_length, settling_samples
from core.errors import DawsonError, FieldError
from core.ingest.channels import same_name
from core.ingest.labels import with_sound
from core.ingest.triggers import events_named, listed_events
from core.protocol import Protocol
from core.protocol.recording import Sweep
from core.recording import MENDED, Continuous, Event, Recording, Selection, Signal
from core.trace import Acquisition, Presentation, ResponseKey, Samples, Side, Trace

_MARKED_BAD = "marked bad"
_STRETCH_SAMPLES = 1_000_000  # Over all channels, in memory at one time.
_QUICKEST_STRETCH = 32_768  # Its spectrum still fits in the processor's cache.
_BELOW_BASELINE_HZ = 5.0  # A higher low cut removes offsets by itself.
_MOST_AVERAGES = 64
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


def unbroken(continuous: Continuous, selection: Selection, rate_hz: float, length: int) -> list[int]:
    """The samples at which the used part starts, breaks and ends."""
    from_s, to_s = selection.span_s or (0.0, continuous.duration_s)
    if not 0 <= from_s < min(to_s, continuous.duration_s):
        raise FieldError("span_s", f"The part to use must lie between 0 and {continuous.duration_s:g} s.")
    first, last = round(from_s * rate_hz), round(min(to_s * rate_hz, length))
    return [first, *sorted({at for gap in continuous.gaps if first < (at := round(gap.time_s * rate_hz)) < last}), last]


def filtered(values: Samples, rules: Sweep, *, has_margins: bool = False) -> Samples:
    """Missing samples stay missing, and do not spread."""
    if not (rules.low_cut_hz or rules.high_cut_hz) or len(values) < 2:
        return values
    band = rules.rate_hz, rules.low_cut_hz, rules.high_cut_hz
    if not (missing := np.isnan(values)).any():
        return band_pass_long(values, *band, has_margins=has_margins)
    if missing.all():
        return values
    passed = band_pass_long(np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing]), *band)
    passed[missing] = np.nan
    return passed


def _sweeps(
    signals: Sequence[Signal], triggers: list[_Trigger], breaks: list[int], rules: Sweep
) -> Iterator[tuple[_Trigger, Samples]]:
    """Reads and filters a stretch at a time, with enough on either side for the filter to settle."""
    offsets, samples = sweep_offsets(rules, rules.rate_hz), [trigger.sample for trigger in triggers]
    margin = settling_samples(rules.rate_hz, rules.low_cut_hz, rules.high_cut_hz)
    quickest = min(_STRETCH_SAMPLES // len(signals), _QUICKEST_STRETCH)
    reach = fast_length(max(quickest, 4 * margin + 2 * len(offsets))) - 2 * margin - len(offsets)
    done = 0
    while done < len(triggers):
        first = samples[done] + offsets.start
        part = bisect_right(breaks, first)
        if not 0 < part < len(breaks) or first + len(offsets) > breaks[part]:
            yield triggers[done], np.full((len(signals), len(offsets)), np.nan)
            done += 1
            continue
        upto = bisect_left(samples, min(samples[done] + reach, breaks[part] - offsets.stop + 1))
        start, last = max(first - margin, breaks[part - 1]), samples[upto - 1] + offsets.stop + margin
        stop = min(start + fast_length(last - start), breaks[part])
        has_margins = start == first - margin and stop >= last
        stretch = np.array([filtered(signal.read(start, stop), rules, has_margins=has_margins) for signal in signals])
        for trigger in triggers[done:upto]:
            at = trigger.sample + offsets.start - start
            yield trigger, stretch[:, at : at + len(offsets)]
        done = upto


def _less_baseline(sweep: Samples, times_ms: Samples, rules: Sweep) -> Samples:
    if (rules.low_cut_hz or 0) > _BELOW_BASELINE_HZ:
        return sweep
    before = int(np.searchsorted(times_ms, 0))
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
        notes.append(
            Caution(
                f"Only {average.accepted} sweeps{of} were accepted; rejected: {reasons}.", MENDED, "rejected sweeps"
            )
        )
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


def trace_of(recording: Recording, signal: Signal, samples: Samples, start_ms: float, **settings: Any) -> Trace:
    return Trace(
        samples=samples,
        rate_hz=signal.rate_hz,
        start_ms=start_ms,
        label=signal.label,
        channel=signal.label,
        acquisition=Acquisition(
            source=f"{recording.file_name} ({recording.format})",
            recorded_at=recording.recorded_at,
            simulated=recording.simulated,
            **settings,
        ),
    )


def _triggers_by_average(continuous: Continuous, selection: Selection, notes: list[str]) -> dict[str, list[Event]]:
    """A channel's different codes are different stimuli, unless the user gives them one name."""
    found: dict[str, list[Event]] = {}
    for name, average in selection.triggers.items():
        if not (events := events_named(continuous, name)):
            if same_name(name, [signal.label for signal in continuous.signals]):
                raise FieldError("triggers", f"The channel “{name}” holds no pulses or codes.")
            listed = listed_events(continuous)
            raise FieldError("triggers", f"No event or channel is called “{name}”; the events are {listed}.")
        codes = list(dict.fromkeys(event.label for event in events))
        by_code = not average and len(codes) > 1 and not same_name(name, codes)
        if by_code and len(codes) > _MOST_AVERAGES:
            raise FieldError("triggers", f"“{name}” holds {len(codes)} different codes; choose among them.")
        if by_code:
            notes.append(f"“{name}” holds the codes {', '.join(codes[:8])}, each of which was averaged by itself.")
        for event in events:
            found.setdefault(event.label if by_code else average or name, []).append(event)
    return found


def _within_own_sweeps(rules: Sweep, continuous: Continuous) -> Sweep:
    """The protocol's epoch, as far as each of the file's sweeps holds it."""
    timed = [(s.from_s - s.stimulus_s, s.to_s - s.stimulus_s) for s in continuous.sweeps if s.stimulus_s is not None]
    held = timed or [(0.0, sweep.to_s - sweep.from_s) for sweep in continuous.sweeps]
    start_ms = max([rules.start_ms, *(1000 * from_s for from_s, _ in held)])
    end_ms = min([rules.start_ms + rules.length_ms, *(1000 * to_s for _, to_s in held)])
    is_usable = held and (end_ms - start_ms) * rules.rate_hz >= 2000
    return replace(rules, start_ms=start_ms, length_ms=end_ms - start_ms) if is_usable else rules


def _marked_bad(continuous: Continuous, signals: Sequence[Signal], firsts: list[int], length: int) -> list[bool]:
    """For each sweep, by its first sample."""
    rate_hz, is_bad = signals[0].rate_hz, np.zeros(len(firsts), dtype=bool)
    for stretch in continuous.bad:
        if any(stretch.channel in ("", signal.label, *signal.label.split("–")) for signal in signals):
            start, stop = round(stretch.from_s * rate_hz), round(stretch.to_s * rate_hz)
            is_bad[bisect_right(firsts, start - length) : bisect_left(firsts, max(stop, start + 1))] = True
    return list(is_bad.tolist())


def averages(
    recording: Recording,
    continuous: Continuous,
    signals: list[Signal],
    rules: Sweep,
    notes: list[str],
    progress: Progress,
) -> list[Trace]:
    selection, rate_hz = recording.selection, rules.rate_hz
    breaks = unbroken(continuous, selection, rate_hz, min(signal.length for signal in signals))
    rules = rules if selection.epoch_ms else _within_own_sweeps(rules, continuous)
    offsets, events = sweep_offsets(rules, rate_hz), _triggers_by_average(continuous, selection, notes)
    found = {_Trigger(round(event.time_s * rate_hz), name) for name, own in events.items() for event in own}
    used = (t for t in found if breaks[0] <= t.sample + max(offsets.start, 0) < breaks[-1])
    triggers = sorted(used, key=lambda t: (t.sample, t.average))
    times_ms = 1000 * np.array(offsets) / rate_hz
    if len(offsets) * len(signals) > _STRETCH_SAMPLES:
        raise FieldError("channels", "These sweeps are too large to average; choose fewer channels or a shorter epoch.")
    if len(triggers) * len(offsets) * len(signals) > _MOST_KEPT_SAMPLES:
        rules = replace(rules, keep_sweeps=False)
    averagers = {name: Averager(rules, times_ms, len(signals)) for name in events}
    is_bad = _marked_bad(continuous, signals, [trigger.sample + offsets.start for trigger in triggers], len(offsets))
    for done, (trigger, sweep) in enumerate(_sweeps(signals, triggers, breaks, rules)):
        if is_bad[done]:
            averagers[trigger.average].rejections[_MARKED_BAD] += 1
        else:
            averagers[trigger.average].add(_less_baseline(sweep, times_ms, rules))
        if done % 16 == 0:
            progress(done / len(triggers))
    if any(is_bad):
        notes.append(
            Caution(f"Sweeps that touch a stretch marked bad were left out: {sum(is_bad)}.", MENDED, "bad stretches")
        )
    intervals = np.diff(sorted({trigger.sample for trigger in triggers}))
    is_paced = len(intervals) and not continuous.sweeps
    pace_hz = rate_hz / float(np.median(intervals)) if is_paced else None
    traces = []
    for name, averager in averagers.items():
        if not (own_s := [trigger.sample / rate_hz for trigger in triggers if trigger.average == name]):
            raise FieldError("triggers", f"There is no trigger for “{name}” in the part that is used.")
        notes += filter(None, [pace_doubt(own_s, None) if is_paced else ""])
        details = {"Triggers": ", ".join(dict.fromkeys(event.label for event in events[name]))[:200]}
        templates = [
            trace_of(recording, s, times_ms, times_ms[0], stimulus_rate_hz=pace_hz, details=details) for s in signals
        ]
        if side := next((side for side in Side if side == name.lower()), None):
            templates = [replace(t, side=side, label=f"{t.label} {side}") for t in templates]
        elif len(averagers) > 1 or name in selection.triggers.values():
            templates = [replace(t, site=name, label=f"{t.label} {name}") for t in templates]
        traces += _averaged(averager, rules, templates, name, notes)
    return traces


def from_single_sweeps(
    sweeps: Sequence[Trace], selection: Selection, protocol: Protocol | None, notes: list[str]
) -> list[Trace]:
    """The sweeps of each response averaged. They are filtered and judged only as the user asked, or the protocol."""
    from core.ingest.likeness import Name  # Which a continuous recording does without.

    groups: dict[tuple[ResponseKey, Presentation, str], list[Trace]] = {}
    for sweep in sweeps:
        words = " ".join(Name.of(sweep.label, sweep).words)
        groups.setdefault((sweep.key, with_sound(sweep.presentation, sweep.label), words), []).append(sweep)
    traces = []
    for (_, sound, words), group in groups.items():
        if len({(sweep.rate_hz, round(sweep.start_ms, 6)) for sweep in group}) > 1:
            raise DawsonError("Its sweeps differ in timing, so they cannot be averaged.")
        first = min(group, key=lambda sweep: len(sweep.samples))
        if any(len(sweep.samples) > len(first.samples) for sweep in group):
            notes.append(f"The sweeps differ in length, and were averaged as far as the shortest, {first.end_ms:g} ms.")
        rules = rules_for(replace(selection, epoch_ms=(0, 4 * first.step_ms)), protocol, first.rate_hz)
        kept = first.between(*selection.epoch_ms) if selection.epoch_ms else slice(None)
        if len(times_ms := first.times_ms[kept]) < 2:
            raise FieldError("epoch_ms", f"The epoch must lie within {first.start_ms:g} to {first.end_ms:g} ms.")
        averager = Averager(rules, times_ms)
        rows = band_pass(
            np.array([s.samples[: len(first.samples)] for s in group]),
            first.rate_hz,
            rules.low_cut_hz,
            rules.high_cut_hz,
        )
        for row in rows[:, kept]:
            averager.add(_less_baseline(row[np.newaxis], times_ms, rules))
        label = " ".join(filter(None, (first.site, first.channel, words, sound.label, f"{len(group)} sweeps")))
        template = replace(first, label=label, start_ms=float(times_ms[0]), samples=times_ms, halves=None)
        traces += _averaged(averager, rules, [template], first.site, notes)
    return traces
