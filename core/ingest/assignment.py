"""Fitting traces from a file to a protocol's sites and channels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from core.anatomy.array_positions import as_positions
from core.ingest.stimulus_time import timed_from_artifact
from core.patient import fold
from core.protocol import Protocol
from core.trace import Trace


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+", fold(text))) + " "


def _named(names: Mapping[str, tuple[str, ...]], *texts: str) -> str:
    """The name with the longest spelling that stands as whole words in the first text to hold any."""
    spellings = [(_words(spelling), name) for name, aliases in names.items() for spelling in (name, *aliases)]
    for text in map(_words, texts):
        if hits := [(len(words), name) for words, name in spellings if words.strip() and words in text]:
            return max(hits)[1]
    return ""


def assign(
    traces: Sequence[Trace], protocol: Protocol, earlier: Sequence[Trace] = ()
) -> tuple[tuple[Trace, ...], tuple[str, ...]]:
    """The traces with site, channel, sequence and stimulus time settled, and what was assumed.

    Separate sweeps are numbered on from the `earlier` ones of the study.
    """
    sites = {step.site: step.aliases for step in protocol.steps}
    channels = {channel.name: channel.aliases for channel in protocol.channels}
    timed, about_time = (list(traces), []) if protocol.modality == "emg" else timed_from_artifact(traces)
    notes: list[str] = list(about_time)
    if protocol.modality == "array":
        return as_positions(timed), tuple(notes)
    numbers: dict[object, set[int]] = {}
    for trace in earlier:
        numbers.setdefault((trace.side, trace.site, trace.channel), set()).add(trace.sequence or 0)
    assigned, without_site, without_channel = [], 0, 0
    for trace in timed:
        site = _named(sites, trace.site, trace.label, trace.channel) or trace.site
        site = site or _named(sites, trace.acquisition.source)
        channel = _named(channels, trace.channel, trace.label) or trace.channel
        without_site += not site and len(sites) > 1
        usual_site, usual_channel = protocol.place_of(replace(trace.key, site=site, channel=channel))
        elsewhere = (rule for rule in protocol.markers if rule.channel not in ("", usual_channel))
        without_channel += not channel and any(rule.site in ("", usual_site) for rule in elsewhere)
        if protocol.modality == "emg":  # Its steps are states of the muscle, which a file's silence does not imply.
            usual_site, without_site = "", 0
        if protocol.modality == "recruitment":  # It serves any muscle.
            usual_channel = ""
        site, channel, sequence = site or usual_site, channel or usual_channel, None
        if protocol.separate_sweeps:
            taken = numbers.setdefault((trace.side, site, channel), set())
            sequence = trace.sequence if trace.sequence and trace.sequence not in taken else max(taken, default=0) + 1
            taken.add(sequence)
        assigned.append(replace(trace, site=site, channel=channel, sequence=sequence or trace.sequence))
    if without_site:
        notes.append(f"Traces that name no site were taken as {next(iter(sites))}.")
    if without_channel:
        notes.append(f"Traces that name no channel were taken as {next(iter(channels))}.")
    return tuple(assigned), tuple(dict.fromkeys(notes))
