"""Criteria and localisation under the summary, and the test that they ask for next."""

from PySide6.QtWidgets import QWidget

from app.window.features import Command
from app.window.shell.workstation import Workstation


def summary_panel(workstation: Workstation) -> QWidget:
    from app.window.features.criteria.presenter import ExaminationCriteria

    return ExaminationCriteria(workstation)


def _show(workstation: Workstation) -> None:
    from app.window.features.criteria.presenter import bring_into_view

    bring_into_view(workstation)


def _add_suggested(workstation: Workstation) -> None:
    from app.window.features.criteria.presenter import add_suggested

    add_suggested(workstation)


COMMANDS = (
    Command("criteria", "Criteria and localisation", "Examination", 15, _show, "draft-examination", "Ctrl+Shift+U"),
    Command(
        "add-suggested-test",
        "Add the suggested test",
        "Examination",
        115,
        _add_suggested,
        "draft-examination",
        "Ctrl+Shift+T",
        "The next one that could change a result of the criteria",
    ),
)
