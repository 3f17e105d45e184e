"""Comparing with earlier studies."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.results import Result, counted, date_text
from widgets.common.controls import choice, column, label, panel, row
from widgets.common.dialogs import FormDialog
from widgets.common.tick_list import TickList
from widgets.results.result_view import ResultView

if TYPE_CHECKING:
    from app.services.following_up import History

_TICKED_AT_FIRST = 2


def _show(workstation: Workstation, history: "History") -> None:
    from app.services.following_up import with_follow_up

    study, courses = workstation.open_study, history.courses
    dialog = FormDialog("Compare with earlier studies", "Close" if study.locked else "Add to the study")
    drawn = [other for other in history.earlier if other.included_traces and study.included_traces]
    overlay = choice(
        [*((date_text(other.recorded_at), n) for n, other in enumerate(drawn)), ("None", None)], "Overlay", 0
    )
    first = sorted(courses, key=lambda key: not courses[key].flagged)[:_TICKED_AT_FIRST]
    values = TickList("Values", [(course.label, key) for key, course in courses.items()], first)
    preview = ResultView()

    def chosen() -> Result | None:
        return history.result(values.ticked()) if values.ticked() else None

    def refresh() -> None:
        preview.show_result(chosen() or Result(title="Follow-up", source="Tick a value to plot it over time."))

    def store() -> None:
        overlaid = None if overlay.currentData() is None else drawn[overlay.currentData()]
        compared = with_follow_up(workstation.open_study, overlaid, history, values.ticked())
        if study.locked:  # Shown on the scope only: what was signed does not change.
            workstation.scope.show_study(replace(study, comparison=compared.comparison), history.visits[0][1])
            return
        workstation.edit(compared, "Compare with earlier studies")
        workstation.analysis_stored.emit(compared.analyses[-1].id if values.ticked() and not overlaid else "")

    controls = panel(
        column(label("Lay under the traces", "heading"), overlay, label("Plot over time", "heading"), values)
    )
    controls.setFixedWidth(250)
    dialog.body.addLayout(row(controls, preview))
    dialog.cancel_button.setHidden(study.locked)
    dialog.work = store
    dialog.resize(1080, 620)
    values.itemChanged.connect(refresh)
    refresh()
    workstation.show_dialog(dialog)


def _compare_all(workstation: Workstation) -> None:
    """Every test that has been done before gets the table of its flagged values, or of its first ones."""
    from app.services.following_up import NothingToCompareError, history_of, with_follow_up

    visit, compared = workstation.open_visit, 0
    for study in visit.examined.studies:
        with suppress(NothingToCompareError):
            history = history_of(workstation.clinic, visit.patient, study)
            keys = sorted(history.courses, key=lambda key: not history.courses[key].flagged)[:_TICKED_AT_FIRST]
            visit.store(with_follow_up(study, None, history, keys), "Compare with earlier studies")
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
