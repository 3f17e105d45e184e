"""Signing and amending in the window, and what another room does meanwhile."""

from dataclasses import replace

import pytest
from PySide6.QtWidgets import QMessageBox

from app.records import corrections, history, studies
from app.services import signing
from app.window.shell import watch
from tests.support.databases import both_engines, on_server
from tests.support.examples import baep_study


@pytest.fixture
def watching(user, monkeypatch):
    monkeypatch.setattr(watch, "ASK_EVERY_S", 0)
    monkeypatch.setattr(watch, "_TICK_MS", 30)
    yield (started := watch.Watch(user.workstation, user.window))
    started.stop()


def sign(user):
    user.run("sign")
    user.type("Physician", "Test Physician")
    user.click("Sign")


def test_a_study_is_signed_amended_and_signed_again(user, clinic, draft):
    user.workstation.show_study(draft)
    banner, interpretation = user.window.banner.study, user.window.examination_page.study_page.findings.interpretation
    user.type(interpretation, "First reading.")
    sign(user)
    assert banner.text().endswith("Signed")
    assert interpretation.isReadOnly()
    assert not user.window.commands["sign"].isEnabled()

    user.run("amend")
    user.type("Reason", "A slip")
    user.click("Amend")
    assert banner.text().endswith("Draft, amending version 1")
    user.type(interpretation, "Second reading.")
    sign(user)

    assert banner.text().endswith("Amended, version 2")
    assert all(part in user.save_report() for part in ("Second reading.", "A slip"))
    user.run("versions")
    user.dialog().listing.selectRow(1)
    user.click("Open report")
    assert "replaced by its version 2" in user.dialog().cautions.text()
    assert "First reading." in user.save_report(None)
    assert history.lines(clinic)[0].entry.what == "Save report (version 1)"
    assert not user.errors


@both_engines
def test_a_study_from_another_room_appears_for_review_by_itself(user, watching, room, patient):
    records = user.window.records
    arrived = studies.create(room(), patient, baep_study())
    user.wait(lambda: records.tabs.tabText(1) == "To review (1)")

    records.tabs.setCurrentIndex(1)
    records.tree.setCurrentItem(records.tree.topLevelItem(0).child(0))
    user.press(records.tree, "Return")
    user.settle()

    assert user.workstation.visit.examination.id == arrived.examination_id
    corrections.erase(room(), patient)
    user.wait(lambda: user.workstation.patient is None)
    assert records.note.text() == "No examination is waiting for review."


def test_text_typed_in_two_rooms_at_once_is_all_kept(user, clinic, room, draft, request):
    user.workstation.show_study(draft)
    panel = user.window.examination_page.study_page.findings
    studies.save(room(), replace(draft, findings="Their findings.", interpretation="Theirs."), "Edit")
    user.type(panel.interpretation, "Ours.")
    user.workstation.flushing.emit()
    assert "your change was not made" in user.dialog(QMessageBox).text()
    user.click("OK")

    request.getfixturevalue("watching")
    user.wait(lambda: panel.findings.toPlainText())
    user.workstation.flushing.emit()

    stored = studies.load(clinic, draft.id)
    assert (stored.findings, stored.interpretation) == ("Their findings.", "Theirs.\nOurs.")
    assert len(user.errors) == 1


def test_text_typed_too_late_is_not_shown_as_part_of_a_signed_study(user, room, draft):
    user.workstation.show_study(draft)
    user.type(interpretation := user.window.examination_page.study_page.findings.interpretation, "Too late.")
    signing.sign(room(), [replace(draft, interpretation="As signed.")], "Test Physician")
    watch.catch_up(user.workstation)
    assert (interpretation.toPlainText(), interpretation.isReadOnly()) == ("As signed.", True)


@on_server
def test_a_lost_server_is_shown_until_it_is_back(user, watching, location, server):
    server.cut_off(location)
    user.wait(watching.connection_warning.isVisible)
    server.let_in(location)
    user.wait(watching.connection_warning.isHidden)
    assert not user.errors
