import numpy as np
import pytest
from scipy import signal

from app.devices.lsl import LslSource, StreamName
from core.acquisition.averaging import AveragingCollector
from core.acquisition.replay import ReplaySource
from core.acquisition.run import Run
from core.acquisition.source import SourceError
from core.acquisition.wiring import Connections, Lead, Wiring
from core.simulation import SimulatedPatient, SimulatedSource
from core.trace import Side
from tests.support.amplifier import MARKERS, NAME, amplifier, averaged, continuous_of, recorded, setup_of

RATE_HZ, SWEEPS, LABELS = 25_000, 60, ["Cz", "Ai", "Ac", "Trigger"]
LEADS = {"Cz–Ai": Lead("Cz", "Ai"), "Cz–Ac": Lead("Cz", "Ac")}
BY_MARKERS = Wiring(connections=Connections(leads=LEADS), codes={"": ("click",)})
BY_CHANNEL = Wiring(connections=Connections(leads=LEADS, trigger_input="Trigger"), trigger_kind="pulse")
SIGNAL, MARKER_STREAM = StreamName(name=NAME), StreamName(name=MARKERS)


def baep(**sweep):
    return setup_of("baep", Side.RIGHT, **{"count": SWEEPS} | sweep)


@pytest.fixture(scope="module")
def electrodes():
    """A simulated BAEP as an amplifier's inputs, with offsets and common hum, and its markers."""
    source = SimulatedSource(SimulatedPatient(seed=2), drives_stimulator=False)
    (same, opposite), triggers = recorded(source, baep(low_cut_hz=None, high_cut_hz=None), 8)
    vertex, pulses = 300 + 50 * np.sin(2 * np.pi * 50 * np.arange(len(same)) / RATE_HZ), np.zeros(len(same))
    for trigger in triggers:
        pulses[trigger.sample : trigger.sample + 25] = 5000
    markers = sorted([(trigger.sample, "click") for trigger in triggers] + [(20_000, "comment")])
    return np.array([vertex, vertex - same, vertex - opposite + 80, pulses], dtype=np.float32), markers


@pytest.fixture
def streaming(electrodes, tmp_path):
    with amplifier(tmp_path, electrodes[0], RATE_HZ, LABELS, electrodes[1]):
        yield


@pytest.mark.usefixtures("streaming")
class TestAgainstAnOutletInAnotherProcess:
    @pytest.mark.parametrize("wiring", [BY_MARKERS, BY_CHANNEL], ids=["markers", "trigger channel"])
    def test_a_streamed_baep_gives_the_same_average_as_scipy_offline(self, electrodes, wiring):
        run = averaged(LslSource(SIGNAL, wiring, MARKER_STREAM), baep(weighting="plain", reject_uv=None))

        inputs, markers = electrodes[0].astype(float), electrodes[1]
        band = np.concatenate(
            [signal.butter(2, hz, k, fs=RATE_HZ, output="sos") for hz, k in ((100, "hp"), (3e3, "lp"))]
        )
        filtered = signal.sosfilt(band, inputs[0] - inputs[1:3])
        clicks = [sample for sample, label in markers if label == "click"][:SWEEPS]
        offline = np.mean([filtered[:, sample - 25 : sample + 375] for sample in clicks], axis=0)
        assert not run.fault
        np.testing.assert_allclose([trace.samples for trace in run.traces()], offline, rtol=0, atol=1e-9)
        assert run.traces()[0].acquisition.latency_calibrated is (wiring is BY_CHANNEL)

    def test_in_the_window_it_gives_the_same_weighted_average_as_a_replay(self, electrodes, examiner, user, patient):
        examiner.open("baep", patient=patient)
        examiner.more("Set-up")
        user.choose("Signal source", "Amplifier over Lab Streaming Layer")
        user.click("Set up")
        assert "4 inputs at 25000 Hz" in user.field("Stream").currentText()
        user.choose("Triggers from", "An input with a pulse for each stimulus")
        user.click("OK")
        user.click("Connect")
        examiner.settings(Sweeps=SWEEPS)
        examiner.average()

        replay = ReplaySource(continuous_of(electrodes[0], RATE_HZ, LABELS), BY_CHANNEL, "same samples")
        for live, offline in zip(user.workstation.study.traces, averaged(replay, baep()).traces(), strict=True):
            np.testing.assert_array_equal(live.samples, offline.samples)
            assert (live.acquisition.source, live.acquisition.simulated) == (f"{NAME} (LSL)", False)


class TestFaults:
    def test_a_gap_is_reported_and_an_amplifier_that_dies_leaves_its_sweeps(self, tmp_path):
        clicks = range(1000, 15_000, 500)
        volts = np.zeros((3, 15_000))
        volts[0, np.add(clicks, 20)] = 7e-6
        markers, setup = [(sample, "click") for sample in clicks], baep(low_cut_hz=None, high_cut_hz=None)
        with amplifier(tmp_path, volts, 5000, LABELS[:3], markers, unit="V", lost=(6000, 6100), speed=5) as process:
            source = LslSource(SIGNAL, BY_MARKERS, MARKER_STREAM)

            class Unplugging(AveragingCollector):
                def take(self, answer):
                    super().take(answer)
                    if self.tally().accepted == len(clicks) - 1:
                        process.kill()

            run = Run(source, setup, Unplugging())
            run.execute()

        assert "has gone" in run.fault
        average = run.traces()[0]
        assert average.acquisition.sweeps == len(clicks) - 1
        assert average.samples[average.between(4, 4)] == pytest.approx([7])
        cautions = " ".join(run.cautions())
        assert "0.02 s in all" in cautions
        assert "uncalibrated" in cautions


class TestOutletsThatBehaveAsTheMakersProgramsDo:
    CLICKS = range(1037, 22_000, 510)  # At 5 kHz, 9.8 a second.

    @pytest.mark.parametrize("way", ["triggerStream", "Trig1", "markers"])
    def test_each_stimulus_gives_one_sweep_on_its_own_sample(self, tmp_path, way):
        vertex, codes = np.zeros((2, 24_000))
        vertex[np.add(self.CLICKS, 20)] = 7
        for click in self.CLICKS:
            codes[click : click + 25] = 5
        inputs = [vertex, np.where(np.diff(codes, prepend=0) != 0, codes, -1), codes + 0x10FF00]
        markers = sorted([*((click, "5") for click in self.CLICKS), *((click + 25, "0") for click in self.CLICKS)])
        connections = Connections(leads={"Cz–Ai": Lead("Cz")}, trigger_input=way)
        wiring = Wiring(connections=connections, trigger_kind=None if way == "markers" else "code")
        setup, labels = (
            baep(count=40, low_cut_hz=None, high_cut_hz=None, weighting="plain"),
            ["Cz", "triggerStream", "Trig1"],
        )

        with amplifier(tmp_path, inputs, 5000, labels, markers, jitter_s=0.002, stall=10_000):
            run = averaged(LslSource(SIGNAL, wiring, MARKER_STREAM), setup)

        (average,) = run.traces()
        assert (average.acquisition.sweeps, average.acquisition.rejected) == (40, 0)
        assert average.samples[average.between(4, 4)] == pytest.approx([7])
        assert [caution for caution in run.cautions() if "uncalibrated" not in caution] == []

    def test_a_twin_of_the_stream_is_noticed(self, tmp_path):
        with (
            amplifier(tmp_path, np.zeros((3, 500)), 5000, LABELS[:3], twin=True),
            pytest.raises(SourceError, match="Several"),
        ):
            LslSource(SIGNAL, BY_MARKERS, MARKER_STREAM).start(baep())

    def test_triggers_at_another_rate_than_the_protocols_are_reported(self):
        markers = [(sample, "click") for sample in range(500, 9000, 250)]
        replay = ReplaySource(continuous_of(np.zeros((3, 10_000)), 5000, LABELS[:3], markers), BY_MARKERS, "too fast")
        assert "came at 20 a second, but the test's stimuli at 9.8" in " ".join(
            averaged(replay, baep(count=20)).cautions()
        )
