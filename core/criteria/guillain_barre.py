"""The subtypes of Guillain-Barré syndrome, by two classifications."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from core.criteria.case import Case
from core.criteria.motor_nerves import MotorNerve, by_size, nerves_of, shown, truth_of, with_another
from core.criteria.outcome import Evidence, Outcome, either, wanted_by
from core.criteria.rules import Rule
from core.criteria.truth import Truth, all_of, any_of, at_least, first_that_holds

_SECOND_STUDY = (
    "A block that resolves without dispersion is axonal, and shows as such only in a second study (Uncini 2014)."
)
Features = Sequence[Sequence[Evidence]]  # Of one nerve; each may be seen in several stretches.


@dataclass(frozen=True)
class _Sizes:
    """The distal responses, nerve by nerve."""

    absent: list[Truth]
    tiny: list[Truth]
    small: list[Evidence]

    @classmethod
    def of(cls, rule: Rule, nerves: Sequence[MotorNerve]) -> "_Sizes":
        return cls(
            [nerve.amplitude.absent().truth for nerve in nerves],
            [nerve.size("<", rule["inexcitable_of_limit"]).truth for nerve in nerves],
            [nerve.size("<", rule["axonal_of_limit"]) for nerve in nerves],
        )

    def absent_beside(self, index: int) -> Truth:
        return all_of(truth for n, truth in enumerate(self.absent) if n != index)

    @property
    def inexcitable(self) -> Truth:
        return any_of(all_of([tiny, self.absent_beside(n)]) for n, tiny in enumerate(self.tiny))

    def without(self, features: Sequence[Features]) -> Truth:
        """No demyelinating feature, except one in one nerve whose response is tiny."""
        truths = [[truth_of(feature) for feature in own] for own in features]
        in_larger = any_of(all_of([any_of(own), tiny.opposite]) for own, tiny in zip(truths, self.tiny, strict=True))
        return any_of([in_larger, at_least(2, (truth for own in truths for truth in own))]).opposite


def _abnormal(nerve: MotorNerve, drop_percent: float) -> list[Evidence]:
    """Whatever keeps a nerve from being normal."""
    f_latency = nerve.f_waves["f_minimum"]
    readings = (nerve.amplitude, nerve.motor["distal_latency"], nerve.motor["velocity"], f_latency)
    drops = nerve.along("amplitude_drop", lambda drop, _: drop.compared("≥", drop_percent))
    return [*(reading.outside_limits() for reading in readings), f_latency.absent(), *drops]


def _outcome(
    case: Case, rule: Rule, rows: list[tuple[str, Truth]], evidence: list[Evidence], abnormal: list[Evidence]
) -> Outcome:
    grading = first_that_holds([*rows, ("normal", truth_of(abnormal).opposite)], "equivocal")
    if grading.known not in [name for name, _ in rows]:
        evidence = [*evidence, *(e for e in abnormal if not e.truth.unmet)]
    days = case.examined.examination.days_since_onset
    text = grading.known.capitalize() if grading.known else f"Unknown: {either(grading.possible)}"
    return Outcome(
        rule=rule,
        result=grading.known,
        text=f"{text}; {'days since onset not recorded' if days is None else f'day {days} since onset'}",
        positive=grading.known not in (None, "normal"),
        doubtful=grading.doubtful,
        evidence=shown(evidence),
        next=() if grading.known and not grading.doubtful else wanted_by(evidence),
        notes=("The classes presume a clinical diagnosis.", _SECOND_STUDY),
    )


def _hadden_features(rule: Rule, nerve: MotorNerve) -> Features:
    latency, large_enough = nerve.motor["distal_latency"], nerve.size("≥", rule["least_of_limit"])
    velocities = (nerve.slow("<", rule[name]) for name in ("velocity_of_limit", "small_velocity_of_limit"))
    latencies = (
        latency.against_limit(">", rule[n], upper=True) for n in ("latency_of_limit", "small_latency_of_limit")
    )
    return [
        [by_size(nerve.size("<", rule["small_of_limit"]), *pair) for pair in zip(*velocities, strict=True)],
        [by_size(nerve.size("<", 1), *latencies)],
        [nerve.f_waves["f_minimum"].against_limit(">", rule["f_of_limit"], upper=True)],
        nerve.along("amplitude_drop", lambda drop, _: drop.compared(">", rule["drop_percent"]).given(large_enough)),
    ]


def _hadden(case: Case, nerves: Sequence[MotorNerve], abnormal: list[Evidence]) -> Outcome:
    rule = case.rules["guillain-barre-hadden"]
    sizes, features = _Sizes.of(rule, nerves), [_hadden_features(rule, nerve) for nerve in nerves]
    truths = [[truth_of(feature) for feature in own] for own in features]
    in_the_only_one = (
        all_of([at_least(2, own), sizes.tiny[n].opposite, sizes.absent_beside(n)]) for n, own in enumerate(truths)
    )
    rows = [
        ("inexcitable", sizes.inexcitable),
        ("demyelinating", any_of([at_least(2, map(any_of, truths)), *in_the_only_one])),
        ("axonal", all_of([at_least(2, (e.truth for e in sizes.small)), sizes.without(features)])),
    ]
    evidence = [*(e for own in features for feature in own for e in feature), *sizes.small]
    return _outcome(case, rule, rows, evidence, abnormal)


def _rajabally_features(rule: Rule, nerve: MotorNerve) -> Features:
    f_latency = nerve.f_waves["f_minimum"]
    f_limits = (f_latency.against_limit(">", rule[name], upper=True) for name in ("f_of_limit", "small_f_of_limit"))
    return [
        nerve.slow("<", rule["velocity_of_limit"]),
        [nerve.motor["distal_latency"].against_limit(">", rule["latency_of_limit"], upper=True)],
        [by_size(nerve.size("<", rule["small_of_limit"]), *f_limits)],
    ]


def _rajabally(case: Case, nerves: Sequence[MotorNerve], abnormal: list[Evidence]) -> Outcome:
    rule = case.rules["guillain-barre-rajabally"]
    sizes, features = _Sizes.of(rule, nerves), [_rajabally_features(rule, nerve) for nerve in nerves]
    no_f_waves = [[nerve.no_f_waves(rule["least_of_limit"])] for nerve in nerves]
    drops = [
        nerve.along("amplitude_drop", lambda drop, _: drop.compared(">", rule["drop_percent"]))
        if nerve.name != "tibial"
        else []
        for nerve in nerves
    ]
    featured = [truth_of(e for feature in own for e in feature) for own in features]
    small = [e.truth for e in sizes.small]
    failures = [[truth_of(own) for own in kind] for kind in (no_f_waves, drops)]
    axonal = [at_least(2, small), *(at_least(2, own) for own in failures)]
    axonal += [with_another(1, own, small) for own in failures]
    rows = [
        ("inexcitable", sizes.inexcitable),
        ("demyelinating", any_of([at_least(2, featured), *(with_another(2, own, featured) for own in failures)])),
        ("axonal", all_of([any_of(axonal), sizes.without(features)])),
    ]
    evidence = [e for own in features for feature in own for e in feature]
    evidence += [*(e for own in (*no_f_waves, *drops) for e in own), *sizes.small]
    return _outcome(case, rule, rows, evidence, abnormal)


def outcomes(case: Case) -> Iterator[Outcome]:
    if nerves := nerves_of(case):
        drop_percent = case.rules["guillain-barre-hadden"]["drop_percent"]
        abnormal = [e for nerve in nerves for e in _abnormal(nerve, drop_percent)]
        yield _hadden(case, nerves, abnormal)
        yield _rajabally(case, nerves, abnormal)
