"""What the published functions need of each arm, and the rules that refer one without a score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from core.analyses.common.subject import Named, carrying, narrowed
from core.analyses.published.ramakrishnan import LOWER_LIMITS, SIDE_RATIO, THIRTEEN, NerveFunction
from core.analysis import Subject, parameter
from core.errors import DawsonError
from core.measure.measure import measure
from core.response import Response
from core.results import number_text
from core.review import Measurements, Status
from core.study import Study

THRESHOLD = "threshold_v"
_STIMULATOR_RANGE_V = (15.0, 250.0)
_ABOVE_THRESHOLD = 1.5  # A stimulus this many times the threshold recruits more fibres than the norms saw.


@dataclass(frozen=True)
class Bedside:
    """For files, which state neither. What a study records takes precedence."""

    threshold_v: float | None = parameter(
        None, "Motor threshold, if not recorded", unit="V", minimum=1, hint="Volts, never milliamperes"
    )
    digit_mm: float | None = parameter(None, "Stimulus to digit, if not recorded", unit="mm", minimum=20, maximum=400)


@dataclass(eq=False)
class Limb:
    side: Named
    values: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    lacking: dict[str, str] = field(default_factory=dict)  # Why a variable has no value.
    absent: list[str] = field(default_factory=list)  # The sites without a response.
    doubtful: set[str] = field(default_factory=set)
    unsure: str = ""  # Why a normal score could not be believed.
    cautions: list[str] = field(default_factory=list)

    def missing(self, function: NerveFunction) -> list[str]:
        return [name for name in function.coefficients if name not in self.values]

    def score(self, function: NerveFunction) -> float | None:
        """A missing response is never scored as zero, as the thesis did."""
        return None if self.missing(function) else function.score(self.values)

    def why_unscored(self, function: NerveFunction) -> str:
        name = self.missing(function)[0]
        return f"{self.labels.get(name, name.replace('_', ' ')).lower()}: {self.lacking.get(name, 'not recorded')}"


def _read_threshold(limb: Limb, study: Study, responses: Sequence[Response]) -> None:
    conditions = study.conditions_of(limb.side.response.key.side)
    threshold, unit = conditions.threshold, conditions.threshold_unit.strip()
    limb.labels[THRESHOLD] = "Motor threshold"
    if threshold is None:
        limb.cautions.append("no motor threshold is recorded, so only the refit without it can be used.")
        return
    if unit.casefold() != "v":
        limb.lacking[THRESHOLD] = f"in {unit or 'no stated unit'}, not volts"
        limb.cautions.append(
            f"the published functions need the threshold in volts, not {unit or 'no unit'}, so the refit is used."
        )
    elif not _STIMULATOR_RANGE_V[0] <= threshold <= _STIMULATOR_RANGE_V[1]:
        limb.lacking[THRESHOLD] = f"{threshold:g} V is implausible"
        limb.cautions.append(f"a threshold of {threshold:g} V is implausible (is it in mA?), so it is not used.")
    else:
        limb.values[THRESHOLD] = threshold
    levels = [
        t.level for r in responses for t in r.replicates if t.level and t.level_unit.casefold() == unit.casefold()
    ]
    if levels and max(levels) > _ABOVE_THRESHOLD * threshold:
        limb.unsure = f"the stimulus ({max(levels):g} {unit}) was well above the threshold that the norms assume"


def _limb(study: Study, measurements: Measurements, side: Named, responses: Sequence[Response]) -> Limb:
    limb, key = Limb(side), side.response.key
    measured = next((own.values for own in measurements.sides if own.side == key.side), {})
    for name in THIRTEEN.coefficients.keys() & measured.keys():
        value = measured[name].value
        limb.labels[name] = value.label
        if measured[name].impossible:
            limb.lacking[name] = "impossible; check the distance and the markers"
        elif value.number is None:
            limb.lacking[name] = value.reason or "not measured"
        else:
            limb.values[name] = value.number * (1000 if value.unit == "mV" else 1)
            if measured[name].doubtful:
                limb.doubtful.add(name)
    if doubtful := sorted(limb.labels[name].lower() for name in limb.doubtful):
        limb.cautions.append(f"check the markers and signals behind the {', '.join(doubtful)}.")
    for response in responses:
        found, site = measurements.of(response.key), study.protocol.place_of(response.key)[0]
        obligate = [rule.name for rule in study.protocol.markers_for(response.key) if rule.obligate]
        lost = found and any(name in found.markers and found.markers[name].latency_ms is None for name in obligate)
        if lost or (found and found.status is Status.ABSENT):
            limb.absent.append(site)
        elif found is None or found.status is Status.INCONCLUSIVE:
            limb.cautions.append(f"the {site} response has not been shown to be reproducible.")
            if site == "Digit":  # Every function leans on its amplitude, and noise has one too.
                limb.unsure = "the digit response may be noise; record another trial, or mark it as present"
    _read_threshold(limb, study, responses)
    return limb


def limbs_of(subject: Subject, bedside: Bedside, distances_mm: Mapping[str, float | None] | None = None) -> list[Limb]:
    study = narrowed(subject)
    if not (responses := carrying(study)):
        raise DawsonError("There is no response among the chosen traces; include or tick one.")
    if study.protocol.modality != "four-site":
        raise DawsonError("These functions need a four-site or field-screen study of the median nerve.")
    sides = {response.key.side: response for response in reversed(responses)}
    typed = {site: mm for site, mm in {"Digit": bedside.digit_mm, **(distances_mm or {})}.items() if mm}
    for side in sides:
        own = study.conditions_of(side)
        if own.threshold is None and bedside.threshold_v:
            own = replace(own, threshold=bedside.threshold_v, threshold_unit="V")
        study = study.with_conditions(replace(own, distances_mm=typed | own.distances_mm))
    measurements = measure(study)
    return [
        _limb(
            study,
            measurements,
            Named(first, side.capitalize() if side else ("Side not stated" if len(sides) > 1 else "")),
            [response for response in responses if response.key.side == side],
        )
        for side, first in reversed(sides.items())
    ]


def side_ratio(one: Mapping[str, float], other: Mapping[str, float], name: str) -> float | None:
    """The larger over the smaller amplitude."""
    if name not in one or name not in other or min(one[name], other[name]) <= 0:
        return None
    return max(one[name], other[name]) / min(one[name], other[name])


def lopsided(one: Mapping[str, float], other: Mapping[str, float]) -> dict[str, float]:
    """The amplitudes that differ tenfold between the arms, with their ratios."""
    ratios = {name: side_ratio(one, other, name) for name in ("digit_amplitude", "elbow_amplitude")}
    return {name: ratio for name, ratio in ratios.items() if ratio and ratio >= SIDE_RATIO}


def low_values(limb: Limb) -> list[str]:
    """The two-site test's rule, as clauses."""
    return [
        f"{limb.labels[name].lower()} {number_text(limb.values[name], 1)} is below {number_text(least, 1)} "
        + ("µV" if name.endswith("amplitude") else "m/s")
        for name, least in LOWER_LIMITS.items()
        if limb.values.get(name, least) < least
    ]
