"""Which limits apply, and what is flagged and drafted."""

import math
from dataclasses import replace
from datetime import date, datetime

import pytest

from app.services.protocols import all_protocols
from app.services.reference_sets import _check_against_protocols, sets_in_use
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.reference.choosing import Circumstances, choose
from core.reference.judging import judge
from core.reference.sets import Limit, ReferenceSet
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.study import Marker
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
    assert (cells["Right"], cells["Limit"], cells["Side limit"]) == ("4.90* ▲", "≤ 4.7", "≤ 0.7")
    assert review.judgement("I-V", Side.RIGHT).z == pytest.approx((4.9 - 4.0) / 0.2)
    assert "Right I–V interval prolonged: 4.90 ms, limit 4.7." in review.findings
    assert any("Side difference of I–V" in text and "longer on the right" in text for text in review.findings)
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


def test_a_distal_latency_needs_its_distance_and_a_warm_limb():
    body = SimulatedPatient(condition=Condition.CARPAL_TUNNEL)
    study = propose(simulated_study(shipped_protocol("motor-median"), body))
    right = study.conditions_of(Side.RIGHT)

    def latency(**changes):
        return judged(study.with_conditions(replace(right, **changes))).judgement("distal_latency", Side.RIGHT)

    assert latency().flag == "high"
    assert "(60 mm) is not the set's 80 mm" in latency(distances_mm={"Wrist": 60}).reason
    assert latency(distances_mm={}).reason == "the distance is not recorded"
    assert "warm it" in latency(temperature_c=28).reason


def own_set(*limits, **details):
    return ReferenceSet(title="Own", protocols=("baep",), source="Test", limits=limits, **details)


def test_limits_follow_their_regression_scale_and_unit():
    by_age = Limit(value="V", mean=5.5, sd=0.2, high=6.0, per_year=0.01, at_years=20)
    amplitude = Limit(value="V_amplitude", unit="mV", mean=0.0004, sd=0.5, low=0.0001, log=True)
    study = replace(baep_study(), recorded_at=datetime(2020, 3, 27))

    review = judge(study, ADULT, [own_set(by_age, amplitude)])

    latency, size = review.judgement("V", Side.LEFT), review.judgement("V_amplitude", Side.LEFT)
    assert (latency.high, latency.z) == pytest.approx((6.2, (latency.number - 5.7) / 0.2))
    assert (size.low, size.z) == pytest.approx((0.1, math.log(size.number / 0.4) / 0.5))


def test_a_set_built_from_simulated_patients_never_judges_a_real_one():
    review = judge(baep_study(), ADULT, [own_set(Limit(value="V", high=1), simulated=True)])

    assert not review.judgement("V", Side.LEFT).has_limit
