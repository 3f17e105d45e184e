"""The conduction rule for a distal symmetric polyneuropathy."""

from collections.abc import Iterator

from core.criteria.case import Case, Test
from core.criteria.outcome import Evidence, NextTest, Outcome, wanted_by
from core.criteria.truth import all_of, any_of
from core.trace import Side

_ATTRIBUTES = {
    "sensory": ("amplitude", "peak_latency", "onset_latency", "velocity"),
    "motor": ("distal_amplitude", "distal_latency", "velocity"),
    "f-wave": ("f_minimum",),
}
_OF_THE_ARM = (("sensory", "ulnar"), ("sensory", "median"), ("motor", "ulnar"))
_LAXER = "The rule asks for the 1st and 99th percentiles. Limits at the 3rd and 97th are met more easily."


def _attributes(test: Test, modality: str) -> list[Evidence]:
    """Those that have a limit; the first alone if none has, or if the response is absent."""
    first, *others = (test[name] for name in _ATTRIBUTES[modality])
    if first.is_absent:
        return [first.outside_limits()]
    return [r.outside_limits() for r in [r for r in (first, *others) if r.judgement.has_limit] or [first]]


def _after_absence(case: Case) -> Iterator[NextTest | None]:
    for modality, nerve in (("sensory", "sural"), ("motor", "fibular"), *_OF_THE_ARM):
        for side in Side:
            if case.test(modality, nerve, side)[_ATTRIBUTES[modality][0]].is_absent:
                further = [case.test(modality, nerve, side.opposite)]
                further += [case.test("motor", "tibial", side)] if nerve == "fibular" else []
                yield from (test.wanted() for test in further if not test.tested)


def outcomes(case: Case) -> Iterator[Outcome]:
    rule = case.rules["polyneuropathy"]
    tests = [(test, modality) for modality in _ATTRIBUTES for test in case.of_modality(modality)]
    in_legs = [test for test, _ in tests if test.nerve in ("sural", "fibular", "tibial")]
    if not in_legs and not (tests and rule.answers(case.examined.examination.question)):
        return
    side = (in_legs[0] if in_legs else tests[0][0]).side
    for modality, nerve in (("sensory", "sural"), ("motor", "fibular"), *_OF_THE_ARM):
        if not any((test.nerve, own) == (nerve, modality) for test, own in tests):
            tests.append((case.test(modality, nerve, side), modality))
    surals = [_attributes(test, m) for test, m in tests if test.nerve == "sural" or test.name == "sensory-sural"]
    others = [(t, _attributes(t, m)) for t, m in tests if t.nerve != "sural" and t.name != "sensory-sural"]
    by_sural = [any_of(e.truth for e in own) for own in surals]
    met = all_of([any_of(by_sural), any_of(e.truth for _, own in others for e in own)])
    evidence = [*(e for own in surals for e in own), *(e for _, own in others for e in own)]
    notes = [_LAXER] if met.met else []
    if met.met and any(truth.unmet for truth in by_sural):
        notes.append("One sural nerve is normal, so the findings are not symmetric.")
    if met.met and {test.nerve for test, own in others if any(e.truth.met for e in own)} == {"median"}:
        notes.append("The only other abnormal nerve is the median, which a carpal tunnel would explain.")
    wanted = [*(() if met.settled else wanted_by(evidence)), *_after_absence(case)]
    yield Outcome(
        rule=rule,
        result="met" if met.met else "not met" if met.unmet else None,
        text="Meets the conduction criteria" if met.met else "Conduction criteria not met" if met.unmet else "Unknown",
        positive=met.met,
        doubtful=met.doubtful,
        evidence=tuple(e for e in evidence if e.origin or not met.settled),
        next=tuple(dict.fromkeys(filter(None, wanted))),
        notes=tuple(notes),
    )
