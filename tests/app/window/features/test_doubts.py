"""A bad signal beside its trace: seen, mended or accepted, and listed at signing."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from app.records import patients, studies
from app.services import signing
from core.measure.measure import measure
from core.measure.propose import propose
from core.privacy.deidentifying import deidentified
from core.simulation import SimulatedPatient, simulated_study
from core.simulation.modalities.conduction import Motor
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support import faults


@pytest.fixture
def show(user, clinic, patient):
    def shown(fault=None, strength=0.6):
        study = simulated_study(shipped_protocol("motor-median"), SimulatedPatient(), [Side.RIGHT])
        study = fault(study, strength, np.random.default_rng(1)) if fault else study
        user.workstation.show_study(studies.create(clinic, patient, propose(study)))
        user.settle()
        return user.window.examination_page.study_page

    return shown


def doubts(user):
    return measure(studies.load(user.workstation.clinic, user.workstation.study.id)).open_doubts


def reminders(user):
    return " ".join(signing.doubts(signing.prepare(user.workstation.clinic, [user.workstation.study])))


def test_one_key_accepts_a_doubt_which_is_recorded_printed_and_can_be_undone(user, show, patient):
    page = show(faults.hummed)
    assert "mains hum" in page.doubts.text.text()
    assert "mains hum" in reminders(user)
    assert "doubtful: mains hum" in user.workstation.visit.examined.drafted_findings
    height = page.scope.height()

    user.press(page.scope, "A")

    study = studies.load(user.workstation.clinic, user.workstation.study.id)
    assert [(own.code, bool(own.at)) for own in study.settled] == [("mains", True)]
    assert not doubts(user)
    assert not measure(deidentified(patient, [study])[1][0]).open_doubts
    assert "mains hum" not in reminders(user)
    assert page.scope.height() == height
    assert "Reviewed and accepted: Right Wrist" in user.save_report()
    user.run("undo")
    assert doubts(user)


@pytest.mark.parametrize(("fault", "remedy"), [(faults.inverted, "Invert"), (faults.with_sites_swapped, "Swap sites")])
def test_one_click_mends_what_can_be_mended(user, show, fault, remedy):
    show(fault)

    user.click(remedy)

    assert not doubts(user)
    velocity = user.workstation.review.measurements.sides[0].values["velocity"]
    assert 50 < velocity.value.number < 65
    assert not velocity.doubtful


def test_a_distance_in_centimetres_leads_to_its_field(user, show):
    page = show(faults.with_slip_of_distance, 0)
    assert "centimetres" in page.doubts.text.text()

    user.click("Enter distance")

    assert user.window.focusWidget() in page.sites.distances.values()


def test_a_withheld_limit_leads_to_what_is_missing(user, show, clinic, patient):
    show()
    patients.save(clinic, replace(patient, birth_date=None))
    user.workstation.refresh()
    assert user.field("Doubt in hand").text() == "A limit is withheld: the age is not recorded."

    user.click("Enter birth date")

    assert QApplication.activeModalWidget().focusWidget().objectName() == "birth_date"


def test_a_live_sweep_is_checked_as_it_arrives_and_a_sound_one_raises_nothing(examiner, user, monkeypatch):
    examiner.begin("median motor")
    examiner.record_site()
    strip = examiner.page.study_page.doubts
    assert not user.workstation.scope.review.measurements.doubts
    examiner.key("F9")
    evoke = Motor.evoke
    monkeypatch.setattr(Motor, "evoke", lambda *given: -evoke(*given))

    examiner.work_up()

    assert "Elbow" in strip.text.text()
    assert "upside down" in strip.text.text()
