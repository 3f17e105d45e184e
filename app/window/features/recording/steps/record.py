"""Recording one site: its runs, its control runs, or a file in their place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMenu, QPushButton

from app.window.features.recording.frame.run_step import RunStep
from app.window.features.recording.frame.wizard import Wizard
from app.window.features.recording.steps.electrodes import diagram_of
from app.window.features.recording.steps.from_file import take_files
from core.acquisition.averaging import AveragingCollector
from core.acquisition.collector import Collector, Tally, sweep_of
from core.acquisition.run import State
from core.acquisition.runs import runs_of
from core.acquisition.schedule import arm_delay_ms
from core.acquisition.series import SeriesCollector
from core.acquisition.settings import RunSettings, settings_texts
from core.acquisition.source import Setup
from core.analysis import parameters_of, parse_options
from core.errors import DawsonError
from core.protocol.recording import Sweep
from core.study import Study
from core.trace import Trace
from widgets.common.controls import button, label
from widgets.common.dialogs import FormDialog, confirm
from widgets.common.parameter_form import ParameterForm

_CONTROL_QUESTIONS = {
    False: "A run with no stimulus shows what noise alone averages to. Is your own stimulator, if any, switched off?",
    True: "A run with the inputs joined shows the equipment's own noise. Are they joined, and off the patient?",
}


def _with_sweep(setup: Setup, sweep: Sweep) -> Setup:
    return replace(setup, step=replace(setup.step, sweep=sweep))


def _prepared(wizard: Wizard, setup: Setup) -> Setup:
    """With the operator's settings for this site, and the delay for this arm."""
    sweep = sweep_of(setup)
    if settings := wizard.bench.settings.get(setup.step.site):
        sweep = settings.applied_to(sweep)
    if sweep.arm_delay and (length_mm := wizard.study.conditions_of(setup.side).distances_mm.get(setup.step.site)):
        sweep = replace(sweep, start_ms=arm_delay_ms(length_mm))
    return _with_sweep(setup, sweep)


def _run_text(number: int, traces: Sequence[Trace]) -> str:
    first, levels = traces[0], {trace.level for trace in traces}
    sweeps = len({trace.sequence for trace in traces}) if first.sequence else first.acquisition.sweeps
    level = f"{first.level:g} {first.level_unit}" if len(levels) == 1 and first.level is not None else ""
    count = f"{sweeps} sweeps" if sweeps and sweeps > 1 else ""
    return " · ".join(filter(None, ("Control" if first.control else f"Run {number}", level, count)))


class RecordStep(RunStep):
    """`series_level` fixes the level, for one step of a level series."""

    def __init__(self, wizard: Wizard, setup: Setup, series_level: float | None = None) -> None:
        super().__init__(wizard, _prepared(wizard, setup))
        self._series_level, self._separate = series_level, setup.protocol.separate_sweeps
        self._earlier: list[Trace] = []
        if self.stimulus.aim and not self.stimulus.levels:
            self.instruction = f"{self.instruction} Level: {self.stimulus.aim}.".strip()
        self.live.title = "Sweeps" if self._separate else "Average" if sweep_of(setup).count > 1 else "Response"
        if wizard.bench.files_only:
            self.live.placeholder = "Choose “From a file” below."
        self.beside.addWidget(diagram_of(setup))
        if self.stimulus.levels:
            self.dial.show_level(self.stimulus.levels[0] if series_level is None else series_level)
        self._runs_title, self.runs = label(role="heading"), QListWidget()
        self.runs.setAccessibleName("Kept runs")
        self.runs.setToolTip("Ticked runs are measured and printed")
        self.runs.setMinimumHeight(34)
        self.runs.itemChanged.connect(self._ticked, Qt.ConnectionType.QueuedConnection)
        self.side.addWidget(self._runs_title)
        self.side.addWidget(self.runs)
        control, menu = QPushButton("Control run"), QMenu(self)
        menu.addAction("Stimulator off…", lambda: self._control(shorted=False))
        menu.addAction("Shorted input…", lambda: self._control(shorted=True))
        control.setMenu(menu)
        control.setVisible(not self._separate)
        self._idle_only = (
            button("Settings…", self._ask_settings, hint="Sweep count, rejection, weighting and when to stop"),
            control,
            button("From a file…", self._from_file, hint="Take this step's traces from another machine's export"),
        )
        for place, each in enumerate(self._idle_only, 1):
            self.below.insertWidget(place, each)
        self.changed.connect(self._enable)
        self.kept()

    def _enable(self) -> None:
        for each in (*self._idle_only, self.runs):
            each.setEnabled(not self.has_result and (self.run is None or self.run.state is State.ENDED))
        if self.stimulus.levels:
            self.dial.setEnabled(False)

    def _levels(self) -> Sequence[float]:
        """Of a series that rises from sweep to sweep."""
        if self.stimulus.levels or not (self.stimulus.rise_from and self.dial.level):
            return self.stimulus.levels
        shares = np.geomspace(self.stimulus.rise_from, 1, sweep_of(self.setup).count)
        return [min(round(float(share) * self.dial.level, 1), self.dial.level) for share in shares]

    def level(self) -> float | None:
        if self._series_level is not None:
            return self._series_level
        return self.stimulus.levels[0] if self.stimulus.levels else super().level()

    def make_collector(self) -> Collector:
        if self.guard:
            for level in self._levels() if self._separate else [self.level() or 0]:
                self.guard.check(level)
        return SeriesCollector(self._levels()) if self._separate else AveragingCollector()

    def dial_is_free(self) -> bool:
        return self._separate and not self._levels() and self.run is not None and self.run.collector.pausable

    def earlier_traces(self) -> Sequence[Trace]:
        return self._earlier

    def _runs(self, study: Study) -> list[list[Trace]]:
        return runs_of(study, self.setup, self._series_level)

    def enter(self) -> None:
        if self.run is None and not self.snapshot.tally.accepted:
            planned = len(self.stimulus.levels) * self._separate or sweep_of(self.setup).count
            self.snapshot = replace(self.snapshot, tally=Tally(planned=planned))
        super().enter()

    def kept(self) -> None:
        runs, number = self._runs(self.wizard.study), 0
        used = [run for run in runs if run[0].included and not run[0].control]
        controls = [run for run in runs if run[0].included and run[0].control]
        self._earlier = [trace for run in (*controls, *used) for trace in run]
        wanted = sweep_of(self.setup).replications
        self._runs_title.setText(f"Kept runs: {len(used)}" + (f" of {wanted}" if len(used) <= wanted else ""))
        again = "Record it again to see that it repeats (F5)." if len(used) < wanted else "Go on with Next (F9)."
        self.advice = again if used else ""
        self.runs.blockSignals(True)
        self.runs.clear()
        for run in runs:
            number += not run[0].control
            item = QListWidgetItem(_run_text(number, run), self.runs)
            item.setCheckState(Qt.CheckState.Checked if run[0].included else Qt.CheckState.Unchecked)
        self.runs.blockSignals(False)
        self.runs.scrollToBottom()

    def _ticked(self) -> None:
        study = self.wizard.study
        ticks = [self.runs.item(n).checkState() == Qt.CheckState.Checked for n in range(self.runs.count())]
        changed = [replace(t, included=tick) for run, tick in zip(self._runs(study), ticks, strict=False) for t in run]
        self._store(study.with_traces(changed), "Choose the runs to use")

    def _store(self, study: Study, what: str) -> None:
        self.wizard.store(study, what)
        self.kept()
        self.enter()

    def _control(self, *, shorted: bool) -> None:
        def begin() -> None:
            self.wizard.attempt(lambda: self.begin(replace(self.setup, shorted_input=shorted), control=True))

        confirm(self, _CONTROL_QUESTIONS[shorted], "Start", begin)

    def _from_file(self) -> None:
        take_files(self.wizard, self.setup, self._series_level, lambda study: self._store(study, "Import into a step"))

    def _ask_settings(self) -> None:
        dialog = FormDialog("Settings of this step", "Use", "For this site, on both sides, until the test is closed.")
        offered = [item for item in parameters_of(RunSettings) if item.name == "count" or not self._separate]
        form = ParameterForm(offered, settings_texts(sweep_of(self.setup)))
        dialog.body.addWidget(form)

        def use() -> None:
            texts = settings_texts(sweep_of(self.setup)) | form.texts()
            settings = self.wizard.bench.settings[self.setup.step.site] = parse_options(
                RunSettings, texts, lambda *_: None
            )
            self.setup = _with_sweep(self.setup, settings.applied_to(sweep_of(self.setup)))
            self.snapshot = replace(self.snapshot, tally=Tally())
            self.discard()
            self.enter()

        dialog.work = use
        self.workstation.show_dialog(dialog)

    def is_done(self) -> bool:
        return any(run[0].included and not run[0].control for run in self._runs(self.wizard.study))

    def commit(self, study: Study) -> Study:
        if not self.is_done():
            raise DawsonError("This step has no run yet. Record and keep one, take a file, or skip the step.")
        return study
