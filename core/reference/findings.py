"""Plain sentences drafted from the flags, for the clinician to edit. They state; they never diagnose."""

from collections.abc import Iterator, Sequence

from core.protocol import Protocol
from core.results import Value, number_text
from core.review import Judgement, MeasuredSide, Measurements, SideValue, Status
from core.trace import Side

_WORDS = {("ms", "high"): "prolonged", ("ms", "low"): "short", ("m/s", "low"): "slowed"}
_PROPER_NAMES = ("Erb", "Hmax", "Mmax")


def _within_sentence(label: str) -> str:
    """“Wave V” loses its capital; “N20 latency” and “I–V interval” keep theirs."""
    is_word = label[1:2].islower() and not label.startswith(_PROPER_NAMES)
    name, comma, detail = (label[0].lower() + label[1:] if is_word else label).partition(", ")
    return f"{name} ({detail})" if comma else name


def _on_side(side: Side | None, text: str) -> str:
    return f"{side.capitalize()} {_within_sentence(text)}" if side else text[0].upper() + text[1:]


def _broken_limit(judgement: Judgement) -> str:
    return f"limit {judgement.high if judgement.flag == 'high' else judgement.low:g}"


def _beyond_limit(judgement: Judgement, measured: SideValue) -> str:
    value = measured.value
    word = _WORDS.get((value.unit, judgement.flag), "increased" if judgement.flag == "high" else "reduced")
    doubt = " (a marker is doubtful)" if measured.doubtful else ""
    return f"{_on_side(judgement.side, value.label)} {word}: {value}, {_broken_limit(judgement)}{doubt}."


def _between_sides(judgement: Judgement, left: Value, right: Value) -> str:
    larger = Side.LEFT if (left.number or 0) > (right.number or 0) else Side.RIGHT
    name, number = _within_sentence(left.label), judgement.number or 0
    if judgement.of == "side-ratio":
        return (
            f"Side ratio of {name} reduced: {number:.2f}, smaller on the {larger.opposite}, {_broken_limit(judgement)}."
        )
    size = f"{number_text(number, left.decimals)} {left.unit}".strip()
    word = "longer" if left.unit == "ms" else "larger"
    return f"Side difference of {name} increased: {size}, {word} on the {larger}, {_broken_limit(judgement)}."


def _missing(protocol: Protocol, measurements: Measurements, side: MeasuredSide) -> Iterator[str]:
    """In a series, single responses are expected to be missing: only its summary values count."""
    if any(rule.series for rule in protocol.values):
        thresholds = {rule.name for rule in protocol.values if rule.kind == "threshold"}
        for name, measured in side.values.items():
            if measured.absent or name in thresholds:
                yield f"{_on_side(side.side, measured.value.label)}: {measured.value}."
        return
    responses = [response for response in measurements.responses if response.key.side == side.side]
    labels = [response.label.removeprefix(f"{(side.side or '').capitalize()} ").split(" · ") for response in responses]
    for response, facts in zip(responses, labels, strict=True):
        telling = [fact for fact in facts if not all(fact in other for other in labels)]
        name = ", ".join([(side.side or "response").capitalize(), *telling])
        obligate = [rule.name for rule in protocol.markers_for(response.key) if rule.obligate]
        absent = [name for name in obligate if name in response.markers and response.markers[name].latency_ms is None]
        if obligate and response.status is Status.ABSENT:
            yield f"{name}: no response."
        elif obligate and response.status is Status.INCONCLUSIVE:
            yield f"{name}: inconclusive; a response can be neither shown nor ruled out."
        elif absent:
            yield f"{name}: {', '.join(absent)} absent."


def _summary(side: MeasuredSide, judgements: Sequence[Judgement], *, others_said: bool) -> Iterator[str]:
    opening = f"{side.side.capitalize()}: " if side.side else ""
    judged = [judgement for judgement in judgements if judgement.has_limit and judgement.number is not None]
    within = [side.values[judgement.name].value for judgement in judged if not judgement.flag]
    if len(within) == 1:
        yield f"{_on_side(side.side, within[0].label)} within limits: {within[0]}."
    elif within:
        text = f"the {'other ' if others_said else ''}{len(within)} values with a reference are within limits."
        yield opening + text if opening else text.capitalize()
    elif not judged and any(judgement.number is not None for judgement in judgements):
        reason = next((f" ({judgement.reason})" for judgement in judgements if judgement.reason), "")
        yield f"{opening}{'no' if opening else 'No'} reference values apply{reason}."


def draft_findings(protocol: Protocol, measurements: Measurements, judgements: Sequence[Judgement]) -> tuple[str, ...]:
    abnormal, sentences = abnormal_findings(protocol, measurements, judgements), []
    for side in measurements.sides:
        own = [judgement for judgement in judgements if judgement.of == "value" and judgement.side == side.side]
        sentences += abnormal.pop(side.side)
        sentences += _summary(side, own, others_said=any(each.flag in ("high", "low") for each in own))
    return tuple(dict.fromkeys([*sentences, *abnormal.get(None, ())]))


def abnormal_findings(
    protocol: Protocol, measurements: Measurements, judgements: Sequence[Judgement]
) -> dict[Side | None, list[str]]:
    """The sentences that a reader must not miss, by side. Those between the sides are under None."""
    found: dict[Side | None, list[str]] = {}
    for side in measurements.sides:
        own = (j for j in judgements if j.of == "value" and j.side == side.side and j.flag in ("high", "low"))
        found[side.side] = [
            *_missing(protocol, measurements, side),
            *(_beyond_limit(j, side.values[j.name]) for j in own),
        ]
    values = {side.side: side.values for side in measurements.sides}
    for judgement in judgements:
        if judgement.of != "value" and judgement.flag:
            left, right = (values[side][judgement.name].value for side in Side)
            found.setdefault(None, []).append(_between_sides(judgement, left, right))
    return found
