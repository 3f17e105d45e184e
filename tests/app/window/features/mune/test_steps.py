"""Both motor unit wizards, worked with the real keys against the simulated patient."""

import numpy as np
import pytest
import scipy.signal  # noqa: F401 (on a busy machine, loading it in mid-run looks like a source that hangs)

from app.records import studies
from app.window.features.mune.count import IncrementStep, ThresholdStep
from app.window.features.mune.maximal import MaximalStep
from app.window.features.mune.review import CountReviewStep, ScanReviewStep
from app.window.features.mune.scan import ScanStep
from core.acquisition.run import State
from core.analyses.mune.record import levels_of
from core.simulation import Condition, SimulatedPatient, SimulatedSource
from core.simulation.mune_pool import pool_of
from core.trace import Side

COUNT, SCAN = "motor-unit-count", "cmap-scan"
PATIENT = SimulatedPatient(seed=3, condition=Condition.MOTOR_NEURON_DISEASE, severity=0.5)
UNITS = len(pool_of(PATIENT, "APB", Side.RIGHT))
SHORT = {"Most increments": 8, "Step between increments": 0.03}


class Watched(SimulatedSource):
    """Notes every pulse above zero that it is asked for."""

    def __init__(self, patient=PATIENT, **options):
        super().__init__(patient, **options)
        self.levels, self.reads, self.loses_triggers = [], 0, False

    def stimulate(self, pulse):
        self.levels += [pulse.level] * (pulse.level > 0)
        if not self.loses_triggers:
            super().stimulate(pulse)

    def read(self, timeout_s):
        self.reads += 1
        return super().read(timeout_s)


def begin(operator, title, source, settings):
    operator.open(title, source)
    for name, value in settings.items():
        operator.user.type(name, str(value))
    operator.next()


def let_run(operator, source, reads=30):
    until = source.reads + reads
    operator.user.wait(lambda: source.reads > until)


def has_ended(step):
    return step.run.state is State.ENDED


def pulse(operator):
    step = operator.step
    operator.user.wait(lambda: step.stage.planned_level and not step.stage.relaxing)
    before = len(step.stage.swept)
    operator.press("F5")
    operator.user.wait(lambda: len(step.stage.swept) > before or step.snapshot.notice)


def record_maximal(operator):
    operator.go_on_to(MaximalStep)
    operator.press("F5")
    while not operator.step.stage.ended_because:
        pulse(operator)
    operator.wait_for_end()
    operator.press("F5")  # One too many.
    operator.next()


def run_series(operator):
    operator.press("F6")
    operator.wait_for_end()
    operator.press("F7")


def record_threshold(operator):
    operator.go_on_to(ThresholdStep)
    run_series(operator)
    operator.next()


def stored(operator, clinic):
    return studies.load(clinic, operator.user.workstation.study.id)


def test_a_count_runs_to_its_report_with_a_unit_rejected(operator, clinic):
    begin(operator, COUNT, Watched(), SHORT)
    record_threshold(operator)
    record_maximal(operator)
    search = stored(operator, clinic).datasets[-1]
    assert ((search.columns["group"] == 0).sum(), (np.diff(levels_of(search)[levels_of(search) > 0]) >= 0).all()) == (
        3,
        True,
    )
    step = operator.step
    run_series(operator)
    assert len(step.templates.lanes[0].curves) >= 6
    assert step.difference.view.uv_per_div == step.view.live.view.uv_per_div / 5
    assert sum(len(series.x) for series in step.view.plot.plot.series) > 100
    operator.next()
    operator.go_on_to(CountReviewStep)

    review = operator.step.review
    increments, first = review.units.count(), stored(operator, clinic).analyses[0].result.values["motor_units"].number
    assert first == pytest.approx(UNITS, rel=0.5)
    operator.user.press(review.units, "Home", "Down", "Space")
    operator.user.settle()
    text = operator.finish()

    (analysis,) = stored(operator, clinic).analyses
    count = analysis.result.values["motor_units"].number
    assert analysis.parameters["rejected"] == "Right APB: 2"
    assert count == pytest.approx(first * (increments - 1) / increments)
    assert f"Right APB: about {count:.0f} motor units (90 % range" in text
    assert all(words in text for words in ("Simulated", "mean unit", "extracted units", "How far to trust it"))
    assert "± <1" not in text
    assert not operator.user.errors


def test_a_scan_waits_for_consent_and_runs_to_its_report(operator, clinic):
    source = Watched()
    begin(operator, SCAN, source, {"Ask before passing": 12, "Step of the scan": 0.3})
    record_maximal(operator)
    assert isinstance(operator.step, ScanStep)
    source.levels.clear()
    assert "500 to 800 shocks" in operator.step.view.notice.text()
    announced = operator.step.view.next_level.text()
    operator.press("F5")
    assert (operator.step.run, "a series of shocks" in operator.said) == (None, True)
    operator.press("F6")
    operator.user.wait(operator.step.view.panel.allow_button.isVisible)
    operator.press("F4")
    let_run(operator, source)
    assert source.levels == []
    operator.press("Shift+F4")
    operator.wait_for_end()
    assert announced == f"{source.levels[0]:.4g} mA"
    operator.next()
    operator.go_on_to(ScanReviewStep)
    values = operator.step.view.result.values
    text = operator.finish()

    assert values["motor_units_low"].number <= UNITS <= values["motor_units_high"].number
    assert f"Right APB: about {values['motor_units'].number} motor units" in text
    assert [words for words in ("Simulated", "mean unit", "a scan of the fitted model") if words not in text] == []
    assert [analysis.result.cautions for analysis in stored(operator, clinic).analyses] == [()]


def test_each_maximal_pulse_needs_its_own_key_press_and_none_passes_the_cap(operator):
    source = Watched()
    begin(operator, SCAN, source, {"Highest intensity": 8})
    operator.go_on_to(MaximalStep)
    operator.press("F5")
    let_run(operator, source)
    assert source.levels == []
    pulse(operator)
    let_run(operator, source)
    assert source.levels == [1.5]

    source.loses_triggers = True
    operator.press("F5")
    let_run(operator, source, reads=70)  # Longer than the run waits for a trigger.
    assert source.levels == [1.5, 3.0]

    source.loses_triggers = False
    while not operator.step.stage.ended_because:
        pulse(operator)
    assert max(source.levels) == 8


def test_stopping_ends_the_pulses_and_keeps_the_data_and_the_run_can_go_on(operator, clinic):
    source = Watched()
    begin(operator, COUNT, source, SHORT | {"Most increments": 30, "Step between increments": 0.02})
    record_threshold(operator)
    record_maximal(operator)
    step = operator.step
    assert isinstance(step, IncrementStep)
    for wanted in (20, 60):
        operator.press("F6")
        operator.user.wait(lambda wanted=wanted: len(step.stage.swept) >= wanted)
        operator.press("Escape")
        given, swept = len(source.levels), list(step.stage.swept)
        assert operator.wizard.session.wait()
        assert len(source.levels) == given
        assert step.view.start_button.text().startswith("Go on")
    operator.press("F7")

    run = stored(operator, clinic).datasets[-1]
    assert run.details["ended_because"] == "stopped by the operator"
    assert np.array_equal(run.columns["sweeps_uv"], [each.samples for each in swept])
    assert levels_of(run)[0] == min(level for level in levels_of(run) if level)


def test_the_operator_is_told_each_level_for_a_stimulator_of_their_own(operator, clinic):
    begin(
        operator,
        SCAN,
        Watched(drives_stimulator=False),
        {"Step towards the maximum": 2.2, "Finest step of your stimulator": 0.5},
    )
    operator.go_on_to(MaximalStep)
    step, asked = operator.step, []
    operator.press("F5")
    while True:
        operator.user.wait(lambda: step.snapshot.state is step.run.state is not State.RUNNING)
        if has_ended(step):
            break
        operator.user.wait(lambda: "then go on" in step.view.notice.text())
        asked.append(step.view.notice.text())
        operator.press("F5")
    operator.press("F7")

    levels = levels_of(stored(operator, clinic).datasets[0])
    assert asked[:2] == [f"Set your stimulator to {ma} mA, then go on." for ma in (2, 4.5)]
    assert all(any(f"to {level:g} mA" in text for text in asked) for level in levels)
    assert levels.max() > pool_of(PATIENT, "APB", Side.RIGHT).thresholds.max()


def test_a_step_says_what_it_lacks_and_bad_limits_are_refused(operator):
    operator.open(COUNT, Watched())
    operator.user.type("Highest intensity", "900")
    operator.press("F9")
    assert "at most 400" in operator.said
    operator.user.click("Restore the defaults")
    operator.next()
    operator.go_on_to(ThresholdStep)
    operator.skip()
    operator.press("F5")
    assert "no starting intensity" in operator.said
    assert operator.step.run is None


def test_a_second_run_replaces_the_first_which_stays_stored_and_can_be_ticked_again(operator, clinic):
    begin(operator, SCAN, Watched(), {"Step towards the maximum": 5})
    record_maximal(operator)
    operator.back()
    record_maximal(operator)
    operator.back()
    assert [run.included for run in stored(operator, clinic).datasets] == [False, True]
    operator.user.press(operator.step.view.panel.runs, "Home", "Space")
    operator.user.settle()

    study = stored(operator, clinic)
    assert [run.included for run in study.datasets] == [trace.included for trace in study.traces] == [True, False]
