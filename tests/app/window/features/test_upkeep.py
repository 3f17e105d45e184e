"""Backups, rescue, the shared database and unexpected errors, in the window."""

import sys
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from app.records import patients, settings, studies, unsaved, upkeep
from app.records.locations import data_folder, log_file
from app.window import opening
from app.window.features.administration.opening_dialog import OpeningDialog
from app.window.shell import watch
from app.window.shell.rescue import RescueDialog, store_recording
from app.window.shell.unexpected import SafetyNet
from app.window.shell.unsaved_dialog import UnsavedDialog
from storage.database.server import parse
from tests.support.databases import PASSPHRASE, PASSWORD, contents, files_holding, fill_the_disk, register
from tests.support.examples import baep_study
from widgets.common.tasks import Task


def test_backing_up_verifying_and_restoring(user, clinic, draft):
    user.run("backups")
    user.click("Back up now")
    user.click("Verify")
    assert "No fault was found" in user.dialog(QMessageBox).text()
    user.click("OK")
    register(clinic, "T-2")
    user.click("Restore")
    user.click("Restore")

    assert [patient.identifier for patient in patients.search(clinic)] == ["T-1"]
    user.run("verify")
    assert "Patients: 1. Studies: 1." in user.dialog(QMessageBox).text()
    user.click("OK")
    user.run("backups")
    assert {row[1].text for row in user.dialog().listing.table.rows} == {"Manual", "Before restore"}
    user.click("Close")


def test_a_refused_recording_is_saved_elsewhere_and_stored_when_there_is_room(user, clinic, patient, tmp_path):
    user.workstation.show_patient(patient)
    study, stored, make_room = baep_study(), [], fill_the_disk(clinic)

    assert not store_recording(user.workstation, study, "Record", stored.append)

    assert "is full" in user.dialog(RescueDialog).error.text()
    user.will_pick(stick := tmp_path / f"stick{unsaved.SUFFIX}")
    user.click("Save elsewhere")
    assert contents(unsaved.read(clinic, stick).study) == contents(study)
    user.click("Try again")
    assert not stored
    make_room()
    user.click("Try again")
    assert contents(stored[0]) == contents(user.workstation.study) == contents(study)
    assert unsaved.files(clinic) == []


def test_at_the_start_an_interrupted_recording_is_offered_back_and_the_day_s_backup_made(
    user, clinic, patient, request
):
    request.getfixturevalue("monkeypatch").setattr(watch, "_BACKUP_AFTER_S", 0)
    unsaved.keep(clinic, patient, study := baep_study())
    request.addfinalizer(watch.Watch(user.workstation, user.window).stop)

    user.wait(lambda: isinstance(QApplication.activeModalWidget(), UnsavedDialog))
    user.click("Store")

    assert contents(studies.load(clinic, user.workstation.study.id)) == contents(study)
    user.wait(lambda: settings.backups_of(clinic.database.name))


def test_an_unexpected_error_is_logged_without_details_and_the_window_lives_on(user, patient, monkeypatch):
    def fail(*_):
        raise KeyError(patient.name)

    for hooked in (sys, threading):
        monkeypatch.setattr(hooked, "excepthook", hooked.excepthook)
    SafetyNet(user.window)
    with monkeypatch.context() as patch:
        patch.setattr(upkeep, "verify", fail)
        user.run("verify")
        user.wait(lambda: isinstance(QApplication.activeModalWidget(), QMessageBox))

    assert "KeyError" in user.dialog().text()
    assert "KeyError" in log_file().read_text()
    assert "in fail" in log_file().read_text()
    assert files_holding("Patient", data_folder()) == []
    user.click("OK")
    user.run("verify")
    assert "No fault was found" in user.dialog(QMessageBox).text()


def start(user, location, answer):
    """Opens a second window as the program does, and answers the dialog that comes first."""
    failures = []

    def answering():
        try:
            answer(user.dialog())
        except Exception as error:
            failures.append(error)
            QApplication.activeModalWidget().reject()

    user.settle = lambda: user.wait(lambda: not isinstance(QApplication.activeModalWidget(), Task))
    QTimer.singleShot(0, answering)
    window = opening.open_window(location, False)
    del user.settle
    assert not failures
    found = patients.search(window.workstation.clinic)
    window.findChild(watch.Watch).stop()
    window.workstation.clinic.close()
    window.close()
    window.deleteLater()
    return found


@pytest.mark.parametrize(("remains", "message"), [(b"garbage" * 1000, "is damaged"), (b"", "is empty")])
def test_a_database_that_does_not_open_is_restored_from_the_start(user, clinic, location, patient, remains, message):
    def restore(dialog):
        assert isinstance(dialog, OpeningDialog)
        assert message in dialog.error.text()
        user.click("Restore")

    upkeep.back_up(clinic)
    clinic.close()
    Path(location).write_bytes(remains)
    assert start(user, location, restore) == [patient]


def test_with_accounts_the_start_asks_for_a_login(user, location, patient, staff):
    def log_in(_):
        user.type("Login", "technician")
        user.type("Password", PASSWORD)
        user.click("Log in")

    assert start(user, location, log_in) == [patient]


def test_after_encrypting_the_start_asks_for_the_passphrase(user, clinic, location, patient, keyring_in_memory):
    def unlock(dialog):
        user.type("Passphrase", "a slip")
        user.click("Open")
        assert "does not open" in dialog.error.text()
        user.type("Passphrase", PASSPHRASE)
        user.click(dialog.remember)
        user.click("Open")

    pytest.importorskip("sqlcipher3")
    user.run("encrypt")
    for field in ("New passphrase", "Once more"):
        user.type(field, PASSPHRASE)
    user.click("Encrypt")
    assert user.field("User and database").text() == "clinic.db (encrypted)"
    clinic.close()

    assert start(user, location, unlock) == [patient]
    assert list(keyring_in_memory.values()) == [PASSPHRASE]


def test_the_settings_page_copies_the_records_to_a_server(user, clinic, draft, server, keyring_in_memory, tmp_path):
    url = parse(server.new_database())
    user.run("share")
    user.click("Test")
    assert "Enter the name of the server" in user.dialog().error.text()
    typed = {"Server": url.host, "Port": url.port or 5432, "Database": url.database, "User": url.username}
    for field, text in (typed | {"Password": url.password or "not asked for"}).items():
        user.type(field, str(text))
    user.choose("Connection", "Encrypted only if the server offers it")
    user.click("Test")
    assert user.dialog().status.text() == "The connection works, and the database is empty."
    user.click(user.dialog().copy)

    user.click("Connect")

    assert clinic.database.path is None
    assert contents(studies.load(clinic, draft.id)) == contents(draft)
    assert list(keyring_in_memory) == [settings.chosen_location()]
    assert files_holding(keyring_in_memory[clinic.database.name], tmp_path, data_folder()) == []
