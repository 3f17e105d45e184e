"""Beginning an examination, and arranging its tests."""

import importlib
from collections.abc import Callable

from app.records import examinations
from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.workstation import Workstation


def _later(module: str, name: str, *arguments: object) -> Callable[[Workstation], object]:
    """The function is loaded when it is first run, so that the window starts without the mathematics."""
    return lambda workstation: getattr(importlib.import_module(f"{__name__}.{module}"), name)(workstation, *arguments)


def _begin(workstation: Workstation) -> None:
    from app.window.features.examination.planning import StartDialog

    workstation.show_dialog(StartDialog(workstation))


def _resume(workstation: Workstation) -> None:
    from app.window.features.examination.page import ExaminationPage

    if (page := workstation.window.findChild(ExaminationPage)) and workstation.leave_test():
        page.take_up_test(with_steps=True)


def _keys(workstation: Workstation) -> None:
    from widgets.examination.keys import KeysDialog

    def take_up() -> None:
        if workstation.visit:
            workstation.show_test(workstation.test)

    workstation.show_dialog(KeysDialog()).accepted.connect(take_up)


def _delete(workstation: Workstation) -> None:
    examinations.delete(workstation.clinic, workstation.open_visit.examination)
    workstation.show_patient(workstation.patient)


def _is_empty(workstation: Workstation) -> bool:
    return not workstation.open_visit.examined.tests


def _configures(workstation: Workstation) -> bool:
    return workstation.clinic.may(Action.CONFIGURE)


COMMANDS = (
    Command(
        "new-examination",
        "New examination…",
        "File",
        10,
        _begin,
        "",
        "Ctrl+R",
        "From a test list, a test, or last time's",
        "record",
        10,
    ),
    Command("summary", "Summary", "Examination", 10, lambda w: w.show_test(None), "examination", "Ctrl+U"),
    Command(
        "examination-details",
        "Details…",
        "Examination",
        20,
        _later("planning", "edit_details"),
        "draft-examination",
        hint="Question, history, staff, precautions and temperatures",
    ),
    Command(
        "add-test",
        "Add a test…",
        "Examination",
        110,
        _later("planning", "add"),
        "draft-examination",
        "Ctrl+T",
        icon="plus",
        toolbar=15,
    ),
    Command("skip-test", "Skip, or take up again…", "Examination", 120, _later("planning", "skip"), "test"),
    Command("repeat-test", "Repeat as a new test", "Examination", 130, _later("planning", "repeat"), "test"),
    Command("mirror-test", "Other side", "Examination", 140, _later("planning", "mirror"), "test"),
    Command("test-up", "Move up", "Examination", 150, _later("planning", "move", -1), "test", "Alt+Up"),
    Command("test-down", "Move down", "Examination", 160, _later("planning", "move", 1), "test", "Alt+Down"),
    Command("remove-test", "Remove", "Examination", 170, _later("planning", "remove"), "test"),
    Command(
        "resume-test",
        "Resume recording",
        "Examination",
        180,
        _resume,
        "test",
        "Ctrl+Shift+R",
        "Go back into the steps of a special test",
        enabled=lambda w: bool(w.open_study.protocol.wizard),
    ),
    Command(
        "save-test-list",
        "Save as a test list…",
        "Examination",
        210,
        _later("lists", "save_as_list"),
        "examination",
        enabled=_configures,
    ),
    Command(
        "delete-examination",
        "Delete this empty examination",
        "Examination",
        910,
        _delete,
        "draft-examination",
        enabled=_is_empty,
    ),
    Command("test-lists", "Test lists…", "Laboratory", 5, _later("lists", "show_lists"), enabled=_configures),
    Command("keys", "Keys and footswitch…", "Laboratory", 220, _keys),
)
