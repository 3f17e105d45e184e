"""Fitting traces from a file to a protocol's sites and channels."""

from collections.abc import Sequence
from dataclasses import replace

from core.patient import fold
from core.protocol import Protocol
from core.trace import Trace


def _named(text: str, names: dict[str, tuple[str, ...]]) -> str:
    """The name with the longest spelling that occurs in the text."""
    hits = [(len(s), name) for name, aliases in names.items() for s in (name, *aliases) if s and fold(s) in fold(text)]
    return max(hits)[1] if hits else ""


def assign(traces: Sequence[Trace], protocol: Protocol) -> tuple[tuple[Trace, ...], tuple[str, ...]]:
    """The traces with site, channel, sequence and stimulus time settled, and what was assumed."""
    sites = {step.site: step.aliases for step in protocol.steps}
    channels = {channel.name: channel.aliases for channel in protocol.channels}
    assigned = []
    for number, trace in enumerate(traces, 1):
        text = f"{trace.site} {trace.channel} {trace.label}"
        assigned.append(
            replace(
                trace,
                site=_named(text, sites) or trace.site or next(iter(sites), ""),
                channel=_named(text, channels) or trace.channel or next(iter(channels), ""),
                sequence=trace.sequence or (number if protocol.separate_sweeps else None),
            )
        )
    unknown = any(not trace.acquisition.stimulus_time_known for trace in traces)
    return tuple(assigned), ("The file does not give the stimulus time.",) if unknown else ()
