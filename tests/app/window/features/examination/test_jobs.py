"""A laboratory's routine jobs, with real keys, and the actions that they take."""

import os
from pathlib import Path

import pytest

from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.source import SimulatedSource
from core.trace import Side
from tests.support.user import pdf_pages


def keep(name, content=None, window=None):
    if folder := os.environ.get("SHOTS"):
        Path(folder, name).write_bytes(content) if content else window.grab().save(f"{folder}/{name}")


def test_both_median_motor_nerves(examiner):
    examiner.begin("median motor")
    for n in range(4):
        examiner.record_site()
        keep(f"motor{n}.png", window=examiner.user.window)
        examiner.key("F9")
    [tested] = examiner.workstation.visit.examined.tests
    velocities = [tested.review.judgement("velocity", side).number for side in Side]
    assert velocities == pytest.approx([57, 57], abs=8)
    print("ACTIONS", examiner.actions)
    assert examiner.actions <= 15


def test_the_carpal_tunnel_list_to_a_signed_report(examiner):
    source = SimulatedSource(SimulatedPatient(seed=5, condition=Condition.CARPAL_TUNNEL))
    examiner.begin("carpal", source, right_arm=33, left_arm=32.6)
    examiner.record_all()
    keep("summary.png", window=examiner.user.window)
    examiner.sign("Median neuropathy at the right wrist.")
    keep("cts.pdf", pdf := examiner.report())
    first, *others = pdf_pages(pdf)
    print("ACTIONS", examiner.actions)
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
    for n in range(8):
        examiner.record_site(runs=2)
        keep(f"ep{n}.png", window=examiner.user.window)
        examiner.key("F9")
    examiner.sign()
    keep("ep.pdf", pdf := examiner.report())
    pages = pdf_pages(pdf)
    print("ACTIONS", examiner.actions)
    assert examiner.actions <= 55
    assert len(pages) <= 4
    assert all(len(study.included_traces) % 4 == 0 for study in examiner.workstation.visit.examined.studies)
    assert "70 dB nHL" in " ".join(pages)
