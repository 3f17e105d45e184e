"""The three stages of an incremental count."""

from dataclasses import replace

from app.window.features.mune.maximal import MaximalStep
from app.window.features.mune.stage_step import StageStep
from app.window.features.recording.wizard import Wizard
from core.acquisition.run import Snapshot
from core.acquisition.source import Setup
from core.analyses.mune.incremental.loop import IncrementLoop
from core.analyses.mune.incremental.plots import history_series
from core.analyses.mune.incremental.threshold import ThresholdSearch
from core.analyses.mune.maximal import MaximalSearch
from core.analyses.mune.naming import muscle_name
from core.analyses.mune.review import without_rejections
from core.analyses.mune.settings import CountSettings
from core.analyses.mune.stage import Stage
from core.analyses.mune.sweeps import Outcome
from core.results import Plot
from core.study import Study
from widgets.examination.live_view import LiveView

_NO_THRESHOLD = "There is no starting intensity. Record and keep a run under Threshold."
_NO_MAXIMUM = "There is no maximal response. Record and keep a run under Maximal response."
_MAGNIFICATION = 5


class _SmallResponses(StageStep):
    settings_type = CountSettings
    settings: CountSettings
    uv_per_div = 200.0

    def plot_of(self, stage: Stage | None) -> Plot:
        series = history_series(stage.swept if stage else ())
        return Plot("Stimulus history", "Sweep", f"Stimulus ({self.stimulus.unit})", series)


class ThresholdStep(_SmallResponses):
    stage_type = ThresholdSearch
    rate_hz = 5.0
    instruction = (
        "The intensity rises slowly. Pause when the patient feels tapping, and keep the run if the sweep shows no "
        "response. Counting starts at the mean of the ticked runs."
    )

    def new_stage(self) -> Stage:
        return ThresholdSearch(self.settings, by_hand=self.guard is None)

    def outlook(self) -> tuple[float, str]:
        highest = self.level_text(min(self.settings.confirm_above, self.settings.cap))
        first = ThresholdSearch(self.settings, by_hand=self.guard is None).step
        return first, f"Start gives {self.rate_hz:g} shocks a second, rising slowly to {highest} at most."

    def commit(self, study: Study) -> Study:
        self.level_found_by(ThresholdSearch, _NO_THRESHOLD)
        return study


class CountMaximalStep(MaximalStep):
    settings_type = CountSettings
    settings: CountSettings

    def first_level(self) -> float:
        return self.level_found_by(ThresholdSearch, _NO_THRESHOLD)

    def new_stage(self) -> Stage:
        return MaximalSearch(
            self.settings,
            self.first_level(),
            sweeps=self.settings.maximal_sweeps,
            thesis_rule=self.settings.plateau == "thesis",
            by_hand=self.guard is None,
        )


class IncrementStep(_SmallResponses):
    stage_type = IncrementLoop
    instruction = (
        "The patient relaxes while the intensity creeps up. The run ends by itself; stopping it keeps the data."
    )

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard, setup)
        self.difference, self.templates = LiveView(f"Difference ×{_MAGNIFICATION}"), LiveView("Templates")
        self.difference.setToolTip("The sweep less the template nearest to it, magnified")
        self.difference.placeholder = "What the nearest template leaves unexplained."
        self.templates.placeholder = "Each new response appears here."
        self.difference.tone = self.templates.tone = self.view.live.tone
        self.view.top.addWidget(self.difference, 3)
        self.view.bottom.addWidget(self.templates, 3)

    def new_stage(self) -> Stage:
        start = self.level_found_by(ThresholdSearch, _NO_THRESHOLD)
        ceiling = self.level_found_by(MaximalSearch, _NO_MAXIMUM)
        return IncrementLoop(self.settings, start, ceiling, by_hand=self.guard is None)

    def outlook(self) -> tuple[float, str]:
        start, highest = (
            self.level_found_by(ThresholdSearch, _NO_THRESHOLD),
            self.level_found_by(MaximalSearch, _NO_MAXIMUM),
        )
        return start, (
            f"Start gives some hundreds of shocks, {self.stimulus.rate_hz:g} a second, creeping up from "
            f"{self.level_text(start)} to {self.level_text(highest)} at most."
        )

    def runs_changed(self, study: Study) -> Study:
        return without_rejections(study, muscle_name(self.setup.side, self.setup.step.site))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        if isinstance(loop := self.stage, IncrementLoop) and snapshot.tally.accepted:
            unmatched = sum(swept.outcome is Outcome.UNMATCHED for swept in loop.swept)
            filling = ", filling" if loop.filling else ""
            lines = (
                ", ".join(f"{count} {reason}" for reason, count in snapshot.tally.rejections.items()),
                f"{unmatched} matched no template",
                f"{len(loop.templates.responses)} of {self.settings.templates} templates{filling}",
            )
            snapshot = replace(snapshot, tally=replace(snapshot.tally, note="\n".join(filter(None, lines))))
        super().show_snapshot(snapshot)

    def show_stage(self, stage: Stage | None) -> None:
        super().show_stage(stage)
        found = stage.templates if isinstance(stage, IncrementLoop) else None
        differences = [found.difference] if found and found.difference is not None else []
        self.difference.footnote = stage.swept[-1].outcome.text if stage else ""
        self.draw(self.difference, differences, uv_per_div=self.view.live.view.uv_per_div / _MAGNIFICATION)
        self.draw(self.templates, [template.mean for template in found.responses] if found else [])
