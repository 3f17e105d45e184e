"""Which limit holds for a patient and a recording, or why none does."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from core.patient import Sex, fold
from core.reference import departures
from core.reference.departures import Departure
from core.reference.sets import Limit, ReferenceSet, Span
from core.review import Aspect, Missing
from core.trace import OTHER_MUSCLE, Trace

DISTANCE_TOLERANCE_MM = departures.DISTANCE_TOLERANCE_MM
_MISSING: dict[str, Missing] = {"age": "age", "height": "height", "body mass index": "weight"}
_MILLI = {("mV", "µV"): 1000.0, ("µV", "mV"): 0.001, ("s", "ms"): 1000.0, ("ms", "s"): 0.001}


@dataclass(frozen=True, kw_only=True)
class Circumstances:
    """Of one value on one side. None is unknown."""

    age_years: float | None = None
    sex: Sex | None = None
    height_cm: float | None = None
    weight_kg: float | None = None
    traces: tuple[Trace, ...] = ()  # Those that the value was measured on.
    distance_mm: float | None = None
    temperature_c: float | None = None
    check_deg: float | None = None
    simulated: bool = False
    kind: str = ""  # Of the value's rule.

    @property
    def bmi(self) -> float | None:
        return self.weight_kg / (self.height_cm / 100) ** 2 if self.weight_kg and self.height_cm else None


@dataclass(frozen=True)
class Objection:
    text: str
    missing: Missing = ""


@dataclass(frozen=True)
class Choice:
    """A limit and its set, or the reason that there is none. No reason means that no set has the value."""

    limit: Limit | None = None
    origin: ReferenceSet | None = None
    reason: str = ""
    missing: Missing = ""
    departures: tuple[Departure, ...] = ()
    distant: "Choice | None" = None  # With a reason: the one that would hold but for a large departure.


def unit_factor(limit_unit: str, value_unit: str) -> float | None:
    """What turns a limit into the value's unit; None if they are of different kinds."""
    return 1.0 if limit_unit in ("", value_unit) else _MILLI.get((limit_unit, value_unit))


def span_text(span: Span, unit: str) -> str:
    low, below = span
    if not math.isfinite(below):
        return f"from {low:g} {unit}".strip()
    if low <= 0:
        return f"under {below:g} {unit}".strip()
    whole = float(low).is_integer() and float(below).is_integer()
    return f"{low:g}–{below - whole:g} {unit}".strip()


def _outside(name: str, number: float | None, span: Span | None, unit: str) -> Iterator[Objection]:
    if span and number is None:
        yield Objection(f"the {name} is not recorded", _MISSING.get(name, ""))
    elif span and number is not None and not span[0] <= number < span[1]:
        shown = f"{math.floor(number) if unit == 'y' else round(number, 2):g} {unit}".strip()
        yield Objection(f"the {name} ({shown}) is outside the set's range ({span_text(span, unit)})")


def _objections_to_set(chosen: ReferenceSet, given: Circumstances) -> Iterator[Objection]:
    yield from _outside("age", given.age_years, chosen.ages_years, "y")
    yield from _outside("height", given.height_cm, chosen.heights_cm, "cm")
    yield from _outside("check size", given.check_deg, chosen.checks_deg, "degrees")
    for trace in given.traces:
        settings = trace.acquisition
        if muscle := settings.details.get(OTHER_MUSCLE):
            yield Objection(f"it was recorded from {muscle}, for which the set was not made")
        if chosen.levels_db and "spl" in fold(trace.level_unit):
            yield Objection(f"the level is in {trace.level_unit}, and the set's is above hearing threshold")
        yield from _outside("stimulus level", trace.level, chosen.levels_db, "dB")
        if settings.stimulus_rate_hz:
            yield from _outside("stimulus rate", settings.stimulus_rate_hz, chosen.stimulus_rates_hz, "/s")
        if chosen.polarity and settings.polarity and fold(settings.polarity) != fold(chosen.polarity):
            yield Objection(f"the polarity is {settings.polarity}, and the set's is {chosen.polarity}")


def _objections_to_limit(limit: Limit, unit: str, given: Circumstances) -> Iterator[Objection]:
    if unit_factor(limit.unit, unit) is None:
        yield Objection(f"the limit is in {limit.unit}, and the value in {unit or 'no unit'}")
    if limit.sex and limit.sex != given.sex:
        unknown = Objection("the sex is not recorded", "sex")
        yield Objection("the set has no limit for this patient's sex") if given.sex else unknown
    everyone = (0.0, math.inf)
    yield from _outside("age", given.age_years, limit.ages_years or (everyone if limit.per_year else None), "y")
    yield from _outside("height", given.height_cm, limit.heights_cm or (everyone if limit.per_cm else None), "cm")
    yield from _outside("body mass index", given.bmi, limit.bmi, "")
    if limit.distance_mm and given.distance_mm is None:
        yield Objection("the distance is not recorded", "distance")
    is_latency = unit in ("ms", "m/s") and limit.of == "value"
    if is_latency and not all(trace.acquisition.latency_calibrated for trace in given.traces):
        yield Objection("the latencies are uncalibrated")


def assumptions(chosen: ReferenceSet, given: Circumstances) -> Iterator[str]:
    """Conditions of a set that the recording neither meets nor breaks, because it does not say."""
    if chosen.polarity and not all(trace.acquisition.polarity for trace in given.traces):
        yield f"{chosen.polarity} polarity"
    if chosen.stimulus_rates_hz and not all(trace.acquisition.stimulus_rate_hz for trace in given.traces):
        yield f"a stimulus rate of {span_text(chosen.stimulus_rates_hz, '/s')}"
    if chosen.lowest_temperature_c and given.temperature_c is None:
        yield f"a limb of at least {chosen.lowest_temperature_c:g} °C"


def _departures(chosen: ReferenceSet, limit: Limit, unit: str, given: Circumstances) -> tuple[Departure, ...]:
    bound = limit.moved(limit.high if limit.high is not None else limit.low, given.age_years, given.height_cm) or 0.0
    bound, found = abs(bound) * (unit_factor(limit.unit, unit) or 1), []
    if limit.distance_mm and given.distance_mm is not None:
        found += departures.of_distance(unit, bound, given.distance_mm, limit.distance_mm)
    if chosen.lowest_temperature_c and given.temperature_c is not None:
        found += departures.of_cold(unit, bound, given.temperature_c, chosen.lowest_temperature_c, given.kind)
    return tuple(found)


def _from_set(chosen: ReferenceSet, limits: Sequence[Limit], unit: str, given: Circumstances) -> Choice:
    if objection := next(_objections_to_set(chosen, given), None):
        return Choice(reason=objection.text, missing=objection.missing)
    objections = {limit: list(_objections_to_limit(limit, unit, given)) for limit in limits}
    if not (fitting := [limit for limit in limits if not objections[limit]]):
        # What can be entered is said before what cannot be helped.
        nearest = min(objections.values(), key=lambda own: (not all(each.missing for each in own), len(own)))[0]
        return Choice(reason=nearest.text, missing=nearest.missing)

    def misfit(limit: Limit) -> tuple[float, int]:
        away_mm = abs(limit.distance_mm - given.distance_mm) if limit.distance_mm and given.distance_mm else 0
        return max(away_mm, departures.DISTANCE_TOLERANCE_MM), -limit.specificity

    limit = min(fitting, key=misfit)
    choice = Choice(limit, chosen, departures=_departures(chosen, limit, unit, given))
    refusal = next((departure.refusal for departure in choice.departures if not departure.is_small), "")
    return Choice(reason=refusal, distant=choice) if refusal else choice


def choose(sets: Sequence[ReferenceSet], value: str, of: Aspect, unit: str, given: Circumstances) -> Choice:
    """From the first set that fits, the most specific limit that does. Failing that, from one that nearly fits."""
    choices = []
    for candidate in sets:
        limits = [limit for limit in candidate.limits if (limit.value, limit.of) == (value, of)]
        if limits and (given.simulated or not candidate.simulated):
            choices.append(choice := _from_set(candidate, limits, unit, given))
            if choice.limit and not choice.departures:
                return choice
    return min(choices, key=lambda own: (own.limit is None, own.distant is None, not own.missing), default=Choice())
