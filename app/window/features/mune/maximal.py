"""The maximal response, one key press a pulse."""

from dataclasses import replace

import numpy as np

from app.window.features.mune.stage_step import StageStep
from core.acquisition.run import Snapshot
from core.analyses.mune.maximal import MaximalSearch
from core.analyses.mune.record import found_level
from core.analyses.mune.stage import Stage
from core.errors import DawsonError
from core.results import Plot, Series
from core.study import Study
from widgets.examination.keys import Key, key_of

_MOST_BEHIND = 12


class MaximalStep(StageStep):
    stage_type = MaximalSearch
    rate_hz = 2.0  # At most; the key sets the pace.
    instruction = (
        "Warn the patient: these shocks are strong. Each needs its own key press, until the response stops growing."
    )
    start_key = Key.STIMULATE

    def first_level(self) -> float:
        return self.settings.maximal_step

    def outlook(self) -> tuple[float, str]:
        return self.first_level(), "Start gives no shock. Each press after it gives one, at the intensity shown."

    def _search(self) -> MaximalSearch | None:
        """While it waits for key presses."""
        return self.stage if isinstance(self.stage, MaximalSearch) and self.busy() and self.guard else None

    def start(self) -> None:
        if search := self._search():
            search.release()
            return
        if isinstance(self.stage, MaximalSearch):
            self.stage.withhold()  # A press from before the pause must not fire now.
        super().start()

    def show_buttons(self) -> None:
        super().show_buttons()
        if self._search():
            self.view.start_button.setEnabled(True)
            self.view.start_button.setText(f"Stimulate  {key_of(Key.STIMULATE)}")

    def show_snapshot(self, snapshot: Snapshot) -> None:
        stage = self.stage
        if isinstance(stage, MaximalSearch) and stage.plateau_level and stage.sweeps and self.run:
            note = f"On the plateau: {len(stage.averaged)} of {stage.sweeps} averaged."
            snapshot = replace(snapshot, tally=replace(snapshot.tally, note=note))
        if self._search() and not snapshot.notice:
            snapshot = replace(snapshot, notice=f"Press {key_of(Key.STIMULATE)} for each shock. Esc stops.")
        super().show_snapshot(snapshot)

    def show_stage(self, stage: Stage | None) -> None:
        super().show_stage(stage)
        if stage:
            earlier = [swept.cleaned for swept in stage.swept[-_MOST_BEHIND:-1] if swept.level]
            self.draw(self.view.live, [stage.swept[-1].cleaned], earlier)

    def plot_of(self, stage: Stage | None) -> Plot:
        series = []
        if isinstance(stage, MaximalSearch) and (swept := [*stage.rising, *stage.averaged]):
            levels, areas = np.array([(each.level, stage.cleaner.area_mv_ms(each.cleaned)) for each in swept]).T
            series.append(Series(levels, areas, style="points", tone=self.view.live.tone))
        return Plot("Growth of the response", f"Stimulus ({self.stimulus.unit})", "Area (mV·ms)", tuple(series))

    def commit(self, study: Study) -> Study:
        study = super().commit(study)
        if not any(run.included and found_level(run) for run in self.stored_runs()):
            raise DawsonError("The run in use has no response. Check the electrodes and try again, or skip the step.")
        return study
