"""Reviewing a count or a scan before its report."""

from app.services.analysing import run_analysis
from app.window.features.recording.wizard import Entry, Wizard, WizardStep
from core.analyses.mune.review import CountReview, with_only
from core.analysis import Progress
from core.caution import ANALYSIS_NOT_RUN
from core.errors import DawsonError
from core.freshness.analyses import is_outdated
from core.study import StoredAnalysis
from widgets.analyses.mune_review import UnitReview
from widgets.common.controls import column
from widgets.results.result_view import ResultView


def review_entry(review: type[WizardStep]) -> Entry:
    return Entry("review", "Review", review, skippable=False)


class _Review(WizardStep):
    def refuse(self, error: DawsonError) -> None:
        self.wizard.caution.say(str(error))

    def store(self, analysis: StoredAnalysis, what: str) -> None:
        self.wizard.store(with_only(self.wizard.study, analysis).without_cautions(ANALYSIS_NOT_RUN), what)


class CountReviewStep(_Review):
    instruction = "Untick any unit that is only noise or the difference between two others. The counts follow at once."

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self.review = UnitReview()
        self.review.hide()
        self.setLayout(column(self.review))

    def enter(self) -> None:
        study = self.wizard.study
        self.workstation.run_task("Counting", lambda _: CountReview(study), self._show, self.refuse)

    def _show(self, count: CountReview) -> None:
        self.store(count.analysis(count.muscles), "Count motor units")
        self.review.show_muscles(count.muscles, count.failures)
        self.review.changed.connect(lambda: self.store(count.analysis(self.review.muscles), "Reject a unit"))
        self.review.show()
        self.review.setFocus()


class ScanReviewStep(_Review):
    instruction = (
        "The model's scan should look like the recorded one. If the recording is poor, go back and scan again."
    )

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self.view = ResultView()
        self.setLayout(column(self.view))

    def enter(self) -> None:
        study = self.wizard.study
        earlier = next((each for each in reversed(study.analyses) if each.method == "cmap-scan"), None)

        def fit(progress: Progress) -> StoredAnalysis:
            if earlier and not is_outdated(study, earlier):
                return earlier
            return run_analysis(None, study, "cmap-scan", earlier.parameters if earlier else {}, progress=progress)

        self.workstation.run_task("Fitting motor units to the scan", fit, self._show, self.refuse)

    def _show(self, analysis: StoredAnalysis) -> None:
        self.store(analysis, "Fit the scan")
        self.view.show_result(analysis.result)
