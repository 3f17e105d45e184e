import numpy as np
import pytest

from core.reference.sets import Limit
from core.review import Status
from core.simulation import Condition
from core.study import Marker, Study, Verdict
from core.trace import Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.lesions import Visit, lesioned
from tests.support.stated_values import Stated

NORMAL = {
    "pattern-vep": {"N75": 72, "P100": 100},
    "baep": {"I": 1.6, "III": 3.8, "V": 5.6},
    "median-sep": {"N9": 10, "N13": 13.4, "N20": 19.5},
    "tibial-sep": {"P37": 40},
}
LIMITS = {"pattern-vep": ("P100", 115), "baep": ("V", 6.3), "median-sep": ("N20", 22.5), "tibial-sep": ("P37", 50)}


def evoked(stated, name, side, *more_limits, runs=2, noise_uv=0.01, unmarked="", **changed):
    protocol, latencies_ms = shipped_protocol(name), NORMAL[name] | changed
    rng, sweep, study = np.random.default_rng(len(side)), protocol.sweep, Study(protocol=protocol)
    times_ms = np.arange(0, sweep.length_ms, 1000 / sweep.rate_hz)
    for channel in protocol.channels:
        rules = [r for r in protocol.markers if r.name in latencies_ms and r.channel in ("", channel.name)]
        bumps = ((1 if r.kind == "positive" else -1, at) for r in rules if (at := latencies_ms[r.name]))
        clean = sum(sign * np.exp(-(((times_ms - at) / (0.06 * at)) ** 2)) for sign, at in bumps)
        for _ in range(runs if rules else 0):
            samples = clean + rng.normal(0, noise_uv, len(times_ms))
            trace = Trace(samples=samples, rate_hz=sweep.rate_hz, side=side, channel=channel.name)
            status = Status.PRESENT if any(latencies_ms[rule.name] for rule in rules) else Status.ABSENT
            study = study.with_traces([trace]).with_verdict(Verdict(trace.key, status, by_person=True))
            for rule in (rule for rule in rules if rule.name != unmarked):
                study = study.with_marker(Marker(trace.key, rule.name, latencies_ms[rule.name], by_person=True))
    return stated.add(study, Limit(value=LIMITS[name][0], high=LIMITS[name][1]), *more_limits)


def test_leocani_2006_gives_8_of_24_without_the_motor_pathways():
    stated = Stated()
    for name, left, right in (
        ("pattern-vep", {"P100": 125}, {"P100": 130}),
        ("baep", {}, {}),
        ("median-sep", {}, {"N20": 25}),
        ("tibial-sep", {"P37": None}, {"P37": 55}),
    ):
        evoked(evoked(stated, name, Side.LEFT, **left), name, Side.RIGHT, **right)
    assert stated.outcome("evoked-potential-score").result == 7
    outcome = stated.outcome("evoked-potential-score", observed={"shape/pattern-vep/right": True})
    assert (outcome.result, outcome.text) == (8, "8 of 24 attainable points")
    assert len(outcome.questions) == 4


def test_a_pathway_whose_cortical_wave_is_unmarked_does_not_score_0_on_its_peripheral_one():
    stated = evoked(Stated(), "baep", Side.LEFT)
    evoked(stated, "median-sep", Side.LEFT, Limit(value="N9", high=12), unmarked="N20")
    assert stated.outcome("evoked-potential-score").text == "0 of 3 attainable points"


def test_the_motor_pathway_is_scored_by_its_central_time():
    visit = Visit(lesioned(Condition.MULTIPLE_SCLEROSIS, severity=1.4, age_years=35)).record("pattern-vep", "mep")
    assert visit.outcomes("evoked-potential-score")[0].text == "2 of 6 attainable points"


def test_a_small_response_scores_2_with_a_delay_and_is_left_to_the_physician_without():
    least, stated = Limit(value="P100_amplitude", low=5), evoked(Stated(), "baep", Side.LEFT)
    evoked(evoked(stated, "pattern-vep", Side.LEFT, least), "pattern-vep", Side.RIGHT, least, P100=130)
    assert stated.outcome("evoked-potential-score").text == "2 of 6 attainable points"


@pytest.mark.parametrize(
    ("left", "result", "advice"),
    [
        ({}, "absent", ""),
        ({"N20": 21}, "present", ""),
        ({"N9": None}, "indeterminate", "Left"),
        ({"N13": None}, "indeterminate", "Left"),
        ({"runs": 1}, "indeterminate", "another run"),
        ({"noise_uv": 0.12}, "indeterminate", "more sweeps"),
        (None, "indeterminate", "Left median SEP"),
    ],
)
def test_n20_is_absent_only_in_a_quiet_replicated_recording_with_peripheral_responses(left, result, advice):
    stated = evoked(Stated(), "median-sep", Side.RIGHT, N20=None)
    if left is not None:
        evoked(stated, "median-sep", Side.LEFT, **{"N20": None} | left)
    outcome = stated.outcome("n20")
    assert outcome.result == result
    assert advice in "".join(test.text for test in outcome.next)
    assert "no prognosis" in outcome.notes[0]
