"""Trial stimuli, to find the threshold and the level."""

from dataclasses import replace

from app.window.features.recording.frame.run_step import RunStep
from app.window.features.recording.frame.wizard import Wizard
from app.window.features.recording.steps.electrodes import diagram_of
from core.acquisition.collector import Collector, stimulus_of, sweep_of
from core.acquisition.series import TrialCollector
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.study import Study
from widgets.common.controls import NumberEdit, button, label, row

_TRIAL_SHOCKS_HZ = 1.0


class LevelStep(RunStep):
    keeps = False

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        stimulus = stimulus_of(setup)
        self._is_shock = stimulus.kind == "electrical"
        if self._is_shock:
            stimulus = replace(stimulus, rate_hz=min(stimulus.rate_hz, _TRIAL_SHOCKS_HZ), cancel_mains=False)
        sweep = replace(sweep_of(setup), arm_delay=False)
        super().__init__(
            wizard, replace(setup, step=replace(setup.step, stimulus=replace(stimulus, level=None), sweep=sweep))
        )
        sign = "the first twitch" if self._is_shock else "the quietest level that the patient hears"
        tasks = ([f"note {sign}"] if stimulus.threshold else []) + (
            [f"leave it at this aim: {stimulus.aim}"] if stimulus.aim else []
        )
        self.instruction = f"Start the trial stimuli, raise the level and {', then '.join(tasks) or 'set it'}."
        if wizard.bench.files_only:
            self.instruction = f"Enter the {stimulus.threshold.lower()} that was found, or skip the step."
        self.live.title, self.live.placeholder = "Last stimuli", "Press Start (F5), then raise the level."
        self.beside.addWidget(diagram_of(setup))
        self.tally.hide()
        conditions = wizard.study.conditions_of(setup.side)
        self.threshold = NumberEdit(stimulus.threshold or "Threshold", conditions.threshold, low=-20, high=1000)
        self._bedside, self._reaction = wizard.bench.bedside(setup), label(role="muted", wrap=True)
        self._unit = self.guard.unit if self.guard else stimulus.unit
        if conditions.threshold is None and not wizard.bench.simulated:  # A simulated one is for the trainee to find.
            self.threshold.set_value(self._bedside.threshold)
        if stimulus.threshold:
            take = button("Use level", lambda: self.threshold.set_value(self.dial.level), hint="Copy the present level")
            self.side.insertWidget(1, label(f"{stimulus.threshold} ({self._unit})", "heading"))
            self.side.insertLayout(2, row(self.threshold, take))
        self.side.addWidget(self._reaction)
        self.dial.changed.connect(self._show_reaction)
        self.changed.connect(self._show_reaction)

    def make_collector(self) -> Collector:
        return TrialCollector()

    def dial_is_free(self) -> bool:
        return True

    def level(self) -> float | None:
        return self.dial.level

    def _show_reaction(self) -> None:
        """What the operator would see or be told, where the source knows it."""
        level, bedside, text = self.dial.level, self._bedside, ""
        if self.busy() and self.wizard.bench.simulated:
            felt = bedside.threshold is not None and level >= bedside.threshold
            if not self._is_shock:
                text = "The simulated patient hears it." if felt else "The simulated patient hears nothing."
            elif bedside.level is not None and level >= bedside.level:
                text = "In the simulated patient, this level meets the aim."
            elif bedside.threshold is not None:
                text = "The simulated patient twitches." if felt else "The simulated patient does not twitch."
        self._reaction.setText(text)

    def commit(self, study: Study) -> Study:
        stimulus, threshold = self.stimulus, self.threshold.value()
        if self._is_shock and self.guard and not self.dial.level:
            raise DawsonError("The level is still zero. Raise it, or skip the step.")
        if not stimulus.threshold:
            return study
        if threshold is None or (self._is_shock and threshold <= 0):
            raise DawsonError(f"Enter the {stimulus.threshold.lower()}, or skip the step.")
        conditions = study.conditions_of(self.setup.side)
        return study.with_conditions(replace(conditions, threshold=threshold, threshold_unit=self._unit))
