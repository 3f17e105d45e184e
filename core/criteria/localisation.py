"""Which root, part of a plexus, nerve or diffuse disorder would explain the abnormal signs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from core.criteria.case import Case, nerve_of
from core.criteria.explanations import Explanation, Focal, by_chance, focal_lesions, widespread_disorders
from core.criteria.outcome import Candidate, NextTest, Outcome, either
from core.criteria.signs import KINDS, Sign, region_of, signs_of, target_of
from core.trace import Side

_SHOWN, _SHOWN_ODDS = 4, 0.01
_LEAST_ODDS = 0.002  # Of a rival for which a further test is still sought.
_SURE = 0.98  # The first's share of all the odds, beyond which no further test is offered.
_LEAST_BITS = 0.02
_EXPLAINED, _EXPECTED = 0.02, 0.4  # How often a lesion must cause a sign to explain it, and to be missed.
_NEEDLE = "emg"

Part = tuple[Side, str]  # A side and a region.


def _part(sign: Sign) -> Part:
    return sign.side, region_of(sign.target)


@dataclass(frozen=True)
class _Ranked:
    explanation: Explanation
    part: Part | None  # None for all of the body.
    fit: float

    def caused(self, sign: Sign) -> float:
        return self.explanation.caused(sign) if self.part in (None, _part(sign)) else 0.0

    def chance(self, sign: Sign) -> float:
        return 1 - (1 - self.explanation.lesions.by_chance) * (1 - self.caused(sign))


def _explains(explanation: Explanation, signs: Sequence[Sign]) -> bool:
    return any(sign.abnormal.met and explanation.caused(sign) > _EXPLAINED for sign in signs)


class _Ranking:
    """Each part of the body may have one lesion of its own, or one disorder may affect them all."""

    def __init__(self, case: Case, signs: Sequence[Sign]) -> None:
        self._lesions = lesions = case.rules.lesions
        self.focal, self._chance = focal_lesions(lesions, case.anatomy), by_chance(lesions)
        self.signs: dict[Part, list[Sign]] = {}
        for sign in signs:
            self.signs.setdefault(_part(sign), []).append(sign)
        self._fits = {
            part: {each: each.fit(own) for each in [self._chance, *(f for f in self.focal if _explains(f, own))]}
            for part, own in self.signs.items()
        }
        disorders = (each for each in widespread_disorders(lesions, case.anatomy) if _explains(each, signs))
        self._diffuse = [_Ranked(each, None, each.fit(signs)) for each in disorders]

    def _elsewhere(self, part: Part, *, has_lesion: bool) -> float:
        """The best fit of the other parts. Each lesion after the patient's first counts against it."""
        others = [fits for other, fits in self._fits.items() if other != part]
        gains = sorted((max(fits.values()) - fits[self._chance] for fits in others), reverse=True)
        free = 0 if has_lesion else 1
        further = (max(gain + math.log(self._lesions.weight_of_further), 0) for gain in gains[free:])
        return sum(fits[self._chance] for fits in others) + sum(gains[:free]) + sum(further)

    def _within(self, part: Part) -> list[_Ranked]:
        elsewhere = {has_lesion: self._elsewhere(part, has_lesion=has_lesion) for has_lesion in (False, True)}
        return [_Ranked(e, part, fit + elsewhere[e is not self._chance]) for e, fit in self._fits[part].items()]

    def lists(self) -> dict[Part | None, list[_Ranked]]:
        """The best first: one list if a diffuse disorder leads, or else one for each part with an abnormal sign."""
        counts = {part: sum(sign.abnormal.met for sign in signs) for part, signs in self.signs.items()}
        lists: dict[Part | None, list[_Ranked]] = {
            part: sorted([*self._within(part), *self._diffuse], key=lambda ranked: -ranked.fit)
            for part in sorted(counts, key=lambda part: -counts[part])
            if counts[part]
        }
        first = next(iter(lists.values()), None)
        return {None: first} if first and first[0].part is None else lists


def _labels(signs: Sequence[Sign], *, with_sides: bool) -> tuple[str, ...]:
    sides: dict[str, set[Side]] = {}
    for sign in signs:
        sides.setdefault(sign.label + ("?" if sign.abnormal.doubtful else ""), set()).add(sign.side)
    if not with_sides:
        return tuple(sides)
    return tuple(f"{label} ({'both sides' if len(own) > 1 else own.pop()})" for label, own in sides.items())


def _name(ranked: _Ranked, part: Part | None) -> str:
    is_elsewhere = ranked.part and ranked.part != part and isinstance(ranked.explanation, Focal)
    return f"{ranked.part[0]} {ranked.explanation.name}" if is_elsewhere and ranked.part else ranked.explanation.name


def _candidate(ranked: _Ranked, first: _Ranked, part: Part | None, signs: Sequence[Sign]) -> Candidate:
    with_sides = part is None or ranked.part is None
    own = signs if with_sides else [sign for sign in signs if _part(sign) == part]
    abnormal = [sign for sign in own if sign.abnormal.met]
    return Candidate(
        code=ranked.explanation.code,
        name=_name(ranked, part),
        odds=math.exp(ranked.fit - first.fit),
        explains=_labels([sign for sign in abnormal if ranked.caused(sign) > _EXPLAINED], with_sides=with_sides),
        unexplained=_labels([sign for sign in abnormal if ranked.caused(sign) <= _EXPLAINED], with_sides=with_sides),
        spared=_labels([s for s in own if s.abnormal.unmet and ranked.caused(s) >= _EXPECTED], with_sides=with_sides),
    )


def _entropy(chance: float) -> float:
    return -sum(p * math.log2(p) for p in (chance, 1 - chance) if p > 0)


def _bits(shares: dict[_Ranked, float], sign: Sign) -> float:
    """How much knowing the sign would tell about which it is."""
    chances = {ranked: ranked.chance(sign) for ranked in shares}
    overall = sum(share * chances[ranked] for ranked, share in shares.items())
    return _entropy(overall) - sum(share * _entropy(chances[ranked]) for ranked, share in shares.items())


def _possible_tests(case: Case, side: Side) -> Iterator[tuple[NextTest, list[Sign]]]:
    if _NEEDLE in case.protocols:
        scores = (score for study in case.examined.studies for score in study.muscles)
        done = {case.anatomy.muscle(s.muscle) for s in scores if s.side is side and s.abnormal is not None}
        for muscle in (muscle for muscle in case.anatomy.muscles if muscle not in done):
            test = NextTest(_NEEDLE, side, f"Needle EMG of the {side} {muscle.name.lower()}", muscle.name)
            yield test, [Sign(kind, muscle, side) for kind in ("neurogenic", "myopathic")]
    for protocol in filter(None, map(case.protocols.get, case.rules.lesions.suggested)):
        unrecorded = case.named(protocol.name, side)
        if protocol.modality in KINDS and not unrecorded.tested and (target := target_of(case.anatomy, protocol)):
            has_across = any(rule.name == "across_amplitude_drop" for rule in protocol.values)
            kinds = [*KINDS[protocol.modality], *(["across"] if has_across else [])]
            signs = [Sign(kind, target, side, nerve=nerve_of(protocol)) for kind in kinds]
            yield NextTest(protocol.name, side, unrecorded.label), signs


def _next(case: Case, ranking: list[_Ranked], part: Part | None, side: Side) -> tuple[NextTest, ...]:
    """The muscle and the conduction test that would tell the rivals apart best, the better first."""
    odds = {ranked: odds for ranked in ranking if (odds := math.exp(ranked.fit - ranking[0].fit)) > _LEAST_ODDS}
    shares = {ranked: own / sum(odds.values()) for ranked, own in odds.items()}
    if shares[ranking[0]] > _SURE:
        return ()
    options = [
        (bits, test, sign)
        for test, signs in _possible_tests(case, side)
        for bits, sign in [max(((_bits(shares, sign), sign) for sign in signs), key=lambda pair: pair[0])]
        if bits > _LEAST_BITS
    ]
    chosen: dict[bool, NextTest] = {}
    for _, test, sign in sorted(options, key=lambda option: -option[0]):
        if bool(test.muscle) not in chosen:
            mean = sum(share * ranked.chance(sign) for ranked, share in shares.items())
            abnormal, normal = (
                _name(max(shares, key=lambda ranked: sense * shares[ranked] * (ranked.chance(sign) - mean)), part)
                for sense in (1, -1)
            )
            text = f"{test.text}: abnormal speaks for {abnormal}, normal for {normal}"
            chosen[bool(test.muscle)] = NextTest(test.protocol, test.side, text, test.muscle)
    return tuple(chosen.values())


def _second_lesion(ranking: _Ranking, first: _Ranked, part: Part | None) -> Iterator[str]:
    """Where two or more abnormal signs of one part lie beyond the first's reach."""
    for own_part, signs in ranking.signs.items():
        left = [sign for sign in signs if first.caused(sign) <= _EXPLAINED]
        fits = {lesion: lesion.fit(left) for lesion in ranking.focal if _explains(lesion, left)}
        if fits and part in (None, own_part) and sum(sign.abnormal.met for sign in left) > 1:
            second = max(fits, key=fits.__getitem__)
            yield f"What it leaves unexplained would fit a second lesion, of the {own_part[0]} {second.name}."


def outcomes(case: Case) -> Iterator[Outcome]:
    signs, rule = signs_of(case), case.rules["localisation"]
    if not any(sign.abnormal.met for sign in signs):
        return
    ranking = _Ranking(case, signs)
    without_doubts = _Ranking(case, [sign for sign in signs if not sign.abnormal.doubtful]).lists()
    for part, ranked in ranking.lists().items():
        first = ranked[0]
        candidates = [_candidate(each, first, part, signs) for each in ranked[:_SHOWN]]
        close = [candidate.name for candidate in candidates if candidate.odds * rule["clear_odds"] > 1]
        sides = [sign.side for sign in signs if sign.abnormal.met]
        yield Outcome(
            rule=rule,
            side=part[0] if part else None,
            part=part[1] if part else "",
            result=first.explanation.code if len(close) == 1 else None,
            text=f"Best explained by: {close[0]}" if len(close) == 1 else f"Undecided: {either(close)}",
            positive=first.explanation.code != "none" or len(close) > 1,
            doubtful=part not in without_doubts or without_doubts[part][0].explanation.code != first.explanation.code,
            candidates=tuple(each for n, each in enumerate(candidates) if n < 2 or each.odds > _SHOWN_ODDS),
            next=_next(case, ranked, part, part[0] if part else max(Side, key=sides.count)),
            notes=tuple(_second_lesion(ranking, first, part)),
        )
