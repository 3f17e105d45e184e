"""The criteria of an examination, and the physician's choices about them."""

from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from app.services.comparisons import compared
from app.services.protocols import all_protocols
from core.criteria.applying import outcomes_of
from core.criteria.case import Case
from core.criteria.outcome import Outcome
from core.examination import Examination
from core.patient import Patient
from core.summary.examined import Examined
from storage.library.anatomy_files import shipped_anatomy
from storage.library.criteria_files import shipped_rules

if TYPE_CHECKING:
    from app.records.clinic import Clinic

_FOUND: WeakKeyDictionary[Examined, tuple[Outcome, ...]] = WeakKeyDictionary()


def _case(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> Case:
    protocols = {protocol.name: protocol for protocol in all_protocols(clinic) if protocol.wizard}
    return Case(
        examined=examined,
        rules=shipped_rules(),
        anatomy=shipped_anatomy(),
        protocols=protocols,
        compared=compared(clinic, patient, examined),
    )


def outcomes(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> tuple[Outcome, ...]:
    """Those that bear on the question or have found something come first."""
    if examined not in _FOUND:
        found = outcomes_of(_case(clinic, patient, examined)) if examined.tests else ()
        _FOUND[examined] = tuple(sorted(found, key=lambda outcome: not outcome.is_relevant(examined.examination)))
    return _FOUND[examined]


def with_reported(examination: Examination, key: str, *, reported: bool) -> Examination:
    return replace(examination, reported_criteria=examination.reported_criteria | {key: reported})


def with_answer(examination: Examination, key: str, answer: bool | None) -> Examination:
    """None takes an answer back."""
    others = {name: given for name, given in examination.observed.items() if name != key}
    return replace(examination, observed=others if answer is None else others | {key: answer})
