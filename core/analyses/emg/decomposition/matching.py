"""Explaining each burst of the signal as a sum of templates, which resolves potentials that overlap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from core.analyses.emg.decomposition.spikes import FINE, HALF, PADDING, Indices, Sharpened, envelope_of
from core.trace import Samples

Choice = dict[int, int]  # The place of each template that is used in a burst.

TAPER: Samples = signal.windows.tukey(2 * HALF * FINE, 0.25)
_LONGEST_BURST = 110  # Samples. A unit is taken to fire at most once in it.
_REACH = (_LONGEST_BURST + 1) * FINE
_MARGIN = 10
_LEAST_GAIN = 0.03  # Of its own energy, which a template must take out of the signal.
_MOST_IN_A_BURST = 5
_WELL_EXPLAINED = 0.02
_SEARCHES_A_SAMPLE = 0.003  # Bounds the time where units are too many or too variable to be explained.
_STARTS_A_UNIT, _STARTS_PURSUED = 2, 4


@dataclass(frozen=True, eq=False)
class Matched:
    trains: list[Indices]  # For each template, the fine places of its middle.
    residual: Samples


def bursts_of(sharp: Sharpened) -> list[tuple[int, int]]:
    envelope = envelope_of(sharp.samples)
    active = ndimage.maximum_filter1d(envelope > 0.8 * sharp.threshold_uv, 2 * _MARGIN + 1)
    active[:PADDING] = active[-PADDING:] = False

    def split(first: int, last: int) -> Iterator[tuple[int, int]]:
        while last - first > _LONGEST_BURST:
            earliest = first + 2 * _MARGIN
            cut = earliest + int(envelope[earliest : min(first + _LONGEST_BURST, last - _MARGIN)].argmin())
            yield first, cut
            first = cut
        yield first, last

    edges = np.flatnonzero(np.diff(active)).reshape(-1, 2) + 1
    return [burst for first, last in edges.tolist() for burst in split(first, last)]


def overlaps_of(templates: Samples) -> Samples:
    """[a, b, middle + lag] is the product of template a with template b put that much later."""
    length = 2 * _REACH + 2 * HALF * FINE
    spectra = fft.rfft(templates, length)
    products = fft.irfft(spectra[:, np.newaxis] * spectra.conj(), length) / FINE
    return np.asarray(np.roll(products, _REACH, axis=-1)[..., : 2 * _REACH + 1])


class Matcher:
    def __init__(self, templates: Samples, sharp: Sharpened) -> None:
        self._sharp = sharp
        self._templates = templates * TAPER
        self._overlaps = 2 * overlaps_of(self._templates)
        self._energies = (self._templates**2).sum(axis=1) / FINE
        self._noise = sharp.noise_uv**2
        # Working samples × (template, phase), with the phases in the order of time.
        self._phased = (
            self._templates.reshape(len(templates), -1, FINE)[..., ::-1].transpose(1, 0, 2).reshape(2 * HALF, -1)
        )

    def match(self, bursts: list[tuple[int, int]], *, thorough: bool) -> Matched:
        residual, count = self._sharp.samples.copy(), len(self._templates)
        sliding = sliding_window_view(residual, 2 * HALF)
        trains: list[list[int]] = [[] for _ in range(count)]
        searches = 0
        for first, last in bursts:
            products = np.ascontiguousarray(sliding[first - HALF : last - HALF]) @ self._phased
            products = products.reshape(-1, count, FINE).transpose(1, 0, 2).reshape(count, -1)
            energy = float(residual[first:last] @ residual[first:last])
            costs = _LEAST_GAIN * self._energies + max(12 * self._noise, self._sharp.focus.burst_share * energy)
            gains = 2 * products - (self._energies + costs)[:, np.newaxis]
            choice, gain = self._improved(gains, {})
            unexplained = energy - gain - costs[list(choice)].sum() - 1.5 * (last - first) * self._noise
            is_poor = unexplained > _WELL_EXPLAINED * energy + 30 * self._noise
            if thorough and is_poor and searches < 20 + _SEARCHES_A_SAMPLE * first:
                searches += 1
                tried = (self._improved(gains, start) for start in self._promising_pairs(gains))
                choice, gain = max([(choice, gain), *tried], key=lambda outcome: outcome[1])
            for unit, place in choice.items():
                middle = first * FINE + place - (FINE - 1)
                at, phase = -(-middle // FINE), -middle % FINE
                residual[at - HALF : at + HALF] -= self._templates[unit, phase::FINE]
                trains[unit].append(middle)
        return Matched([np.array(train, dtype=np.intp) for train in trains], residual)

    def _shadow(self, unit: int, place: int, width: int) -> Samples:
        """What every template at every place gains less, once this one has been taken out."""
        return np.asarray(self._overlaps[unit, :, _REACH - place : _REACH - place + width])

    def _improved(self, gains: Samples, start: Choice) -> tuple[Choice, float]:
        """Adds the best template while one gains anything, and chooses each afresh given the others."""
        left, width, choice, total = gains.copy(), gains.shape[1], dict[int, int](), 0.0

        def take(unit: int, place: int) -> float:
            gain = float(left[unit, place])
            np.subtract(left, self._shadow(unit, place, width), out=left)
            choice[unit] = place
            return gain

        def take_best() -> float:
            best = left.max(axis=1)
            best[list(choice)] = 0
            unit = int(best.argmax())
            return take(unit, int(left[unit].argmax())) if best[unit] > 0 else 0.0

        total += sum(take(unit, place) for unit, place in start.items())
        for _ in range(3):
            while len(choice) < _MOST_IN_A_BURST and (gain := take_best()):
                total += gain
            before = dict(choice)
            for unit in before if len(before) > 1 else ():
                place = choice.pop(unit)
                left += self._shadow(unit, place, width)
                total -= float(left[unit, place])
                total += take_best()
            if choice == before:
                break
        return choice, total

    def _promising_pairs(self, gains: Samples) -> list[Choice]:
        """Two potentials that partly cancel may each gain nothing alone, or look together like a third."""
        width = gains.shape[1]
        peaks = np.where(gains == ndimage.maximum_filter1d(gains, 2 * FINE + 1, axis=1), gains, -np.inf)
        places = np.argsort(peaks, axis=1)[:, -_STARTS_A_UNIT:].ravel()
        units = np.repeat(np.arange(len(gains)), len(places) // len(gains))
        after = gains - sliding_window_view(self._overlaps, width, axis=2)[units, :, _REACH - places]
        after[np.arange(len(units)), units] = -np.inf
        after = after.reshape(len(units), -1)
        totals = (gains[units, places] + after.max(axis=1)).reshape(len(gains), -1)
        best_of_each = totals.argmax(axis=1) + totals.shape[1] * np.arange(len(gains))
        pairs: list[Choice] = []
        for n in best_of_each[np.argsort(-totals.max(axis=1))].tolist() if len(gains) > 1 else ():
            pair = dict([(int(units[n]), int(places[n])), divmod(int(after[n].argmax()), width)])
            if all(pair.keys() != other.keys() for other in pairs):
                pairs.append(pair)
        return pairs[:_STARTS_PURSUED]
