"""Blood flow: the fit windows of the open study, and the t test across subjects."""

from app.window.features import Command
from app.window.shell.study_bar import add_study_bar
from app.window.shell.workstation import Workstation
from core.analyses.blood_flow.trials import MODALITY, trials_of
from core.display.wording import SIMULATED
from core.errors import DawsonError
from core.results import Result, date_text
from widgets.common.controls import button, label
from widgets.common.dialogs import FormDialog
from widgets.common.tick_list import TickList

_ACROSS = "Blood flow across subjects"


def _is_blood_flow(workstation: Workstation) -> bool:
    return (
        workstation.study is not None
        and workstation.activity is None
        and workstation.study.protocol.modality == MODALITY
    )


def _washouts(workstation: Workstation) -> None:
    from app.window.features.blood_flow.washouts import WashoutPage

    if not trials_of(workstation.open_study):
        raise DawsonError("This study has no washout yet; record one under Examination → Resume recording.")
    workstation.show_page(page := WashoutPage(workstation))
    page.setFocus()


def _show_cohort(workstation: Workstation, result: Result, simulated: bool) -> None:
    from app.window.features.report import show_results
    from widgets.results.result_view import ResultView

    dialog = FormDialog(_ACROSS, "Report…", f"{SIMULATED}." if simulated else "")
    dialog.body.addWidget(ResultView(result), 1)
    dialog.cancel_button.setText("Close")
    dialog.resize(940, 660)
    dialog.work = lambda: show_results(workstation, _ACROSS, [result], simulated=simulated)
    dialog.closes_itself = False
    workstation.show_dialog(dialog)


def _across_subjects(workstation: Workstation) -> None:
    from app.services.blood_flow import across_subjects, blood_flow_studies

    clinic = workstation.clinic
    entries = blood_flow_studies(clinic)
    if len({entry.patient_id for entry in entries}) < 2:
        raise DawsonError("The t test needs blood-flow studies of at least two subjects; record or import them first.")
    dialog = FormDialog(_ACROSS, "Test", "Tick the studies whose percentages of baseline are to be tested against 100.")
    offered = [(f"{e.patient_identifier}  ·  {e.patient_name}  ·  {date_text(e.recorded_at)}", e.id) for e in entries]
    dialog.body.addWidget(listed := TickList("Studies", offered, [entry.id for entry in entries]))

    def show(outcome: tuple[Result, bool]) -> None:
        dialog.close()
        _show_cohort(workstation, *outcome)

    def test() -> None:
        ticked = listed.ticked()
        workstation.run_task("Testing", lambda _: across_subjects(clinic, ticked), show, dialog.show_error)

    dialog.work, dialog.closes_itself = test, False
    workstation.show_dialog(dialog)


def attach(workstation: Workstation) -> None:
    """A bar puts both within reach while a blood-flow study is open."""
    washouts = button("Fit windows and details…", lambda: workstation.attempt(lambda: _washouts(workstation)))
    across = button("Across subjects…", lambda: workstation.attempt(lambda: _across_subjects(workstation)))
    note = label("Animal research, not a clinical test.", "muted")
    add_study_bar(workstation, "Blood flow", lambda: _is_blood_flow(workstation), note, washouts, across)


COMMANDS = (
    Command(
        "washouts",
        "Fit windows and details…",
        "Study",
        150,
        _washouts,
        "study",
        hint="Set the fit window, condition, sites and zero levels of each blood-flow trial",
        enabled=_is_blood_flow,
    ),
    Command(
        "blood-flow-subjects", f"{_ACROSS}…", "Laboratory", 150, _across_subjects, hint="The t test against baseline"
    ),
)


WIZARDS = {"blood_flow": f"{__name__}.wizard"}
