"""Accounts, the lock and the audit viewer, in the window."""

from PySide6.QtWidgets import QApplication, QWidget

from app.records import accounts, history
from app.window.shell.lock import LoginDialog, lock_of
from tests.support.databases import PASSWORD


def log_in(user, login, password=PASSWORD):
    user.type("Login", login)
    user.type("Password", password)
    user.click("Log in")


def leave_alone(user, minutes):
    lock = lock_of(user.workstation)
    lock.last_used_s -= 60 * minutes
    lock.lock_if_idle()
    user.settle()


def test_accounts_are_turned_on_and_commands_follow_the_role(user, clinic, draft):
    def add(name, button):
        for field, text in (("Name", f"Test {name}"), ("Login", name), ("Password", PASSWORD), ("Once more", PASSWORD)):
            user.type(field, text)
        user.click(button)

    def offered():
        return [
            name for name in ("sign", "erase-patient", "backups", "report") if user.window.commands[name].isEnabled()
        ]

    user.workstation.show_study(draft)
    assert offered() == ["sign", "erase-patient", "backups", "report"]
    user.run("accounts")
    add("chief", "Turn on")
    user.click("New")
    add("tech", "Save")
    user.choose("Lock when idle for", "5 minutes")
    user.click("Close")
    assert offered() == ["erase-patient", "backups", "report"]
    assert accounts.policy(clinic).idle_minutes == 5

    user.run("lock")
    log_in(user, "tech")

    assert offered() == ["report"]
    assert user.field("User and database").text() == "Test tech  ·  clinic.db"


def test_an_idle_window_locks_and_gives_back_what_was_open(user, clinic, draft, staff):
    user.workstation.show_study(draft)
    user.run("edit-patient")
    editing = user.dialog()
    user.type("Referrer", "Half typed")
    leave_alone(user, 9)
    user.press(editing.windowHandle(), "Shift")
    leave_alone(user, 9)
    assert user.dialog() is editing

    leave_alone(user, 2)

    lock = user.dialog(LoginDialog)
    user.press(lock, "Escape")
    log_in(user, "administrator", "a slip")
    assert "wrong" in lock.error.text()
    assert (user.dialog(), clinic.account, editing.isVisible()) == (lock, None, False)
    assert user.window.findChild(QWidget, "cover").geometry() == user.window.rect()
    log_in(user, "administrator")
    assert user.dialog().referrer.text() == "Half typed"
    assert [line.entry.what for line in history.lines(clinic)[:3]] == ["Log in", "Failed: Log in", "Lock when idle"]


def test_another_person_inherits_no_dialog_and_is_logged_as_seeing_the_study(user, clinic, draft, staff):
    user.workstation.show_study(draft)
    user.run("accounts")
    leave_alone(user, 11)
    log_in(user, "technician")
    latest = history.lines(clinic, study_id=draft.id)[0].entry
    assert (QApplication.activeModalWidget(), latest.who, latest.action) == (None, "technician", "view")


def test_the_lock_waits_for_a_recording_and_is_off_without_accounts(user, clinic, request):
    class Recording:
        def leave(self):
            return True

        def busy(self):
            return True

    leave_alone(user, 600)
    assert QApplication.activeModalWidget() is None
    request.getfixturevalue("staff")
    user.workstation.activity = Recording()
    leave_alone(user, 600)
    assert clinic.account


def test_the_audit_viewer_filters_the_log(user, draft, staff):
    def shown():
        return [row[4].text for row in dialog.listing.table.rows]

    user.run("audit")
    dialog = user.dialog()
    assert shown()[-4:] == ["Turn accounts on", "New study", "Begin examination 1", "Register patient"]
    user.choose("Kind", "Change")
    assert shown() == ["New study", "Begin examination 1", "Register patient"]
    user.type("Search the log", "regis")
    user.wait(lambda: shown() == ["Register patient"])
    assert dialog.listing.table.rows[0][5].text == "Test, Patient (T-1)"
    user.settle()
    user.click("Close")
