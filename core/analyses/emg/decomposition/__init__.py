"""The firing times of the motor units in one channel of needle EMG.

Shapes that recur become templates; the signal is explained as their sum; and what is left over is searched for more.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.analyses.emg.decomposition import trains
from core.analyses.emg.decomposition.clusters import FEWEST_DISCHARGES, recurring_shapes
from core.analyses.emg.decomposition.matching import TAPER, Matched, Matcher, bursts_of, overlaps_of
from core.analyses.emg.decomposition.spikes import (
    FINE,
    HALF,
    ON_SPIKES,
    ON_WHOLE_POTENTIALS,
    Sharpened,
    finer,
    sharpened,
    spikes_in,
    windows,
)
from core.analysis import Progress, no_progress
from core.trace import Samples

_SAME_SHAPE = 0.03  # Squared distance, as a share of the larger template's energy.
_LIKE_SHAPE = 0.35
_GOOD_FIT = 0.35  # What is left round a discharge beyond noise, as a share of its template's energy.
_MOST_CROWDED = 0.35
_LEAST_REGULAR = 0.45
_ENOUGH_TO_TELL = 10  # Intervals, for their pattern to be no chance.
_CORE = 12  # Samples on either side of a spike.


@dataclass(frozen=True, eq=False)
class Decomposition:
    trains_ms: list[Samples]  # From the first sample; the largest spike first.
    explained: float  # The share of the spikes' energy that these units account for.

    @property
    def successions(self) -> int:
        return sum(map(trains.successions, self.trains_ms))


@dataclass(frozen=True, eq=False)
class _Candidate:
    template: Samples
    times_ms: Samples
    misfits: Samples

    @property
    def clean_ms(self) -> Samples:
        return self.times_ms[self.misfits < _GOOD_FIT]

    @property
    def energy(self) -> float:
        return float(self.template @ self.template) / FINE


def _candidates(sharp: Sharpened, templates: Samples, matched: Matched) -> list[_Candidate]:
    """Each template moved to the middle of its discharges, as they are once the other units are taken out."""
    left, found = finer(matched.residual), []
    core = slice((HALF - _CORE) * FINE, (HALF + _CORE) * FINE)
    for template, places in zip(templates, matched.trains, strict=True):
        if len(places) < FEWEST_DISCHARGES:
            continue
        around = windows(left, places, HALF)
        excess = (around[:, core] ** 2).mean(axis=1) - 1.5 * sharp.noise_uv**2
        misfits = excess / (template[core] ** 2).mean()
        if (clean := misfits < _GOOD_FIT).sum() >= FEWEST_DISCHARGES:
            better = template * TAPER + np.median(around[clean], axis=0)
            found.append(_Candidate(better, sharp.times_ms(places), misfits))
    return sorted(found, key=lambda candidate: -len(candidate.clean_ms))


def _unlikeness(templates: Samples) -> Samples:
    energies = (templates**2).sum(axis=1) / FINE
    distances = energies[:, np.newaxis] + energies - 2 * overlaps_of(templates).max(axis=-1)
    return np.asarray(distances / np.maximum(energies[:, np.newaxis], energies))


def _distinct(candidates: list[_Candidate]) -> list[_Candidate]:
    """Without second templates of one unit."""
    unlike = _unlikeness(np.array([candidate.template for candidate in candidates]))
    kept: list[int] = []
    for n, candidate in enumerate(candidates):
        if not any(
            unlike[n, k] < _SAME_SHAPE
            or (unlike[n, k] < _LIKE_SHAPE and trains.take_turns(candidate.clean_ms, candidates[k].clean_ms, 0))
            for k in kept
        ):
            kept.append(n)
    return [candidates[n] for n in kept]


def _train_ms(candidate: _Candidate) -> Samples:
    kept = trains.without_intruders(candidate.times_ms, candidate.misfits)
    times_ms, is_clean = candidate.times_ms[kept], candidate.misfits[kept] < _GOOD_FIT
    usual_ms = trains.usual_interval_ms(times_ms) or 0.0
    # One that fits badly, as under a larger potential, counts only where the unit was due.
    is_due = np.abs(np.diff(times_ms, prepend=-np.inf, append=np.inf) - usual_ms) < 0.35 * usual_ms
    return times_ms[is_clean | (is_due[1:] & is_due[:-1])]


def _is_chance(candidate: _Candidate, duration_ms: float) -> bool:
    """A rare shape without a rhythm is two potentials that happened to overlap alike."""
    return len(candidate.clean_ms) < duration_ms / 400 and trains.regular_share(candidate.clean_ms) < 0.5


def _pure_ms(candidate: _Candidate) -> Samples | None:
    """Its discharges if they are one unit's; or else the better-fitting half of them, if those are."""
    times_ms = _train_ms(candidate)
    if trains.crowding(candidate.clean_ms) <= _MOST_CROWDED and trains.regular_share(times_ms) >= _LEAST_REGULAR:
        return times_ms if len(times_ms) >= FEWEST_DISCHARGES else None
    # With many discharges missed the rhythm is hidden, but one unit still never fires twice in quick succession.
    closest_ms = candidate.times_ms[candidate.misfits < min(float(np.median(candidate.misfits)), _GOOD_FIT)]
    for times_ms in (candidate.clean_ms, closest_ms):
        if trains.successions(times_ms) >= _ENOUGH_TO_TELL and trains.crowding(times_ms) <= _MOST_CROWDED / 3:
            return times_ms
    return None


def _units(candidates: list[_Candidate]) -> list[tuple[Samples, float]]:
    """The times and the energy of those that fire as one unit does, each unit once."""
    units: list[tuple[Samples, float]] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.energy):
        if (times_ms := _pure_ms(candidate)) is None:
            continue
        energy = candidate.energy * len(times_ms)
        for n, (other_ms, other_energy) in enumerate(units):
            if trains.follows(times_ms, other_ms):
                units[n] = other_ms, other_energy + energy
                break
            if trains.take_turns(
                times_ms, other_ms, _ENOUGH_TO_TELL
            ):  # Its shape varies; the commoner one stands for it.
                units[n] = max(other_ms, times_ms, key=len), other_energy + energy
                break
        else:
            units.append((times_ms, energy))
    return units


def _rounds(sharp: Sharpened) -> Iterator[Decomposition]:
    """Each better than the last."""
    bursts, residual = bursts_of(sharp), sharp.samples
    duration_ms = 1000 * len(residual) / sharp.rate_hz
    signal_energy = max(float(residual @ residual) - len(residual) * sharp.noise_uv**2, 1e-9)
    candidates: list[_Candidate] = []
    for is_last in (False, False, True):
        shapes = [candidate.template for candidate in candidates]
        if not is_last:
            spikes, room = spikes_in(residual, sharp.threshold_uv), sharp.focus.most_templates - len(shapes)
            shapes += recurring_shapes(finer(residual), spikes, sharp.noise_uv, room)
        if not shapes:
            yield Decomposition([], 0.0)
            return
        matched = Matcher(np.array(shapes), sharp).match(bursts, thorough=is_last)
        found, residual = _candidates(sharp, np.array(shapes), matched), matched.residual
        candidates = [candidate for candidate in found if not _is_chance(candidate, duration_ms)]
        candidates = candidates and _distinct(candidates)
        units = _units(candidates)
        explained = min(sum(energy for _, energy in units) / signal_energy, 1.0)
        yield Decomposition([times_ms for times_ms, _ in units], explained)


def decompose(samples: Samples, rate_hz: float, progress: Progress = no_progress) -> Decomposition:
    """With each focus, of which the one that gives the more regular firing is taken."""
    *_, broad = _rounds(sharpened(samples, rate_hz, ON_WHOLE_POTENTIALS))
    for done, narrow in enumerate(_rounds(sharpened(samples, rate_hz, ON_SPIKES)), 2):
        progress(done / 4)
        if narrow.successions < 0.5 * broad.successions:  # It will not catch up.
            break
    return narrow if narrow.successions >= 0.9 * broad.successions else broad
