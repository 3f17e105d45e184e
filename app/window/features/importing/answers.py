"""What was answered for the last file of each shape, kept with this workstation's settings."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QSettings

from core.errors import DawsonError
from core.recording import Selection
from storage.documents import versioned
from storage.formats.reading import ReadOptions

_GROUP, _KIND = "import-answers-1", "import answers"


@dataclass(frozen=True)
class Answers:
    protocol: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    selection: Selection = field(default_factory=Selection)


def remembered() -> dict[str, Answers]:
    """By shape."""
    settings, found = QSettings(), {}
    settings.beginGroup(_GROUP)
    for shape in settings.childKeys():
        with suppress(DawsonError):  # A damaged answer is simply asked for again.
            found[shape] = versioned.read(_KIND, str(settings.value(shape)), Answers)
    return found


def remember(shape: str, answers: Answers) -> None:
    """Never the side or the part used, which belong to one recording."""
    lasting = replace(answers, selection=replace(answers.selection, side=None, span_s=None))
    QSettings().setValue(f"{_GROUP}/{shape}", versioned.write(_KIND, lasting))
