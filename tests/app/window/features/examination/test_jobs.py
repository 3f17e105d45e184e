"""A laboratory's routine jobs, with real keys, and the actions that they take."""

import pytest

from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.source import SimulatedSource
from core.trace import Side
from tests.support.user import pdf_pages


def test_both_median_motor_nerves(examiner):
    examiner.begin("median motor")
    for _ in range(4):
        examiner.record_site()
        examiner.key("F9")
    [tested] = examiner.workstation.visit.examined.tests
    velocities = [tested.review.judgement("velocity", side).number for side in Side]
    assert velocities == pytest.approx([57, 57], abs=8)
    assert examiner.actions <= 15


def test_the_carpal_tunnel_list_to_a_signed_report(examiner):
    source = SimulatedSource(SimulatedPatient(seed=5, condition=Condition.CARPAL_TUNNEL))
    examiner.begin("carpal", source, right_arm=33, left_arm=32.6)
    examiner.record_all()
    examiner.sign("Median neuropathy at the right wrist.")
    pdf = examiner.report()
    first, *others = pdf_pages(pdf)
    assert examiner.actions <= 60
    assert len(others) <= 2
    places = [
        first.index(part) for part in ("Impression", "Right wrist latency prolonged", "Motor conduction", "Signed")
    ]
    assert places == sorted(places)
    assert " ".join([first, *others]).count("Signed electronically") == 1
    assert not any(words in first for words in ("not tested", "no reference  "))


def test_multimodal_evoked_potentials_to_a_signed_report(examiner):
    source = SimulatedSource(SimulatedPatient(seed=3, condition=Condition.MULTIPLE_SCLEROSIS))
    examiner.begin("multiple scl", source)
    for _ in range(8):
        examiner.record_site(runs=2)
        examiner.key("F9")
    examiner.sign()
    pdf = examiner.report()
    pages = pdf_pages(pdf)
    assert examiner.actions <= 55
    assert len(pages) <= 4
    assert all(len(study.included_traces) % 4 == 0 for study in examiner.workstation.visit.examined.studies)
    assert "70 dB nHL" in " ".join(pages)
