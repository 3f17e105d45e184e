"""The multimodal evoked-potential score, and the conditions for calling N20 absent."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.anatomy.limbs import Limb, limb_of
from core.criteria.case import Case, Test
from core.criteria.motor_nerves import truth_of
from core.criteria.outcome import Evidence, Outcome, wanted_by
from core.criteria.rules import Rule
from core.criteria.truth import Truth, all_of, any_of, first_that_holds
from core.measure.detection.noise import distinct_replicates, noise_rows
from core.protocol import Protocol
from core.response import responses_of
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


def _is_single(protocol: Protocol) -> bool:
    """No search for a threshold, and no research montage without an obligate wave."""
    is_series = protocol.stimulus.levels or any(rule.series for rule in protocol.values)
    return not is_series and any(rule.obligate for rule in protocol.markers)


def _test_of(case: Case, modality: str, is_leg: bool, side: Side) -> Test:
    """The usual one, or else another of its kind."""
    usual = case.named(_PATHWAYS[modality, is_leg], side)
    others = (
        test
        for test in case.of_modality(modality)
        if (test.side, limb_of(test.nerve) is Limb.LEG) == (side, is_leg)
        and test.protocol
        and _is_single(test.protocol)
    )
    return usual if usual.tested else next(others, usual)


@dataclass(frozen=True)
class _Pathway:
    points: int | None
    evidence: Evidence
    question: tuple[str, str] | None = None


def _pathway(case: Case, test: Test) -> _Pathway:
    readings = {rule.name: test[rule.name] for rule in test.protocol.values if not rule.series} if test.protocol else {}
    lost = [reading for reading in readings.values() if reading.judgement.flag == "absent"]
    times = {name: r for name, r in readings.items() if r.value.unit == "ms" and r.judgement.high is not None}
    delays = [
        replace(
            r.outside_limits(), truth=Truth.of(True, doubtful=r.value.doubtful), condition="later than the other side"
        )
        if test.worse_than_other_side(name) and not r.judgement.flag
        else r.outside_limits()
        for name, r in times.items()
        if r.value.number is not None
    ]
    small = truth_of(r.outside_limits() for r in readings.values() if r.is_size and r.judgement.has_limit)
    key = f"shape/{test.name}/{test.side}"
    misshapen = case.examined.examination.observed.get(key, False)
    question, delay = None, max(delays, key=lambda e: e.truth, default=None)
    if lost:
        points, basis = _MOST_POINTS, lost[0].absent()
    elif delay is None:
        basis = next(iter(readings.values()), test[""]).outside_limits()
        return _Pathway(None, replace(basis, label=test.label, condition="not scored", truth=Truth.UNKNOWN))
    elif delay.truth.met:
        points, basis = 2 if misshapen or small.met else 1, delay
        question = key, f"{test.label}: a major component is abnormal in shape or size"
    elif small.met:
        unscored = replace(delay, label=test.label, value="small, not delayed", condition="not scored", wanted=None)
        return _Pathway(None, replace(unscored, truth=Truth.UNKNOWN))
    else:
        points, basis = 0, delay
    return _Pathway(points, replace(basis, label=f"{basis.label}: {points} of {_MOST_POINTS}"), question)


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
