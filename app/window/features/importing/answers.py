"""What was answered for the last file of each shape, kept with this workstation's settings."""

from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import QSettings

from app.services.importing.offer import Answers
from core.errors import DawsonError
from storage.documents import versioned

_GROUP, _KIND = "import-answers-2", "import answers"
_GROUP_OF_RELEASE_1 = "import-answers-1"  # There “runs” stands where nothing was chosen.


def _answers_in(group: str) -> dict[str, Answers]:
    settings, found = QSettings(), {}
    settings.beginGroup(group)
    for shape in settings.childKeys():
        with suppress(DawsonError):  # A damaged answer is simply asked for again.
            found[shape] = versioned.read(_KIND, str(settings.value(shape)), Answers)
    return found


def remembered() -> dict[str, Answers]:
    """By shape."""
    earlier = {
        shape: replace(answers, selection=replace(answers.selection, traces_are="auto"))
        if answers.selection.traces_are == "runs"
        else answers
        for shape, answers in _answers_in(_GROUP_OF_RELEASE_1).items()
    }
    return earlier | _answers_in(_GROUP)


def remember(shape: str, answers: Answers) -> None:
    QSettings().setValue(f"{_GROUP}/{shape}", versioned.write(_KIND, answers))
