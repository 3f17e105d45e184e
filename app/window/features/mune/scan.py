"""Recording a CMAP scan."""

import numpy as np

from app.window.features.mune.maximal import MaximalStep
from app.window.features.mune.stage_step import StageStep
from core.analyses.mune.maximal import MaximalSearch, scan_top
from core.analyses.mune.scan.descent import Descent
from core.analyses.mune.settings import ScanSettings
from core.analyses.mune.stage import Stage
from core.errors import DawsonError
from core.results import Plot, Series


class ScanMaximalStep(MaximalStep):
    settings_type = ScanSettings

    def new_stage(self) -> Stage:
        return MaximalSearch(self.settings, self.first_level(), by_hand=self.guard is None)


class ScanStep(StageStep):
    stage_type = Descent
    settings_type = ScanSettings
    settings: ScanSettings
    instruction = (
        "Warn the patient: the scan starts above the maximal intensity and fades over four to seven minutes. "
        "The limb must stay still and relaxed."
    )

    def _top(self) -> float:
        tops = [scan_top(run) for run in self.stored_runs(MaximalSearch) if run.included]
        if not (tops and tops[-1]):
            raise DawsonError("There is no intensity to start from. Record and keep a run under Maximal response.")
        return tops[-1]

    def new_stage(self) -> Stage:
        return Descent(self.settings, self._top(), by_hand=self.guard is None)

    def outlook(self) -> tuple[float, str]:
        top, rate_hz = self._top(), self.stimulus.rate_hz
        return top, f"Start gives 500 to 800 shocks, {rate_hz:g} a second, falling from {self.level_text(top)}."

    def plot_of(self, stage: Stage | None) -> Plot:
        series = []
        if isinstance(stage, Descent) and stage.amplitudes_uv:
            levels, amplitudes_uv = np.array([(swept.level, uv) for swept, uv in stage.amplitudes_uv.items()]).T
            series.append(Series(levels, amplitudes_uv / 1000, style="points", tone=self.view.live.tone))
        return Plot("Scan", f"Stimulus ({self.stimulus.unit})", "Amplitude (mV)", tuple(series))
