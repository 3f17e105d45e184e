"""Traces that would share a response are replicates only on evidence that they are the same. Others are set apart."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from core.anatomy.scalp import is_scalp_channel
from core.caution import QUESTION, Caution
from core.ingest.likeness import Name, look_alike, only_count
from core.ingest.places import channels_of, sites_of, without
from core.patient import fold
from core.protocol import Protocol
from core.trace import OTHER_MUSCLE, Trace

UNLIKE_TRACES = "unlike-traces"
_TELLING_DETAILS = ("Test Item",)
_SERIAL = 100_000
_MOST_QUOTED = 3
_LONGEST_NAME = 40


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrival:
    """A trace with its place in the protocol, and how that was known."""

    trace: Trace
    origin: str  # Its file's name without the suffix, after its folder's where folders differ.
    names_site: bool = True
    names_channel: bool = True
    own_channel: str = ""  # As its file calls it.
    pool: int | None = None  # Traces that a person gave one number are replicates.
    is_stored: bool = False  # In the study already, so it cannot move.


@dataclass(frozen=True, eq=False)
class _Evidence:
    arrival: Arrival
    label: Name
    file: Name
    settings: tuple[str, ...]

    @property
    def words(self) -> list[str]:
        return [*self.label.words, *self.settings, *self.file.words]


def _evidence(arrival: Arrival, protocol: Protocol, *, sound: bool) -> _Evidence:
    trace, acquisition = arrival.trace, arrival.trace.acquisition
    # A protocol's channel may go by several electrodes, such as CP3 and CP4, which still are not one another.
    of_channel = [alias for alias in channels_of(protocol).get(trace.channel, ()) if not is_scalp_channel(alias)]
    known = (*sites_of(protocol).get(trace.site, ()), *of_channel)
    of_the_test = (*protocol.aliases, *protocol.name.split("-"), protocol.nerve, "nerve", "click")

    def name(text: str) -> Name:
        return Name.of(without(text, of_the_test), trace, known, sound=sound)

    details = (acquisition.details.get(detail, "") for detail in _TELLING_DETAILS)
    settings = [word for text in (acquisition.stimulus, arrival.own_channel, *details) for word in name(text).words]
    settings += [acquisition.details["Sub. ID"]] if "Sub. ID" in acquisition.details else []
    if acquisition.stimulus and acquisition.stimulus_rate_hz:
        settings.append(f"{acquisition.stimulus_rate_hz:.2g}/s")
    # Where a machine states its settings, its labels and file names are mere serial numbers.
    is_described = bool(acquisition.stimulus or acquisition.details.keys() - {OTHER_MUSCLE})
    label = Name(is_understood=True) if is_described else name(trace.label)
    file = Name() if acquisition.stimulus else name(re.sub(r"[-.]|(?<=\d)(?=[A-Z])", " ", arrival.origin))
    return _Evidence(arrival, label, file, tuple(dict.fromkeys(settings)))


def _are_evidently_runs(group: Sequence[_Evidence], protocol: Protocol) -> bool:
    has_sites = len(protocol.steps) > 1 and protocol.stimulus.kind == "electrical"
    if has_sites and not all(each.arrival.names_site for each in group):
        return False  # The next sweep may as well be from the next site.
    labels, files = [each.label for each in group], [each.file for each in group]
    is_one_file = len({each.arrival.origin for each in group}) == 1
    is_said = all(name.is_run for name in labels) or (not is_one_file and all(name.is_run for name in files))
    is_placed = all(each.label.is_understood or (each.file.is_understood and not is_one_file) for each in group)
    numbers_a_thing = len({name.numbers for name in labels}) > 1 and any(name.words for name in labels)
    return (is_said or (is_placed and not numbers_a_thing)) and only_count(labels) and only_count(files)


def _are_numbered_apart(group: Sequence[_Evidence]) -> bool:
    """By what may be levels or frequencies. A long number in a file's name is a serial number or a time."""
    files = [each.file for each in group]
    is_serial = any(number >= _SERIAL for name in files for number in name.numbers)
    return not only_count([each.label for each in group]) or not (only_count(files) or is_serial)


def _by_words(rivals: Sequence[_Evidence]) -> list[list[_Evidence]]:
    labels = [fold(each.arrival.trace.label) for each in rivals]
    runs_on = all(each.label.is_run for each in rivals) and len(set(labels)) == len(labels)  # From file to file.
    if runs_on and len({each.label.folded for each in rivals}) == 1:
        rivals = [replace(each, file=Name()) for each in rivals]
    groups: dict[object, list[_Evidence]] = {}
    for each in rivals:
        pool = each.arrival.pool
        groups.setdefault(frozenset(map(fold, each.words)) if pool is None else pool, []).append(each)
    return list(groups.values())


def _quoted(texts: Iterable[str]) -> str:
    quoted = [f"“{text}”" for text in dict.fromkeys(texts)]
    if len(quoted) > _MOST_QUOTED:
        quoted[_MOST_QUOTED - 1 :] = [f"{len(quoted) - _MOST_QUOTED + 1} more"]
    return " and ".join(filter(None, (", ".join(quoted[:-1]), quoted[-1])))


def _titles(members: Sequence[_Evidence]) -> list[str]:
    """As a person would tell them apart."""
    by_label = len({each.arrival.trace.label for each in members}) > 1
    return [each.arrival.trace.label if by_label else each.arrival.origin for each in members]


def _responses(rivals: Sequence[_Evidence], protocol: Protocol, assumed: list[str]) -> list[list[_Evidence]]:
    """Those that are pooled on their shapes alone are added to `assumed`."""
    groups: list[list[_Evidence]] = []
    for group in _by_words(rivals):
        is_settled = len(group) == 1 or group[0].arrival.pool is not None or protocol.separate_sweeps
        if is_settled or _are_evidently_runs(group, protocol):
            groups.append(group)
        elif _are_numbered_apart(group):
            by_numbers: dict[object, list[_Evidence]] = {}
            for each in group:
                by_numbers.setdefault((each.label.numbers, each.file.numbers), []).append(each)
            groups += by_numbers.values()
        elif look_alike([each.arrival.trace for each in group], protocol.sweep.artifact_ms):
            groups.append(group)
            assumed += _titles(group)
        else:
            groups += [[each] for each in group]
    return groups


def _names(groups: Sequence[Sequence[_Evidence]]) -> list[str]:
    """What sets each group apart. One that says nothing more than the rest keeps the protocol's own names."""
    firsts = [group[0] for group in groups]
    shared = set.intersection(*(set(map(fold, each.words)) for each in firsts))
    names = [" ".join(dict.fromkeys(w for w in each.words if fold(w) not in shared))[:_LONGEST_NAME] for each in firsts]
    if len(set(map(fold, names))) < len(names):
        names = [title[:_LONGEST_NAME] for title in _titles(firsts)]
    if len(set(map(fold, names))) < len(names):
        names = [f"{name} ({number})".strip() for number, name in enumerate(names, 1)]
    return names


def _moved(arrival: Arrival, name: str, *, as_site: bool) -> Trace:
    trace = arrival.trace
    if as_site and not arrival.names_site:
        return replace(trace, site=name)
    if not arrival.names_channel and not trace.acquisition.stimulus:
        return replace(trace, channel=name)
    variant = f"{trace.presentation.variant} {name}".strip()
    return replace(trace, presentation=replace(trace.presentation, variant=variant))


def kept_apart(arrivals: Sequence[Arrival], protocol: Protocol, *, sound: bool) -> tuple[list[Trace], list[Caution]]:
    """The traces that are not yet stored, in their order, and what was done about them."""
    places: dict[object, list[Arrival]] = {}
    for arrival in arrivals:
        if arrival.trace.included and not arrival.trace.control:
            key = arrival.trace.key
            places.setdefault(key.series if protocol.separate_sweeps else key, []).append(arrival)
    moved: dict[str, Trace] = {}
    unlike, assumed = list[str](), list[str]()
    for rivals in places.values():
        if len(rivals) == 1 or all(arrival.is_stored for arrival in rivals):
            continue
        groups = _responses([_evidence(arrival, protocol, sound=sound) for arrival in rivals], protocol, assumed)
        if len(groups) == 1:
            continue
        as_site = any(arrival.names_site and arrival.trace.site for arrival in rivals)
        is_taken = any(arrival.is_stored for arrival in rivals)
        for group, name in zip(groups, _names(groups), strict=True):
            if not any(each.arrival.is_stored for each in group):
                name = name or (group[0].arrival.origin[:_LONGEST_NAME] if is_taken else "")
                moved |= {e.arrival.trace.id: _moved(e.arrival, name, as_site=as_site) for e in group if name}
        if any(group[0].arrival.pool is None for group in groups):
            unlike += _titles([group[0] for group in groups])
    cautions = []
    if unlike:
        text = f"Nothing shows that {_quoted(unlike)} are runs of one response, so they were kept apart."
        cautions.append(Caution(text, UNLIKE_TRACES, "traces_are"))
    if assumed:
        text = f"{_quoted(assumed)} were taken as runs of one response only because they look alike."
        cautions.append(Caution(text, QUESTION, "traces_are"))
    return [moved.get(a.trace.id, a.trace) for a in arrivals if not a.is_stored], cautions
