"""Recording the trials of one condition."""

from collections.abc import Sequence
from dataclasses import replace

from app.services.blood_flow import reanalysed
from app.window.features.recording.from_file import take_files
from app.window.features.recording.run_step import RunStep
from app.window.features.recording.wizard import Wizard
from core.acquisition.collector import Collector
from core.acquisition.run import Run, Snapshot
from core.acquisition.source import Setup
from core.analyses.blood_flow import plots
from core.analyses.blood_flow.conditions import condition_prompts, trial_prompts
from core.analyses.blood_flow.recorder import WashoutCollector
from core.analyses.blood_flow.results import flow_table
from core.analyses.blood_flow.trials import (
    CONDITIONS,
    SADDLE,
    SITES,
    Trial,
    trials_of,
    with_sites,
    with_trials,
    word_in,
)
from core.errors import DawsonError
from core.results import Plot
from core.simulation import SimulatedSource
from core.simulation.modalities.hydrogen import TIMETABLE
from core.study import Study
from core.trace import Trace
from widgets.analyses.blood_flow.trial_view import TrialView
from widgets.examination.keys import Key, key_of

_SHORTEST_SATURATION_MIN = 0.25  # So that a double press does not mark both changes.
_MOST_PROMPTS = 4
_ADVICE = {
    "zero": "Reading the zero level. After a steady minute, turn the hydrogen on and press {key}.",
    "hydrogen": "Saturating. At the plateau, after 10–15 min, change to room air and press {key}.",
    "air": "Washing out. The trial ends by itself.",
}
_SIMULATED_ADVICE = {"zero": "Reading the zero level.", "hydrogen": "Saturating.", "air": _ADVICE["air"]}


def _with_usual_sites(trial: Trial, study: Study) -> Trial:
    """An electrode that names no site has that of the last trial, or else the protocol's."""
    sites = {channel.name: word_in(channel.active, SITES) for channel in study.protocol.channels}
    for each in (*trials_of(study), trial):
        sites |= {electrode.name: electrode.site for electrode in each.electrodes if electrode.site}
    return with_sites(trial, sites)


class TrialStep(RunStep):
    """F6 marks the next change of gas, since a washout cannot be paused."""

    view: TrialView

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        self._condition = word_in(setup.step.site, CONDITIONS)
        earlier = self._own_trials(wizard.study)
        known_c = dict(earlier[-1].temperatures_c) if earlier else {}
        if (saddle_c := wizard.session.bedside(setup).temperature_c) is not None:
            known_c[SADDLE] = saddle_c
        super().__init__(wizard, setup, TrialView(known_c))
        self._by_timetable = wizard.session.is_connected and isinstance(wizard.session.source, SimulatedSource)
        self._drawn: object = ()
        self._leaves_out = False
        self.view.file_asked.connect(self._from_file)
        self.changed.connect(self._show_gas)
        self.kept()

    def _own_trials(self, study: Study) -> list[Trial]:
        return [trial for trial in trials_of(study) if trial.condition == self._condition]

    def _next_name(self, trials: Sequence[Trial]) -> str:
        stem, taken = self.setup.step.site.capitalize() or "Trial", {trial.name for trial in trials}
        return next(name for number in range(1, len(taken) + 2) if (name := f"{stem} {number}") not in taken)

    def make_collector(self) -> Collector:
        return WashoutCollector(TIMETABLE if self._by_timetable else None)

    @property
    def _collector(self) -> WashoutCollector | None:
        return self.run.collector if self.run and isinstance(self.run.collector, WashoutCollector) else None

    def _trial_of(self, run: Run, name: str) -> Trial | None:
        with run.looking():
            return run.collector.trial(name) if isinstance(run.collector, WashoutCollector) else None

    def with_result(self, study: Study, run: Run, traces: Sequence[Trace]) -> Study:
        earlier = trials_of(study)
        if (trial := self._trial_of(run, self._next_name(earlier))) is None:
            return study
        temperatures_c = self.view.temperatures.temperatures_c(strict=False)
        trial = replace(trial, condition=self._condition, temperatures_c=temperatures_c, left_out=self._leaves_out)
        return reanalysed(with_trials(study, [*earlier, _with_usual_sites(trial, study)]))

    def keep(self, *, included: bool = True) -> None:
        self.view.temperatures.temperatures_c(strict=included)
        self._leaves_out = not included
        super().keep(included=included)

    def kept(self) -> None:
        trials = trials_of(self.wizard.study)
        own = [trial for trial in trials if trial.condition == self._condition]
        self.view.flows.show_table(flow_table(own))
        self.view.flows.setHidden(not own)
        prompts = [prompt for trial in own if not trial.left_out for prompt in trial_prompts(trial)]
        prompts += condition_prompts(trials, conditions=[self._condition] if self._condition else [])
        self.view.prompts.say(*prompts[-_MOST_PROMPTS:])
        self.view.temperatures.fields["saddle_end"].clear()
        self._latest, self._drawn, self._leaves_out = own[-1] if own else None, (), False

    def pause(self) -> None:
        if self.run and (collector := self._collector):
            with self.run.looking():
                collector.mark_change()
            self._show_gas()

    def halt(self) -> None:
        """Nothing is stimulated, so neither Esc nor an error elsewhere may end half an hour's recording."""

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._show_gas()
        if (state := (id(self.run), snapshot.tally.accepted, snapshot.state)) == self._drawn:
            return
        self._drawn, collector = state, self._collector
        trial = self._trial_of(self.run, "This trial") if self.run else self._latest
        if trial is None:
            prompt = f"Press Start ({key_of(Key.STIMULATE)}) before the hydrogen is turned on"
            self.view.plot.show_plot(Plot(prompt, "Time (min)", "Reading (mV)"))
            return
        plot = plots.washout_plot(trial.name, plots.electrode_groups(trial))
        self.view.plot.show_plot(replace(plot, x_label="Time (min)") if collector and collector.gas != "air" else plot)

    def _show_gas(self) -> None:
        collector, running, key = self._collector, self.busy(), key_of(Key.RUN)
        gas = collector.gas if collector else "zero"
        since_min = 0.0
        if collector:
            marks = {"zero": 0, "hydrogen": collector.changes.hydrogen_min, "air": collector.changes.air_min}
            since_min = collector.now_min - (marks[gas] or 0)
        minutes, seconds = divmod(int(60 * since_min), 60)
        phase = {"zero": "Zero level", "hydrogen": "Hydrogen", "air": "Room air"}[gas]
        self.view.clock.setText(f"{phase}  {minutes}:{seconds:02}" if collector else "")
        self.view.pause_button.setText(f"H₂ on  {key}" if gas == "zero" else f"Room air  {key}")
        ready = gas == "zero" or (gas == "hydrogen" and since_min >= _SHORTEST_SATURATION_MIN)
        self.view.pause_button.setEnabled(running and ready and not self._by_timetable)
        self.view.file_button.setEnabled(self.run is None)
        if running:
            advice = self.snapshot.notice or (_SIMULATED_ADVICE if self._by_timetable else _ADVICE)[gas].format(key=key)
        elif self.has_result:
            advice = f"{self.snapshot.tally.note} Enter the saddle's temperature now, and keep the trial.".strip()
        elif self._by_timetable:
            advice = "The simulated animal's gases change by themselves. In real time a trial takes half an hour."
        else:
            advice = ""
        self.view.notice.setText(advice)

    def _from_file(self) -> None:
        before = len(trials_of(self.wizard.study))

        def place(study: Study) -> None:
            trials = trials_of(study)
            if len(trials) == before:
                raise DawsonError("There is no washout in it: it needs time in minutes and a column an electrode.")
            added = [
                _with_usual_sites(replace(trial, condition=trial.condition or self._condition), self.wizard.study)
                for trial in trials[before:]
            ]
            self.wizard.store(reanalysed(with_trials(study, [*trials[:before], *added])), "Import trials")
            self.kept()
            self.enter()
            if elsewhere := [trial for trial in added if trial.condition != self._condition]:
                raise DawsonError(f"By its name, {elsewhere[0].name} was filed as {elsewhere[0].condition}.")

        take_files(
            self.workstation,
            self.setup,
            None,
            lambda study: self.wizard.attempt(lambda: place(study)),
            self.wizard.caution.say,
        )

    def commit(self, study: Study) -> Study:
        if all(trial.left_out for trial in self._own_trials(study)):
            raise DawsonError("This condition has no trial yet. Record and keep one, take a file, or skip the step.")
        return study
