"""The sharp part of a needle signal, in which potentials are brief enough to be told apart."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from core.dsp.filters import band_pass
from core.trace import Samples

Indices = NDArray[np.intp]

FINE = 4  # Times are resolved to this part of a sample, since spikes rise within two or three.
HALF = 32  # Samples of a template on either side of its spike.
PADDING = 4 * HALF  # Zeros at both ends, so that no window leaves the signal.
_OVER_NOISE = 4.0
_SMALLEST_UV = 6.0  # What a 50 µV potential leaves in either band.
_QUIET_SHARE = 0.2  # Of the time, in which no unit fires even at moderate effort.
_APART = 15  # Samples between spikes.


@dataclass(frozen=True, kw_only=True)
class Focus:
    """How much of each potential is compared. All lengths in samples are at its rate."""

    rate_hz: float
    band_hz: tuple[float, float]
    most_templates: int
    burst_share: float  # Of a burst's energy, which a template must explain, lest small ones mop up variation.


ON_SPIKES = Focus(rate_hz=10_000, band_hz=(500, 3500), most_templates=18, burst_share=0.01)
# For units whose spikes vary from one discharge to the next, or were sampled too slowly.
ON_WHOLE_POTENTIALS = Focus(rate_hz=4000, band_hz=(150, 1500), most_templates=10, burst_share=0.04)


@dataclass(frozen=True, eq=False)
class Sharpened:
    focus: Focus
    samples: Samples
    rate_hz: float
    noise_uv: float

    @property
    def threshold_uv(self) -> float:
        return max(_OVER_NOISE * self.noise_uv, _SMALLEST_UV)

    def times_ms(self, fine_places: Indices) -> Samples:
        return np.asarray((fine_places / FINE - PADDING) * 1000 / self.rate_hz)


def at_rate(samples: Samples, rate_hz: float, wanted_hz: float) -> tuple[Samples, float]:
    """At a simple multiple of the rate that is close to the wanted one, and that rate."""
    ratio = Fraction(wanted_hz / rate_hz).limit_denominator(max(8, int(rate_hz / wanted_hz) + 1))
    if ratio == 1:
        return samples, rate_hz
    changed = signal.resample_poly(samples, ratio.numerator, ratio.denominator, padtype="edge")
    return np.asarray(changed), float(rate_hz * ratio)


def sharpened(samples: Samples, rate_hz: float, focus: Focus) -> Sharpened:
    working, working_hz = at_rate(samples - np.median(samples), rate_hz, focus.rate_hz)
    sharp = band_pass(working, working_hz, *focus.band_hz)
    power = ndimage.uniform_filter1d(sharp**2, HALF)
    live = power[power > 1e-6]  # A stretch in which the amplifier was blocked says nothing of the noise.
    noise_uv = 1.15 * float(np.sqrt(np.quantile(live, _QUIET_SHARE))) if len(live) else 0.0
    return Sharpened(focus, np.pad(sharp, PADDING), working_hz, noise_uv)


def envelope_of(samples: Samples) -> Samples:
    analytic = signal.hilbert(samples, fft.next_fast_len(len(samples)))[: len(samples)]
    return np.asarray(ndimage.gaussian_filter1d(np.abs(analytic), 1.5))


def spikes_in(samples: Samples, threshold_uv: float) -> Indices:
    places = signal.find_peaks(envelope_of(samples), height=threshold_uv, distance=_APART)[0]
    return np.asarray(places[(places >= PADDING) & (places < len(samples) - PADDING)])


def finer(samples: Samples) -> Samples:
    return np.asarray(signal.resample_poly(samples, FINE, 1, axis=-1))


def windows(fine: Samples, centres: Indices, half: int, step: int = 1) -> Samples:
    """Centres × samples of a signal from `finer`; `half` is in working samples."""
    return np.asarray(fine[centres[:, np.newaxis] + np.arange(-half * FINE, half * FINE, step)])
