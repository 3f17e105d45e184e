"""The open study's washouts: their fit windows and details, each change stored at once."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from app.services.blood_flow import reanalysed
from app.window.shell.workstation import Page, Workstation
from core.analyses.blood_flow.clearance import FitWindow
from core.analyses.blood_flow.trials import Trial, trials_of, with_sites, with_trials
from widgets.analyses.blood_flow.fit_view import FitView
from widgets.analyses.blood_flow.trial_dialog import TrialDialog
from widgets.common.controls import SPACE, button, column, label, row


class WashoutEditor(QWidget):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self.view = workstation, FitView()
        self.setLayout(column(self.view))
        self.setFocusProxy(self.view)
        self.view.window_chosen.connect(self._set_window, Qt.ConnectionType.QueuedConnection)
        self.view.details_asked.connect(self._ask_details)
        workstation.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        if (study := self._workstation.study) and (trials := trials_of(study)):
            self.view.show_trials(trials, editable=not study.locked)

    def _store(self, trials: list[Trial], what: str) -> None:
        self._workstation.edit(reanalysed(with_trials(self._workstation.open_study, trials)), what)

    def _set_window(self, place: int, window: FitWindow) -> None:
        trials = trials_of(self._workstation.open_study)
        trials[place] = replace(trials[place], window=window)
        self._workstation.attempt(lambda: self._store(trials, "Set a fit window"))

    def _ask_details(self, place: int) -> None:
        trials = trials_of(self._workstation.open_study)
        dialog = TrialDialog(trials[place])

        def save() -> None:
            trials[place] = changed = dialog.trial()
            sites = {e.name: e.site for e in changed.electrodes if e.site and dialog.sites_everywhere}
            self._store([with_sites(trial, sites) for trial in trials], "Edit a trial's details")

        dialog.work = save
        self._workstation.show_dialog(dialog)


class WashoutPage(Page):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self.editor = WashoutEditor(workstation)
        done = button("Done", workstation.close_page, primary=True, hint="Back to the results; every change is stored")
        layout = column(row(label("Washouts", "title"), None, done), self.editor, margin=SPACE)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setFocusProxy(self.editor)
