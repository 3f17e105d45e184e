"""Showing, and confirming, a study whose file names another patient."""

from contextlib import suppress

from app.records import identity
from app.window.shell.study_bar import add_study_bar
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from widgets.common.controls import Notice, button
from widgets.common.dialogs import confirm


def attach(workstation: Workstation) -> None:
    caution = Notice()
    caution.setWordWrap(False)

    def is_due() -> bool:
        with suppress(DawsonError):  # The last answer stands while the database cannot be reached.
            found = identity.mismatches(workstation.clinic, workstation.study) if workstation.study else []
            caution.say(*found[:1])
        return bool(caution.text())

    def confirmed() -> None:
        identity.confirm(workstation.clinic, workstation.open_study)
        workstation.refresh()

    def ask() -> None:
        if patient := workstation.patient:
            question = f"{caution.text()}\n\nIs this a study of {patient.name}, ID {patient.identifier}?"
            confirm(workstation.window, question, "It is theirs", lambda: workstation.attempt(confirmed))

    add_study_bar(workstation, "Patient in doubt", is_due, caution, button("Confirm the patient…", ask))
