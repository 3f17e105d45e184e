"""What a routine test asks for only when it is needed: settings, a threshold, and the entries under More."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType

from PySide6.QtCore import QObject

from app.window.features.recording import guidance
from app.window.features.recording.electrodes import impedance_dialog
from app.window.features.recording.equipment import equipment_of
from app.window.features.recording.from_file import take_files
from app.window.features.recording.recorder import Recorder
from app.window.shell.workstation import Workstation
from core.acquisition.settings import RunSettings, offered_for
from core.acquisition.site_recorder import SiteRecorder
from core.analysis import parse_options
from widgets.common.dialogs import FormDialog, confirm
from widgets.common.parameter_form import ParameterForm

_CONTROL_QUESTIONS = {
    False: "A run with no stimulus shows what noise alone averages to. Is your own stimulator, if any, switched off?",
    True: "A run with the inputs joined shows the equipment's own noise. Are they joined, and off the patient?",
}
_FOR_THE_NEXT = "For the next trials of this test on this side. Each trial keeps its own."


def ask_settings(workstation: Workstation, recording: SiteRecorder, then: Callable[[], object]) -> None:
    settings, dialog = recording.settings, FormDialog("Settings", "Use", _FOR_THE_NEXT)
    dialog.body.addWidget(form := ParameterForm(offered_for(recording.setup), settings.texts()))

    def use() -> None:
        recording.change_settings(parse_options(RunSettings, settings.texts() | form.texts(), lambda *_: None))
        then()

    dialog.work = use
    workstation.show_dialog(dialog)


def ask_impedance(workstation: Workstation, recording: SiteRecorder) -> None:
    session = equipment_of(workstation).connect_for(recording.protocol, recording.side)
    keep = partial(workstation.edit, what="Note the impedances")
    workstation.show_dialog(impedance_dialog(workstation, session, recording.setup, keep))


class Extras(QObject):
    def __init__(self, workstation: Workstation, recorder: Recorder, special: ModuleType | None) -> None:
        super().__init__(recorder)
        self._workstation, self._recorder, self._special = workstation, recorder, special
        self._recording, self._panel = recording, panel = recorder.recording, recorder.panel
        panel.settings_asked.connect(self._ask_settings)
        panel.threshold.editingFinished.connect(self._take_threshold)
        panel.use_intensity.clicked.connect(self._use_intensity_as_threshold)
        workstation.flushing.connect(self._take_threshold)
        actions: dict[str, Callable[[], object]] = {
            "Watch the input": partial(recorder.begin_run, recording.watch),
            "Impedance…": partial(ask_impedance, workstation, recording),
        }
        if not recording.is_electrical:
            actions["Try the stimulus, to find a threshold"] = partial(recorder.begin_run, recording.try_stimuli)
        if recording.has_runs and not recording.protocol.separate_sweeps:
            actions["Control run, stimulator off…"] = partial(self._control, shorted=False)
            actions["Control run, shorted input…"] = partial(self._control, shorted=True)
        if hasattr(special, "ask_options"):
            actions["Options of this test…"] = self._ask_options
        actions |= {"Take this site from a file…": self._from_file, "Set-up…": self._set_up}
        for text, action in actions.items():
            panel.menu.addAction(text, partial(self._between_runs, action))

    def _between_runs(self, action: Callable[[], object]) -> None:
        def end_and_act() -> None:
            self._recorder.end_run()
            action()

        self._recorder.attempt(end_and_act)

    def _control(self, *, shorted: bool) -> None:
        recorder = self._recorder
        begin = partial(recorder.begin_run, partial(self._recording.begin_run, control=True, shorted=shorted))
        confirm(self._panel, _CONTROL_QUESTIONS[shorted], "Start", lambda: recorder.attempt(begin))

    def _store_threshold(self) -> None:
        threshold, study = self._panel.threshold.value(), self._workstation.open_study
        unit = guidance.unit_of(self._recording)
        conditions = replace(study.conditions_of(self._recording.side), threshold=threshold, threshold_unit=unit)
        self._recorder.store(study.with_conditions(conditions), "Enter the threshold")

    def _take_threshold(self) -> None:
        if self._workstation.activity is self._recorder and self._panel.threshold.isModified():
            self._panel.threshold.setModified(False)
            self._recorder.attempt(self._store_threshold)

    def _use_intensity_as_threshold(self) -> None:
        self._panel.threshold.set_value(self._recording.session.level)
        self._recorder.attempt(self._store_threshold)

    def _ask_settings(self) -> None:
        self._recorder.attempt(self._recorder.end_run)
        ask_settings(self._workstation, self._recording, self._recorder.refresh)

    def _ask_options(self) -> None:
        if self._special:
            self._special.ask_options(self._workstation, self._recorder.restart_wanted.emit)

    def _from_file(self) -> None:
        store = partial(self._recorder.store, what="Import into a site")
        take_files(self._workstation, self._recording.setup, self._recording.site.level, store, self._recorder.warn)

    def _set_up(self) -> None:
        equipment_of(self._workstation).ask(self._recording.protocol, self._recording.side, self._recorder.refresh)
