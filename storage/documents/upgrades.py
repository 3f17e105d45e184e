"""The format number, and the steps that bring a document of any released format up to it.

A step works on plain JSON and names no class, so it means the same whatever becomes of the model. It must give the
same result every time, since a signed version and its study are compared after both have been upgraded. A released
step is never edited.
"""

from collections.abc import Callable
from typing import Any

from core.errors import DawsonError

FORMAT = 2  # Of the database's tables too.
Step = Callable[[str, Any], None]  # Takes the document's kind, and changes the document in place.

_READ_THE_PATIENT_IN_1 = ("baep-classifier", "field-screen", "nerve-discriminant", "trained-classifier")


class NewerFormatError(DawsonError):
    def __init__(self, noun: str) -> None:
        super().__init__(f"This {noun} was written by a newer version of Dawson. Update Dawson to open it.")


def _studies_in(kind: str, document: Any) -> list[Any]:
    if kind == "archive":
        return [held["study"] for whole in document["studies"] for held in (whole, *whole.get("versions", ()))]
    if kind == "unsaved recording":
        return [document["study"]]
    return [document] if kind == "study" else []


def _from_1(kind: str, document: Any) -> None:
    """Format 1 did not say what typed text and analyses rested on."""
    for study in _studies_in(kind, document):
        if study.get("findings") or study.get("interpretation"):
            study["text_basis"] = {"facts": {}, "doubt": "It is not known for which results it was written."}
        for analysis in study.get("analyses", ()):
            if analysis["method"] in _READ_THE_PATIENT_IN_1:
                analysis["patient_facts"] = None


STEPS: dict[int, Step] = {1: _from_1}  # By the format that they start from.


def upgraded(kind: str, document: Any, written_as: object) -> Any:
    if not isinstance(written_as, int) or isinstance(written_as, bool) or written_as < 1:
        raise DawsonError(f"This is not a valid {kind}: its format is not a number from 1.")
    if written_as > FORMAT:
        raise NewerFormatError(kind)
    try:
        for number in range(written_as, FORMAT):
            STEPS[number](kind, document)
    except (LookupError, TypeError, AttributeError) as error:
        raise DawsonError(f"This is not a valid {kind} of format {written_as}.") from error
    return document
