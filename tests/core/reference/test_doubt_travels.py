"""From a trace or a marker to side differences, flags, sentences, trends, analyses and exports."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np

from app.services.doubts import accepted
from core.examination import Examination
from core.measure.propose import propose
from core.measure.quality.analyses import with_doubts
from core.reference.follow_up import courses, follow_up
from core.results import Result, Section, Value
from core.study import StoredAnalysis
from core.summary.examined import Examined
from core.trace import Side
from storage.exports.fhir import fhir_bytes
from storage.exports.measurement_table import measurement_rows
from storage.exports.record import Record, Report
from tests.core.reference.test_judging import ADULT, judged, median_motor, row, summed_up
from tests.support.examples import baep_study


def with_unsure_wave_v(study):
    return study.with_marker(replace(study.marker(study.traces[-1].key, "V"), confidence=0.2))


def with_right_wrist_clipped(rail_uv=3000):
    study = median_motor()
    own = (trace for trace in study.traces if (trace.side, trace.site) == (Side.RIGHT, "Wrist"))
    return propose(study.with_traces(replace(trace, samples=trace.samples.clip(-rail_uv, rail_uv)) for trace in own))


def test_a_side_difference_of_a_doubtful_latency_is_doubtful_in_its_cell_and_sentence():
    review = judged(with_unsure_wave_v(baep_study(0.9)))

    assert row(review, "Wave V (")["L − R"].endswith("? ▲")
    assert next(j for j in review.judgements if (j.name, j.of) == ("V", "side-difference")).doubtful
    assert next(text for text in review.findings if text.startswith("Wave V longer")).endswith("is doubtful).")


def test_a_doubtful_value_within_limits_is_not_summed_up_as_normal():
    study = with_unsure_wave_v(baep_study())

    findings = summed_up(judged(study), study)

    assert "within limits (a marker is doubtful)" in findings
    assert "Within limits: BAEP (left)." in findings


def test_a_follow_up_marks_the_doubtful_visit_and_the_change():
    dates = datetime(2025, 3, 3), datetime(2026, 3, 3)
    visits = [
        replace(s, recorded_at=d)
        for s, d in zip((with_unsure_wave_v(baep_study()), baep_study(0.9)), dates, strict=True)
    ]

    result = follow_up([courses([(study, judged(study)) for study in visits])["V"]], dates)

    left, right = ([cell.text.rstrip(" ▲").endswith("?") for cell in cells[1:]] for cells in result.tables[0].rows)
    assert (left, right) == ([False] * 3, [True, False, True])
    assert [note.text for note in result.plots[0].notes] == ["?"]


def test_a_bound_below_its_limit_is_not_flagged_and_stays_a_bound_when_accepted():
    study = with_right_wrist_clipped()
    settled = accepted(study, judged(study).measurements.doubts[0], "")

    before, after = (row(judged(each), "Wrist amplitude")["Right"] for each in (study, settled))

    assert (before[:3], before[-2:], after) == ("≥ 2", "?†", before.replace("?", ""))
    assert "Right wrist amplitude and amplitude drop (forearm) not shown to be within" in summed_up(
        judged(settled), settled
    )
    assert judged(replace(with_right_wrist_clipped(2500), settled=settled.settled)).measurements.open_doubts


def test_an_impossible_velocity_is_never_judged_even_when_accepted():
    right = median_motor().conditions_of(Side.RIGHT)
    study = median_motor().with_conditions(replace(right, distances_mm=right.distances_mm | {"Elbow": 2300}))

    for each in (study, accepted(study, judged(study).measurements.doubts[0], "")):
        assert not judged(each).judgement("velocity", Side.RIGHT).has_limit
        assert "Right velocity (forearm) not judged: the value is impossible." in summed_up(judged(each), each)


def test_an_analysis_is_doubtful_on_the_side_of_a_bad_trace():
    study = with_right_wrist_clipped()
    values = {side: Value(1.0, label=f"{side.capitalize()} · cost") for side in Side}
    analysis = StoredAnalysis(
        method="any", parameters={}, result=Result(title="", values=values), sources=tuple(t.id for t in study.traces)
    )

    result = with_doubts(analysis, study, judged(study).measurements)

    assert [value.doubtful for value in result.values.values()] == [False, True]
    assert "clipped" in result.cautions[0]


def test_exports_carry_the_bound_and_the_doubt_and_never_call_it_normal():
    study = with_right_wrist_clipped(5000)
    record = Record(ADULT, study, judged(study))

    rows = measurement_rows([record])
    bundle = json.loads(fhir_bytes(Report([record], Examined(Examination(), ((study, record.review),)), b"")))

    place = [rows[0].index(name) for name in ("Side", "From", "Name")]
    line = next(
        own for own in rows if list(np.take(np.array(own, object), place)) == ["right", "results", "distal_amplitude"]
    )
    assert line[rows[0].index("Note")] == "at least; doubtful; clipped"
    resources = (entry["resource"] for entry in bundle["entry"])
    found = next(
        r for r in resources if r.get("bodySite") == {"text": "right"} and r["code"]["text"] == "Wrist amplitude"
    )
    assert (found["valueQuantity"]["comparator"], found["note"]) == (">=", [{"text": "Doubtful: clipped"}])
    assert "interpretation" not in found


def test_values_across_tests_reach_fhir_with_their_side_and_doubt():
    study = baep_study()
    record = Record(ADULT, study, judged(study))
    section = Section(name="any", title="Comparisons", place=30, values={"left.index": Value(1.1, "ms", doubtful=True)})
    examined = Examined(Examination(), ((study, record.review),), lambda _: [section])

    found = json.loads(fhir_bytes(Report([record], examined, b"")))["entry"][-1]["resource"]

    assert (found["method"]["text"], found["bodySite"]["text"], found["valueQuantity"]["value"]) == (
        "Comparisons",
        "left",
        1.1,
    )
    assert found["note"] == [{"text": "A marker is doubtful"}]
