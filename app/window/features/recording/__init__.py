"""Starting and resuming a test, and the laboratory's protocols."""

from PySide6.QtCore import QSettings

from app.window.features import Command
from app.window.features.recording.wizards import start_wizard
from app.window.shell.study_bar import add_study_bar
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.patient import Patient
from widgets.common.controls import button, label

_TRAINING_ID = "TRAINING"


def _training_patient(workstation: Workstation) -> Patient:
    from datetime import date

    from app.records import patients

    identifier = _TRAINING_ID
    while (found := patients.with_identifier(workstation.clinic, identifier)) and not found.simulated:
        identifier += "-S"
    born = date(date.today().year - 40, 1, 1)
    details = Patient(
        identifier=identifier,
        family_name="Simulated",
        given_name="Training",
        birth_date=born,
        height_cm=170,
        simulated=True,
    )
    return found or patients.save(workstation.clinic, details)


def _new_test(workstation: Workstation) -> None:
    from app.services.protocols import all_protocols, own_protocol_names
    from widgets.examination.new_test_dialog import NewTestDialog

    protocols = [protocol for protocol in all_protocols(workstation.clinic) if protocol.wizard]
    last = str(QSettings().value("last_test", ""))
    dialog = NewTestDialog(protocols, own_protocol_names(workstation.clinic), last, workstation.patient)

    def begin() -> None:
        if (protocol := dialog.tests.chosen()) is None:
            raise DawsonError("Choose a test.")
        if dialog.for_training:
            workstation.show_patient(_training_patient(workstation))
        QSettings().setValue("last_test", protocol.name)
        start_wizard(workstation, protocol)

    dialog.work = begin
    workstation.show_dialog(dialog)


def _resume(workstation: Workstation) -> None:
    study = workstation.open_study
    start_wizard(workstation, study.protocol, study)


def attach(workstation: Workstation) -> None:
    """A bar offers to resume an interrupted test for as long as it is open."""

    def is_due() -> bool:
        return bool((study := workstation.study) and study.in_progress and not study.locked)

    note = label("This test was interrupted before its last step.")
    resume = button("Resume the test", lambda: workstation.attempt(lambda: _resume(workstation)), primary=True)
    add_study_bar(workstation, "Interrupted test", is_due, note, resume)


COMMANDS = (
    Command("new-test", "New test…", "File", 10, _new_test, "", "Ctrl+R", "Record a test step by step", "record", 10),
    Command(
        "resume-test",
        "Resume recording",
        "Study",
        5,
        _resume,
        "draft",
        "Ctrl+Shift+R",
        "Go on with an interrupted test, or repeat a step",
        enabled=lambda workstation: bool(workstation.open_study.protocol.wizard),
    ),
)


WIZARDS = {"averaging": f"{__name__}.averaging"}
