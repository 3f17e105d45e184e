"""Reference values and follow-up, from the window."""

from dataclasses import replace
from datetime import datetime

import pytest

from app.records import studies
from app.services import signing
from app.services.reference_sets import own_sets
from core.patient import Patient
from core.trace import Side
from storage.library.reference_files import HEADINGS
from tests.support.examples import baep_study


@pytest.fixture
def study(user, clinic, patient):
    stored = studies.create(clinic, patient, replace(baep_study(0.9), recorded_at=datetime(2026, 3, 3)))
    user.workstation.show_study(stored)
    return stored


def limit_of(user, name):
    return user.workstation.review.judgement(name, Side.RIGHT).high


def open_set(user, title):
    user.run("references")
    listed = user.dialog().table
    listed.selectRow([cells[0].text for cells in listed.table.rows].index(title))


def test_a_changed_limit_applies_at_once_and_can_go_back_to_the_shipped_one(user, study):
    open_set(user, "BAEP (Norway)")
    user.click("Edit")
    grid = user.dialog().grid
    upper = grid.item(
        next(n for n, cells in enumerate(grid.rows()) if cells["Value"] == "I-V"), HEADINGS.index("Upper")
    )
    upper.setText("five")
    user.click("Save")
    assert "Upper must be a number" in user.dialog().error.text()
    upper.setText("5,1")
    user.click("Save")
    assert limit_of(user, "I-V") == 5.1

    user.click("Back to shipped")
    user.click("Discard")
    assert limit_of(user, "I-V") == 4.7


def test_a_signed_study_keeps_its_limits(user, clinic, study, tmp_path):
    user.workstation.show_study(*signing.sign(clinic, [study], "Test physician"))
    (tmp_path / "Own.csv").write_text("Value,Upper\nI-V,9\n")
    user.run("references")
    user.will_pick(tmp_path / "Own.csv")
    user.click("Import")
    user.click("Save")

    assert [found.title for found in own_sets(clinic)] == ["Own"]
    assert limit_of(user, "I-V") == 4.7


def test_limits_are_built_from_ticked_studies_printed_and_used(user, clinic, study):
    for number in range(6):
        volunteer = Patient(identifier=f"T-V{number}", clinical_question="Healthy")
        studies.create(clinic, volunteer, baep_study(0.05 * number))
    user.run("references")
    user.click("Build from normals")
    user.type("Find", "healthy")
    user.field("Find").setFocus()
    user.press(user.field("Find"), "Return")
    user.click("Print")
    assert "rest on 6 people" in user.save_report(None)
    user.click("Continue")
    user.type("Title", "Ours <b>")
    user.click("Save")

    judgement = user.workstation.review.judgement("I-V", Side.RIGHT)
    assert (judgement.reference, judgement.flag) == ("Ours <b>", "high")
    assert judgement.high == pytest.approx(4.11 + 2.5 * 0.088, abs=0.05)
    assert not user.errors


def test_limits_are_built_from_allison_1983_in_the_window(user, clinic, real):
    user.run("references")
    user.click("Build from normals")
    builder = user.dialog()
    user.choose(
        "Test",
        next(builder.test.itemText(n) for n in range(builder.test.count()) if builder.test.itemData(n) == "median-sep"),
    )
    builder.origin.setCurrentIndex(1)
    user.will_pick(real / "norms-sep-allison-1983/allison-t-1983_SEPs.csv")
    user.click("Choose a table")
    user.type("Youngest", "18")
    user.click(user.field("Regression on age"))
    user.click("Continue")
    user.click("Save")

    limit = next(limit for limit in own_sets(clinic)[0].limits if limit.value == "N20")
    assert 0.01 < limit.per_year < 0.05
    assert builder.preview.result.plots[0].x_label == "Age (y)"


def test_the_findings_are_drafted_in_the_summary(user, study):
    user.run("summary")
    assert user.field("Findings").toPlainText().count("Right I–V interval prolonged") == 1
