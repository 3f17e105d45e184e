"""From a machine's export to a printed report, through the window."""

from contextlib import closing

import pytest

from app.records import examinations, studies
from app.records.clinic import Clinic


@pytest.mark.parametrize(
    ("file", "title"),
    [("abr-human-smartep/P8/TEMP-08-60db.TXT", "BAEP"), ("ncs-cadwell-m-h-waves/subject-a/pre/left_ta.csv", "Left")],
)
def test_an_export_goes_from_drop_to_report_and_survives_a_restart(user, real, tmp_path, file, title):
    user.click("New patient")
    user.type("Family name", "Tëst <b>&")
    user.type("ID", "T-7")
    user.click("Register")
    user.drop(real / file)
    user.click("Import")
    page = user.window.examination_page.study_page
    user.press(page.scope, "M", "Right", "Return")
    placed = next(marker for marker in user.workstation.study.markers if marker.by_person)
    number = user.workstation.study.id
    user.run("summary")
    user.type("Impression", "Within <normal> limits.")

    text = user.save_report()

    assert all(part in text for part in ("Tëst <b>&", "ID T-7", title, "Within <normal> limits.", "Page 1 of"))
    with closing(Clinic(tmp_path / "clinic.db")) as again:
        stored = studies.load(again, number)
        examination, _ = examinations.read(again, stored.examination_id)
    assert placed in stored.markers
    assert examination.impression == "Within <normal> limits."
    assert not user.errors
