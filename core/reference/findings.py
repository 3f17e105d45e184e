"""Plain sentences drafted from the flags, for the clinician to edit. They state; they never diagnose."""

from collections.abc import Iterator, Sequence

from core.protocol import Protocol
from core.reference.printed import broken_limit, loss_percent
from core.results import Lack, number_text
from core.review import Judgement, MeasuredSide, Measurements, SideValue, Status
from core.trace import Side

_WORDS = {("ms", "high"): "prolonged", ("ms", "low"): "short", ("m/s", "low"): "slowed"}
_MOST_NAMED = 4
_PROPER_NAMES = ("Erb", "Hmax", "Mmax")


def _with_detail_in_brackets(label: str) -> str:
    name, comma, detail = label.partition(", ")
    return f"{name} ({detail})" if comma else name


def _within_sentence(label: str) -> str:
    """“Wave V” loses its capital; “N20 latency” and “I–V interval” keep theirs."""
    is_word = label[1:2].islower() and not label.startswith(_PROPER_NAMES)
    return _with_detail_in_brackets(label[0].lower() + label[1:] if is_word else label)


def _on_side(side: Side | None, text: str) -> str:
    return f"{side.capitalize()} {_within_sentence(text)}" if side else text[0].upper() + text[1:]


def _reservation(*texts: str) -> str:
    said = "; ".join(dict.fromkeys(filter(None, texts)))
    return f" ({said})" if said else ""


def beyond_limit(judgement: Judgement, measured: SideValue, kind: str = "") -> str:
    """`kind` is that of the value's rule."""
    value = measured.value
    word = _WORDS.get((value.unit, judgement.flag), "increased" if judgement.flag == "high" else "reduced")
    if kind in ("decrement", "increment") and judgement.flag == "high":
        word = "above the limit"
    reservation = _reservation(measured.doubt_text, judgement.caveat)
    return f"{_on_side(judgement.side, value.label)} {word}: {value}, {broken_limit(judgement, value)}{reservation}."


def _larger(left: SideValue, right: SideValue) -> Side:
    return Side.LEFT if (left.value.number or 0) > (right.value.number or 0) else Side.RIGHT


def _between_sides(judgement: Judgement, left: SideValue, right: SideValue) -> str:
    value, number, larger = left.value, judgement.number or 0, _larger(left, right)
    reservation = _reservation(left.doubt_text, right.doubt_text, judgement.caveat)
    if not judgement.flag:
        return f"Side difference of {_within_sentence(value.label)} within its limit{reservation}."
    name = _on_side(None, _with_detail_in_brackets(value.label))
    if judgement.of == "side-ratio" and judgement.low is not None and judgement.flag == "low":
        loss, most = loss_percent(number), loss_percent(judgement.low)
        return f"{name} {loss} % smaller on the {larger.opposite}, limit {most} %{reservation}."
    size = f"{number_text(number, value.decimals)} {value.unit}".strip()
    ways = {"ms": f"longer on the {larger}", "m/s": f"slower on the {larger.opposite}"}
    way = ways.get(value.unit, f"larger on the {larger}")
    return f"{name} {way} by {size}, {broken_limit(judgement, value)}{reservation}."


def _follows_from_one_side(between: Judgement, larger: Side, judgements: Sequence[Judgement]) -> bool:
    """Whether the value is plainly beyond its limit on the worse side alone, so that the difference is no news."""
    own = [j for j in judgements if j.name == between.name and j.of == "value"]
    flagged = [(j.side, j.flag) for j in own if j.flag]
    is_plain = all(_is_judged(j) and not (j.doubtful or j.caveat) for j in (between, *own))
    return is_plain and flagged in ([(larger, "high")], [(larger.opposite, "low")])


def _missing(protocol: Protocol, measurements: Measurements, side: MeasuredSide) -> Iterator[str]:
    """In a series, single responses are expected to be missing: only its summary values count."""
    if protocol.modality == "f-wave" and (lacking := [own for own in side.values.values() if own.absent]):
        has_m_wave = any(own.value.unit == "ms" and own.value.number for own in side.values.values())
        doubt = _reservation(*(own.doubt_text for own in lacking))
        yield f"{_on_side(side.side, 'F-waves' if has_m_wave else 'M-wave and F-waves')} absent{doubt}."
        return
    if any(rule.series for rule in protocol.values):
        thresholds = {rule.name for rule in protocol.values if rule.kind == "threshold"}
        for name, measured in side.values.items():
            if measured.absent or name in thresholds:
                doubt = _reservation(measured.doubt_text)
                yield f"{_on_side(side.side, measured.value.label)}: {measured.value}{doubt}."
        return
    responses = [response for response in measurements.responses if response.key.side == side.side]
    labels = [response.label.removeprefix(f"{(side.side or '').capitalize()} ").split(" · ") for response in responses]
    for response, facts in zip(responses, labels, strict=True):
        telling = [fact for fact in facts if not all(fact in other for other in labels)]
        name = ", ".join([(side.side or "response").capitalize(), *telling])
        obligate = [rule.name for rule in protocol.markers_for(response.key) if rule.obligate]
        absent = [name for name in obligate if name in response.markers and response.markers[name].latency_ms is None]
        faults = ", ".join(fault.words for fault in response.faults)
        unsure = "a marker is doubtful" if any(response.markers[own].unsure for own in absent) else ""
        doubt = _reservation(f"doubtful: {faults}" if faults else unsure)
        if obligate and response.status is Status.ABSENT:
            yield f"{name}: no response{doubt}."
        elif obligate and response.status is Status.INCONCLUSIVE:
            yield f"{name}: inconclusive; a response can be neither shown nor ruled out{_reservation(faults)}."
        elif absent:
            yield f"{name}: {', '.join(absent)} absent{doubt}."


def _listed(side: MeasuredSide, judgements: Sequence[Judgement]) -> str:
    names = [_within_sentence(side.values[judgement.name].value.label) for judgement in judgements]
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[: _MOST_NAMED - 1])} and {len(names) - _MOST_NAMED + 1} more values"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _is_judged(judgement: Judgement) -> bool:
    return judgement.has_limit and judgement.number is not None


def _is_plainly_within(judgement: Judgement) -> bool:
    return _is_judged(judgement) and not (judgement.flag or judgement.doubtful or judgement.caveat)


def _why_unjudged(measured: SideValue, judgement: Judgement) -> str:
    """Of a value that a set has a limit for. Absence and whole sites that are missing are said elsewhere."""
    if _is_judged(judgement) or not (judgement.has_limit or judgement.reason):
        return ""
    if judgement.number is not None:
        return judgement.reason
    return "" if measured.absent or measured.value.lack is Lack.NOT_TESTED else measured.value.text


def _unrecorded(protocol: Protocol, measurements: Measurements, side: MeasuredSide, own: Sequence[Judgement]) -> str:
    """The sites or channels without which a value that has a limit was not tested."""
    places = [protocol.place_of(r.key) for r in measurements.responses if r.key.side == side.side]
    optional = {step.site for step in protocol.steps if step.optional}
    untested = {j.name for j in own if (j.has_limit or j.reason) and side.values[j.name].value.lack is Lack.NOT_TESTED}
    wanted = []
    for site, name in (operand for rule in protocol.values if rule.name in untested for operand in rule.operands):
        marker = next((rule for rule in protocol.markers if rule.name == name), None)
        wanted += [site or (marker.site if marker else ""), marker.channel if marker else ""]
    known = {"", *optional, *(name for place in places for name in place)}
    return ", ".join(name for name in dict.fromkeys(wanted) if name not in known)


def _reservations(
    protocol: Protocol, measurements: Measurements, side: MeasuredSide, own: Sequence[Judgement]
) -> Iterator[str]:
    """Why a side in which something was judged cannot be summed up as normal."""
    groups: dict[str, list[Judgement]] = {}
    is_partly_judged = any(map(_is_judged, own))
    for judgement in (judgement for judgement in own if not judgement.flag):
        measured = side.values[judgement.name]
        if _is_judged(judgement) and (judgement.doubtful or judgement.caveat):
            verdict = "not shown to be within limits" if measured.value.bound else "within limits"
            groups.setdefault(verdict + _reservation(measured.doubt_text, judgement.caveat), []).append(judgement)
        elif (is_partly_judged or measured.impossible) and (why := _why_unjudged(measured, judgement)):
            groups.setdefault(f"not judged: {why}", []).append(judgement)
    for verdict, alike in groups.items():
        names = _listed(side, alike)
        yield f"{side.side.capitalize()} {names} {verdict}." if side.side else f"{_on_side(None, names)} {verdict}."
    if is_partly_judged and (places := _unrecorded(protocol, measurements, side, own)):
        yield f"{(side.side or 'response').capitalize()}: not recorded at {places}."


def _summary(side: MeasuredSide, judgements: Sequence[Judgement], *, others_said: bool) -> Iterator[str]:
    opening = f"{side.side.capitalize()}: " if side.side else ""
    within = [side.values[judgement.name].value for judgement in judgements if _is_plainly_within(judgement)]
    if len(within) == 1:
        yield f"{_on_side(side.side, within[0].label)} within limits: {within[0]}."
    elif within:
        text = f"the {'other ' if others_said else ''}{len(within)} values with a reference are within limits."
        yield opening + text if opening else text.capitalize()
    elif not any(map(_is_judged, judgements)) and any(judgement.number is not None for judgement in judgements):
        reason = next((f" ({judgement.reason})" for judgement in judgements if judgement.reason), "")
        yield f"{opening}{'no' if opening else 'No'} reference values apply{reason}."


def draft_findings(protocol: Protocol, measurements: Measurements, judgements: Sequence[Judgement]) -> tuple[str, ...]:
    abnormal, sentences = abnormal_findings(protocol, measurements, judgements, every_difference=True), []
    for side in measurements.sides:
        own = [judgement for judgement in judgements if judgement.of == "value" and judgement.side == side.side]
        said = abnormal.pop(side.side)
        sentences += [*said, *_summary(side, own, others_said=bool(said))]
    return tuple(dict.fromkeys([*sentences, *abnormal.get(None, ())]))


def abnormal_findings(
    protocol: Protocol, measurements: Measurements, judgements: Sequence[Judgement], *, every_difference: bool = False
) -> dict[Side | None, list[str]]:
    """The sentences that a reader must not miss, by side. Those between the sides are under None.

    They include what is in doubt or was left unjudged, so only a side without any is normal.
    """
    found: dict[Side | None, list[str]] = {}
    kinds = {rule.name: rule.kind for rule in protocol.values}
    for side in measurements.sides:
        own = [judgement for judgement in judgements if judgement.of == "value" and judgement.side == side.side]
        found[side.side] = [
            *_missing(protocol, measurements, side),
            *(beyond_limit(j, side.values[j.name], kinds.get(j.name, "")) for j in own if j.flag in ("high", "low")),
            *_reservations(protocol, measurements, side, own),
        ]
    values = {side.side: side.values for side in measurements.sides}
    for judgement in judgements:
        if judgement.of != "value" and (judgement.flag or judgement.caveat):
            left, right = (values[side][judgement.name] for side in Side)
            if every_difference or not _follows_from_one_side(judgement, _larger(left, right), judgements):
                found.setdefault(None, []).append(_between_sides(judgement, left, right))
    return found
