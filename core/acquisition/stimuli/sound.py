"""Clicks, tone bursts, chirps and masking noise as samples. Levels are in dB below the output's full scale."""

import threading
from dataclasses import dataclass

import numpy as np

from core.acquisition.source import Pulse, SourceError
from core.protocol.recording import Stimulus
from core.trace import Samples, Side

LEFT_OUTPUT, RIGHT_OUTPUT, TRIGGER_OUTPUT = range(3)
QUIETEST_DB = -110.0
_CLICK_MS = 0.1
_ODDBALL_TONE_MS = 50.0
_ODDBALL_RAMP_MS = 10.0
_BURST_CYCLES = 5  # Two rising, one level and two falling.
_CHIRP_BAND_HZ = 350.0, 10_000.0
_CHIRP_RINGS = 1.5  # Cycles of its lowest frequency that are left for it to rise and to die away.
_USUAL_TONE_HZ = 1000.0
_TRIGGER_MS = 1.0
_TRIGGER_SIZE = 0.5
_MASKING_HOLD_S = 2.0


def tone_hz(stimulus: Stimulus, label: str) -> float:
    own = next((item.frequency_hz for item in stimulus.classes if item.name == label), None)
    return own or stimulus.frequency_hz or _USUAL_TONE_HZ


def _travel_s(hz: Samples | float) -> Samples:
    """How long the cochlea takes to carry each frequency to its place (Elberling et al. 2007, from memory)."""
    return np.asarray(0.0920 * np.asarray(hz) ** -0.4356)


def _chirp_band_hz(stimulus: Stimulus) -> tuple[float, float]:
    if stimulus.kind == "click":
        return _CHIRP_BAND_HZ
    centre_hz = tone_hz(stimulus, "")
    return centre_hz / np.sqrt(2), centre_hz * np.sqrt(2)


def lead_s(stimulus: Stimulus) -> float:
    """From the start of a sound to its trigger. A chirp is timed by the moment of its highest frequencies."""
    if not stimulus.chirp:
        return 0.0
    low_hz = _chirp_band_hz(stimulus)[0]
    return float(_travel_s(low_hz) - _travel_s(_CHIRP_BAND_HZ[1])) + _CHIRP_RINGS / low_hz


def _chirp(stimulus: Stimulus, rate_hz: float) -> Samples:
    """Each frequency comes earlier by its time of travel, so that the whole cochlea answers at once."""
    (low_hz, high_hz), lead = _chirp_band_hz(stimulus), lead_s(stimulus)
    if high_hz >= 0.45 * rate_hz and stimulus.kind != "click":
        raise SourceError(f"This sound output cannot play {high_hz:.0f} Hz.")
    count = round((lead + _CHIRP_RINGS / low_hz) * rate_hz)
    hz = np.maximum(np.fft.rfftfreq(8 * count, 1 / rate_hz), 1.0)
    gain = 1 / np.sqrt((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8))
    due_s = lead - _travel_s(hz) + _travel_s(_CHIRP_BAND_HZ[1])
    sound = np.fft.irfft(gain * np.exp(-2j * np.pi * np.cumsum(due_s) * (hz[2] - hz[1])))[:count]
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (rate_hz * _CHIRP_RINGS / low_hz / 2)
    sound *= np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    return np.asarray(sound / np.abs(sound).max())


def sound_of(stimulus: Stimulus, label: str, rate_hz: float) -> Samples:
    """One stimulus with a peak of 1. A click or a burst begins with a rise in pressure, which is condensation."""
    if stimulus.chirp:
        return _chirp(stimulus, rate_hz)
    if stimulus.kind == "click":
        return np.ones(max(round((stimulus.pulse_ms or _CLICK_MS) * rate_hz / 1000), 1))
    if (hz := tone_hz(stimulus, label)) >= 0.45 * rate_hz:
        raise SourceError(f"This sound output cannot play {hz:g} Hz.")
    if stimulus.kind == "oddball":
        length_ms = stimulus.pulse_ms or _ODDBALL_TONE_MS
        ramp_ms = min(_ODDBALL_RAMP_MS, 0.4 * length_ms)
    else:
        length_ms = stimulus.pulse_ms or 1000 * _BURST_CYCLES / hz
        ramp_ms = 0.4 * length_ms
    times_ms = np.arange(max(round(length_ms * rate_hz / 1000), 2)) * 1000 / rate_hz
    envelope = np.sin(np.pi / 2 * np.clip(np.minimum(times_ms, length_ms - times_ms) / ramp_ms, 0, 1)) ** 2
    return np.asarray(envelope * np.sin(2 * np.pi * hz * times_ms / 1000))


@dataclass(frozen=True, eq=False)
class _Playing:
    first_frame: int
    frames: Samples  # Frames × outputs.


class SoundMixer:
    """Fills a sound card's buffers. A pulse's level is in dB above that ear's threshold.

    Without a side both ears are stimulated. A third output carries a trigger pulse of fixed size.
    """

    def __init__(
        self, stimulus: Stimulus, side: Side | None, thresholds_db: dict[Side, float], rate_hz: float, outputs: int
    ) -> None:
        if stimulus.route == "bone":
            raise SourceError("The built-in sounds are for earphones. Bone conduction needs a stimulator of its own.")
        ears = tuple(Side) if side is None else (side,)
        masked = side.opposite if side and stimulus.masking_db is not None else None
        for ear in (*ears, masked):
            if ear and ear not in thresholds_db:
                raise SourceError(f"Find the {ear} ear's hearing threshold first, under “Set up stimuli”.")
        self.rate_hz, self.outputs = rate_hz, outputs
        self.max_level = -max(thresholds_db[ear] for ear in ears)  # Full scale.
        self._stimulus, self._thresholds_db, self._ears, self._masked = stimulus, thresholds_db, ears, masked
        labels = [item.name for item in stimulus.classes]
        self._sounds = {label: sound_of(stimulus, label, rate_hz) for label in ("", *labels)}
        self._lead = round(lead_s(stimulus) * rate_hz)
        self._rng = np.random.default_rng()
        self._lock = threading.Lock()
        self._queue: list[tuple[float, Pulse]] = []
        self._playing: list[_Playing] = []
        self._given: list[tuple[float, Pulse]] = []
        self._frame = self._masking_until = 0
        self._masking_rms = 0.0

    def schedule(self, time_s: float, pulse: Pulse) -> None:
        if not pulse.level <= self.max_level:
            raise SourceError(f"The sound output reaches only {self.max_level:g} dB above this ear's threshold.")
        with self._lock:
            self._queue.append((time_s, pulse))

    def silence(self) -> None:
        with self._lock:
            self._queue, self._playing, self._masking_until = [], [], 0

    def given(self) -> list[tuple[float, Pulse]]:
        """The pulses begun since the last call, with the times at which they left the sound card."""
        with self._lock:
            given, self._given = self._given, []
        return given

    def render(self, count: int, time_s: float) -> Samples:
        """The next frames × outputs, the first of which will sound at `time_s`."""
        with self._lock:
            first, end, end_s = self._frame, self._frame + count, time_s + (count - 0.5) / self.rate_hz
            for due_s, pulse in (item for item in self._queue if item[0] < end_s):
                offset = max(round((due_s - time_s) * self.rate_hz), 0)
                self._begin(pulse, first + offset)
                self._given.append((time_s + (offset + self._lead) / self.rate_hz, pulse))
            self._queue = [item for item in self._queue if item[0] >= end_s]
            frames = np.zeros((count, self.outputs))
            for sound in self._playing:
                part = sound.frames[max(first - sound.first_frame, 0) : end - sound.first_frame]
                start = max(sound.first_frame - first, 0)
                frames[start : start + len(part)] += part
            self._playing = [sound for sound in self._playing if sound.first_frame + len(sound.frames) > end]
            if self._masked and first < self._masking_until:
                frames[:, _output(self._masked)] += self._masking_rms * self._rng.standard_normal(count)
            self._frame = end
        return np.clip(frames, -1, 1)

    def _begin(self, pulse: Pulse, frame: int) -> None:
        sound, trigger = self._sounds.get(pulse.label, self._sounds[""]), round(_TRIGGER_MS * self.rate_hz / 1000)
        frames = np.zeros((max(len(sound), self._lead + trigger), self.outputs))
        for ear in self._ears:
            frames[: len(sound), _output(ear)] = pulse.polarity * self._size(ear, pulse.level) * sound
        if self.outputs > TRIGGER_OUTPUT:
            frames[self._lead : self._lead + trigger, TRIGGER_OUTPUT] = _TRIGGER_SIZE
        self._playing.append(_Playing(frame, frames))
        if self._masked:
            # Never louder than the stimulated ear's own scale, in case the masked ear hears poorly.
            level = pulse.level + (self._stimulus.masking_db or 0)
            self._masking_rms = min(self._size(ear, level) for ear in (self._masked, *self._ears))
            self._masking_until = frame + round(max(_MASKING_HOLD_S, 2 / self._stimulus.rate_hz) * self.rate_hz)

    def _size(self, ear: Side, level: float) -> float:
        return float(10 ** ((self._thresholds_db[ear] + level) / 20))


def _output(ear: Side) -> int:
    return LEFT_OUTPUT if ear is Side.LEFT else RIGHT_OUTPUT
