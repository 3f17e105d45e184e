"""What a signature covers is what was shown, and stays true or says that it does not."""

from dataclasses import replace
from datetime import datetime

import pytest

from app.records import corrections, identity, patients, studies
from app.services import exporting, printing, signing
from app.services.analysing import run_analysis, with_analysis
from app.services.export_formats import format_for
from app.services.following_up import history_of, with_follow_up
from app.services.protocols import shipped_protocol
from core.errors import DawsonError
from core.freshness.analyses import outdated_because
from core.measure.propose import propose
from core.simulation.patient import SimulatedPatient
from core.simulation.studies import simulated_study
from core.trace import Side
from tests.support.databases import register
from tests.support.examples import baep_study
from tests.support.user import pdf_pages, pdf_text

SIGNER = "Test Physician"


def delay_wave_v(user, by_ms=1.5):
    study = user.workstation.study
    marker = next(m for m in study.markers if (m.name, m.response.side) == ("V", Side.LEFT))
    user.workstation.scope.marker_placed.emit(replace(marker, latency_ms=marker.latency_ms + by_ms, by_person=True))


def report_text(clinic, study):
    return pdf_text(printing.report(clinic, [studies.load(clinic, study.id)]).content)


def sign_in_window(user):
    user.run("sign")
    user.type("Physician", SIGNER)
    user.click("Sign")


@pytest.fixture
def findings(user, draft):
    user.workstation.show_study(draft)
    panel = user.window.examination_page.study_page.findings
    user.window.examination_page.study_page.review.setCurrentWidget(panel)
    return panel


def test_an_untouched_draft_follows_the_markers_and_is_never_doubled(user, clinic, draft):
    user.workstation.show_study(draft)
    assert "prolonged" not in user.workstation.visit.examined.findings
    delay_wave_v(user)
    sign_in_window(user)

    assert report_text(clinic, draft).count("Left wave V prolonged") == 1


def test_an_impression_typed_before_a_marker_moved_must_be_confirmed(user, clinic, draft):
    user.workstation.show_examination(draft.examination_id)
    user.type("Impression", "A normal study.")
    user.workstation.show_study(draft)
    delay_wave_v(user)

    assert any("Wave V" in change for change in user.workstation.visit.examined.text_changes)
    with pytest.raises(DawsonError, match="Correct or confirm it"):
        signing.sign(clinic, user.workstation.visit.examined.studies, SIGNER)


def test_typed_text_is_kept_marked_and_must_be_confirmed(user, clinic, draft, findings):
    user.type(findings.interpretation, "Normal study.")
    user.workstation.flushing.emit()
    delay_wave_v(user)

    assert "Wave V, left was 5.6" in findings.outdated.toolTip()
    assert "The text is out of date" in report_text(clinic, draft)
    sign_in_window(user)
    assert "confirm it before signing" in user.dialog().error.text()
    user.click("I have read the text again, and it is right")
    user.click("Sign")
    assert studies.load(clinic, draft.id).locked
    assert "out of date" not in report_text(clinic, draft)


def test_a_patient_changed_while_sign_is_open_is_shown_first(user, clinic, room, patient, draft):
    user.workstation.show_study(draft)
    user.run("sign")
    user.type("Physician", SIGNER)
    patients.save(room(), replace(patient, family_name="Changed"))

    user.click("Sign")
    assert "has changed this patient" in user.dialog().error.text()
    assert not studies.load(clinic, draft.id).locked
    user.click("Sign")
    assert "Changed" in report_text(clinic, draft)


def test_an_analysis_goes_out_of_date_with_the_data_that_it_read(clinic, patient):
    study = propose(simulated_study(shipped_protocol("field-screen"), SimulatedPatient(seed=1), (Side.RIGHT,)))
    analysis = run_analysis(clinic, study, "field-screen", {}, patient=patient)
    study = studies.create(clinic, patient, with_analysis(study, analysis))
    assert outdated_because(study, analysis, replace(patient, notes="Another note")) == ""

    older = patients.save(clinic, replace(patient, birth_date=patient.birth_date.replace(year=1940)))

    assert outdated_because(study, analysis, older) == "The patient's age has changed"
    signing.sign(clinic, [study], SIGNER)
    assert "age has changed" in report_text(clinic, study)


@pytest.fixture
def followed(clinic, patient):
    earlier, study = (
        studies.create(clinic, patient, replace(baep_study(), recorded_at=datetime(y, 3, 3))) for y in (2024, 2025)
    )
    past = history_of(clinic, patient, study)
    return earlier, studies.save(clinic, with_follow_up(study, earlier, past, ["V"]), "Compare")


def test_a_follow_up_table_follows_both_studies(clinic, followed):
    for study, latency_ms in zip(followed, (6.11, 7.22), strict=True):
        marker = next(marker for marker in study.markers if marker.name == "V")
        studies.save(clinic, study.with_marker(replace(marker, latency_ms=latency_ms, by_person=True)), "Place V")
    signing.sign(clinic, [studies.load(clinic, followed[1].id)], SIGNER)
    assert "+1.11" in report_text(clinic, followed[1])


def test_a_moved_study_takes_nothing_of_the_first_patient(clinic, followed):
    moved = corrections.move_study(
        clinic, replace(followed[1], interpretation="As last year."), register(clinic, "T-2")
    )
    text = report_text(clinic, moved)
    assert ("2024" in text, "Follow-up" in text, "another patient" in text) == (False, False, True)


def test_a_study_that_has_left_is_dropped_from_the_follow_up_of_those_that_stay(clinic, followed):
    corrections.move_study(clinic, followed[0], register(clinic, "T-2"))
    assert "2024" not in report_text(clinic, followed[1])


def sent(clinic, study, path, **options):
    exporting.export(clinic, [study.id], format_for(path), path, **options)
    return path


def is_superseded_throughout(pdf):
    return all("SUPERSEDED" in page and "Final report" not in page for page in pdf_pages(pdf))


def test_every_page_of_a_superseded_report_says_so_wherever_it_goes(clinic, patient, draft, room, tmp_path):
    lengthy = replace(baep_study(1), interpretation="Enough for a second page. " * 80)
    first, sibling = signing.sign(clinic, [draft, studies.create(clinic, patient, lengthy)], SIGNER)
    original = printing.report(clinic, [first]).content
    reopened = signing.amend(clinic, first, "A slip")
    assert "BEING AMENDED" in pdf_text(printing.report(clinic, [sibling]).content)
    second, _ = signing.sign(clinic, [reopened, studies.load(clinic, sibling.id)], SIGNER)

    assert signing.signed_versions(clinic, second)[0].pdf == original
    assert len(pdf_pages(original)) > 1
    assert is_superseded_throughout(printing.report(clinic, [first]).content)
    assert is_superseded_throughout(printing.report(clinic, [sibling]).content)
    [arrived] = exporting.import_archive(
        other := room(tmp_path / "other.db"), sent(clinic, second, tmp_path / "a.dawson")
    ).studies
    earlier = signing.signed_versions(other, arrived)[0].study
    assert is_superseded_throughout(printing.report(other, [replace(earlier, id=arrived.id)]).content)
    assert "SUPERSEDED" not in report_text(clinic, second)


def test_an_amendment_in_an_archive_replaces_the_version_that_is_held(clinic, draft, room, tmp_path):
    other = room(tmp_path / "other.db")
    [signed] = signing.sign(clinic, [draft], SIGNER)
    [held] = exporting.import_archive(other, sent(clinic, signed, old := tmp_path / "old.dawson")).studies
    for text in ("Second reading.", "Third reading."):
        [signed] = signing.sign(clinic, [replace(signing.amend(clinic, signed, "A slip"), interpretation=text)], SIGNER)
        [replaced] = exporting.import_archive(other, sent(clinic, signed, tmp_path / "new.dawson")).studies
        assert (replaced.id, text in report_text(other, replaced)) == (held.id, True)

    assert is_superseded_throughout(printing.report(other, [held]).content)
    with pytest.raises(DawsonError, match="already here"):
        exporting.import_archive(other, old)
    signing.amend(other, studies.load(other, held.id), "Our own")
    [signed] = signing.sign(clinic, [signing.amend(clinic, signed, "Again")], SIGNER)
    with pytest.raises(DawsonError, match="changed here since"):
        exporting.import_archive(other, sent(clinic, signed, tmp_path / "new.dawson"))


def test_a_signed_study_filed_under_another_patient_must_be_confirmed(clinic, draft, room, dawson, tmp_path):
    archive = sent(clinic, signing.sign(clinic, [draft], SIGNER)[0], tmp_path / "a.dawson")
    register(room(other := tmp_path / "other.db"), "T-9")

    assert "names another patient" in dawson("import-archive", archive, "--patient", "T-9", "--db", other)[2]
    code, _, said = dawson("export", 1, "-o", tmp_path / "a.json", "--db", other)
    assert (code, "confirm-patient 1" in said) == (2, True)
    assert dawson("confirm-patient", 1, "--db", other)[0] == 0
    assert dawson("export", 1, "-o", tmp_path / "a.json", "--db", other)[0] == 0


def test_a_recording_filed_under_another_patient_shows_in_the_window(user, clinic, location, draft, dawson, tmp_path):
    dawson(
        "import", sent(clinic, draft, tmp_path / "a.edf"), "--patient", "T-9", "--protocol", "baep", "--db", location
    )
    user.workstation.load_study(2)
    with pytest.raises(identity.PatientInDoubtError, match="ID T-1"):
        signing.sign(clinic, [user.workstation.study], SIGNER)

    user.click("Confirm the patient")
    user.click("It is theirs")

    assert signing.sign(clinic, [user.workstation.study], SIGNER)[0].locked
