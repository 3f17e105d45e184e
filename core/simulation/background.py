"""What the electrodes pick up besides the response: EEG, muscle, mains and amplifier noise."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from core.protocol.recording import Sweep
from core.trace import Samples

_BANK_SAMPLES = 2**18
_HOP_S = 0.5
_BURSTS_PER_S = 0.08
_BURST_GAIN = 7.0
_THIRD_HARMONIC = 0.15


@dataclass(frozen=True, kw_only=True)
class Background:
    """RMS values before any filter, except for mains, which is a peak value."""

    eeg_uv: float = 0.0
    white_uv: float = 1.0
    muscle_uv: float = 0.0  # At rest; now and then a burst is several times larger.
    mains_uv: float = 0.0


def _eeg_spectrum(hz: Samples) -> Samples:
    alpha = 0.3 * np.exp(-0.5 * ((hz - 10) / 1.2) ** 2)
    return np.asarray(hz / (1 + hz**2) ** 0.85 / np.sqrt(1 + (hz / 40) ** 2) + alpha)


def _muscle_spectrum(hz: Samples) -> Samples:
    return np.asarray(hz / np.hypot(hz, 50) / np.hypot(1, hz / 250) / np.hypot(1, hz / 2500))


@dataclass(frozen=True)
class _Amplifier:
    rate_hz: float
    low_cut_hz: float | None
    high_cut_hz: float | None

    def gain(self, hz: Samples) -> Samples:
        """Of second-order Butterworth edges."""
        rising = hz**2 / np.hypot(hz**2, self.low_cut_hz**2) if self.low_cut_hz else np.ones(len(hz))
        return np.asarray(rising / np.hypot(1, (hz / self.high_cut_hz) ** 2) if self.high_cut_hz else rising)


def amplifier_noise_uv(rate_hz: float) -> float:
    """RMS of the electrodes' and amplifier's white noise, at 10 nV/√Hz."""
    return 0.01 * float(np.sqrt(rate_hz / 2))


@cache
def _phases() -> np.ndarray:
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random(_BANK_SAMPLES // 2 + 1)))


@lru_cache(maxsize=12)
def _bank(amplifier: _Amplifier, eeg_uv: float, white_uv: float, muscle_uv: float) -> Samples:
    """Gaussian noise of the wanted spectrum. Drawing pieces of it is far quicker than filtering anew."""
    hz = np.fft.rfftfreq(_BANK_SAMPLES, 1 / amplifier.rate_hz).astype(np.float64)
    power = np.full(len(hz), float(white_uv) ** 2)
    for rms_uv, spectrum in ((eeg_uv, _eeg_spectrum), (muscle_uv, _muscle_spectrum)):
        if rms_uv:
            shape = spectrum(hz) ** 2
            power += rms_uv**2 * shape / np.mean(shape)
    return np.asarray(np.fft.irfft(np.sqrt(power * _BANK_SAMPLES) * amplifier.gain(hz) * _phases()), dtype=np.float64)


class BackgroundSignal:
    """An endless background, whose samples do not depend on how many are taken at a time.

    Pieces of the bank are drawn at random places with random signs and cross-faded at constant power,
    so that no two sweeps are correlated, whatever the stimulus interval.
    """

    def __init__(
        self,
        levels: Background,
        channels: int,
        sweep: Sweep,
        mains_hz: float,
        scale: float,
        rng: np.random.Generator,
        *,
        with_bursts: bool = True,
    ) -> None:
        rate_hz = sweep.rate_hz
        self._amplifier = _Amplifier(rate_hz, sweep.low_cut_hz, sweep.high_cut_hz)
        self._channels, self._rng = channels, rng
        self._hop = int(np.clip(rate_hz * _HOP_S, 64, _BANK_SAMPLES // 8))
        self._bank = _bank(self._amplifier, levels.eeg_uv, levels.white_uv, levels.muscle_uv)
        self._burst_uv = _BURST_GAIN * levels.muscle_uv * scale if with_bursts else 0.0
        fade = scale * np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._fades = (fade, -fade)
        self._turn = 2 * np.pi * mains_hz / rate_hz
        sizes = self._amplifier.gain(mains_hz * np.array([1.0, 3.0])) * (1.0, _THIRD_HARMONIC)
        self._harmonics = [(n, size) for n, size in zip((1, 3), sizes, strict=True) if 2 * n * mains_hz < rate_hz]
        self._hum_waves = [np.exp(1j * n * self._turn * np.arange(self._hop)) for n, _ in self._harmonics]
        self._hum_uv = scale * levels.mains_uv * rng.uniform(0.6, 1.4, channels)
        self._hum_phase = rng.uniform(0, 2 * np.pi)
        self._tail = self._piece()[:, self._hop :]
        self._ready = np.empty((channels, 0))

    def take(self, count: int) -> Samples:
        """The next samples, channels × count."""
        samples, filled = np.empty((self._channels, count)), 0
        while filled < count:
            if not self._ready.shape[1]:
                self._ready = self._next_hop()
            part, self._ready = self._ready[:, : count - filled], self._ready[:, count - filled :]
            samples[:, filled : filled + part.shape[1]] = part
            filled += part.shape[1]
        return samples

    def _piece(self) -> Samples:
        piece = np.empty((self._channels, 2 * self._hop))
        draws = self._rng.integers(2 * (_BANK_SAMPLES - 2 * self._hop), size=self._channels)
        for row, draw in zip(piece, draws.tolist(), strict=True):
            first, sign = divmod(draw, 2)
            np.multiply(self._bank[first : first + len(row)], self._fades[sign], out=row)
        return piece

    def _next_hop(self) -> Samples:
        piece = self._piece()
        hop, self._tail = self._tail + piece[:, : self._hop], piece[:, self._hop :]
        if self._harmonics and self._hum_uv.any():
            hum = sum(
                (size * np.exp(1j * n * self._hum_phase) * wave).imag
                for (n, size), wave in zip(self._harmonics, self._hum_waves, strict=True)
            )
            hop += self._hum_uv[:, None] * hum
            self._hum_phase = (self._hum_phase + self._turn * self._hop) % (2 * np.pi)
        if self._burst_uv and self._rng.random() < _BURSTS_PER_S * self._hop / self._amplifier.rate_hz:
            self._add_burst(hop)
        return hop

    def _add_burst(self, hop: Samples) -> None:
        muscle = _bank(self._amplifier, 0.0, 0.0, 1.0)
        length = int(self._rng.integers(self._hop // 3, self._hop))
        start = int(self._rng.integers(self._hop - length))
        envelope = self._burst_uv * self._rng.uniform(0.5, 2) * np.hanning(length)
        for row in hop:
            first = int(self._rng.integers(_BANK_SAMPLES - length))
            row[start : start + length] += envelope * muscle[first : first + length]
