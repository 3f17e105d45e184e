"""EDF+ files that hold one sweep or average, with the stimulus as an annotation (Kemp and Olivan 2003)."""

import re
from dataclasses import replace

from core.recording import LONGEST_SWEEP_S, MICROVOLTS, Continuous, Recording, Selection, Signal
from storage.formats.reading import ReadOptions
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave, recording_of

_DELAY = re.compile(r"(\d+(?:\.\d+)?) ms after the stimulus")


def _start_ms(continuous: Continuous) -> float | None:
    if delay := next(filter(None, (_DELAY.fullmatch(event.label) for event in continuous.events)), None):
        return float(delay[1])
    times_s = {event.time_s for event in continuous.events if event.label.lower().startswith("stim")}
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
    recording = replace(recording, simulated="SIMULATED" in subfields)
    if continuous is None or continuous.gaps or continuous.duration_s > LONGEST_SWEEP_S:
        return recording
    if (start_ms := _start_ms(continuous)) is None:
        return recording
    if not is_own or [signal.unit for signal in continuous.signals] != [MICROVOLTS] * len(titles):
        return replace(recording, selection=Selection(start_ms=start_ms))
    times_s = {event.label.replace("–", "-"): event.time_s for event in continuous.events}
    waves = [_wave(signal, title, times_s, start_ms) for signal, title in zip(continuous.signals, titles, strict=True)]
    read = recording_of(recording.format, waves, options, list(recording.warnings))
    traces = (replace(t, acquisition=replace(t.acquisition, simulated=recording.simulated)) for t in read.traces)
    protocol = "".join(subfields[5:6])
    return replace(recording, continuous=None, traces=tuple(traces), suggested_protocol=protocol)
