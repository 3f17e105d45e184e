"""The last two steps: reviewing the markers, and the report."""

from dataclasses import replace
from typing import TYPE_CHECKING

from app.window.features.measuring.study_page import StudyPage
from app.window.features.recording.frame.wizard import Entry, Wizard, WizardStep
from core.analysis import Progress
from core.errors import DawsonError
from core.freshness.analyses import is_outdated
from core.study import Study
from widgets.common.controls import button, column, row

if TYPE_CHECKING:
    from reports.page import Pdf

_CONTROL_RUNS = "control-runs"
_NOTHING_RECORDED = "Nothing has been recorded yet. Go back to a recording step, or close the test."


def closing_entries(review_name: str = "Review markers") -> list[Entry]:
    return [Entry(review_name, None, ReviewStep, skippable=False), Entry("Report", None, ReportStep, skippable=False)]


def _require_recordings(wizard: Wizard) -> None:
    if not (wizard.study.traces or wizard.study.datasets):
        raise DawsonError(_NOTHING_RECORDED)
    if not wizard.is_stored and not wizard.store(wizard.study, "Keep a run"):
        raise DawsonError("The study is not in the database yet. Come back to this step once it has been stored.")


def _analysed(step: WizardStep, study: Study, progress: Progress) -> Study:
    """With markers, and with the protocol's analyses and that of any control runs unless they are up to date."""
    from app.services.analysing import run_analysis, with_analysis, with_protocol_analyses
    from core.measure.propose import propose

    study, wanted = propose(study), set(study.protocol.analyses)
    settings = {analysis.method: analysis.parameters for analysis in study.analyses}  # The operator's choices stay.
    current = tuple(
        a
        for a in study.analyses
        if a.method not in {*wanted, _CONTROL_RUNS} or not is_outdated(study, a, step.workstation.patient)
    )
    study, clinic, done = replace(study, analyses=current), step.workstation.clinic, {a.method for a in current}
    if not wanted <= done:
        study = with_protocol_analyses(clinic, study, step.workstation.patient, progress, settings)
    if _CONTROL_RUNS not in done and any(trace.control for trace in study.included_traces):
        study = with_analysis(study, run_analysis(clinic, study, _CONTROL_RUNS, {}))
    return study


class ReviewStep(WizardStep):
    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self._marked = bool(wizard.protocol.markers)
        self.instruction = (
            "Check each marker, and drag any that is misplaced." if self._marked else "Check the results."
        )
        self.page = StudyPage(self.workstation)
        self.page.hide()
        self.setLayout(column(self.page))

    def enter(self) -> None:
        _require_recordings(self.wizard)
        study = self.wizard.study
        self.page.show()
        self.workstation.run_task("Measuring", lambda progress: _analysed(self, study, progress), self._show)

    def _show(self, study: Study) -> None:
        self.wizard.store(study, "Mark automatically")
        if study.analyses and not self._marked:
            self.workstation.analysis_stored.emit(study.analyses[-1].id)
        self.page.setFocus()

    def commit(self, study: Study) -> Study:
        _require_recordings(self.wizard)
        return self.wizard.study


class ReportStep(WizardStep):
    instruction = "This is the draft report. Finish to return to the study, where it can be edited and signed."

    def __init__(self, wizard: Wizard) -> None:
        from app.window.features.report import show_report
        from widgets.results.pdf_preview import PdfPreview

        super().__init__(wizard)
        self.preview = PdfPreview()
        self._output = button("Save or print…", lambda: wizard.attempt(lambda: show_report(self.workstation)))
        self._output.setEnabled(False)
        self.setLayout(column(self.preview, row(None, self._output)))

    def enter(self) -> None:
        _require_recordings(self.wizard)
        study = self.wizard.study
        self.workstation.run_task(
            "Running the analyses", lambda progress: _analysed(self, study, progress), self._store
        )

    def _store(self, study: Study) -> None:
        undone = [f"{entry.side or ''} {entry.name}".strip() for entry in self.wizard.undone() if not entry.optional]
        if undone:
            self.wizard.caution.say(f"Not done: {'; '.join(undone[:6])}{' and more' if len(undone) > 6 else ''}.")
        if self.wizard.store(replace(study, in_progress=bool(undone)), "Run the protocol's analyses"):
            clinic, stored = self.workstation.clinic, self.wizard.study

            def render(_: Progress) -> "Pdf":
                from app.services import printing

                return printing.report(clinic, [stored])

            self.workstation.run_task("Making the report", render, self._show)

    def _show(self, pdf: "Pdf") -> None:
        self.preview.show_pdf(pdf.content)
        self._output.setEnabled(True)

    def commit(self, study: Study) -> Study:
        _require_recordings(self.wizard)
        return self.wizard.study
