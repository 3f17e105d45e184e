"""The multimodal evoked-potential score, and the conditions for calling N20 absent."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.anatomy.limbs import Limb, limb_of
from core.criteria.case import Case, Test
from core.criteria.motor_nerves import truth_of
from core.criteria.outcome import Evidence, Outcome, wanted_by
from core.criteria.readings import Reading
from core.criteria.rules import Rule
from core.criteria.truth import Truth, all_of, any_of, first_that_holds
from core.measure.detection.noise import distinct_replicates, noise_rows
from core.protocol import Protocol
from core.response import responses_of
from core.results import Lack, counted
from core.trace import Side

_MOST_POINTS = 3
# The usual test of each pathway, by modality and whether it is of the leg.
_PATHWAYS = {
    ("vep", False): "pattern-vep",
    ("baep", False): "baep",
    ("sep", False): "median-sep",
    ("sep", True): "tibial-sep",
    ("mep", False): "mep",
    ("mep", True): "mep-leg",
}
_NO_PROGNOSIS = (
    "This describes the recording, and is no prognosis. A present N20 does not promise recovery, "
    "and the rule does not transfer to trauma."
)


def _stands_in(protocol: Protocol) -> bool:
    """No search for a threshold, and no other visual response than P100."""
    obligate = {rule.name for rule in protocol.markers if rule.obligate}
    is_series = protocol.stimulus.levels or any(rule.series for rule in protocol.values)
    return not is_series and ("P100" in obligate if protocol.modality == "vep" else bool(obligate))


def _test_of(case: Case, modality: str, is_leg: bool, side: Side) -> Test:
    """The usual one, or else another of its kind."""
    usual = case.named(_PATHWAYS[modality, is_leg], side)
    others = (
        test
        for test in case.of_modality(modality)
        if (test.side, limb_of(test.nerve) is Limb.LEG) == (side, is_leg)
        and test.protocol
        and _stands_in(test.protocol)
    )
    return usual if usual.tested else next(others, usual)


@dataclass(frozen=True)
class _Pathway:
    points: int | None
    evidence: Evidence
    question: tuple[str, str] | None = None


def _delays(case: Case, test: Test, readings: dict[str, Reading]) -> Iterator[Evidence]:
    for name, reading in readings.items():
        if reading.value.unit == "ms" and reading.value.number is not None and reading.judgement.high is not None:
            evidence = reading.outside_limits()
            if test.worse_than_other_side(name) and not evidence.truth.met:
                truth = Truth.of(True, doubtful=reading.value.doubtful)
                evidence = replace(evidence, truth=truth, condition="later than the other side")
            yield evidence
    for each in case.compared:
        if each.rule.kind == "central-time" and (each.protocols[0], each.side) == (test.name, test.side):
            yield case.comparisons[each.name, test.side].outside_limits()


def _unscored(test: Test, why: str, basis: Evidence) -> _Pathway:
    return _Pathway(None, replace(basis, label=test.label, value=why, condition="late or absent", truth=Truth.UNKNOWN))


def _pathway(case: Case, test: Test) -> _Pathway:
    if test.protocol is None:
        return _unscored(test, Lack.NOT_TESTED, test[""].absent())
    readings = {rule.name: test[rule.name] for rule in test.protocol.values if not rule.series}
    obligate = {rule.name for rule in test.protocol.markers if rule.obligate}
    major = [
        readings[r.name]
        for r in test.protocol.values
        if r.name in readings and r.kind == "latency" and r.operands[0][1] in obligate
    ]
    lost = next((r.absent() for r in readings.values() if r.value.unit == "ms" and r.judgement.flag == "absent"), None)
    unclear = next((r.absent() for r in major if r.tested and r.value.number is None), None)
    # Among equals the latest major wave stands for the pathway, since it has travelled all of it.
    in_order = dict(sorted(readings.items(), key=lambda named: not (major and named[1] is major[-1])))
    delay = max(
        (e for e in _delays(case, test, in_order) if e.truth is not Truth.UNKNOWN), key=lambda e: e.truth, default=None
    )
    small = truth_of(r.outside_limits() for r in readings.values() if r.is_size and r.judgement.has_limit)
    question = None
    if lost:
        points, basis = _MOST_POINTS, lost
    elif unclear:
        return _unscored(test, unclear.value, unclear)
    elif delay is None:
        return _unscored(
            test, "no limit applies", replace(next(iter(readings.values()), test[""]).absent(), wanted=None)
        )
    elif delay.truth.met:
        question = f"shape/{test.name}/{test.side}", f"{test.label}: a major component is abnormal in shape or size"
        points, basis = 2 if case.examined.examination.observed.get(question[0]) or small.met else 1, delay
    elif small.met:
        return _unscored(test, "small, not delayed", replace(delay, wanted=None))
    else:
        points, basis = 0, delay
    return _Pathway(points, replace(basis, label=f"{basis.label} ({counted(points, 'point')})"), question)


def _score(case: Case) -> Iterator[Outcome]:
    tests = [_test_of(case, *kind, side) for kind in _PATHWAYS for side in (Side.RIGHT, Side.LEFT)]
    if len({test.name for test in tests if test.tested}) < 2:
        return
    pathways = [_pathway(case, test) for test in tests]
    points = [pathway.points for pathway in pathways if pathway.points is not None]
    evidence = tuple(pathway.evidence for pathway in pathways)
    yield Outcome(
        rule=case.rules["evoked-potential-score"],
        result=sum(points) if points else None,
        text=f"{sum(points)} of {_MOST_POINTS * len(points)} attainable points" if points else "Unknown",
        positive=any(points),
        doubtful=any(e.truth.doubtful for e in evidence),
        evidence=evidence,
        shows_all=True,
        next=wanted_by(evidence),
        notes=("Cut-offs that were published for another set of pathways do not transfer.",),
        questions=tuple(pathway.question for pathway in pathways if pathway.question),
    )


def _technique(rule: Rule, test: Test) -> Iterator[Evidence]:
    """Of the channel on which N20 was looked for."""
    origin = test["N20"].origin
    if not (test.tested and origin and origin.marker):
        return
    response = next(own for own in responses_of(test.tested.study) if own.key == origin.marker[0])
    runs, rows = len(distinct_replicates(response)), noise_rows(response)
    rows = rows[:, response.mean.between(rule["from_ms"], rule["to_ms"])]
    noise_uv = round(float(np.ptp(rows, axis=1).mean()), 2) if rows.size else None
    yield Evidence(
        label=f"{test.label}, runs",
        value=str(runs),
        condition=f"≥ {rule['runs']:g}",
        truth=Truth.of(runs >= rule["runs"]),
        origin=origin,
        wanted=test.wanted("record another run"),
    )
    yield Evidence(
        label=f"{test.label}, noise",
        value="cannot be measured" if noise_uv is None else f"{noise_uv:.2f} µV",
        condition=f"< {rule['noise_uv']:g} µV",
        truth=Truth.of(None if noise_uv is None else noise_uv < rule["noise_uv"]),
        origin=origin,
        wanted=test.wanted("average more sweeps, with the muscles relaxed"),
    )


def _n20(case: Case) -> Iterator[Outcome]:
    rule, tests = case.rules["n20"], [_test_of(case, "sep", False, side) for side in (Side.RIGHT, Side.LEFT)]
    if not any(test["N20"].tested for test in tests):
        return
    absences = [test["N20"].absent() for test in tests]
    conditions: list[Evidence] = []
    for test in tests:
        lacking = (test[name].absent() for name in ("N9", "N13"))
        conditions += [replace(e, condition="present", truth=e.truth.opposite) for e in lacking]
        conditions += _technique(rule, test)
    present = any_of(e.truth.opposite for e in absences)
    # Nothing doubtful is enough for this finding.
    is_absent = all_of(e.truth for e in (*absences, *conditions)) is Truth.YES
    grading = first_that_holds([("present", present), ("absent", Truth.of(is_absent))], "indeterminate")
    sides = [test.side for test, e in zip(tests, absences, strict=True) if e.truth.unmet]
    text = {
        "present": "Present on both sides" if len(sides) == 2 else f"Present from the {''.join(sides)} arm",
        "absent": "Absent on both sides, in a recording that meets the conditions",
        "indeterminate": "Indeterminate",
    }[result := grading.possible[-1]]
    unmet = [e.wanted for e in (*absences, *conditions) if e.truth is not Truth.YES and e.wanted]
    yield Outcome(
        rule=rule,
        result=result,
        text=text,
        positive=result != "present" and any(e.truth.met for e in absences),
        doubtful=present is Truth.DOUBTFUL_YES,
        evidence=tuple(absences if result == "present" else [*absences, *conditions]),
        shows_all=True,
        next=tuple({test.side: test for test in reversed(unmet)}.values()) if result == "indeterminate" else (),
        notes=(_NO_PROGNOSIS,),
    )


def outcomes(case: Case) -> Iterator[Outcome]:
    yield from _score(case)
    yield from _n20(case)
