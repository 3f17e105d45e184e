"""Choosing channels by name, and derivations as “A-B”."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from core.errors import FieldError
from core.patient import fold
from core.protocol import Protocol
from core.recording import MICROVOLTS, UNCALIBRATED, Continuous, Selection, Signal
from core.trace import Trace, new_id


def _squeezed(text: str) -> str:
    return fold(text).replace(" ", "")


def _electrode(label: str) -> str:
    """“EEG Cz-Ref” is Cz."""
    return _squeezed(re.sub(r"(?i)^(?:EEG|EMG|EOG|ERG|EP|NC) |-ref$|\.+$", "", label))


def same_name(name: str, labels: Collection[str]) -> list[str]:
    """The labels that a typed name means: itself, else in any case and spacing, with * for any text."""
    for spelling in (str, _squeezed, _electrode):
        if found := [label for label in labels if spelling(label) == spelling(name)]:
            return found
    pattern = fold(name).replace("[", "[[]")
    return [label for label in labels if "*" in name and fnmatchcase(fold(label), pattern)]


def derivation_name(first: str, second: str) -> str:
    return f"{first}–{second}"


def _resolved(name: str, labels: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of a label and the label to subtract from it, which may be "". A name may itself hold a hyphen."""
    if found := same_name(name, labels):
        return [(label, "") for label in dict.fromkeys(found)]
    for minus in re.finditer("[-–−]", name):
        first, second = (same_name(part.strip(), labels) for part in (name[: minus.start()], name[minus.end() :]))
        if len(first) == len(second) == 1:
            return [(first[0], second[0])]
    return []


def _required(names: Sequence[str], labels: Sequence[str]) -> list[tuple[str, str]]:
    pairs = []
    for name in names:
        if not (found := _resolved(name, labels)):
            listed = ", ".join(labels[:12]) + (" and more" if len(labels) > 12 else "")
            raise FieldError("channels", f"No channel is called “{name}”; choose from {listed}.")
        pairs += found
    return list(dict.fromkeys(pairs))


def _difference(first: Signal, second: Signal) -> Signal:
    if (first.rate_hz, first.length, first.unit) != (second.rate_hz, second.length, second.unit):
        raise FieldError(
            "channels", f"“{first.label}” and “{second.label}” differ in rate or unit; choose another pair."
        )
    label = derivation_name(first.label, second.label)
    return replace(first, label=label, read=lambda start, stop: first.read(start, stop) - second.read(start, stop))


def named_signals(continuous: Continuous, names: Sequence[str]) -> list[Signal]:
    by_label = {signal.label: signal for signal in continuous.signals}
    pairs = _required(names, list(by_label))
    return [_difference(by_label[first], by_label[second]) if second else by_label[first] for first, second in pairs]


def usual_channels(continuous: Continuous, protocol: Protocol | None) -> list[str]:
    """The protocol's channels as far as the recording has them; if it has none, all that are voltages."""
    voltages = (signal.label for signal in continuous.signals if signal.unit == MICROVOLTS)
    labels = [label for label in voltages if label not in continuous.trigger_channels]
    pairs = []
    for channel in protocol.channels if protocol else ():
        spellings = (channel.name, f"{channel.active}-{channel.reference}", *channel.aliases)
        pairs += next(filter(None, (_resolved(name, labels) for name in spellings)), [])
    return [derivation_name(*pair) if pair[1] else pair[0] for pair in dict.fromkeys(pairs)] or labels


def chosen_signals(continuous: Continuous, selection: Selection, protocol: Protocol | None) -> list[Signal]:
    names = selection.channels or [n for n in usual_channels(continuous, protocol) if not _is_trigger(n, selection)]
    signals = named_signals(continuous, names)
    if not continuous.signals:
        raise FieldError("channels", "It holds annotations but no signal; open the recording that they belong to.")
    others = [signal for signal in signals if signal.unit != MICROVOLTS]
    if others or not signals:
        example = (others or continuous.signals)[0]
        if example.unit in ("", UNCALIBRATED):
            raise FieldError("unit", f"“{example.label}” has no calibration; give the unit of its numbers.")
        raise FieldError("channels", f"“{example.label}” is not a voltage; choose another channel.")
    return signals


def _is_trigger(label: str, selection: Selection) -> bool:
    return any(same_name(name, [label]) for name in selection.triggers)


def chosen_traces(traces: Sequence[Trace], names: Sequence[str]) -> list[Trace]:
    """By label, or else by channel."""
    if not names or not traces:
        return list(traces)
    known = list(dict.fromkeys(filter(None, (text for trace in traces for text in (trace.channel, trace.label)))))
    chosen: dict[str, Trace] = {}
    for first, second in _required(names, known):
        minuends, subtrahends = ([t for t in traces if name in (t.label, t.channel)] for name in (first, second))
        if not second:
            chosen |= {trace.id: replace(trace, included=True) for trace in minuends}
            continue
        timings = [[(t.rate_hz, t.start_ms, len(t.samples)) for t in group] for group in (minuends, subtrahends)]
        if timings[0] != timings[1]:
            raise FieldError("channels", f"“{first}” and “{second}” differ in timing or number; choose another pair.")
        for a, b in zip(minuends, subtrahends, strict=True):
            name = derivation_name(first, second)
            halves = None if a.halves is None or b.halves is None else a.halves - b.halves
            made = replace(
                a,
                samples=a.samples - b.samples,
                halves=halves,
                single_sweeps=None,
                label=name,
                channel=name,
                id=new_id(),
            )
            chosen[made.id] = made
    return list(chosen.values())
