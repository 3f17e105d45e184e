import numpy as np
import pytest

from core.acquisition.source import Block, Capabilities, Pulse, Source, SourceError, Stimulator, Stream, Trigger
from core.acquisition.stimuli.checkerboard import Viewing, frame
from core.acquisition.stimuli.sound import SoundMixer, sound_of
from core.acquisition.stimuli.source import Presenter, StimulatedSource
from core.errors import DawsonError
from core.protocol.recording import Stimulus
from core.trace import Side
from tests.support.amplifier import averaged, setup_of

RATE_HZ = 48_000
THRESHOLDS_DB = {Side.LEFT: -90.0, Side.RIGHT: -80.0}
CLICK = Stimulus(kind="click", rate_hz=10, pulse_ms=0.1, masking_db=-40)
VIEWING = Viewing(width_px=1000, height_px=600, width_mm=500, distance_mm=1000)


def peak_hz(samples):
    return np.abs(np.fft.rfft(samples, RATE_HZ)).argmax()


@pytest.mark.parametrize(("degrees", "pixels"), [(1, 35), (0.25, 9)])  # 17.45 mm a degree at one metre.
def test_checks_subtend_the_angle_asked_for(degrees, pixels):
    row = frame(VIEWING, degrees, 0)[5, :, 0]
    edges = np.flatnonzero(np.diff(row)) + 1
    assert set(np.diff(edges)) == {pixels}
    assert 500 in edges


def test_a_reversal_keeps_the_brightness_and_the_cross_and_switches_the_patch():
    one, other = (frame(VIEWING, 1, phase, contrast=0.8) for phase in (0, 1))
    light = [(picture[:550, :, 1] / 255) ** 2.2 for picture in (one, other)]
    assert light[0].mean() == pytest.approx(light[1].mean(), rel=0.005)
    assert np.all(one[:250] != other[:250])
    assert np.ptp(light[0][:250]) / (light[0][:250].max() + light[0][:250].min()) == pytest.approx(0.8, abs=0.01)
    assert one[300, 500].tolist() == other[300, 500].tolist() == [220, 0, 0]
    assert (one[-40:, :40].max(), other[-40:, :40].min()) == (0, 255)


def test_checks_too_small_for_the_screen_are_refused():
    with pytest.raises(DawsonError, match="cannot show"):
        frame(VIEWING, 0.02, 0)


def test_a_click_sounds_on_its_frame_in_one_ear_with_noise_in_the_other():
    mixer = SoundMixer(CLICK, Side.RIGHT, THRESHOLDS_DB, RATE_HZ, 3)
    mixer.schedule(100 + 1022 / RATE_HZ, Pulse(at_s=0, level=60, polarity=-1))
    left, right, trigger = np.concatenate([mixer.render(512, 100 + n * 512 / RATE_HZ) for n in range(60)]).T
    assert np.flatnonzero(right).tolist() == list(range(1022, 1027))
    assert right.min() == pytest.approx(-(10 ** (-20 / 20)))
    assert np.flatnonzero(trigger)[[0, -1]].tolist() == [1022, 1069]
    assert 20 * np.log10(left[1022:].std()) == pytest.approx(-90 + 60 - 40, abs=0.2)
    assert mixer.given()[0][0] == pytest.approx(100 + 1022 / RATE_HZ)


def test_silence_is_immediate_and_a_level_past_full_scale_is_refused():
    mixer = SoundMixer(CLICK, Side.RIGHT, THRESHOLDS_DB, RATE_HZ, 2)
    for due_s in (0, 0.1):
        mixer.schedule(due_s, Pulse(at_s=0, level=60))
    assert mixer.render(2, 0).any()
    mixer.silence()
    assert not mixer.render(RATE_HZ, 0).any()
    with pytest.raises(SourceError, match="only 80 dB"):
        mixer.schedule(0, Pulse(at_s=0, level=81))
    with pytest.raises(SourceError, match="left ear's hearing threshold"):
        SoundMixer(CLICK, Side.RIGHT, {Side.RIGHT: -80}, RATE_HZ, 2)


def test_tone_bursts_and_oddball_tones_have_their_pitch_and_no_edges():
    burst = sound_of(Stimulus(kind="tone", frequency_hz=2000), "", RATE_HZ)
    assert (len(burst), peak_hz(burst)) == pytest.approx((5 * 24, 2000), abs=5)
    assert np.abs(burst[[0, -1]]).max() < 0.001
    oddball = setup_of("p300").protocol.stimulus
    for item in oddball.classes:
        assert peak_hz(sound_of(oddball, item.name, RATE_HZ)) == item.frequency_hz


class Room(Source):
    """An amplifier at 1 kHz whose patient answers 100 ms after a stimulus, which comes 30 ms after it is asked for."""

    def __init__(self):
        self.sample, self.shown, self.stray = 0, [], []

    def now_s(self):
        return 500 + self.sample / 1000

    def capabilities(self, setup):
        return Capabilities()

    def start(self, setup):
        return Stream(channels=("Oz–Fz",), rate_hz=1000, filtered=True)

    def read(self, timeout_s):
        first, self.sample = self.sample, self.sample + 20
        samples, seen = np.arange(first, self.sample), [round((time_s - 500) * 1000) + 30 for time_s in self.shown]
        triggers = tuple(Trigger(sample=at) for at in sorted(seen + self.stray) if first <= at < self.sample)
        return Block(samples=np.isin(samples - 100, seen)[np.newaxis] * 5.0, first_sample=first, triggers=triggers)

    def stop(self):
        pass


class Screen(Presenter):
    name = "screen"

    def __init__(self, room):
        self.room, self.queue, self.is_open = room, [], False

    def stimulator(self, setup):
        return Stimulator(unit="%", max_level=100, max_step=100)

    def open(self, setup):
        self.is_open = True

    def schedule(self, time_s, pulse):
        self.queue.append((time_s, pulse))

    def given(self):
        due = [item for item in self.queue if item[0] <= self.room.now_s()]
        self.queue = self.queue[len(due) :]
        self.room.shown += [time_s for time_s, _ in due]
        return due

    def halt(self):
        self.queue = []

    def close(self):
        self.is_open = False


@pytest.mark.parametrize(("recorded_copy", "latency_ms"), [(True, 100), (False, 130)])
def test_only_a_recorded_copy_gives_the_true_latency_and_a_run_without_says_so(recorded_copy, latency_ms):
    room = Room()
    room.stray, screen = [2222], Screen(room)
    source = StimulatedSource(room, screen, recorded_copy=recorded_copy, clock=room.now_s)
    setup = setup_of("pattern-vep", Side.LEFT, count=10, weighting="plain")
    run = averaged(source, setup, 100, driven=True)

    (trace,) = run.traces()
    assert trace.times_ms[trace.samples.argmax()] == pytest.approx(latency_ms)
    assert trace.samples.max() == pytest.approx(5)
    assert trace.acquisition.latency_calibrated is recorded_copy
    assert ("uncalibrated" in " ".join(run.cautions())) is not recorded_copy
    assert not screen.is_open
