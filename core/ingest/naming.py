"""The side of each trace in a file, and which of its channels hold no response. Neither depends on the test."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from core.ingest.labels import likely_side, paired_sides, relabelled, side_in, spaced, whole, without_side
from core.recording import Dataset, Recording
from core.trace import Side, Trace

_NO_RESPONSE = whole(
    r"(?:stim|stimulus|stimulator|stimulation)(?:[ _]?(?:out|output|monitor|marker|pulse|signal|current|sync))|"
    r"(?:trig|trigger|ttl|sync|rms|rectified|integral|integrated|envelope|force|torque|photodiode)\d?"
)
_ONLY_STIMULUS = re.compile(r"(?i)(?:stim|stimulus|stimulator|stimulation|current|monitor|pulse|tms)")
_PULSE_MS = (-0.5, 3.0)
_PULSE_OVER_REST = 10.0


def file_stem(name: str) -> str:
    """“80.5 dB” has no suffix."""
    return re.sub(r"\.[A-Za-z]\w{0,4}$", "", PurePath(name).name)


def folder_words(folders: Sequence[str]) -> str:
    """The name of a file's own folder, after that of the next above if it is only a side, as in Left/Median."""
    above = "".join(folders[-2:-1])
    is_side = side_in(above) and len(above) > 1 and len(without_side(above).split()) <= 1
    return " ".join(folders[-2:] if is_side else folders[-1:])


def _sides_by_label(traces: Sequence[Trace]) -> list[Side | None]:
    # Among other channels, “Left mastoid” tells where an electrode lies and not which side was stimulated.
    channels = {trace.channel for trace in traces if trace.included}
    of_electrodes = not all(side_in(channel) or likely_side(channel) for channel in channels)
    labels = [trace.label.replace(trace.channel, "") if of_electrodes else trace.label for trace in traces]
    if {"C", "R"} <= {label.upper() for label in labels}:  # Condensation and rarefaction.
        return [None] * len(traces)
    return [side_in(label) or paired for label, paired in zip(labels, paired_sides(labels), strict=True)]


def _side_by_name(recording: Recording) -> tuple[Side | None, str]:
    if side := side_in(file_stem(recording.file_name)):
        return side, "its name"
    # A letter within a folder's name is more often somebody's initial.
    words = re.findall(r"[^\W_]+", spaced(recording.folder_name))
    return side_in(" ".join(word for word in words if len(word) > 1 or len(words) == 1)), "its folder's name"


def _with_sides(recording: Recording, sides: Sequence[Side | None], notes: Sequence[str]) -> Recording:
    """`sides` are those of its traces, then of its datasets."""
    traces = [
        trace if side is trace.side else replace(trace, side=side)
        for trace, side in zip(recording.traces, sides, strict=False)
    ]
    datasets = [replace(d, side=side) for d, side in zip(recording.datasets, sides[len(traces) :], strict=True)]
    warnings = (*recording.warnings, *(f"{recording.file_name}: {note}" for note in notes))
    return replace(recording, traces=tuple(traces), datasets=tuple(datasets), warnings=tuple(dict.fromkeys(warnings)))


def with_sides(recording: Recording, given: Side | None = None) -> Recording:
    """By the file's own settings, else the labels, else the file's or folder's name. A `given` side overrules all.

    A file that holds both sides keeps them, since the two would otherwise be taken for one.
    """
    traces, notes = recording.traces, []
    parts: list[Trace | Dataset] = [*traces, *recording.datasets]
    labelled = [*_sides_by_label(traces), *[None] * len(recording.datasets)]
    sides = [part.side or side for part, side in zip(parts, labelled, strict=True)]
    (named, source), stated = _side_by_name(recording), set(filter(None, sides))
    if given and given.opposite in stated and given in stated:
        notes.append(f"It holds both sides, so what it marks as {given.opposite} stays on that side.")
    elif given and parts and (given.opposite in stated or (not stated and named is given.opposite)):
        notes.append(f"It is marked as {given.opposite}, but was put on the {given} as asked.")
        moved = (replace(trace, label=relabelled(trace.label, given.opposite, given)) for trace in traces)
        recording, sides = replace(recording, traces=tuple(moved)), [given] * len(parts)
    elif named and not given and parts and not stated:
        notes.append(f"The side, {named}, was taken from {source}.")
    elif named and not given and stated == {named.opposite} and source == "its name":
        notes.append(f"Its name says {named}, but its contents say {named.opposite}, which was believed.")
    usual = given or (None if stated else named)
    labels = [*(trace.label for trace in traces), *[""] * len(recording.datasets)]
    return _with_sides(recording, [s or usual or likely_side(t) for s, t in zip(sides, labels, strict=True)], notes)


def _is_only_a_pulse(trace: Trace) -> bool:
    """A smooth pulse at the stimulus, and nothing after it."""
    pulse = trace.between(*_PULSE_MS)
    during, after = trace.samples[pulse], trace.samples[pulse.stop :]
    return len(during) > 2 and len(after) > len(during) and bool(np.ptp(during) > _PULSE_OVER_REST * np.ptp(after))


def with_monitors_set_aside(recording: Recording) -> Recording:
    """A copy of the stimulus, or a channel derived from another, is kept but not measured.

    It is known by its name; or, if it has only a number, by holding the stimulus and nothing else in every sweep.
    """
    channels: dict[str, list[Trace]] = {}
    for trace in (trace for trace in recording.traces if trace.included):
        channels.setdefault(trace.channel or trace.label, []).append(trace)
    aside = [name for name in channels if _NO_RESPONSE.search(name) or _ONLY_STIMULUS.fullmatch(name)]
    numbered = [name for name in channels if re.fullmatch(r"(?i)ch(?:annel)? ?\d+", name)]
    aside += [name for name in numbered[1:] if len(channels[name]) > 2 and all(map(_is_only_a_pulse, channels[name]))]
    if not 0 < len(aside) < len(channels) or recording.selection.channels:
        return recording
    listed = ", ".join(f"“{name}”" for name in aside[:4])
    note = f"{recording.file_name}: Kept but not measured, as a copy of the stimulus or a derived signal: {listed}."
    unmeasured = {trace.id for name in aside for trace in channels[name]}
    traces = (replace(trace, included=False) if trace.id in unmeasured else trace for trace in recording.traces)
    return replace(recording, traces=tuple(traces), warnings=tuple(dict.fromkeys((*recording.warnings, note))))
