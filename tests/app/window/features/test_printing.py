"""Letterhead, the report of a visit, and the printer."""

from dataclasses import replace
from datetime import datetime

from pypdf import PdfReader
from PySide6.QtPrintSupport import QPrintDialog

from app.records import studies
from tests.support.examples import baep_study


def test_a_visit_prints_under_the_letterhead_without_other_days(user, clinic, patient):
    for day, text in ((1, "First visit."), (3, "Morning."), (3, "Afternoon.")):
        study = studies.create(
            clinic, patient, replace(baep_study(), recorded_at=datetime(2026, 3, day), findings=text)
        )
    user.workstation.show_study(study)
    user.run("letterhead")
    user.type("Laboratory", "Test laboratory")
    user.click("Save")

    text = user.save_report()

    assert [part in text for part in ("Test laboratory", "Morning.", "Afternoon.", "First visit.")] == [
        True,
        True,
        True,
        False,
    ]


def test_the_printer_gets_every_page(user, clinic, patient, monkeypatch, tmp_path):
    def print_to_file(dialog):
        dialog.printer().setOutputFileName(str(tmp_path / "printed.pdf"))
        return 1

    monkeypatch.setattr(QPrintDialog, "exec", print_to_file)
    user.workstation.show_study(studies.create(clinic, patient, replace(baep_study(), findings="Line\n" * 40)))
    user.run("report")
    user.click("Print")

    assert [len(page.images) for page in PdfReader(tmp_path / "printed.pdf").pages] == [1, 1]
