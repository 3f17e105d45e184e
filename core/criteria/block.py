"""Motor conduction block, by two sets of criteria."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from core.criteria.case import Case, Stretch
from core.criteria.outcome import Evidence, Outcome, wanted_by
from core.criteria.readings import Reading
from core.criteria.rules import Rule
from core.criteria.truth import Truth, all_of, any_of, first_that_holds
from core.protocol.conduction import within_sentence
from core.trace import Side

_ARM = ("median", "ulnar")


@dataclass(frozen=True)
class _Judged:
    stretch: Stretch
    definite: Truth
    probable: Truth  # Or definite.
    drops: Sequence[Evidence]
    duration: Evidence  # What the drops need of it.

    @property
    def evidence(self) -> list[Evidence]:
        if self.probable.met:
            return [*self.drops, self.duration]
        return [drop.given(self.duration) for drop in self.drops]


def _drop(case: Case, stretch: Stretch, quantity: str) -> Reading:
    reading = stretch[quantity]
    return reading if stretch.is_entrapment_site else case.without_anastomosis(stretch, reading)


def _large_enough(rule: Rule, stretch: Stretch) -> Evidence:
    amplitude, distal = stretch.amplitude_at(stretch.segment.distal), stretch.test["distal_amplitude"]
    relation = ">" if "least_mv" in rule.figures else "≥"
    return amplitude.against_limit(relation, rule["least_of_limit"], of=distal, upper=False)


def _by_efns(case: Case, rule: Rule, stretch: Stretch) -> _Judged | None:
    nerve = stretch.test.nerve
    if nerve not in (*_ARM, "fibular") or stretch.is_entrapment_site:
        return None
    sizes = (stretch.amplitude_at(stretch.segment.distal).compared(">", rule["least_mv"]), _large_enough(rule, stretch))
    area, compact = _drop(case, stretch, "area_drop"), stretch["dispersion"].compared("≤", rule["dispersion_percent"])
    large = area.compared("≥", rule["area_percent"]).given(*sizes)
    lesser = area.compared("≥", rule["arm_area_percent"]).given(*sizes) if nerve in _ARM else large
    probable = any_of([large.truth, all_of([lesser.truth, compact.truth])])
    drop = large if large.truth.met else lesser
    return _Judged(stretch, all_of([large.truth, compact.truth]), probable, [drop], compact)


def _by_aaem(case: Case, rule: Rule, stretch: Stretch) -> _Judged | None:
    nerve = stretch.test.nerve
    if nerve not in (*_ARM, "radial", "fibular", "tibial") or stretch.reaches("palm"):
        return None
    prefix = "leg_" if nerve == "tibial" or (nerve == "fibular" and not stretch.is_entrapment_site) else ""
    size, large, lesser = _large_enough(rule, stretch), [], []
    for quantity in ("amplitude", "area"):
        drop, figure = _drop(case, stretch, f"{quantity}_drop"), rule[f"{prefix}{quantity}_percent"]
        large.append(drop.compared(">", figure).given(size))
        lesser.append(drop.compared("≥", figure - rule["probable_less_percent"]).given(size))
    compact = stretch["dispersion"].compared("≤", rule["dispersion_percent"])
    not_scattered = stretch["dispersion"].compared("≤", rule["most_dispersion_percent"])
    is_large, is_lesser = (any_of(e.truth for e in drops) for drops in (large, lesser))
    definite = Truth.NO if nerve == "radial" or stretch.reaches("erb") else all_of([is_large, compact.truth])
    probable = any_of([all_of([is_lesser, compact.truth]), all_of([is_large, not_scattered.truth])])
    duration = not_scattered if is_large.met and compact.truth.unmet else compact
    return _Judged(stretch, definite, probable, large if is_large.met else lesser, duration)


def _place(stretch: Stretch) -> str:
    sites = (within_sentence(site) for site in (stretch.segment.distal, stretch.segment.proximal))
    return f"{stretch.test.nerve} nerve ({' to '.join(sites)})"


def _of_side(rule: Rule, side: Side, judged: list[_Judged]) -> Outcome:
    rows = [("definite", any_of(j.definite for j in judged)), ("probable", any_of(j.probable for j in judged))]
    grading = first_that_holds(rows, "none")
    found = [j for j in judged if j.probable.met]
    places = dict.fromkeys(f"{'definite' if j.definite.met else 'probable'} in the {_place(j.stretch)}" for j in found)
    text = "; ".join(places) or ("none in the segments tested" if grading.known else "unknown")
    evidence = [e for j in judged for e in j.evidence]
    return Outcome(
        rule=rule,
        side=side,
        result=grading.possible[-1] if found else grading.known,
        text=text[0].upper() + text[1:],
        positive=bool(found),
        doubtful=grading.doubtful,
        evidence=tuple(evidence),
        next=() if grading.known and not grading.doubtful else wanted_by(evidence),
        notes=("A drop is a block only if the proximal stimulus was supramaximal and the distal one did not spread.",)
        if found
        else (),
    )


def outcomes(case: Case) -> Iterator[Outcome]:
    judges: dict[str, Callable[[Case, Rule, Stretch], _Judged | None]] = {
        "conduction-block": _by_efns,
        "conduction-block-aaem": _by_aaem,
    }
    for side in (Side.RIGHT, Side.LEFT):
        stretches = [stretch for test in case.of_modality("motor") if test.side is side for stretch in test.stretches]
        for name, judge in judges.items():
            rule = case.rules[name]
            if judged := [own for stretch in stretches if (own := judge(case, rule, stretch))]:
                yield _of_side(rule, side, judged)
