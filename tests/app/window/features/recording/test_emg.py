import numpy as np
import pytest
from PySide6.QtCore import QPoint

from app.records import studies
from core.acquisition.run import State
from core.acquisition.source import SourceError
from core.analyses.emg.interference import activity_of
from core.simulation import Condition, SimulatedPatient, SimulatedSource
from tests.support.sound_card import install_sound_card
from tests.support.user import LEFT

TITLE = "Free-running EMG"


def begin(operator, source=None, muscle="Tibialis anterior"):
    operator.begin(TITLE, source or SimulatedSource(SimulatedPatient(seed=1)))
    if muscle:
        operator.user.choose("Muscle", muscle)


def watch(operator, seconds=2.2):
    step = operator.step
    assert step.busy(), operator.said
    operator.user.wait(lambda: not step.busy() or (step.snapshot.channels and step.run.collector.held_s >= seconds))
    assert step.busy(), operator.said


def shown(operator):
    return operator.step.live.lanes[0].curves[-1].samples


def test_emg_runs_from_the_needle_to_the_report(operator, user, clinic):
    begin(operator, SimulatedSource(SimulatedPatient(seed=1, condition=Condition.MOTOR_NEURON_DISEASE)))
    operator.press("F5")
    watch(operator)
    operator.press("F7")
    operator.press("F4")
    watch(operator)
    operator.press("F6")
    plot = operator.step.live.plot_rect()
    two_divisions_up = QPoint(200, round(plot.center().y() - plot.height() / 5))
    user.qtbot.mouseClick(operator.step.live, LEFT, pos=two_divisions_up)
    level_uv = operator.step.trigger.value()
    assert level_uv == pytest.approx(-400, abs=5)
    held = operator.step.triggered.lanes[0].curves[-1]
    at_trigger = round(-held.start_ms / held.step_ms)
    assert held.samples[at_trigger] <= level_uv < held.samples[at_trigger - 1]
    operator.press("F7")
    operator.press("F4")
    operator.press("F5")
    watch(operator)
    operator.press("F6")
    operator.press("F7")
    readings = [user.field(name).text() for name in ("RMS", "Turns")]
    operator.next()
    text = operator.finish()

    rest, slight, strong = studies.load(clinic, user.workstation.study.id).included_traces
    assert [trace.site for trace in (rest, slight, strong)] == ["Rest", "Slight effort", "Strong effort"]
    assert {len(trace.samples) for trace in (rest, slight, strong)} == {50_000}
    assert rest.samples.std() < slight.samples.std() < strong.samples.std()
    found = activity_of(strong.samples, strong.rate_hz)
    assert readings == [f"{strong.samples.std():.0f} µV", f"{found.turns_per_s:.0f} /s"]
    for words in ("Simulated", "Tibialis anterior", "Amplitude per turn", f"{found.amplitude_uv:.0f}", "triggered at"):
        assert words in text
    assert "clipped" not in text
    assert not user.errors


def test_what_passed_before_the_freeze_can_be_found_and_kept(operator, user):
    begin(operator)
    user.choose("Activity", "Strong effort")
    user.choose("Sweep speed", "10 ms/div")
    operator.press("F5")
    watch(operator, 3.5)
    operator.press("F6")
    last = shown(operator)
    for _ in range(50):
        operator.press("Left")
    earlier = shown(operator)
    operator.press("F7")

    kept = operator.wizard.study.traces[0].samples.tobytes()
    assert earlier.tobytes() in kept
    assert last.tobytes() not in kept


def test_a_stretch_needs_a_muscle_and_a_discarded_one_stays_stored(operator, user):
    begin(operator, muscle="")
    operator.press("F5")
    watch(operator, 0.5)
    operator.press("F7")
    assert "Name the muscle" in operator.said
    user.click("Next")
    assert "No stretch has been kept" in operator.said
    user.type(operator.step.muscle.lineEdit(), "<b>Masseter")
    user.click("Keep  F7")
    user.click("Keep  F7")
    user.click("Discard  F8")

    kept = [(t.channel, t.sequence, t.included) for t in user.workstation.study.traces]
    assert kept == [("<b>Masseter", 1, True), ("<b>Masseter", 2, False)]


def test_the_signal_before_a_fault_can_be_kept(operator):
    class Failing(SimulatedSource):
        def read(self, timeout_s):
            if (block := super().read(timeout_s)).first_sample >= 25_000:
                raise SourceError("The amplifier has gone.")
            return block

    begin(operator, Failing(SimulatedPatient()))
    operator.press("F5")
    operator.user.wait(lambda: operator.step.snapshot.state is State.ENDED)
    assert "The amplifier has gone." in operator.said
    operator.press("F7")
    assert len(operator.wizard.study.traces[0].samples) == 25_000


def test_the_signal_is_heard_until_the_page_is_left(operator, user, monkeypatch):
    card = install_sound_card(monkeypatch)
    begin(operator)
    user.choose("Activity", "Strong effort")
    user.click("Sound")
    operator.press("F5")
    watch(operator, 0.5)
    assert 0.01 < np.abs(card.streams[0].play(4800)).max() <= 1
    user.click("Close")
    assert not card.streams[0].active


def test_a_file_can_stand_in_for_the_needle(operator, user, real):
    begin(operator)
    user.choose("Activity", "Slight effort")
    user.will_pick(next(real.glob("*/emg_healthy.hea")))
    user.click("From a file")
    user.wait(lambda: operator.wizard.study.traces or operator.said)
    (trace,) = operator.wizard.study.traces
    assert (trace.channel, trace.site, len(trace.samples)) == ("Tibialis anterior", "Slight effort", 50860)
