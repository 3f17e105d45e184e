"""The format number, and the steps that bring a document of any released format up to it.

A step works on plain JSON and names no class, so it means the same whatever becomes of the model. It must give the
same result every time, since a signed version and its study are compared after both have been upgraded. A released
step is never edited.
"""

import re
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


def _coded(sentence: str) -> dict[str, str]:
    code, subject = "note", ""
    if " was not run: " in sentence:
        code = "analysis-not-run"
    elif sentence.startswith("The file does not give the stimulus time"):
        code = "stimulus-time"
    elif found := re.match(r"(?i)(left |right |)impedance above ", sentence):
        code, subject = "impedance", found[1].strip().lower()
    return {"code": code, "subject": subject, "text": sentence}


def _from_1(kind: str, document: Any) -> None:
    """Format 1 did not say what typed text and analyses rested on, and knew cautions and steps by their words."""
    for study in _studies_in(kind, document):
        study["cautions"] = list(map(_coded, study.get("cautions", ())))
        if signature := study.get("signature"):
            measurements = signature["review"]["measurements"]
            measurements["warnings"] = list(map(_coded, measurements["warnings"]))
        for step in study.get("steps", ()):
            kind_of_step, colon, site = step["step"].partition(": ")
            step["code"] = re.sub("[^a-z]+", "-", kind_of_step.lower()) + (f":{site}" if colon else "")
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
