"""Every check of a study, live or imported, and the spreading of each doubt to what rests on it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from core.caution import Fault
from core.measure.quality import marks, signals
from core.measure.quality.inspection import Inspection
from core.measure.quality.signs import Sign, doubts_from
from core.measure.quality.values import SideCheck, impossibility
from core.measure.settings import checks as settings
from core.measure.values.from_markers import Marked
from core.protocol.measuring import OF_VALUES
from core.review import Doubt, SideValue
from core.study import Study
from core.trace import ResponseKey, Side

_WITHOUT_TRACES_TO_CHECK = ("blood-flow",)


def _of_series(pairs: Sequence[marks.Pair], damaged: set[ResponseKey]) -> Iterator[Sign]:
    sides: dict[Side | None, dict[ResponseKey, list[marks.Pair]]] = {}
    for pair in pairs:
        key = pair[0].response.key
        sides.setdefault(key.side, {}).setdefault(key.series, []).append(pair)
    for side in sides.values():
        suspects = []
        for series in side.values():
            seen, measured = marks.strongest(series)
            key = seen.response.key
            if key in damaged or key.presentation.clamped or key.presentation.polarity:  # Its shape says nothing.
                continue
            is_foreign = key.channel not in ("", seen.study.protocol.place_of(key)[1])
            if artifacts := list(marks.artifact_signs(seen, measured)):
                yield from (replace(sign, responses=[own.response for own, _ in series]) for sign in artifacts)
            elif (not is_foreign or len(side) == 1) and marks.is_inverted(seen, measured):
                suspects.append(series)
        yield from marks.polarity_signs(list(side.values()), suspects)


def signal_doubts(study: Study, marked: Sequence[Marked]) -> list[Doubt]:
    if study.protocol.modality in _WITHOUT_TRACES_TO_CHECK:
        return []
    pairs = [(Inspection(study, each.response), each.measured) for each in marked]
    signs = list(signals.copy_signs([seen for seen, _ in pairs]))
    damaged = set()
    for (seen, measured), before in zip(pairs, [None, *(each.response for each in marked)], strict=False):
        if own := list(signals.damage_signs(seen, measured.markers)) or list(signals.hum_signs(seen, before)):
            damaged.add(seen.response.key)
        signs += [*own, *(s for s in signals.run_signs(seen) if not own or s.fault is Fault.DUPLICATE)]
    pairs = [pair for pair in pairs if pair[0].rules]
    signs += _of_series(pairs, damaged)
    together: dict[ResponseKey, list[marks.Pair]] = {}
    for seen, measured in pairs:
        signs += marks.order_signs(seen, measured)
        if seen.response.key not in damaged and len(study.protocol.channels) > 1:
            together.setdefault(replace(seen.response.key, channel=""), []).append((seen, measured))
    signs += (sign for channels in together.values() for sign in marks.channel_signs(channels))
    return doubts_from(study, signs)


def value_doubts(study: Study, marked: Sequence[Marked], values: Mapping[str, SideValue]) -> list[Doubt]:
    """Of one side."""
    return doubts_from(study, SideCheck(study, marked, values).signs())


def _distinct(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(dict.fromkeys(faults))


def in_doubt(study: Study, marked: Marked, doubts: Sequence[Doubt]) -> Marked:
    """The response with its open faults on it and on its markers. Where it is clipped stays so when settled."""
    key = marked.key
    if not (own := [doubt for doubt in doubts if key in doubt.responses]):
        return marked
    if any(doubt.fault is Fault.CLIPPING for doubt in own):
        seen = Inspection(study, marked.response)
        damage = (each for run in marked.response.replicates for each in seen.damage(run))
        marked = replace(marked, clipped_ms=tuple((d.from_ms, d.to_ms) for d in damage if d.kind == "clipped"))
    own = [doubt for doubt in own if not doubt.settled]
    markers = {
        name: replace(marker, faults=_distinct(d.fault for d in own if d.markers is None or name in d.markers))
        for name, marker in marked.measured.markers.items()
    }
    return replace(marked, measured=replace(marked.measured, markers=markers, faults=_distinct(d.fault for d in own)))


def _through_markers(measured: SideValue, doubts: Sequence[Doubt]) -> Iterator[Fault]:
    """A summary of many sweeps bears a few faulty ones."""
    keys = {key for key, _ in measured.markers}
    for fault in _distinct(doubt.fault for doubt in doubts):
        own = [doubt for doubt in doubts if doubt.fault is fault]
        hit = {
            key
            for key, name in measured.markers
            if any(key in d.responses and (d.markers is None or name in d.markers) for d in own)
        }
        if len(hit) > settings.MOST_FAULTY * len(keys):
            yield fault


def spread(study: Study, values: Mapping[str, SideValue], doubts: Sequence[Doubt]) -> dict[str, SideValue]:
    """The values of one side, each in doubt if anything that it rests on is."""
    if not doubts:
        return dict(values)
    found: dict[str, SideValue] = {}
    still_open = [doubt for doubt in doubts if not doubt.settled]
    for rule in (rule for rule in study.protocol.values if rule.name in values):
        measured = values[rule.name]
        parts = [found[name] for _, name in rule.operands if name in found] if rule.kind in OF_VALUES else []
        faults = [*_through_markers(measured, still_open), *(d.fault for d in still_open if rule.name in d.values)]
        if rule.kind == "threshold":  # Any level could have moved it.
            series = {key.series for key, _ in measured.markers}
            faults += (d.fault for d in still_open if any(key.series in series for key in d.responses))
        faults += (fault for part in (measured, *parts) for fault in part.faults if measured.markers)
        impossible = bool(impossibility(study, rule, measured)) or any(part.impossible for part in parts)
        doubtful = measured.doubtful or bool(faults) or impossible
        found[rule.name] = replace(measured, faults=_distinct(faults), doubtful=doubtful, impossible=impossible)
    return found
