"""Runs of one response that differ by more than their noise."""

import math
from collections.abc import Sequence

import numpy as np

from core.measure.curves import blurred, rms, without_trend
from core.measure.detection.noise import on_times_of
from core.measure.remembered import remembered
from core.measure.settings import checks as settings
from core.measure.settings import detection
from core.response import on_common_times
from core.trace import Samples, Trace


def _quiet_part_uv(difference: Samples) -> float:
    length = len(difference) // settings.NOISE_BLOCKS
    blocks = difference[: length * settings.NOISE_BLOCKS].reshape(settings.NOISE_BLOCKS, length)
    spreads = np.sort(np.sqrt(np.mean((blocks - np.median(difference)) ** 2, axis=1)))
    return settings.QUIET_BLOCKS_BIAS * rms(spreads[: settings.NOISE_BLOCKS // 2])


@remembered
def discordant_runs(runs: Sequence[Trace], span_ms: tuple[float, float], compound: bool) -> tuple[int, ...]:
    """The place of the run that disagrees with its fellows, or of both where there are only two."""
    base, rows = on_common_times(runs)
    window = base.between(*span_ms)
    if window.stop - window.start < max(detection.FEWEST_POINTS, 2 * settings.NOISE_BLOCKS):
        return ()
    blur = (window.stop - window.start) / detection.POINTS / 4

    def reduced(own: Samples) -> Samples:
        return without_trend(blurred(own[:, window], blur))

    waves = reduced(rows)
    apart = np.sqrt(np.mean((waves[:, np.newaxis] - waves) ** 2, axis=2))
    odd = int(apart.sum(axis=1).argmax())
    fellows = np.delete(np.arange(len(runs)), odd)
    distance_uv, size_uv = rms(apart[odd, fellows]), max(rms(waves[odd]), rms(waves[fellows]))
    if distance_uv <= settings.APART_SHARE[compound] * size_uv:
        return ()
    estimates_uv = []
    if len(runs) > 2:
        estimates_uv.append(rms(apart[np.ix_(fellows, fellows)][np.triu_indices(len(fellows), 1)]))
    if has_halves := all(run.halves is not None for run in runs):
        halves = [on_times_of(base, run, np.diff(run.halves, axis=0)) for run in runs if run.halves is not None]
        estimates_uv.append(rms(reduced(np.concatenate(halves))) / math.sqrt(2))
    noise_uv = rms(np.array(estimates_uv)) if estimates_uv else _quiet_part_uv(blurred(rows[0] - rows[1], blur))
    if distance_uv <= settings.APART_OVER_NOISE[has_halves] * noise_uv:
        return ()
    return (odd,) if len(runs) > 2 else (0, 1)
