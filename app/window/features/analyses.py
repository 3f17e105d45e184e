"""Running an analysis on the open study, and offering those that apply under the summary."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from app.records import library
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.study import StoredAnalysis, Study
from core.summary.examined import Examined
from widgets.analyses.offer_list import OfferList

if TYPE_CHECKING:
    from app.services.offers import Offer

_MODEL_KINDS = ("classifier", "standard wave", "tree reference")  # Importing them would load their mathematics.


def store_analysis(workstation: Workstation, analysis: StoredAnalysis) -> None:
    from app.services.analysing import with_analysis

    workstation.edit(with_analysis(workstation.open_study, analysis), analysis.result.title)
    workstation.analysis_stored.emit(analysis.id)


def analyse(workstation: Workstation, method: str = "") -> None:
    from app.services.analysing import run_analysis
    from app.services.models import all_models
    from app.services.offers import fitting_names
    from core.analyses import analysis_named, method_names
    from widgets.analyses.analysis_dialog import AnalysisDialog

    clinic, study, patient = workstation.clinic, workstation.open_study, workstation.patient
    offered = {name: analysis for name in method_names() if (analysis := analysis_named(name)).suits(study)}
    if not offered:
        raise DawsonError(f"There is no analysis for a study of {study.protocol.title}.")
    last_used = {analysis.method: analysis.parameters for analysis in study.analyses}
    models = all_models(clinic)
    dialog = AnalysisDialog(study, offered, last_used, lambda parameter: fitting_names(models, parameter, study))
    dialog.choose(method)

    def run() -> None:
        name, settings, traces = dialog.method, dialog.settings.texts(), dialog.traces()
        workstation.finish_dialog(
            dialog,
            offered[name].title,
            lambda progress: run_analysis(
                clinic, study, name, settings, patient=patient, traces=traces, progress=progress
            ),
            lambda analysis: store_analysis(workstation, analysis),
        )

    dialog.work, dialog.closes_itself = run, False
    workstation.show_dialog(dialog)


class Offers(OfferList):
    """Each analysis is tried, one a turn of the event loop, so that its row can give the answer or the need."""

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation = workstation
        self._shown: object = None
        self._rows: Iterator[bool] = iter(())
        self.timer = QTimer(self, interval=0)
        self.timer.timeout.connect(self._add_next)
        workstation.test_changed.connect(self.timer.start)

    def show_examined(self, examined: Examined) -> None:
        workstation = self._workstation
        try:
            names = [library.names(workstation.clinic, kind) for kind in _MODEL_KINDS] if examined.tests else []
        except DawsonError:  # The summary must show even when the database does not answer.
            names = []
        if (state := (examined.reviewed, workstation.patient, names)) != self._shown:
            self._shown, self._rows = state, self._add_rows(examined)
            self.clear()
            self.timer.start()

    def _add_next(self) -> None:
        self.timer.stop()
        if self._workstation.test or not self._workstation.visit:  # It goes on when the summary is back in sight.
            return
        with suppress(DawsonError):  # Analyse says what is wrong with the library.
            if next(self._rows, False):
                self.timer.start()

    def _add_rows(self, examined: Examined) -> Iterator[bool]:
        if not examined.tests:
            return
        from app.services.analysing import shown_result
        from app.services.models import all_models
        from app.services.offers import offers_of

        clinic, patient = self._workstation.clinic, self._workstation.patient
        models = all_models(clinic)
        for tested in examined.tests:
            study = tested.study
            for offer in offers_of(clinic, models, study, patient):
                text, action = offer.needs, "Open the test"
                if offer.analysis:
                    result = shown_result(study, offer.analysis, patient, examined.reviewed)
                    compared = result.brief.agreement if result.brief else ""
                    text = f"{result.headline} {compared if '⚠' in compared else ''}".strip()
                    action = "Open" if offer.is_stored else "Add to the report"
                pressed = partial(self._workstation.attempt, partial(self._take, study, offer))
                self.add(f"{offer.title} · {tested.title}", text, action, pressed, muted=not offer.is_stored)
                yield True

    def _take(self, study: Study, offer: "Offer") -> None:
        workstation = self._workstation
        workstation.show_test(workstation.open_visit.first_test_of(study.uid))
        if offer.analysis and offer.is_stored:
            workstation.analysis_stored.emit(offer.analysis.id)
        elif offer.analysis:
            store_analysis(workstation, offer.analysis)


def summary_panel(workstation: Workstation) -> Offers:
    return Offers(workstation)


COMMANDS = (
    Command("analyse", "Analyse…", "Study", 110, analyse, "draft", "Ctrl+L", "Run an analysis", "analyse", 230),
)
