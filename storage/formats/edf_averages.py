"""EDF+ files that hold sweeps or averages, with each stimulus as an annotation (Kemp and Olivan 2003)."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from core.recording import LONGEST_SWEEP_S, MICROVOLTS, Continuous, Event, Gap, Recording, Selection, Signal, Stretch
from storage.formats.reading import ReadOptions
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave, recording_of

_EVOKED_TYPE = re.compile(r"(?:EP|NC|ERG|MEP|[SVA]EP) ")
_LONGEST_ROW_OF_SWEEPS_S = 2.0
_DELAY = re.compile(r"(\d+(?:\.\d+)?) ms after the stimulus")


def is_stimulus(event: Event) -> bool:
    return event.label.lower().startswith("stim")


def _words(stimulus: Event) -> str:
    """What “Stimulus_wrist” says of the site or side."""
    return re.sub(r"(?i)^stim[a-z]*", "", stimulus.label).replace("_", " ").strip(" :-")


def sweeps_among(
    events: list[tuple[int, Event]], gaps: list[Gap], record_s: float, record_count: int
) -> tuple[Stretch, ...]:
    """The parts between gaps, or else equal runs of records, if each has one stimulus. An event has its record."""
    stimuli = {(record, event.time_s): event for record, event in events if is_stimulus(event)}
    if len(stimuli) < 2 or (not gaps and record_count % len(stimuli)):
        return ()
    edges = [0, *(round(gap.time_s / record_s) for gap in gaps), record_count]
    if len(edges) - 1 != len(stimuli):
        edges = list(range(0, record_count + 1, max(record_count // len(stimuli), 1)))
    if len(edges) - 1 != len(stimuli) or edges[-1] != record_count:
        return ()
    sweeps = []
    for (first, stop), (record, time_s) in zip(pairwise(edges), sorted(stimuli), strict=True):
        if not first <= record < stop or (stop - first) * record_s > LONGEST_SWEEP_S:
            return ()
        sweeps.append(Stretch(first * record_s, stop * record_s, _words(stimuli[record, time_s]), time_s))
    return tuple(sweeps)


def _as_sweeps(continuous: Continuous) -> Continuous:
    """Without gaps, only the signals' type or their shortness tells sweeps from a steady stimulus."""
    is_evoked = any(_EVOKED_TYPE.match(signal.label) for signal in continuous.signals)
    if not (continuous.gaps or is_evoked or continuous.duration_s <= _LONGEST_ROW_OF_SWEEPS_S):
        return replace(continuous, sweeps=())
    stimuli = [event for event in continuous.events if is_stimulus(event)]
    if is_evoked and len(stimuli) == 1 and not continuous.gaps and continuous.duration_s <= LONGEST_SWEEP_S:
        return replace(continuous, sweeps=(Stretch(0.0, continuous.duration_s, _words(stimuli[0]), stimuli[0].time_s),))
    edges_s = [0.0, *(gap.time_s for gap in continuous.gaps), continuous.duration_s]
    if is_evoked and continuous.gaps and not continuous.events and max(np.diff(edges_s)) <= LONGEST_SWEEP_S:
        return replace(continuous, sweeps=tuple(Stretch(*ends) for ends in pairwise(edges_s)))
    return continuous


def _start_ms(continuous: Continuous) -> float | None:
    if delay := next(filter(None, (_DELAY.fullmatch(event.label) for event in continuous.events)), None):
        return float(delay[1])
    times_s = {event.time_s for event in continuous.events if is_stimulus(event)}
    return 0.0 - round(1000 * times_s.pop(), 6) if len(times_s) == 1 else None


def _wave(signal: Signal, title: str, times_s: dict[str, float], start_ms: float) -> Wave:
    """Dawson pads its traces to one length, and annotates where each really starts and ends."""

    def sample(end: str, default: int) -> int:
        time_s = times_s.get(f"{end} sample of {title}", times_s.get(f"{end} sample of all traces"))
        return default if time_s is None else min(max(round(time_s * signal.rate_hz), 0), signal.length - 1)

    first, last = sample("First", 0), sample("Last", signal.length - 1)
    base = TimeBase(signal.rate_hz, start_ms + 1000 * first / signal.rate_hz)
    return Wave(label=title or signal.label, values=signal.read(first, last + 1), unit="uv", base=base)


def as_averages(recording: Recording, subfields: list[str], titles: list[str], options: ReadOptions) -> Recording:
    """`subfields` are those of the recording's identification, and `titles` each signal's transducer field."""
    continuous, is_own = recording.continuous, subfields[4:5] == ["Dawson"]
    continuous = continuous if is_own or continuous is None else _as_sweeps(continuous)
    recording = replace(recording, continuous=continuous, simulated="SIMULATED" in subfields)
    if continuous is None or continuous.sweeps or continuous.gaps or continuous.duration_s > LONGEST_SWEEP_S:
        return recording
    if (start_ms := _start_ms(continuous)) is None:
        return recording
    if not is_own or [signal.unit for signal in continuous.signals] != [MICROVOLTS] * len(titles):
        return replace(recording, selection=Selection(start_ms=start_ms))
    times_s = {event.label.replace("–", "-"): event.time_s for event in continuous.events}
    waves = [_wave(signal, title, times_s, start_ms) for signal, title in zip(continuous.signals, titles, strict=True)]
    read = recording_of(recording.format, waves, replace(options, unit=None), list(recording.warnings))
    traces = (replace(t, acquisition=replace(t.acquisition, simulated=recording.simulated)) for t in read.traces)
    protocol = "".join(subfields[5:6])
    return replace(recording, continuous=None, traces=tuple(traces), suggested_protocol=protocol)
