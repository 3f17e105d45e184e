"""The analyses as the examination offers them."""

from dataclasses import replace

from app.records import studies
from app.services.models import save_model
from app.window.features.analyses import Offers
from core.simulation import Condition
from tests.support.cohorts import SEP, standard_wave, study_of, with_marker


def offers(user):
    user.workstation.show_test(None)
    panel = user.window.findChild(Offers)
    user.wait(lambda: not panel.timer.isActive())
    return panel


def open_stored(user, clinic, patient, study):
    user.workstation.show_study(studies.create(clinic, replace(patient, simulated=True), replace(study, id=None)))


def test_an_offer_is_added_to_the_report_shown_in_detail_and_run_again(user, clinic, patient):
    open_stored(user, clinic, patient, study_of("baep", 1, Condition.MULTIPLE_SCLEROSIS))
    panel, name = offers(user), "BAEP classification · BAEP"
    assert "are abnormal" in panel.texts[name]
    panel.buttons[name].click()
    user.settle()
    assert "Band 3" not in user.save_report()
    user.field("BAEP classification").details.click()
    user.click("with its details")
    assert "Band 3" in user.save_report()

    user.workstation.edit(with_marker(user.workstation.study, "V", None), "Set V absent")
    user.click("Run again")
    user.settle()
    (analysis,) = studies.load(clinic, user.workstation.study.id).analyses
    assert ("could not be marked" in analysis.result.headline, analysis.result.brief.prints_details) == (True, True)
    assert offers(user).buttons[name].text() == "Open"
    assert not user.errors


def test_a_standard_wave_of_another_protocol_blocks_nothing(user, clinic, patient):
    save_model(clinic, standard_wave(), f"For {SEP}")
    open_stored(user, clinic, patient, study_of("median-sep"))
    assert "needs a Standard Wave" in offers(user).texts["SEP time warping · Median SEP"]
    user.workstation.show_test(user.workstation.visit.examination.tests[0])
    user.run("analyse")
    user.dialog().choose("dispersion")
    assert "clears nobody" in user.dialog().caveat.text()
    user.click("Run")
    assert user.workstation.study.analyses[-1].parameters["template"] == ""
