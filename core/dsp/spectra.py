"""Power spectra: the tapered periodogram, Blackman–Tukey and Burg's maximum entropy method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

_SHORTEST_TRANSFORM = 512
_FLOOR_DB = -120.0  # Below the largest value; keeps an empty bin on the plot.


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequencies_hz: Samples
    density: Samples  # µV²/Hz.

    @property
    def total_uv2(self) -> float:
        """Of a one-sided spectrum."""
        return float(self.density.sum() * self.frequencies_hz[1])

    @property
    def peak_hz(self) -> float:
        return float(self.frequencies_hz[self.density.argmax()])

    @property
    def median_hz(self) -> float:
        running = np.cumsum(self.density)
        return float(self.frequencies_hz[np.searchsorted(running, running[-1] / 2)])


def decibels(power: Samples) -> Samples:
    floor = max(float(power.max()) * 10 ** (_FLOOR_DB / 10), np.finfo(float).tiny)
    return np.asarray(10 * np.log10(np.maximum(power, floor)))


def tukey_window(length: int, tapered: float = 0.2) -> Samples:
    """Flat, with half a cosine over `tapered` / 2 of the length at each end."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length - 1)
    return np.asarray(np.sin(np.pi * np.minimum(from_edge / tapered, 0.5)) ** 2)


def periodogram(trials: Samples, rate_hz: float) -> Spectrum:
    """One-sided density of each row, then their mean. A Hann window would suppress an early peak."""
    trials = np.atleast_2d(trials)
    window = tukey_window(trials.shape[1])
    points = max(_SHORTEST_TRANSFORM, 1 << (len(window) - 1).bit_length())
    power = np.abs(np.fft.rfft((trials - trials.mean(axis=1, keepdims=True)) * window, points)) ** 2
    density = power.mean(axis=0) / (rate_hz * (window**2).sum())
    density[1:-1] *= 2
    return Spectrum(np.fft.rfftfreq(points, 1 / rate_hz).astype(np.float64), density)


def group_average(spectra: Sequence[Spectrum], *, relative: bool = False) -> Spectrum:
    """On the frequencies of the one that ends lowest. With `relative` each counts alike, whatever its size."""
    grid_hz = min((spectrum.frequencies_hz for spectrum in spectra), key=lambda hz: hz[-1])
    rows = [np.interp(grid_hz, s.frequencies_hz, s.density / (s.total_uv2 if relative else 1)) for s in spectra]
    return Spectrum(grid_hz, np.mean(rows, axis=0))


def blackman_tukey(samples: Samples, rate_hz: float, lags: int = 128, points: int = 512) -> Spectrum:
    """Two-sided density from the biased autocorrelation under a Bartlett window, at frequencies from zero."""
    centred = samples - samples.mean()
    correlation = np.correlate(centred, centred, "full")[len(centred) - 1 :][: lags + 1] / len(centred)
    tapered = correlation * (1 - np.arange(len(correlation)) / lags)
    density = (2 * np.fft.rfft(tapered, points).real - tapered[0]) / rate_hz
    return Spectrum(np.fft.rfftfreq(points, 1 / rate_hz).astype(np.float64), density)


@dataclass(frozen=True, eq=False)
class Autoregression:
    coefficients: Samples  # a₁ … aₚ of 1 + Σ aᵢ z⁻ⁱ.
    error_uv2: float
    length: int  # Of the samples that it was fitted to.

    @property
    def order(self) -> int:
        return len(self.coefficients)

    @property
    def final_prediction_error(self) -> float:
        """Akaike's form, which unlike the plain error can rise with the order."""
        return self.error_uv2 * (self.length + self.order + 1) / (self.length - self.order - 1)

    def spectrum(self, rate_hz: float, frequencies_hz: Samples) -> Spectrum:
        """Two-sided density."""
        turns = np.outer(frequencies_hz / rate_hz, np.arange(1, self.order + 1))
        response = 1 + np.exp(-2j * np.pi * turns) @ self.coefficients
        return Spectrum(frequencies_hz, self.error_uv2 / rate_hz / np.abs(response) ** 2)


def burg(samples: Samples, highest_order: int) -> list[Autoregression]:
    """The models of every order from 1 up, the mean removed."""
    if highest_order > len(samples) - 2:
        raise DawsonError(f"{len(samples)} samples allow a model order of at most {len(samples) - 2}.")
    forward = backward = samples - samples.mean()
    error = float(np.mean(forward**2))
    coefficients, models = np.zeros(0), []
    for _ in range(highest_order):
        forward, backward = forward[1:], backward[:-1]
        energy = float(forward @ forward + backward @ backward)
        reflection = -2 * float(forward @ backward) / energy if energy else 0.0
        coefficients = np.append(coefficients + reflection * coefficients[::-1], reflection)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        error *= 1 - reflection**2
        models.append(Autoregression(coefficients, error, len(samples)))
    return models
