"""Which limits apply, and what is flagged and drafted."""

import math
from dataclasses import replace
from datetime import date, datetime
from functools import cache

import numpy as np
import pytest

from app.services.protocols import all_protocols
from app.services.reference_sets import _check_against_protocols, sets_in_use
from core.examination import Examination
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.reference.choosing import Circumstances, choose
from core.reference.judging import judge
from core.reference.sets import Limit, ReferenceSet
from core.simulation import SimulatedPatient, simulated_study
from core.study import Marker
from core.summary.examined import Examined
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from storage.library.reference_files import shipped_sets
from tests.support.examples import baep_study

ADULT = Patient(identifier="T-1", birth_date=date(1980, 3, 27), sex=Sex.FEMALE, height_cm=168)


def judged(study, patient=ADULT):
    return judge(replace(study, recorded_at=datetime(2026, 3, 3)), patient, sets_in_use(None, study.protocol.name))


def with_marker(study, side, name, latency_ms):
    key = next(trace.key for trace in study.traces if trace.side is side)
    return study.with_marker(Marker(key, name, latency_ms, by_person=True))


def with_settings(study, **changes):
    return study.with_traces(replace(t, acquisition=replace(t.acquisition, **changes)) for t in study.traces)


def row(review, label):
    cells = next(cells for cells in review.table.rows if cells[0].text.startswith(label))
    return dict(zip(review.table.columns, (cell.text for cell in cells), strict=True))


@pytest.mark.parametrize("shipped", shipped_sets(), ids=lambda found: found.title)
def test_every_shipped_limit_names_a_value_of_its_protocols_in_its_unit(shipped):
    assert set(shipped.protocols) <= {protocol.name for protocol in all_protocols(None)}
    assert all((shipped.population, shipped.technique))
    if len(shipped.protocols) == 1 or "field-screen" in shipped.protocols:
        _check_against_protocols(None, shipped)


def test_a_prolonged_interval_is_flagged_scored_and_put_into_words():
    review = judged(with_marker(with_marker(baep_study(0.9), Side.RIGHT, "I", 1.6), Side.RIGHT, "V", 6.5))

    cells = row(review, "I–V")
    assert (cells["Right"], cells["Limit"], cells["Side limit"]) == ("4.90* ▲", "≤ 4.70", "≤ 0.70")
    assert review.judgement("I-V", Side.RIGHT).z == pytest.approx(3 * (4.9 - 4.0) / (4.7 - 4.0), abs=0.01)
    assert "Right I–V interval prolonged: 4.90 ms, limit 4.70." in review.findings
    assert any(text.startswith("I–V interval longer on the right by ") for text in review.findings)
    assert not review.judgement("I-V", Side.LEFT).flag


@pytest.mark.parametrize(("latency_ms", "flag"), [(6.3, ""), (6.304, ""), (6.306, "high")])
def test_a_value_is_compared_as_it_is_printed(latency_ms, flag):
    assert judged(with_marker(baep_study(), Side.LEFT, "V", latency_ms)).judgement("V", Side.LEFT).flag == flag


def test_an_absent_obligate_wave_is_a_finding_and_keeps_its_shaded_range():
    review = judged(replace(with_marker(baep_study(), Side.LEFT, "V", None), earphone_delay_ms=0.9))

    assert review.judgement("V", Side.LEFT).flag == "absent"
    assert any(text.startswith("Left") and text.endswith("V absent.") for text in review.findings)
    shaded = next(each for each in review.ranges if (each.response.side, each.marker) == (Side.LEFT, "V"))
    assert (shaded.from_ms, shaded.to_ms) == pytest.approx((4.9 + 0.9, 6.3 + 0.9))


@pytest.mark.parametrize(
    ("study", "patient", "why"),
    [
        (baep_study, None, "age is not recorded"),
        (baep_study, replace(ADULT, birth_date=date(1959, 3, 3)), "age (67 y) is outside the set's range (4–66 y)"),
        (lambda: with_settings(baep_study(), polarity="alternating"), ADULT, "polarity is alternating"),
        (lambda: with_settings(baep_study(), stimulus_rate_hz=60), ADULT, "stimulus rate (60 /s)"),
        (
            lambda: propose((s := baep_study()).with_traces(replace(t, level=40) for t in s.traces)),
            ADULT,
            "level (40 dB)",
        ),
        (lambda: (s := baep_study()).with_traces(replace(t, level_unit="dB SPL") for t in s.traces), ADULT, "dB SPL"),
    ],
)
def test_outside_a_set_there_is_no_reference_and_the_reason_is_given(study, patient, why):
    review = judged(study(), patient)

    assert row(review, "I–V")["Limit"] == "no reference"
    assert why in " ".join(review.sources)
    assert not review.ranges
    assert "within limits" not in " ".join(review.findings)


def test_uncalibrated_latencies_are_not_judged():
    review = judged(with_settings(baep_study(), latency_calibrated=False))

    assert review.judgement("V", Side.LEFT).reason == "the latencies are uncalibrated"


@pytest.mark.parametrize(
    ("protocol", "value", "unit", "given", "bound"),
    [
        ("motor-median", "distal_latency", "ms", {"age_years": 30, "sex": Sex.FEMALE}, 4.4),
        ("motor-median", "distal_latency", "ms", {"age_years": 49.9, "sex": Sex.MALE}, 4.6),
        ("motor-median", "distal_latency", "ms", {"age_years": 50, "sex": Sex.MALE}, 4.7),
        ("motor-median", "distal_latency", "ms", {"age_years": 50}, 4.5),
        ("motor-median", "distal_amplitude", "mV", {"age_years": 45}, 4.2),
        ("motor-median", "velocity", "m/s", {"age_years": 39, "sex": Sex.FEMALE}, 53),
        ("motor-fibular", "velocity", "m/s", {"age_years": 39, "height_cm": 169}, 43),
        ("motor-fibular", "velocity", "m/s", {"age_years": 40, "height_cm": 170}, 36),
        ("motor-tibial", "velocity", "m/s", {"age_years": 55, "height_cm": 165}, 37),
        ("motor-tibial", "amplitude_drop", "%", {"age_years": 55}, 71),
        ("sensory-median", "amplitude", "µV", {"age_years": 55, "height_cm": 170, "weight_kg": 80}, 7),
        ("sensory-ulnar", "amplitude", "µV", {"age_years": 25, "height_cm": 170, "weight_kg": 60}, 14),
        ("sensory-median", "amplitude", "µV", {"age_years": 55}, 11),
    ],
)
def test_chen_2016_limits_are_chosen_by_age_sex_and_build(protocol, value, unit, given, bound):
    distance_mm = 80 if protocol.startswith("motor") else 140

    limit = choose(
        sets_in_use(None, protocol), value, "value", unit, Circumstances(distance_mm=distance_mm, **given)
    ).limit

    assert (limit.low or limit.high) == bound


@cache
def median_motor():
    return propose(simulated_study(shipped_protocol("motor-median"), SimulatedPatient(seed=3)))


def with_latency(latency_ms, wrist_mm=80, celsius=33, side=Side.RIGHT, study=None):
    """The whole side moved in time, so that its velocity stays."""
    study = study or median_motor()
    later_ms = latency_ms - next(m.latency_ms for m in study.markers if m.response.side is side and m.name == "onset")
    moved = (replace(t, start_ms=t.start_ms + later_ms) for t in study.traces if t.side is side)
    markers = (replace(m, latency_ms=m.latency_ms + later_ms * (m.response.side is side)) for m in study.markers)
    conditions = study.conditions_of(side)
    distances_mm = {site: mm for site, mm in (conditions.distances_mm | {"Wrist": wrist_mm}).items() if mm}
    study = replace(study.with_traces(moved), markers=tuple(markers))
    return study.with_conditions(replace(conditions, distances_mm=distances_mm, temperature_c=celsius))


def summed_up(review, study):
    return Examined(Examination(), ((study, review),)).drafted_findings


@pytest.mark.parametrize(
    ("latency_ms", "wrist_mm", "celsius", "flag", "caveat"),
    [
        (5.6, 70, 33, "high", ""),
        (5.6, 80, 31.8, "high", ""),
        (4.55, 90, 33, "high", "the distance (90 mm instead of 80) could explain it"),
        (4.7, 90, 33, "high", ""),
        (4.6, 80, 31, "high", "the cold limb (31 °C) could explain it"),
        (4.8, 90, 31, "high", "the distance (90 mm instead of 80) and the cold limb (31 °C) could explain it"),
        (4.3, 70, 33, "", "the distance (70 mm instead of 80) could hide an abnormal value"),
        (3.5, 70, 33, "", ""),
        (4.5, 85, 32, "high", ""),
        (9.0, 120, 26, "high", ""),
    ],
)
def test_a_departure_from_technique_keeps_the_flag_and_qualifies_it(latency_ms, wrist_mm, celsius, flag, caveat):
    study = with_latency(latency_ms, wrist_mm, celsius)

    review = judged(study)

    latency = review.judgement("distal_latency", Side.RIGHT)
    assert (latency.high, latency.flag, latency.caveat) == (4.4, flag, caveat)
    assert ("†" in row(review, "Wrist latency")["Right"]) == bool(caveat)
    assert caveat in summed_up(review, study)
    assert ("Right wrist latency prolonged" in summed_up(review, study)) == bool(flag)


@pytest.mark.parametrize(
    ("changes", "reason", "missing"),
    [
        ({"wrist_mm": None}, "the distance is not recorded", "distance"),
        ({"wrist_mm": 120}, "the distance (120 mm) is not the set's 80 mm", ""),
        ({"celsius": 27}, "the limb (27 °C) is colder than the set's 32 °C; warm it and repeat", ""),
    ],
)
def test_a_side_is_not_summed_up_as_normal_while_a_main_value_is_unjudged(changes, reason, missing):
    study = with_latency(4.6, **changes, study=with_latency(4.2, side=Side.LEFT))

    review = judged(study)

    latency = review.judgement("distal_latency", Side.RIGHT)
    assert (latency.flag, latency.reason, latency.missing) == ("", reason, missing)
    assert "Within limits: Median motor (left)." in summed_up(review, study)
    assert " ".join(review.sources).count(reason) == 1


def test_nor_while_a_site_is_not_recorded():
    study = median_motor().with_traces(replace(t, included=t.site == "Wrist") for t in median_motor().traces)

    assert "Right: not recorded at Elbow." in summed_up(judged(study), study)
    assert "Within limits" not in summed_up(judged(study), study)


def test_unequal_distances_qualify_a_side_difference():
    study = replace(
        with_latency(3.3, 70, side=Side.LEFT, study=with_latency(4.2, 90)), recorded_at=datetime(2026, 3, 3)
    )
    limits = own_set(Limit(value="distal_latency", of="side-difference", high=0.7))

    said = judge(study, ADULT, [limits]).findings[-1]

    assert said.endswith("limit 0.70 (the unequal distances (70 and 90 mm) could explain it).")


@pytest.mark.parametrize("shipped", [s for s in shipped_sets() if "+ 3 SD" in s.technique], ids=lambda s: s.title)
def test_a_limit_of_three_sd_lies_at_a_z_of_three(shipped):
    scores = [(limit.high - limit.mean) / limit.sd for limit in shipped.limits if limit.sd]

    assert scores == pytest.approx([3] * len(scores), abs=0.01)


def test_a_side_difference_is_that_of_the_printed_values():
    review = judged(with_marker(with_marker(baep_study(), Side.LEFT, "V", 5.604), Side.RIGHT, "V", 5.096))

    assert [row(review, "Wave V (")[column] for column in ("Left", "Right", "L − R")] == ["5.60*", "5.10*", "0.50"]


def test_the_earphone_delay_moves_windows_and_values_alike_and_is_stated():
    plain = baep_study()
    late = propose(
        replace(plain.with_traces(replace(t, start_ms=t.start_ms + 4) for t in plain.traces), earphone_delay_ms=4)
    )

    assert judged(late).table.rows == judged(plain).table.rows
    assert "less an earphone delay of 4 ms" in judged(late).sources[0]


def own_set(*limits, **details):
    return ReferenceSet(title="Own", protocols=("baep",), source="Test", limits=limits, **details)


def test_limits_follow_their_regression_scale_and_unit():
    by_age = Limit(value="V", mean=5.5, sd=0.2, high=6.0, per_year=0.01, at_years=20)
    amplitude = Limit(value="V_amplitude", unit="mV", mean=0.0004, sd=0.5, low=0.0001, log=True)
    study = replace(baep_study(), recorded_at=datetime(2020, 3, 27))

    review = judge(study, ADULT, [own_set(by_age, amplitude)])

    latency, size = review.judgement("V", Side.LEFT), review.judgement("V_amplitude", Side.LEFT)
    assert (latency.high, latency.z) == pytest.approx((6.2, (round(latency.number, 2) - 5.7) / 0.2))
    assert (size.low, size.z) == pytest.approx((0.1, math.log(round(size.number, 2) / 0.4) / 0.5))


def test_a_set_built_from_simulated_patients_never_judges_a_real_one():
    review = judge(baep_study(), ADULT, [own_set(Limit(value="V", high=1), simulated=True)])

    assert not review.judgement("V", Side.LEFT).has_limit


@pytest.mark.parametrize(("silent_from_ms", "sentence"), [(20, "F-waves absent."), (-20, "M-wave and F-waves absent.")])
def test_absent_f_waves_take_one_sentence(silent_from_ms, sentence):
    study = simulated_study(shipped_protocol("f-wave-ulnar"), SimulatedPatient(seed=1), [Side.RIGHT])
    noise = np.random.default_rng(0).normal(0, 1, (len(study.traces), len(study.traces[0].samples)))
    silenced = [
        replace(trace, samples=trace.samples / (1 + np.exp(trace.times_ms - silent_from_ms)) + own)
        for trace, own in zip(study.traces, noise, strict=True)
    ]

    findings = judge(propose(replace(study, traces=tuple(silenced)))).findings

    assert [text for text in findings if "absent" in text] == [f"Right {sentence}"]
