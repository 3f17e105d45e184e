"""Values across tests, with the worked examples of the literature."""

from dataclasses import replace

import pytest

from app.services.comparisons import compared
from core.conduction.anomalies import hints
from core.conduction.comparisons import values_across
from core.reference.sets import Limit, ReferenceSet
from core.results import Lack
from core.trace import Side
from storage.library.comparison_files import shipped_comparisons
from tests.support.conduction import Sketch, adult, examined, section


def comparison(name, median_ms, other_ms, other_mm=None, median_uv=20):
    sketch = Sketch(f"comparison-{name}")
    first, second = sketch.study.protocol.steps
    sketch.compound(first.site, median_ms - 0.6, median_uv, first.distance_mm)
    return sketch.compound(second.site, other_ms - 0.6, 20, other_mm or second.distance_mm)


def across(whole, patient=None):
    return {each.name: each for each in compared(None, patient or adult(), whole)}


def test_three_differences_within_their_limits_add_up_to_an_abnormal_index():
    whole = examined(comparison("palm", 2.1, 1.8), comparison("ring", 3.5, 3.1), comparison("thumb", 2.8, 2.4))

    assert {name: (each.value.text, each.judgement.flag) for name, each in across(whole).items()} == {
        "palm_difference": ("0.3", ""),
        "ring_difference": ("0.4", ""),
        "thumb_difference": ("0.4", ""),
        "combined_sensory_index": ("1.1", "high"),
    }
    assert "Combined sensory index, right: 1.1 ms, above the limit of 0.9." in whole.findings


def test_there_is_no_index_from_two_comparisons_or_from_unequal_distances_or_an_absent_response():
    palm, ring = comparison("palm", 2.1, 1.8), comparison("ring", 3.5, 3.1)
    unequal = across(examined(palm, ring, comparison("thumb", 2.8, 2.4, other_mm=120)))
    absent = across(examined(palm, ring, comparison("thumb", 2.8, 2.4, median_uv=0)))

    assert "combined_sensory_index" not in across(examined(palm, ring))
    assert unequal["combined_sensory_index"].value.text == "distances differ"
    assert absent["combined_sensory_index"].value.lack is Lack.ABSENT


def test_a_difference_keeps_its_sign():
    found = across(examined(comparison("ring", 3.0, 3.8)))["ring_difference"]
    assert (found.value.text, found.judgement.flag) == ("−0.8", "")


def test_the_sural_radial_ratio_is_normal_at_the_shipped_limit_and_abnormal_at_rutkoves():
    sural = Sketch("sensory-sural", Side.LEFT).compound("Calf", 3, 6, 140)
    whole = examined(sural, Sketch("sensory-radial").compound("Forearm", 1.8, 24, 100))
    limits = (Limit(value="sural_radial_ratio", low=0.4),)
    strict = ReferenceSet(title="1997", protocols=("sensory-sural",), source="Rutkove", limits=limits)

    shipped = across(whole)["sural_radial_ratio"]
    [own] = values_across(whole, adult(), shipped_comparisons(), [strict])
    assert (shipped.side, shipped.value.text, shipped.judgement.low, shipped.judgement.flag) == (
        "left",
        "0.25",
        0.21,
        "",
    )
    assert own.judgement.flag == "low"
    assert across(whole, adult(age=75))["sural_radial_ratio"].judgement.low == 0.08


def test_inching_names_the_slow_segment():
    sketch = Sketch("inching-ulnar")
    for step, onset_ms in zip(sketch.study.protocol.steps, (6.0, 6.4, 7.3, 7.7), strict=False):
        sketch.compound(step.site, onset_ms, 8000)
    whole = examined(sketch)

    largest = across(whole)["ulnar_inching"]
    assert (largest.value.text, largest.judgement.flag, largest.judgement.name) == ("0.9", "high", "step_2")
    assert "(2 cm below to epicondyle) prolonged" in whole.findings


def test_the_central_time_by_f_waves_and_by_root_stimulation():
    mep = Sketch("mep").onsets("Cortex", onset=21.5).onsets("Cortex", onset=22.4).onsets("Root", onset=14)
    whole = examined(mep, Sketch("f-wave-ulnar").onsets("Wrist", M=3, F=28))

    assert across(whole)["hand_central_time"].number == pytest.approx(6.5)
    assert whole.tests[0].review.judgement("central_time", Side.RIGHT).number == pytest.approx(7.5)
    assert not across(examined(mep, Sketch("f-wave-median").onsets("Wrist", M=3, F=28)))  # Another muscle's.


@pytest.mark.parametrize("as_one_study", [True, False])
def test_a_side_loss_is_given_in_percent_and_told_once(as_one_study):
    right = Sketch("motor-ulnar").compound("Wrist", 3.0, 8400, 80)
    left = (right.other_side() if as_one_study else Sketch("motor-ulnar", Side.LEFT)).compound("Wrist", 2.8, 12_000, 80)
    whole = examined(left) if as_one_study else examined(right, left)

    [row] = section(whole, "side-differences").tables[0].rows
    assert [cell.text for cell in row] == ["Ulnar motor", "0.20 right", "≤ 0.60", "30 ▲ right", "≤ 25"]
    assert whole.findings.count("30 % smaller on the right") == 1


def test_the_table_and_the_findings_round_a_side_loss_alike():
    right = Sketch("motor-ulnar").compound("Wrist", 3.0, 8114.9, 80)
    whole = examined(right.other_side().compound("Wrist", 2.8, 12_015.1, 80))

    percent = section(whole, "side-differences").tables[0].rows[0][3].text.split()[0]
    assert f"{percent} % smaller on the right" in whole.findings


@pytest.mark.parametrize(("left_ms", "right_ms", "is_told"), [(2.8, 4.6, False), (2.8, 3.6, True), (4.0, 5.0, True)])
def test_a_side_difference_is_told_unless_one_side_alone_is_beyond_its_limit(left_ms, right_ms, is_told):
    right = Sketch("motor-ulnar").compound("Wrist", right_ms, 12_000, 80)
    whole = examined(right.other_side().compound("Wrist", left_ms, 12_000, 80))

    assert ("Wrist latency longer on the right by" in whole.findings) == is_told
    assert "▲" in section(whole, "side-differences").tables[0].rows[0][1].text
    assert "Ulnar motor (both sides)" not in whole.findings


def forearm(name, wrist_mv, elbow_mv):
    sketch = Sketch(name)
    distal, proximal = sketch.study.protocol.steps[:2]
    return sketch.compound(distal.site, 3.2, 1000 * wrist_mv, 80).compound(proximal.site, 7.2, 1000 * elbow_mv, 230)


@pytest.mark.parametrize(
    ("name", "sizes_mv", "code", "test"),
    [
        ("motor-ulnar", (10, 6.5), "martin-gruber", "anomaly-martin-gruber"),
        ("motor-ulnar-fdi", (10, 6.5), "martin-gruber", "anomaly-martin-gruber+FDI"),
        ("motor-median", (7, 8.5), "martin-gruber", "anomaly-martin-gruber"),
        ("motor-median", (9, 6), "marinacci", "anomaly-ulnar-thenar"),
        ("motor-fibular", (3, 4), "accessory-fibular", "anomaly-accessory-fibular"),
    ],
)
def test_a_sign_of_anomalous_innervation_names_the_test_that_settles_it(name, sizes_mv, code, test):
    [hint] = hints(whole := examined(forearm(name, *sizes_mv)))

    assert (hint.code, hint.settled_by, hint.confirmed) == (code, test, None)
    assert Sketch(test).study.protocol.nerve
    assert section(whole, "anomalies").cautions == (hint.text,)
    assert not hints(examined(forearm(name, 9, 8.5)))


@pytest.mark.parametrize(("elbow_mv", "confirmed"), [(3.5, True), (0.4, False), (0, False)])
def test_the_settling_test_confirms_or_refutes(elbow_mv, confirmed):
    whole = examined(forearm("motor-ulnar", 10, 6.5), forearm("anomaly-martin-gruber", 0.3, elbow_mv))

    assert [hint.confirmed for hint in hints(whole)] == [confirmed]
    assert "no response" not in whole.findings


def test_a_small_thenar_response_beside_a_normal_sensory_one_may_be_riche_cannieu():
    motor, sensory = forearm("motor-median", 1.5, 1.4), Sketch("sensory-median").compound("Wrist", 2.6, 30, 140)
    settling = Sketch("anomaly-ulnar-thenar").compound("Wrist", 3, 7000)

    assert not hints(examined(motor))
    assert [(h.code, h.confirmed) for h in hints(examined(motor, sensory, settling))] == [("riche-cannieu", True)]


def test_a_doubt_reaches_the_index():
    palm = comparison("palm", 2.1, 1.8).study
    unsure = replace(palm, markers=tuple(replace(m, by_person=False, confidence=0.2) for m in palm.markers))
    whole = examined(unsure, comparison("ring", 3.2, 3.1), comparison("thumb", 2.5, 2.4))

    assert across(whole)["combined_sensory_index"].value.doubtful
    assert not section(whole, "comparisons").normal
