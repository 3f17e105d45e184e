"""Which inputs of an amplifier or a recording make the protocol's channels and triggers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.acquisition.source import Setup, SourceError, Trigger
from core.acquisition.trigger_channel import TriggerChannel, TriggerKind
from core.patient import fold
from core.protocol import Protocol
from core.protocol.recording import Channel
from core.trace import Samples, Side


@dataclass(frozen=True)
class Input:
    label: str
    uv_per_unit: float | None = None  # None if the source does not say that it is a voltage.


@dataclass(frozen=True)
class Lead:
    active: str
    reference: str = ""  # Subtracted; empty where the amplifier has done so.


@dataclass(frozen=True, kw_only=True)
class Connections:
    leads: dict[str, Lead] = field(default_factory=dict)  # By the protocol's channel.
    trigger_input: str = ""


@dataclass(frozen=True, kw_only=True)
class Wiring:
    connections: Connections
    right: Connections | None = None  # For the right side, where it differs.
    uv_per_unit: float | None = None  # None takes each input's own unit.
    range_uv: float | None = None  # The size at which an input clips, if the user knows it.
    trigger_kind: TriggerKind | None = None  # None takes the source's markers.
    trigger_threshold: float | None = None  # In the input's own unit.
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # The labels of each stimulus class; "" for any.
    delay_ms: float = 0.0  # From a trigger to its stimulus.
    markers_exact: bool = False  # The markers are timed by hardware, or their delay has been measured.

    @property
    def latency_calibrated(self) -> bool:
        return self.trigger_kind is not None or self.markers_exact


def channels_of(protocol: Protocol) -> tuple[Channel, ...]:
    return protocol.channels or (Channel(name=""),)


def named_apart(labels: Iterable[str]) -> list[str]:
    """Inputs are chosen by label, so none may be empty or repeated."""
    given = list(labels)
    return [
        f"{label or 'Input'} {number}" if not label or given.count(label) > 1 else label
        for number, label in enumerate(given, 1)
    ]


def proposed_connections(protocol: Protocol, inputs: Sequence[Input]) -> Connections:
    """Only what the names make plain; the rest is left for the user to choose."""

    def spelling(text: str) -> str:
        return re.sub(r"^(eeg|emg) |[\s–-]", "", fold(text))

    labels = {spelling(item.label): item.label for item in inputs}
    leads = {}
    for channel in channels_of(protocol):
        active, reference = (labels.get(spelling(name)) for name in (channel.active, channel.reference))
        whole = next((labels[s] for s in map(spelling, (channel.name, *channel.aliases)) if s in labels), None)
        if active and reference:
            leads[channel.name] = Lead(active, reference)
        elif whole or len(inputs) == len(channels_of(protocol)) == 1:
            leads[channel.name] = Lead(whole or inputs[0].label)
    triggers = (item.label for item in inputs if re.match(r"trig|sti\b|stim|status|ttl", fold(item.label)))
    return Connections(leads=leads, trigger_input=next(triggers, ""))


class Harness:
    """The wiring for one set-up. It is fed the inputs at `rows`, in that order."""

    def __init__(self, wiring: Wiring, inputs: Sequence[Input], setup: Setup, rate_hz: float) -> None:
        connections = wiring.right if wiring.right and setup.side is Side.RIGHT else wiring.connections
        wanted = [c.name for c in channels_of(setup.protocol) if c.name in (setup.step.channels or (c.name,))]
        leads = {name: connections.leads[name] for name in wanted if name in connections.leads}
        if not leads:
            raise SourceError(f"No input is connected to {' or '.join(wanted) or 'the channel'}. Set up the source.")
        stimulus = setup.step.stimulus or setup.protocol.stimulus
        self._trigger_channel = None
        used = list(dict.fromkeys(label for lead in leads.values() for label in (lead.active, lead.reference) if label))
        places = {item.label: place for place, item in enumerate(inputs)}
        if wiring.trigger_kind and stimulus.kind != "none":
            if not connections.trigger_input:
                raise SourceError("Choose the input that carries the triggers.")
            interval_s = 1 / stimulus.rate_hz
            self._trigger_channel = TriggerChannel(wiring.trigger_kind, rate_hz, interval_s, wiring.trigger_threshold)
            used.append(connections.trigger_input)
        for label in used:
            if label not in places:
                raise SourceError(f"There is no input “{label}” any more. Set up the source again.")
        self.channels, self.rows = tuple(leads), [places[label] for label in used]
        self._weights = _weights(leads, [inputs[row] for row in self.rows], wiring.uv_per_unit)
        # After a subtraction, an input at its limit no longer shows as a certain size.
        self.full_scale_uv = None if any(lead.reference for lead in leads.values()) else wiring.range_uv
        self._classes = _classes_by_code(wiring, [item.name for item in stimulus.classes])
        self._delay = round(wiring.delay_ms * rate_hz / 1000)

    def signals(self, values: Samples) -> Samples:
        """Channels × samples in µV."""
        return np.array([sum(weight * values[row] for row, weight in terms) for terms in self._weights])

    def triggers(self, values: Samples, first_sample: int, markers: Iterable[Trigger]) -> tuple[Trigger, ...]:
        # Several makers' programs mark the end of each pulse as “0”.
        starts = (marker for marker in markers if marker.label != "0" or "0" in self._classes)
        found = self._trigger_channel.feed(values[-1], first_sample) if self._trigger_channel else starts
        return tuple(
            replace(trigger, sample=trigger.sample + self._delay, label=self._classes.get(fold(trigger.label), ""))
            for trigger in found
            if not self._classes or not trigger.label or fold(trigger.label) in self._classes
        )


def _weights(
    leads: Mapping[str, Lead], inputs: Sequence[Input], uv_per_unit: float | None
) -> list[list[tuple[int, float]]]:
    def term(label: str, sign: int) -> tuple[int, float]:
        row = next(row for row, item in enumerate(inputs) if item.label == label)
        if (factor := uv_per_unit or inputs[row].uv_per_unit) is None:
            raise SourceError(f"The source does not say in what unit “{label}” is. Choose the unit.")
        return row, sign * factor

    for name, lead in leads.items():
        if lead.active == lead.reference:
            raise SourceError(f"{name or 'The channel'} has the same input as its reference, so it would be flat.")
    return [[term(lead.active, 1), *([term(lead.reference, -1)] if lead.reference else [])] for lead in leads.values()]


def _classes_by_code(wiring: Wiring, classes: Sequence[str]) -> dict[str, str]:
    """A class without codes is known by its own name."""
    pairs = [(fold(code), name) for name in classes for code in wiring.codes.get(name) or (name,)]
    if len(dict(pairs)) < len(set(pairs)):
        raise SourceError("One marker cannot stand for two classes of stimulus.")
    return dict(pairs) or {fold(code): "" for code in wiring.codes.get("", ())}
