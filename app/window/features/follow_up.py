"""Comparing with earlier studies."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.results import counted

if TYPE_CHECKING:
    from app.services.following_up import History


def _show(workstation: Workstation, history: "History") -> None:
    from app.services.following_up import with_follow_up
    from widgets.analyses.compare_dialog import CompareDialog

    study, labels = workstation.open_study, {key: course.label for key, course in history.courses.items()}
    drawn = [other for other in history.earlier if other.included_traces and study.included_traces]
    dates = [other.recorded_at for other in drawn]
    dialog = CompareDialog(dates, labels, history.usual_keys(), history.result, is_signed=study.locked)

    def store() -> None:
        place, keys = dialog.overlay.currentData(), dialog.values.ticked()
        overlaid = None if place is None else drawn[place]
        compared = with_follow_up(workstation.open_study, overlaid, history, keys)
        if study.locked:  # Shown on the scope only: what was signed does not change.
            workstation.scope.show_study(replace(study, comparison=compared.comparison), history.visits[0][1])
            return
        workstation.edit(compared, "Compare with earlier studies")
        workstation.analysis_stored.emit(compared.analyses[-1].id if keys and not overlaid else "")

    dialog.work = store
    workstation.show_dialog(dialog)


def _compare_all(workstation: Workstation) -> None:
    """Every test that has been done before gets the table of its flagged values, or of its first ones."""
    from app.services.following_up import NothingToCompareError, history_of, with_follow_up

    visit, compared = workstation.open_visit, 0
    for study in visit.examined.studies:
        with suppress(NothingToCompareError):
            history = history_of(workstation.clinic, visit.patient, study)
            chosen = with_follow_up(study, None, history, history.usual_keys())
            visit.store(replace(chosen, comparison=study.comparison), "Compare with earlier studies")
            compared += 1
    if not compared:
        raise DawsonError("None of these tests has been done on this patient before.")
    workstation.refresh()
    workstation.told.emit(f"The report now compares {counted(compared, 'test')} with the earlier examinations.")


def _compare(workstation: Workstation) -> None:
    clinic, patient, study = workstation.clinic, workstation.patient, workstation.open_study

    def load(_: object) -> "History":
        from app.services.following_up import history_of

        assert patient is not None
        return history_of(clinic, patient, study)

    workstation.run_task("Opening the earlier studies", load, lambda history: _show(workstation, history))


COMMANDS = (
    Command(
        "compare-examination",
        "Compare with earlier examinations",
        "Examination",
        220,
        _compare_all,
        "draft-examination",
    ),
    Command(
        "compare",
        "Compare…",
        "Study",
        120,
        _compare,
        "study",
        "Ctrl+K",
        "Overlay an earlier study and plot values over time",
        "compare",
        240,
    ),
)
