"""The catalogue of conduction tests: whole, drawn, simulated and within its limits."""

from dataclasses import fields, replace

import pytest

from app.services.reference_sets import _check_against_protocols
from app.services.reviewing import review_of
from core.errors import FieldError
from core.measure.propose import propose
from core.protocol import Protocol
from core.protocol.conduction import CONDUCTION, segments_of, with_site
from core.protocol.recordable import require_recordable
from core.protocol.recording import Step
from core.simulation.patient import SimulatedPatient
from core.simulation.studies import simulated_study
from core.trace import Side
from storage.library import catalogue
from storage.library.list_files import shipped_lists
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from storage.library.reference_files import shipped_sets
from tests.support.conduction import Sketch, adult, examined
from widgets.examination.anatomy import electrodes_of

PROTOCOLS = [shipped_protocol(name) for name in (*catalogue.catalogue_names(), "blink-reflex")]
OWN_KEYS = {"technique", "of", "record", "sites", "distance_mm", "measured", "layout", "step_mm", "how", "ground"}


def test_no_key_of_a_test_is_misspelt():
    known = OWN_KEYS | {"marker", "coil_at"} | {field.name for field in fields(Protocol)}
    assert {key for test in catalogue._table("tests").values() for key in test} <= known


def test_every_test_can_be_recorded_and_every_electrode_is_drawn():
    for protocol in PROTOCOLS:
        require_recordable(protocol)
        for step in (*protocol.steps, *(step for step, _ in catalogue.further_sites(protocol))):
            placed = electrodes_of(protocol, step, protocol.channels, Side.RIGHT)
            assert [(protocol.name, each.name) for each in placed if each.landmark is None] == []


def test_every_limit_and_listed_test_names_something_that_exists():
    for found in shipped_sets():
        if set(found.protocols) & {protocol.name for protocol in PROTOCOLS}:
            _check_against_protocols(None, found)
    assert {test.protocol for each in shipped_lists() for test in each.tests} <= set(shipped_protocol_names())


@pytest.mark.parametrize("protocol", [p for p in PROTOCOLS if p.modality in CONDUCTION], ids=lambda p: p.name)
def test_a_healthy_patient_is_judged_and_within_limits(protocol):
    study = propose(simulated_study(protocol, SimulatedPatient(seed=2), [Side.RIGHT]))
    judgements = review_of(None, study, adult(40, 170)).judgements

    assert any(each.has_limit and each.number is not None for each in judgements) != protocol.name.startswith("anomaly")
    assert [each.name for each in judgements if each.flag] == []


@pytest.mark.parametrize(
    ("height_cm", "f_ms", "flag", "limit"),
    [(160, 62, "high", 61.4), (190, 62, "", 69.4), (190, 70, "high", 69.4), (None, 62, "", None)],
)
def test_the_f_wave_limit_goes_by_height(height_cm, f_ms, flag, limit):
    whole = examined(Sketch("f-wave-tibial").onsets("Ankle", M=4.5, F=f_ms), patient=adult(height_cm=height_cm))

    judgement = whole.tests[0].review.judgement("f_minimum", Side.RIGHT)
    assert (judgement.flag, judgement.high) == (flag, limit)


def test_an_added_site_has_its_own_segment_and_moves_no_value():
    plain = Sketch("sensory-median").compound("Wrist", 3.5, 20, 140)
    wider = Sketch("sensory-median").compound("Wrist", 3.5, 20, 140)
    wider.study = replace(wider.study, protocol=with_site(wider.study.protocol, Step(site="Palm"), None))
    wider.compound("Palm", 1.5, 25, 70)

    before, after = (examined(each).tests[0].review.measurements.sides[0].values for each in (plain, wider))
    assert {name: after[name].value for name in before} == {name: own.value for name, own in before.items()}
    assert after["palm_velocity"].value.number == pytest.approx(35)
    assert [(each.distal, each.proximal) for each in segments_of(wider.study.protocol)] == [("Palm", "Wrist")]


@pytest.mark.parametrize("name", ["", " - ", "a/b", "WRIST", "x" * 41])
def test_a_site_needs_a_usable_name_of_its_own(name):
    with pytest.raises(FieldError):
        with_site(shipped_protocol("motor-median"), Step(site=name), "Elbow")


def test_a_site_named_like_a_value_takes_none_of_its_names():
    wider = with_site(shipped_protocol("motor-median"), Step(site="Distal"), "Wrist")
    assert "distal_site_latency" in {rule.name for rule in wider.values}
