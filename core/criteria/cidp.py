"""The motor conduction criteria of chronic inflammatory demyelinating polyradiculoneuropathy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.criteria.case import Case, Stretch
from core.criteria.motor_nerves import MotorNerve, by_size, nerves_of, other_side, shown, truth_of, with_another
from core.criteria.outcome import Evidence, Outcome, wanted_by
from core.criteria.readings import Reading
from core.criteria.rules import Rule
from core.criteria.truth import Truth, any_of, at_least, first_that_holds
from core.response import responses_of
from core.trace import Trace

_STRONG, _WEAK, _NOT_MET = "strongly supportive", "weakly supportive", "not met"
_LATER_PHASE = 0.2  # Of the main one. The rebound of a smooth response stays below it.
_LONGEST_RESPONSE_MS = 30.0
_FINDINGS = {
    "a": "distal latency",
    "b": "velocity",
    "c": "F latency",
    "d": "absent F-waves",
    "e": "block",
    "f": "dispersion",
    "g": "distal duration",
}


def last_negative_return_ms(trace: Trace, onset_ms: float, end_ms: float) -> float | None:
    """Where the last negative phase ends, if there is one after that between the two markers."""
    window = trace.between(onset_ms, onset_ms + _LONGEST_RESPONSE_MS)
    times_ms, depth = trace.times_ms[window], trace.samples[window][0] - trace.samples[window]
    later = np.flatnonzero((times_ms > end_ms + 1) & (depth > _LATER_PHASE * depth[times_ms <= end_ms].max()))
    if not len(later):
        return None
    returned = np.flatnonzero(depth[later[-1] :] <= 0)
    return float(times_ms[later[-1] + returned[0]] if len(returned) else times_ms[later[-1]])


def _distal_duration(case: Case, nerve: MotorNerve) -> Evidence:
    """To the end of the last negative phase. A low cut between two of the table's must meet both or neither."""
    reading, onset_ms = nerve.motor["distal_duration"], nerve.motor["distal_latency"].value.number
    table, low_cut_hz = case.rules.distal_durations, None
    if nerve.motor.tested and reading.origin and reading.origin.marker and onset_ms and reading.value.number:
        key = reading.origin.marker[0]
        trace = next(response.mean for response in responses_of(nerve.motor.tested.study) if response.key == key)
        low_cut_hz = trace.acquisition.low_cut_hz
        if end_ms := last_negative_return_ms(trace, onset_ms, onset_ms + reading.value.number):
            value = replace(reading.value, value=end_ms - onset_ms, doubtful=True)  # No marker shows its end.
            reading = replace(reading, label=f"{reading.label}, all negative phases", value=value, wanted=None)
    if low_cut_hz is not None:
        below, above = ([row for row in table if sign * (row.low_cut_hz - low_cut_hz) >= 0] for sign in (-1, 1))
        table = (*below[-1:], *above[:1])
    limits_ms = [row.ms[nerve.name] for row in table]
    basis = "(low cut not recorded)" if low_cut_hz is None else f"(low cut {low_cut_hz:g} Hz)"
    surely, perhaps = (reading.compared(">", pick(limits_ms), basis) for pick in (max, min))
    return replace(perhaps, truth=Truth.UNKNOWN, wanted=None) if perhaps.truth.met > surely.truth.met else surely


def _findings(case: Case, rule: Rule, nerve: MotorNerve) -> dict[str, list[Evidence]]:
    is_tibial, large_enough = nerve.name == "tibial", nerve.size("≥", rule["least_of_limit"])

    def block(drop: Reading, stretch: Stretch | None) -> Evidence:
        figure = rule["erb_drop_percent" if stretch and stretch.reaches("erb") else "drop_percent"]
        return drop.compared("≥", figure).given(large_enough)

    def dispersed(increase: Reading, _: Stretch | None) -> Evidence:
        if is_tibial:
            return increase.compared("≥", rule["tibial_dispersion_percent"])
        return increase.compared(">", rule["dispersion_percent"])

    late = nerve.motor["distal_latency"].against_limit("≥", rule["latency_of_limit"], upper=True)
    if nerve.name == "median":  # Otherwise a carpal tunnel would explain it.
        late = late.given(case.test("motor", "ulnar", nerve.side)["distal_latency"].outside_limits())
    f_latency = nerve.f_waves["f_minimum"]
    f_limits = (f_latency.against_limit("≥", rule[name], upper=True) for name in ("f_of_limit", "small_f_of_limit"))
    return {
        "a": [late],
        "b": nerve.slow("≤", rule["velocity_of_limit"]),
        "c": [by_size(nerve.size("<", rule["small_of_limit"]), *f_limits)],
        "d": [nerve.no_f_waves(rule["least_of_limit"])],
        "e": [] if is_tibial else nerve.along("amplitude_drop", block),
        "f": nerve.along("dispersion", dispersed),
        "g": [_distal_duration(case, nerve)],
    }


def _rows(findings: list[dict[str, list[Evidence]]]) -> dict[str, Truth]:
    def by_nerve(letters: str) -> list[Truth]:
        return [truth_of(e for letter in letters for e in own[letter]) for own in findings]

    rows = {letter: at_least(2, by_nerve(letter)) for letter in "abcef"}
    rows["d"] = with_another(2, by_nerve("d"), by_nerve("abcefg"))
    rows["e"] = any_of([rows["e"], with_another(1, by_nerve("e"), by_nerve("abcfg"))])
    rows["g"] = with_another(1, by_nerve("g"), by_nerve("abcdefg"))
    return rows


def _notes(case: Case, rule: Rule, nerves: list[MotorNerve]) -> Iterator[str]:
    judged = [
        (test, truth_of(test[name].outside_limits() for name in ("amplitude", "peak_latency", "velocity")))
        for test in case.of_modality("sensory")
    ]
    count = len({(test.nerve, test.side) for test, truth in judged if truth.met})
    yield f"Typical CIDP also needs two abnormal sensory nerves: {count} of the {len(judged)} tested are."
    of_arms = (nerve.motor.temperature_c for nerve in nerves if nerve.name in ("median", "ulnar"))
    if any(celsius is not None and celsius < rule["palm_c"] for celsius in of_arms):
        yield f"The guideline asks for at least {rule['palm_c']:g} °C at the palm."


def outcomes(case: Case) -> Iterator[Outcome]:
    if not (nerves := nerves_of(case)):
        return
    rule = case.rules["cidp"]
    findings = [_findings(case, rule, nerve) for nerve in nerves]
    rows = _rows(findings)
    # Absent F-waves alone are common in healthy fibular nerves, and meet no row without another finding.
    affected = [truth_of(e for letter in "abcefg" for e in own[letter]) for own in findings]
    grading = first_that_holds([(_STRONG, any_of(rows.values())), (_WEAK, any_of(affected))], _NOT_MET)
    assured, count = grading.possible[-1], sum(truth.met for truth in affected)
    text = {
        _STRONG: f"Strongly supportive of demyelination: {', '.join(_FINDINGS[n] for n in _FINDINGS if rows[n].met)}",
        _WEAK: f"Weakly supportive of demyelination{f'; {count} nerves affected' if count > 1 else ''}",
        _NOT_MET: "No criterion is met" if grading.known else "Unknown; no criterion is met so far",
    }[assured]
    evidence = shown(e for own in findings for letter in own for e in own[letter])
    is_final = grading.known == _STRONG and not grading.doubtful
    yield Outcome(
        rule=rule,
        result=grading.known if assured == _NOT_MET else assured,
        text=text,
        positive=assured != _NOT_MET,
        doubtful=grading.doubtful,
        evidence=evidence,
        next=() if is_final else wanted_by(evidence) or other_side(case),
        notes=() if assured == _NOT_MET else tuple(_notes(case, rule, nerves)),
    )
