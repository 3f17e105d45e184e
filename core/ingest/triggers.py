"""The triggers in a channel of a file: codes, or pulses that go either way."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.errors import FieldError
from core.ingest.channels import same_name
from core.recording import MICROVOLTS, Continuous, Event, Signal
from core.trace import Samples

MOST_TRIGGERS = 500_000
_STRETCH_SAMPLES = 1_000_000
_TRIGGER_NAME = re.compile(
    r"(?i)(?<![a-z])(?:d?trig(?:ger)?s?|status|sti|ttl|markers?|events?|digital(?= ch))(?![a-z])"
)
_RESTLESS_SHARE = 0.25  # A channel that changes at more of its samples holds no codes.
_MOST_CODES = 300
_BOUNCE_S = 0.001
_NOISE_FACTOR = 10.0
_SMALLEST_SHARE = 0.1  # Of the largest pulse. A stimulator's monitor output grows with the intensity.
_LOW_BYTE = 0xFF


@dataclass(frozen=True)
class Levels:
    """A channel that holds one value after another."""

    starts: NDArray[np.int64]
    values: Samples
    length: int

    @property
    def durations(self) -> NDArray[np.int64]:
        return np.diff(self.starts, append=self.length)

    def merged(self, values: Samples) -> "Levels":
        """With other values, of which neighbours may now be equal."""
        changed = np.diff(values, prepend=np.nan) != 0
        return Levels(self.starts[changed], values[changed], self.length)

    def share_of(self, value: float) -> float:
        return float(self.durations[self.values == value].sum() / self.length)

    @property
    def rest(self) -> float:
        """That at both ends, else the one held longest. A square wave rests low."""
        values, places = np.unique(self.values, return_inverse=True)
        shares = np.bincount(places, self.durations) / self.length
        if self.values[0] == self.values[-1] and self.share_of(self.values[0]) >= 0.1:
            return float(self.values[0])
        return float(values[0] if len(values) == 2 and shares[0] > 0.35 else values[shares.argmax()])


def is_trigger_name(label: str) -> bool:
    return _TRIGGER_NAME.search(label) is not None


def levels_of(signal: Signal) -> Levels | None:
    """None for a channel that never rests."""
    starts, values, last, count = [], [], np.nan, 0
    for start in range(0, signal.length, _STRETCH_SAMPLES):
        part = signal.read(start, start + _STRETCH_SAMPLES)
        known = np.flatnonzero(np.isfinite(part))
        changes = known[np.diff(part[known], prepend=last) != 0]
        count += len(changes)
        if count > 2 * MOST_TRIGGERS or len(changes) > max(_RESTLESS_SHARE * len(part), 16):
            return None
        starts.append(start + changes)
        values.append(part[changes])
        last = part[known[-1]] if len(known) else last
    return Levels(np.concatenate(starts), np.concatenate(values), signal.length) if count else None


def _without_glitches(levels: Levels) -> Levels:
    """The lines of a port do not switch at once, so a code may pass through another for one sample."""
    durations, values, rest = levels.durations, levels.values, levels.rest
    is_brief = (durations == 1) & (values != rest)
    is_held = (durations > 1) & (values != rest)
    rising, falling = is_brief & np.roll(is_held, -1), is_brief & np.roll(is_held, 1)
    return levels.merged(np.where(rising, np.roll(values, -1), np.where(falling, np.roll(values, 1), values)))


def _without_idle_bits(levels: Levels) -> Levels:
    """Inputs that are not connected rest high, and some rest high and go low for a trigger."""
    words, rest = levels.values.astype(np.int64), int(levels.rest)
    always = int(np.bitwise_and.reduce(words))
    if levels.share_of(rest) < 0.5:  # Each code stands until the next.
        return levels.merged((words & ~(always & ~_LOW_BYTE)).astype(np.float64))
    if rest != always and levels.share_of(always) >= 0.1 and len(np.unique(words)) > 2:  # A button held for long.
        rest = always
    return levels.merged((words ^ rest).astype(np.float64))


def _overlapping_codes(words: list[int]) -> Iterator[tuple[int, int]]:
    """Each new code and its place. A held button adds its bit to the codes that come meanwhile."""
    rests, held = 4 * words.count(0) >= len(words), 0
    for place in range(1, len(words)):
        before, word, after = words[place - 1], words[place], words[min(place + 1, len(words) - 1)]
        added = word & ~before
        is_other_byte = (before > _LOW_BYTE) != (added > _LOW_BYTE) and not (before & _LOW_BYTE and added & _LOW_BYTE)
        held &= word
        if not added and (rests or held or word == 0 or (before ^ word) > _LOW_BYTE):
            continue
        if before and word & before == before and (is_other_byte or (rests and after in (before, added))):
            held = before
        yield place, word & ~held


def code_triggers(levels: Levels) -> list[tuple[int, str]]:
    """The sample at which each code begins."""
    levels = _without_glitches(levels)
    values = levels.values
    if (values != np.round(values)).any() or values.min() < 0 or values.max() >= 2**31:
        places = np.flatnonzero((values != levels.rest) & ((values != 0) | (len(np.unique(values)) == 2)))
        return [(int(levels.starts[n]), f"{values[n]:.10g}") for n in places if n]
    levels = _without_idle_bits(levels)
    codes = _overlapping_codes(levels.values.astype(np.int64).tolist())
    return [(int(levels.starts[place]), str(code)) for place, code in codes]


def _pulse_shape(signal: Signal) -> tuple[float, float, float] | None:
    """The resting value, the pulses' direction, and how far beyond rest a pulse goes at least."""
    thinned, steps, low, high = [], [], np.inf, -np.inf
    every = max(signal.length // 100_000, 1)
    for start in range(0, signal.length, _STRETCH_SAMPLES):
        values = signal.read(start, start + _STRETCH_SAMPLES)
        if len(values := values[np.isfinite(values)]) > 1:
            low, high = min(low, values.min()), max(high, values.max())
            thinned.append(values[::every].copy())
            steps.append(np.median(np.abs(np.diff(values[:20_000]))))
    if not high - low > 10 * np.median(steps or [0]):
        return None
    values = np.concatenate(thinned)
    rest, ends = float(np.median(values)), (float(np.median(values[:9])), float(np.median(values[-9:])))
    if abs(ends[0] - ends[1]) < 0.1 * (high - low) < 0.2 * abs(ends[0] - rest):  # Pulses longer than the pauses.
        rest = ends[0]
    up, down = high - rest, rest - low
    direction = 1.0 if up >= down else -1.0
    if min(up, down) > 0.5 * max(up, down):  # Through a capacitor, a pulse's end is as large as its start.
        direction = _first_direction(signal, rest, 0.5 * min(up, down))
    peak = up if direction > 0 else down
    noise = 1.48 * float(np.median(np.abs(values - rest)))
    return rest, direction, min(0.5 * peak, max(_NOISE_FACTOR * noise, _SMALLEST_SHARE * peak))


def _first_direction(signal: Signal, rest: float, size: float) -> float:
    for start in range(0, signal.length, _STRETCH_SAMPLES):
        values = signal.read(start, start + _STRETCH_SAMPLES) - rest
        if len(beyond := np.flatnonzero(np.abs(values) > size)):
            return float(np.sign(values[beyond[0]]))
    return 1.0


def pulse_triggers(signal: Signal) -> list[int]:
    """The sample at which each pulse passes half its own height. One that the recording starts in is left out."""
    if (shape := _pulse_shape(signal)) is None:
        return []
    (rest, direction, least), bounce = shape, max(round(_BOUNCE_S * signal.rate_hz), 2)
    onsets, start, last_raised = list[int](), 0, -1
    while start < signal.length and len(onsets) <= MOST_TRIGGERS:
        heights = direction * (signal.read(start, start + _STRETCH_SAMPLES) - rest)
        raised = np.flatnonzero(heights > least / 2)
        pulses = np.split(raised, np.flatnonzero(np.diff(raised) > bounce) + 1) if len(raised) else []
        stop = start + _STRETCH_SAMPLES
        if stop < signal.length and pulses and pulses[-1][-1] >= len(heights) - bounce and pulses[-1][0]:
            stop = start + int(pulses.pop()[0])  # To be read again, whole.
        for pulse in pulses:
            own, is_new = heights[pulse], start + pulse[0] > last_raised + (bounce if last_raised >= 0 else 1)
            if is_new and own.max() > least:
                onsets.append(start + int(pulse[np.argmax(own > own.max() / 2)]))
            last_raised = start + int(pulse[-1])
        start = stop
    return onsets


def _holds_codes(signal: Signal, levels: Levels) -> bool:
    """A voltage that steps between a few held values is a code, and one that ramps is a pulse."""
    distinct = len(np.unique(levels.values))
    if signal.unit != MICROVOLTS:
        return distinct <= _MOST_CODES or bool((levels.values == np.round(levels.values)).all())
    departures = int((levels.values == levels.rest).sum())
    return (
        2 < distinct <= _MOST_CODES and len(levels.values) <= 2 * departures + 1 and 4 * distinct <= len(levels.values)
    )


def triggers_in(signal: Signal, *, only_clean: bool = False) -> list[Event]:
    """Labelled with their codes, or else with the channel's name. `only_clean` gives none for a noisy channel."""
    levels = levels_of(signal)
    if levels and _holds_codes(signal, levels):
        found = code_triggers(levels)
    elif levels and len(np.unique(levels.values)) <= 2:
        found = [(sample, signal.label) for sample, _ in code_triggers(levels.merged(levels.values - levels.rest))]
    else:
        found = [] if only_clean and not levels else [(sample, signal.label) for sample in pulse_triggers(signal)]
    if len(found) > MOST_TRIGGERS:
        raise FieldError("triggers", f"“{signal.label}” holds more than {MOST_TRIGGERS:,} triggers, Dawson's limit.")
    return [Event(sample / signal.rate_hz, label, signal.label) for sample, label in found]


def _with_triggers_of(continuous: Continuous, signal: Signal, *, only_clean: bool = False) -> Continuous:
    found = triggers_in(signal, only_clean=only_clean)
    if not continuous.event_counts.keys().isdisjoint(event.label for event in found) or continuous.trigger_channels:
        found = [e if e.label == signal.label else replace(e, label=f"{signal.label}:{e.label}") for e in found]
    events = sorted((*continuous.events, *found), key=lambda event: event.time_s)
    return replace(continuous, events=tuple(events)) if found else continuous


def with_evident_triggers(continuous: Continuous) -> Continuous:
    """With those of each channel that is named as a trigger channel is, and that rests between them.

    A reader that has found some knows better which channels count.
    """
    for signal in () if continuous.trigger_channels else continuous.signals:
        if is_trigger_name(signal.label):
            continuous = _with_triggers_of(continuous, signal, only_clean=True)
    return continuous


def with_triggers(continuous: Continuous, names: Collection[str]) -> Continuous:
    """With those of the channels that a person named, alone or with a code as in “Trigger:4”."""
    signals = {signal.label: signal for signal in continuous.signals}
    for name in names:
        if not same_name(name, continuous.event_counts):
            for label in (same_name(name, signals) or same_name(name.rpartition(":")[0], signals))[:1]:
                if label not in continuous.trigger_channels:
                    continuous = _with_triggers_of(continuous, signals[label])
    return continuous


def events_named(continuous: Continuous, name: str) -> list[Event]:
    """By label, by channel, or by channel and code."""
    if labels := set(same_name(name, continuous.event_counts)):
        return [event for event in continuous.events if event.label in labels]
    if channels := same_name(name, continuous.trigger_channels):
        return [event for event in continuous.events if event.channel in channels]
    channel, _, code = name.rpartition(":")
    channels = same_name(channel, continuous.trigger_channels)
    return [event for event in continuous.events if event.channel in channels and event.label == code.strip()]


def listed_events(continuous: Continuous) -> str:
    return ", ".join(f"“{label}” × {count}" for label, count in list(continuous.event_counts.items())[:8]) or "none"
