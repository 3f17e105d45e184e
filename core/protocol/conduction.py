"""The values that follow from where a nerve is stimulated, and the way back from values to sites and segments."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from core.errors import FieldError
from core.patient import fold
from core.protocol import Protocol
from core.protocol.measuring import ValueRule
from core.protocol.recording import Channel, Step

CONDUCTION = ("motor", "sensory")  # The modalities that are recorded and tabulated site by site.
TO_ELECTRODE = "Cathode to active electrode"
OTHER_PLACE = "+"  # Joins a protocol's name to another muscle's, in the name of the test from that muscle.
_PLACES = ("distal", "proximal", "upper")
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Segment:
    distal: str
    proximal: str
    names: dict[str, str]  # Of those that it has: velocity, amplitude_drop, area_drop, dispersion.


def within_sentence(site: str) -> str:
    return site if site.startswith("Erb") or site[1:2].isupper() else site[:1].lower() + site[1:]


def _amplitude(name: str, site: str, modality: str) -> ValueRule:
    return ValueRule(
        name=name,
        label=f"{site} amplitude",
        kind="amplitude",
        of=(f"{site}/onset", f"{site}/peak", f"{site}/end"),
        unit="mV" if modality == "motor" else "",
    )


def _latency(name: str, site: str, marker: str = "onset") -> ValueRule:
    label = f"{site} {'latency' if marker == 'onset' else 'peak latency'}"
    return ValueRule(name=name, label=label, kind="latency", of=(f"{site}/{marker}",))


def _site_rules(prefix: str, site: str, modality: str) -> Iterator[ValueRule]:
    yield _latency(f"{prefix}_latency", site)
    if modality == "sensory":
        yield _latency(f"{prefix}_peak_latency", site, "peak")
    yield _amplitude(f"{prefix}_amplitude", site, modality)
    if modality == "motor":
        ends = (f"{site}/onset", f"{site}/end")
        yield ValueRule(name=f"{prefix}_duration", label=f"{site} duration", kind="interval", of=ends)
        yield ValueRule(name=f"{prefix}_area", label=f"{site} area", kind="area", of=ends, unit="mV·ms")


def _velocity(prefix: str, title: str, distal: str, proximal: str) -> ValueRule:
    onsets = (f"{distal}/onset", f"{proximal}/onset")
    return ValueRule(name=f"{prefix}velocity", label=f"Velocity, {title}", kind="velocity", of=onsets)


def _changes(prefix: str, title: str, distal: dict[str, str], proximal: dict[str, str]) -> Iterator[ValueRule]:
    """Between two sites, whose values are named as `site_values` names them."""
    for name, quantity in (("amplitude_drop", "amplitude"), ("area_drop", "area"), ("dispersion", "duration")):
        if quantity in distal and quantity in proximal:
            yield ValueRule(
                name=prefix + name,
                label=f"{name.replace('_', ' ').capitalize()}, {title}",
                kind="increase" if name == "dispersion" else "drop",
                of=(distal[quantity], proximal[quantity]),
            )


def motor_values(steps: Sequence[Step], segments: Sequence[str]) -> tuple[ValueRule, ...]:
    """For up to three sites. `segments` are the titles of the stretches between them."""
    places = dict(zip(_PLACES, (step.site for step in steps), strict=False))
    rules = [rule for place, site in places.items() for rule in _site_rules(place, site, "motor")]
    for title, (near, far) in zip(segments, pairwise(places), strict=True):
        prefix = "across_" if far == "upper" or title.startswith("across") else ""
        if steps[_PLACES.index(far)].distance_label:
            rules.append(_velocity(prefix, title, places[near], places[far]))
        names = ({each: f"{place}_{each}" for each in ("amplitude", "area", "duration")} for place in (near, far))
        rules += _changes(prefix, title, *names)
    known = {rule.name for rule in rules}
    if known >= {"velocity", "across_velocity"}:
        label, speeds = (
            f"Slowing{' ' if segments[1].startswith('across') else ', '}{segments[1]}",
            ("velocity", "across_velocity"),
        )
        rules.append(ValueRule(name="across_slowing", label=label, kind="difference", of=speeds))
        rules.append(
            ValueRule(name="across_slowing_percent", label=f"Relative {label.lower()}", kind="drop", of=speeds)
        )
    if "velocity" in known:
        operands = ("velocity", "distal_latency")
        rules.append(
            ValueRule(name="terminal_latency_index", label="Terminal latency index", kind="terminal_index", of=operands)
        )
    return tuple(rules)


def comparison_values(steps: Sequence[Step], modality: str) -> tuple[ValueRule, ...]:
    """The first nerve's latency less the second's: to the onset in a muscle, otherwise to the peak."""
    rules = []
    for step in steps:
        rules.append(_latency(f"{step.site.lower()}_latency", step.site, "onset" if modality == "motor" else "peak"))
        rules.append(_amplitude(f"{step.site.lower()}_amplitude", step.site, modality))
    difference = ValueRule(
        name="difference",
        label=f"{steps[0].site} − {steps[1].site.lower()} latency",
        kind="difference",
        of=(rules[0].name, rules[2].name),
        decimals=1,
        equal_distances=True,
    )
    return (*rules, difference)


def inching_values(steps: Sequence[Step], modality: str) -> tuple[ValueRule, ...]:
    rules = []
    for number, step in enumerate(steps):
        rules += [_latency(f"latency_{number}", step.site), _amplitude(f"amplitude_{number}", step.site, modality)]
    for number, (near, far) in enumerate(pairwise(steps), 1):
        label = f"Latency step, {near.site.lower()} to {far.site.lower()}"
        operands = (f"latency_{number}", f"latency_{number - 1}")
        rules.append(ValueRule(name=f"step_{number}", label=label, kind="difference", of=operands, decimals=1))
    return tuple(rules)


def site_of(protocol: Protocol, rule: ValueRule) -> str:
    """Where the last marker lies of a value that is read from markers."""
    site, name = rule.operands[-1]
    site = site or next((marker.site for marker in protocol.markers if marker.name == name), "")
    return site or next(step.site for step in protocol.steps or (Step(),))


def site_values(protocol: Protocol, site: str) -> dict[str, str]:
    """The names of a site's latency, amplitude, duration and area, as far as it has them."""
    quantities = {"latency": "latency", "amplitude": "amplitude", "interval": "duration", "area": "area"}
    names: dict[str, str] = {}
    for rule in protocol.values:
        if rule.kind in quantities and len({own for own, _ in rule.operands}) == 1 and site_of(protocol, rule) == site:
            names.setdefault(quantities[rule.kind], rule.name)
    return names


def segments_of(protocol: Protocol) -> list[Segment]:
    """Found from the values themselves, so that a laboratory's own protocol has them too."""
    places = {
        name: (step.site, quantity)
        for step in protocol.steps
        for quantity, name in site_values(protocol, step.site).items()
    }
    changes = {
        ("drop", "amplitude"): "amplitude_drop",
        ("drop", "area"): "area_drop",
        ("increase", "duration"): "dispersion",
    }
    found: dict[tuple[str, str], dict[str, str]] = {}
    for rule in protocol.values:
        if rule.kind == "velocity" and len(rule.of) == 2:
            found.setdefault((rule.operands[0][0], rule.operands[1][0]), {})["velocity"] = rule.name
        elif rule.kind in ("drop", "increase") and all(name in places for name in rule.of):
            (distal, quantity), (proximal, _) = (places[name] for name in rule.of)
            if change := changes.get((rule.kind, quantity)):
                found.setdefault((distal, proximal), {})[change] = rule.name
    return [Segment(*sites, names) for sites, names in found.items()]


def lags_of(protocol: Protocol) -> dict[str, ValueRule]:
    """The latency differences of a comparison or of inching, each under the later of its two sites."""
    sites = [step.site for step in protocol.steps]
    latencies = {rule.name: site_of(protocol, rule) for rule in protocol.values if rule.kind == "latency"}
    return {
        max((latencies[name] for name in rule.of), key=sites.index): rule
        for rule in protocol.values
        if protocol.modality in CONDUCTION and sites and rule.kind == "difference" and set(rule.of) <= set(latencies)
    }


def is_routine(protocol: Protocol) -> bool:
    """One nerve to a muscle or skin of its own: no comparison, inching or search for an anomaly."""
    is_expected = protocol.modality == "sensory" or any(rule.obligate for rule in protocol.markers)
    return protocol.modality in CONDUCTION and is_expected and not lags_of(protocol)


def takes_more_sites(protocol: Protocol) -> bool:
    has_markers = {"onset", "peak", "end"} <= {rule.name for rule in protocol.markers if not rule.site}
    has_sites = bool(protocol.steps) and all(step.site for step in protocol.steps)
    return protocol.modality in CONDUCTION and has_markers and has_sites and not lags_of(protocol)


def _checked_name(field: str, name: str) -> str:
    name = " ".join(name.split())
    if not re.search(r"[^\W_]", name) or "/" in name or len(name) > _LONGEST_NAME:
        raise FieldError(field, f"Give the {field} a name of at most {_LONGEST_NAME} characters, without a slash.")
    return name


def _pinned(protocol: Protocol, rule: ValueRule) -> ValueRule:
    """A value that names no site means the only one there was."""
    if rule.kind not in ("latency", "interval", "amplitude", "area", "velocity"):
        return rule
    return replace(rule, of=tuple(f"{site or protocol.steps[0].site}/{name}" for site, name in rule.operands))


def with_site(protocol: Protocol, step: Step, above: str | None) -> Protocol:
    """With one more site, next above that one, or distal to all for None. The values there were stay as they are."""
    site, sites = _checked_name("site", step.site), [own.site for own in protocol.steps]
    if fold(site) in map(fold, sites):
        raise FieldError("site", f"This test has the site {site} already.")
    prefix = "_".join(re.findall(r"[^\W_]+", fold(site).replace("'", "")))
    while any(rule.name.startswith(f"{prefix}_") for rule in protocol.values):
        prefix += "_site"
    distal, proximal = (site, sites[0]) if above is None else (above, site)
    title = f"{within_sentence(distal)} to {within_sentence(proximal)}"
    label = TO_ELECTRODE if above is None else title[0].upper() + title[1:]
    steps = list(protocol.steps)
    steps.insert(
        0 if above is None else sites.index(above) + 1,
        replace(step, site=site, distance_label=label, ground=steps[0].ground, optional=True),
    )
    values = (*(_pinned(protocol, rule) for rule in protocol.values), *_site_rules(prefix, site, protocol.modality))
    wider = replace(protocol, steps=tuple(steps), values=values)
    added = [replace(_velocity(f"{prefix}_", title, distal, proximal), from_stimulus=above is None)]
    if protocol.modality == "motor":  # A sensory response shrinks with distance in everybody.
        added += _changes(f"{prefix}_", title, site_values(wider, distal), site_values(wider, proximal))
    return replace(wider, values=(*values, *added))


def recorded_from(protocol: Protocol, place: str) -> Protocol:
    """The same stimuli to another muscle or patch of skin. It has a name of its own, and so none of the limits."""
    place = _checked_name("muscle", place)
    title, brief = (re.sub(" to [^,]*$", "", text) for text in (protocol.title, protocol.brief_title))
    return replace(
        protocol,
        name=f"{protocol.name.partition(OTHER_PLACE)[0]}{OTHER_PLACE}{place}",
        title=f"{title} to {place}",
        short_title=f"{brief} to {place}",
        description="",
        channels=(Channel(name=place, active=place),),
        steps=tuple(replace(step, channels=(), distance_mm=None) for step in protocol.steps),
        markers=tuple(replace(rule, channel="") for rule in protocol.markers),
    )
