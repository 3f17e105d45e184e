"""A hearing search with all that follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from core.hearing.audiogram import Point, audiogram
from core.hearing.masking import may_be_of_other_ear
from core.hearing.microphonic import Microphonic, microphonics
from core.hearing.programme import EHL, NHL, Listener, Offset, Programme
from core.measure.values.thresholds import Bracket, Threshold, sound_name, thresholds_of
from core.response import responses_of
from core.results import Plot
from core.review import Measurements
from core.study import Study
from core.trace import Side

_GAP_WORTH_STATING_DB = 15  # Between air and bone. Each threshold is only known to 10 dB.


@dataclass(frozen=True, eq=False)
class Estimate:
    threshold: Threshold
    offset: Offset
    may_have_crossed: bool  # The other ear could have heard it.
    is_superseded: bool  # For that reason, by a masked threshold.

    @property
    def in_ehl(self) -> Bracket | None:
        bracket = self.threshold.bracket
        return None if self.offset.db is None or bracket.level is None else bracket.shifted(self.offset.db)

    @property
    def text(self) -> str:
        return f"{ehl.text} {EHL} ({self.threshold.text})" if (ehl := self.in_ehl) else self.threshold.text


@dataclass(frozen=True)
class AirBoneGap:
    side: Side | None
    sound: str
    least_db: float
    is_corrected: bool


def least_db(bracket: Bracket) -> float | None:
    """The threshold is no better than this. Behind "≤" there may be no such level."""
    return bracket.above if bracket.relation == "≤" else bracket.level


def _gap(air: Estimate, bone: Estimate) -> AirBoneGap | None:
    by_air, by_bone, is_corrected = air.threshold.bracket, bone.threshold.bracket, False
    if air.in_ehl and bone.in_ehl:
        by_air, by_bone, is_corrected = air.in_ehl, bone.in_ehl, True
    if (air_db := least_db(by_air)) is None or by_bone.level is None or by_bone.relation == ">":
        return None
    return AirBoneGap(air.threshold.side, sound_name(air.threshold.given), air_db - by_bone.level, is_corrected)


@dataclass(frozen=True, eq=False)
class Assessment:
    study: Study
    measurements: Measurements
    programme: Programme
    listener: Listener

    @cached_property
    def thresholds(self) -> list[Threshold]:
        return thresholds_of(self.study, self.measurements.responses)

    @cached_property
    def estimates(self) -> list[Estimate]:
        settled = {(each.side, each.given, each.unit) for each in self.thresholds if each.bracket.relation}
        estimates = []
        for each in self.thresholds:
            crossed = may_be_of_other_ear(self.programme, self.listener, self.thresholds, each)
            has_masked = (each.side, replace(each.given, masked=True), each.unit) in settled
            offset = self.programme.offset(self.listener, each.given, each.unit)
            estimates.append(Estimate(each, offset, crossed, crossed and has_masked))
        return estimates

    @property
    def standing(self) -> list[Estimate]:
        return [estimate for estimate in self.estimates if not estimate.is_superseded]

    @cached_property
    def microphonics(self) -> list[Microphonic]:
        return list(microphonics(responses_of(self.study), self.study.earphone_delay_ms))

    def air_bone_gaps(self) -> Iterator[AirBoneGap]:
        """Only where the bone's response is known to be of that ear."""
        own = [e for e in self.standing if e.threshold.unit == NHL and not e.threshold.doubtful]
        for bone in (e for e in own if e.threshold.given.route == "bone" and not e.may_have_crossed):
            place = bone.threshold.side, "air", sound_name(bone.threshold.given)
            by_air = (
                e for e in own if (e.threshold.side, e.threshold.given.route, sound_name(e.threshold.given)) == place
            )
            gaps = [gap for air in by_air if (gap := _gap(air, bone))]
            if gaps and (least := min(gaps, key=lambda gap: gap.least_db)).least_db >= _GAP_WORTH_STATING_DB:
                yield least

    def audiograms(self) -> list[Plot]:
        """One for each unit. That of the levels as tested is left out where every threshold has its estimate."""
        points: dict[str, list[Point]] = {EHL: []}
        found = [estimate for estimate in self.standing if estimate.threshold.bracket.relation]
        are_all_corrected = all(estimate.in_ehl for estimate in found if estimate.threshold.unit == NHL)
        for estimate in found:
            threshold = estimate.threshold
            if estimate.in_ehl:
                points[EHL].append(Point(threshold.side, threshold.given, estimate.in_ehl))
            if not (estimate.in_ehl and are_all_corrected):
                points.setdefault(threshold.unit, []).append(Point(threshold.side, threshold.given, threshold.bracket))
        return [audiogram(own, unit) for unit, own in points.items() if own]

    def levels_above_cap(self) -> list[float]:
        """That were given to a patient who is known to be an infant."""
        traces = (t for t in self.study.traces if t.level_unit == NHL and not t.presentation.clamped)
        loud = {
            t.level for t in traces if t.level and t.level > self.programme.safe_up_to(self.listener, t.presentation)
        }
        return sorted(loud) if self.listener.age_days is not None else []
