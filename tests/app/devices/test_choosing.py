import re
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication

from app.devices.screen import Checkerboard
from core.acquisition.source import Pulse, SourceError
from core.simulation import Condition
from core.trace import Side
from tests.support.amplifier import averaged, setup_of
from tests.support.sound_card import install_sound_card


@pytest.fixture
def drivers(tmp_path, monkeypatch):
    """An installed package that holds the manual's example driver, and one that is broken."""
    manual = (Path(__file__).parents[3] / "tests/released/examples_0001.md").read_text(encoding="utf-8")
    driver = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[-1]
    assert driver in (Path(__file__).parents[3] / "docs/devices.md").read_text(encoding="utf-8")
    (tmp_path / "acme_dawson.py").write_text(driver, encoding="utf-8")
    (details := tmp_path / "acme-1.0.dist-info").mkdir()
    (details / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (details / "entry_points.txt").write_text("[dawson.sources]\nAcme = acme_dawson:Acme\nBroken = no_such_module:X\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LSLAPICFG", "")  # Choosing a driver sets it.
    yield
    sys.modules.pop("acme_dawson", None)


def set_up(examiner, protocol, source_name, patient=None):
    examiner.open(protocol, patient=patient)
    examiner.more("Set-up")
    examiner.user.choose("Signal source", source_name)


def test_an_installed_driver_is_set_up_and_read_from(drivers, examiner, user):
    set_up(examiner, "motor-median", "Broken")
    user.click("Connect")
    assert "“Broken” cannot be loaded" in user.dialog().error.text()
    user.choose("Signal source", "Acme")
    user.click("Set up")
    user.type("Amplitude", "loud")
    user.click("OK")
    assert "did not start" in user.dialog().error.text()
    user.type("Amplitude", "300")
    user.click("OK")
    user.click("Connect")
    examiner.more("Watch the input")
    run = examiner.recording.session.run
    user.wait(lambda: (shown := run.snapshot().input) is not None and np.abs(shown).max() > 250)
    assert np.abs(run.snapshot().input).max() == pytest.approx(300, rel=0.1)


def test_a_file_is_replayed_on_the_markers_that_the_user_picks(examiner, user, patient, tmp_path):
    vertex = np.zeros(30_000)
    vertex[np.arange(1000, 29_000, 1000) + 50] = 10
    notes = [edfio.EdfAnnotation(n / 10, None, "click") for n in range(1, 29)]
    notes += [edfio.EdfAnnotation(n / 20 + 0.025, None, "video frame") for n in range(1, 58)]
    signal = edfio.EdfSignal(vertex, 10_000, label="Vertex", physical_dimension="uV")
    edfio.Edf([signal], annotations=notes).write(path := tmp_path / "clicks.edf")
    set_up(examiner, "baep", "Replay of a recording", patient)
    user.will_pick(path)
    user.click("Set up")
    user.click("OK")
    assert "No input is connected" in user.dialog().error.text()
    user.choose("Cz–Ai input", "Vertex")
    user.choose("Speed", "Full speed")
    user.type("Markers to use", "clack")
    user.click("OK")
    assert "no marker “clack”" in user.dialog().error.text()
    user.type("Markers to use", "click")
    user.click("OK")
    user.click("Connect")
    examiner.average()

    (trace,) = user.workstation.study.traces
    assert (trace.acquisition.sweeps, trace.acquisition.source) == (28, "Replay of clicks.edf")
    assert trace.times_ms[trace.samples.argmax()] == pytest.approx(5.1, abs=0.11)


def test_every_condition_is_on_offer_and_reaches_the_recording(examiner, user):
    examiner.open("motor-median")
    examiner.more("Set-up")
    user.click("Set up")
    assert user.field("Condition").count() >= len(Condition)
    user.choose("Condition", "Carpal tunnel syndrome")
    user.choose("Speed", "Full speed")
    user.click("OK")
    user.click("Connect")
    source = examiner.recording.session.source
    left, right = (averaged(source, setup_of("motor-median", side), 40, driven=True).traces()[0] for side in Side)
    assert right.times_ms[right.samples.argmin()] > left.times_ms[left.samples.argmin()] + 2


def test_sounds_start_quiet_and_are_set_from_each_ears_threshold(drivers, examiner, user, monkeypatch):
    card = install_sound_card(monkeypatch)

    def heard_db():
        """The loudest of each output, once a click has come."""
        peaks = []
        user.wait(lambda: peaks.append(np.abs(card.streams[-1].play(4800)).max(axis=0)) or peaks[-1].any())
        return [round(20 * np.log10(peak)) if peak else None for peak in peaks[-1]]

    set_up(examiner, "baep", "Acme")
    user.click("Play the sounds from this computer")
    user.click("Connect")
    assert "Find the hearing thresholds first" in user.dialog().error.text()
    user.click("Set up stimuli")
    user.click("Play")
    assert heard_db() == [-90, None]
    user.click("Louder")
    user.click("Just heard")
    user.click("Play")
    assert heard_db() == [None, -90]
    user.click("Just heard")
    user.click("OK")
    assert not any(stream.active for stream in card.streams)

    user.click("Connect")
    source, setup = examiner.recording.session.source, setup_of("baep", Side.LEFT)
    assert source.capabilities(setup).stimulator.unit == "dB SL"
    source.start(setup)
    user.wait(lambda: source.read(0.05).samples.size)
    source.stimulate(Pulse(at_s=0, level=60))
    assert heard_db()[0] == -85 + 60
    card.streams[-1].active = False
    with pytest.raises(SourceError, match="has stopped"):
        source.read(0.05)
    source.close()


def test_the_checkerboard_fills_its_screen_reverses_and_goes_with_esc(user):
    screen = QGuiApplication.primaryScreen()
    board = Checkerboard(screen, 400, 1000)
    board.open(setup_of("pattern-vep", Side.LEFT))
    user.wait(board.window.isVisible)
    before = board.window.grab().toImage()
    board.schedule(0, Pulse(at_s=0, level=100))
    user.wait(board.given)
    after, bottom = board.window.grab().toImage(), screen.size().height() - 1
    assert board.window.size() == screen.size()
    assert [image.pixelColor(0, bottom).red() for image in (before, after)] == [0, 255]
    assert {image.pixelColor(100, 100).red() for image in (before, after)} == {0, 255}
    user.press(board.window, "Escape")
    with pytest.raises(SourceError, match="closed"):
        board.given()
    board.close()
