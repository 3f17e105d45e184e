"""What a protocol says about the responses that are monitored with it."""

import re
from dataclasses import dataclass, replace

from core.entries.monitoring import ResponseKind, SeriesKey
from core.errors import DawsonError
from core.protocol import Protocol
from core.protocol.measuring import MarkerRule
from core.protocol.recording import Step, Stimulus, Sweep
from core.trace import ResponseKey

MONITORING = "monitoring"  # The modality and the wizard.
_EAR_TO_EAR = re.compile(r"(?i)[AM][12ic] ?[-–] ?[AM][12ic]")


@dataclass(frozen=True)
class Monitored:
    """One channel of one step."""

    kind: ResponseKind
    stimulus: Stimulus
    sweep: Sweep
    rules: tuple[MarkerRule, ...]

    @property
    def lead(self) -> MarkerRule | None:
        """The marker whose latency is followed: a muscle's onset, or else the last wave that everybody has."""
        if self.kind == "motor":
            return next(iter(self.rules), None)
        peaks = [rule for rule in self.rules if rule.kind in ("positive", "negative")]
        obligate = [rule for rule in peaks if rule.obligate]
        return obligate[-1] if obligate else next(iter(peaks), None)

    @property
    def trough(self) -> MarkerRule | None:
        """The next peak of the other sign, to which the amplitude is measured."""
        if (lead := self.lead) is None or self.kind == "motor":
            return None
        later = self.rules[self.rules.index(lead) + 1 :]
        return next((rule for rule in later if {rule.kind, lead.kind} == {"positive", "negative"}), None)

    @property
    def sign(self) -> int:
        return -1 if self.lead and self.lead.kind == "negative" else 1


def step_of(protocol: Protocol, site: str) -> Step:
    return protocol.step_for(site) or Step()


def kind_of(protocol: Protocol, site: str) -> ResponseKind:
    step = step_of(protocol, site)
    if (step.stimulus or protocol.stimulus).kind in ("click", "tone"):
        return "baep"
    has_onset = any(rule.kind == "onset" and rule.site in ("", step.site) for rule in protocol.markers)
    return "motor" if has_onset else "sep"


def monitored(protocol: Protocol, key: SeriesKey) -> Monitored:
    step = step_of(protocol, key.site)
    return Monitored(
        kind_of(protocol, key.site),
        step.stimulus or protocol.stimulus,
        step.sweep or protocol.sweep,
        protocol.markers_for(ResponseKey(key.side, key.site, key.channel)),
    )


def shows_wave_five(channel: str) -> bool:
    """Wave V points to the vertex, so a lead from ear to ear hardly sees it."""
    return not _EAR_TO_EAR.fullmatch(channel.strip())


def control_of(protocol: Protocol, key: SeriesKey) -> SeriesKey | None:
    """Of a somatosensory response, the channel nearest to the stimulus, unless that is its own."""
    if kind_of(protocol, key.site) != "sep":
        return None
    names = step_of(protocol, key.site).channels or [channel.name for channel in protocol.channels]
    leads = {name: monitored(protocol, replace(key, channel=name)).lead for name in names}
    arrivals_ms = {name: lead.expected_ms for name, lead in leads.items() if lead}
    first = min(arrivals_ms, key=arrivals_ms.__getitem__, default=key.channel)
    return None if first == key.channel else replace(key, channel=first)


def can_be_monitored(protocol: Protocol) -> bool:
    stimuli = [step.stimulus or protocol.stimulus for step in protocol.steps or (Step(),)]
    return bool(protocol.markers) and not any(each.kind in ("oddball", "checkerboard") for each in stimuli)


def as_monitoring(protocol: Protocol) -> Protocol:
    """A diagnostic protocol's stimuli and markers, without its values, which hold for one moment only."""
    if protocol.wizard == MONITORING:
        return protocol
    if not can_be_monitored(protocol):
        raise DawsonError(
            f"{protocol.title} cannot be monitored. Choose a protocol for a BAEP, an SEP or a motor response."
        )
    return replace(
        protocol,
        name=f"monitor-{protocol.name}",
        title=f"{protocol.brief_title} monitoring",
        short_title="",
        group="Monitoring",
        modality=MONITORING,
        wizard=MONITORING,
        separate_sweeps=False,
        values=(),
        analyses=(),
    )
