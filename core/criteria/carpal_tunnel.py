"""The grades of a median lesion at the wrist."""

from collections.abc import Iterator
from dataclasses import replace

from core.criteria.case import Case
from core.criteria.outcome import Evidence, NextTest, Outcome, either, wanted_by
from core.criteria.readings import Reading
from core.criteria.truth import Truth, all_of, any_of, first_that_holds
from core.trace import Side

_BLAND = ("normal", "very mild", "mild", "moderate", "severe", "very severe", "extremely severe")
_UNGRADED, _UNCLASSIFIED = "ungraded", "unclassified"
_INDEX = "combined_sensory_index"
_PARTS = {
    "ring_difference": "comparison-ring",
    "palm_difference": "comparison-palm",
    "thumb_difference": "comparison-thumb",
}


def sensitive_tests(case: Case, side: Side) -> list[Reading]:
    """The index stands for its three parts, each of which has a chance of its own of being falsely abnormal."""
    names = [_INDEX] if (_INDEX, side) in case.comparisons else list(_PARTS)
    names += ["lumbrical_difference", "median_inching"]
    return [case.comparisons[name, side] for name in names if (name, side) in case.comparisons]


class _Hand:
    def __init__(self, case: Case, side: Side) -> None:
        self._case, self._side = case, side
        motor, sensory = case.test("motor", "median", side), case.test("sensory", "median", side)
        self.is_tested = bool(motor.tested or sensory.tested)
        self.latency, self.amplitude = motor["distal_latency"], motor["distal_amplitude"]
        self.late, self.no_motor = self.latency.outside_limits(), self.amplitude.absent()
        self.no_sensory = sensory["amplitude"].absent()
        speeds = [sensory[name] for name in ("velocity", "peak_latency", "onset_latency")]
        self.speeds = [r.outside_limits() for r in [r for r in speeds if r.judgement.has_limit] or speeds[1:2]]
        self.slow = any_of(e.truth for e in self.speeds)
        untested = Reading.untested("Comparison with another nerve", next(iter(self._missing_parts()), None))
        self.comparisons = [reading.outside_limits() for reading in sensitive_tests(case, side) or [untested]]
        self.sensitive = any_of(e.truth for e in self.comparisons)
        present = (self.no_sensory.truth.opposite, self.no_motor.truth.opposite)
        self.has_responses = all_of(present)
        self.routine_normal = all_of([*present, self.slow.opposite, self.late.truth.opposite])

    def _missing_parts(self) -> list[NextTest]:
        tests = (self._case.named(protocol, self._side) for protocol in _PARTS.values())
        return [wanted for test in tests if not test.tested and (wanted := test.wanted())]

    def _notes(self) -> Iterator[str]:
        ulnar, motor = (self._case.test(modality, "ulnar", self._side) for modality in ("sensory", "motor"))
        forearm = self._case.test("motor", "median", self._side)["velocity"]
        beyond = (ulnar["peak_latency"], ulnar["amplitude"], motor["distal_latency"], forearm)
        if labels := [reading.label.lower() for reading in beyond if reading.outside_limits().truth.met]:
            yield f"The grades presume a lesion at the wrist alone, but also abnormal is: {'; '.join(labels)}."

    def outcome(self, outcome: Outcome, *more: Evidence) -> Outcome:
        evidence = [self.no_sensory, *self.speeds, self.late, *more]
        if not self.routine_normal.unmet:
            evidence += self.comparisons
        wanted = wanted_by(evidence) if outcome.result is None or outcome.doubtful else ()
        if self.routine_normal.met and self.sensitive.unmet:
            wanted = (*wanted, *self._missing_parts())
        notes = tuple(self._notes()) if outcome.positive else ()
        return replace(outcome, side=self._side, evidence=tuple(evidence), next=wanted, notes=notes)


def _bland(case: Case, hand: _Hand) -> Outcome:
    rule = case.rules["carpal-tunnel-bland"]
    tiny, very_late = hand.amplitude.compared("<", rule["least_mv"]), hand.latency.compared(">", rule["very_late_ms"])
    no_sensory = hand.no_sensory.truth
    rows: list[tuple[int | str, Truth]] = [
        (6, all_of([no_sensory, tiny.truth])),
        (_UNGRADED, tiny.truth),
        (5, very_late.truth),
        (4, no_sensory),
        (3, hand.late.truth),
        (2, hand.slow),
        (1, hand.sensitive),
    ]
    grading = first_that_holds(rows, 0)
    grades = sorted(grade for grade in grading.possible if isinstance(grade, int))
    if isinstance(grading.known, int):
        text = f"Grade {grading.known}, {_BLAND[grading.known]}"
    elif grading.known:
        text = "Ungraded: a sensory response with hardly any motor one"
    else:
        text = f"Grade {either(grades)}" if 1 < len(grades) <= 3 else "Unknown"
    positive = 0 not in grading.possible
    outcome = Outcome(rule=rule, result=grading.known, text=text, positive=positive, doubtful=grading.doubtful)
    return hand.outcome(outcome, very_late, tiny)


def _padua(case: Case, hand: _Hand) -> Outcome:
    no_sensory, late = hand.no_sensory.truth, hand.late.truth
    rows = [
        ("extreme", all_of([no_sensory, hand.no_motor.truth])),
        ("severe", all_of([no_sensory, late])),
        ("moderate", all_of([hand.slow, late])),
        ("mild", all_of([hand.slow, late.opposite, hand.has_responses])),
        ("minimal", all_of([hand.routine_normal, hand.sensitive])),
        ("negative", hand.routine_normal),
    ]
    grading = first_that_holds(rows, _UNCLASSIFIED)
    outcome = Outcome(
        rule=case.rules["carpal-tunnel-padua"],
        result=grading.known,
        text=either(reversed(grading.possible)).capitalize() if len(grading.possible) <= 2 else "Unknown",
        positive="negative" not in grading.possible and grading.known != _UNCLASSIFIED,
        doubtful=grading.doubtful,
    )
    return hand.outcome(outcome, hand.no_motor)


def outcomes(case: Case) -> Iterator[Outcome]:
    for side in (Side.RIGHT, Side.LEFT):
        if (hand := _Hand(case, side)).is_tested:
            yield _bland(case, hand)
            yield _padua(case, hand)
