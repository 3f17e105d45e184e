"""What a reader must know before trusting the measurements."""

from collections.abc import Iterator, Sequence

from core.anatomy.limbs import WARM_C, Limb, limb_of
from core.caution import COLD, Caution
from core.measure.values.from_markers import Marked
from core.measure.values.series import level_bracket
from core.measure.values.thresholds import CONFLICT
from core.review import Status
from core.study import Study

_MOST_NAMED = 4  # So that a caution about a whole series stays one sentence.


def cold_limbs(study: Study) -> Iterator[str]:
    if study.protocol.stimulus.kind != "electrical":
        return
    warm_c = WARM_C[limb_of(study.protocol.nerve) or Limb.ARM]
    for side in study.conditions:
        if side.temperature_c is not None and side.temperature_c < warm_c:
            limb = f"{side.side} limb" if side.side else "limb"
            yield Caution(
                f"The {limb} is cold ({side.temperature_c:g} °C, under {warm_c:g} °C),"
                " which slows conduction; warm it and repeat. No value has been corrected.",
                COLD,
                side.side or "",
            )


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_NAMED} more" if len(texts) > _MOST_NAMED else ""
    return "; ".join(texts[:_MOST_NAMED]) + more


def _of_series(study: Study, own: Sequence[Marked]) -> Iterator[str]:
    kinds, first = {rule.kind for rule in study.protocol.values}, own[0].key
    if "threshold" in kinds and (conflicts := level_bracket(own).conflicts):
        below = _listed([each.measured.label for each in own if each.key.level in conflicts])
        text = f"A response below a level without one does not count toward the threshold: {below}. Repeat both levels."
        yield Caution(text, CONFLICT)
    if "decrement" in kinds:
        train = [t.sequence for t in study.traces if t.sequence and (t.side, t.site) == (first.side, first.site)]
        if min(train, default=0) < (first.sequence or 0):
            yield f"Earlier sweeps are left out, so the decrement is counted from {own[0].measured.label}."


def _rivals(study: Study, marked: Sequence[Marked]) -> Iterator[str]:
    places: dict[object, list[Marked]] = {}
    for each in marked:
        if study.protocol.markers_for(each.key):
            places.setdefault((each.key.side, study.protocol.place_of(each.key)), []).append(each)
    if chosen := [own[0].measured.label for own in places.values() if len(own) > 1]:
        yield f"Several responses could give the same values; the results are those of {_listed(chosen)}."


def cautions_of(study: Study, marked: Sequence[Marked]) -> Iterator[str]:
    yield from cold_limbs(study)
    if any(rule.series for rule in study.protocol.values):
        series: dict[object, list[Marked]] = {}
        for each in marked:
            series.setdefault(each.key.series, []).append(each)
        for own in series.values():
            yield from _of_series(study, own)
    elif study.protocol.values:
        yield from _rivals(study, marked)
    if contradicted := [
        each.measured.label
        for each in marked
        if each.measured.status is Status.ABSENT
        and any(marker.latency_ms is not None for marker in each.measured.markers.values())
    ]:
        yield f"Called absent, yet still marked: {_listed(contradicted)}. Change the markers or the verdict."
