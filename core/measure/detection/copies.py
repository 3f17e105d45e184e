"""One recording given twice, perhaps rounded, shifted or rescaled. It is known by its noise."""

from collections.abc import Sequence

import numpy as np

from core.measure.remembered import remembered
from core.measure.settings import checks as settings
from core.trace import Samples, Trace


def _wiggles(values: Samples) -> Samples:
    """The direction of the trace's finest bends. Zeros for a trace that has no noise."""
    places = np.arange(0, len(values) - 2, max(1, (len(values) - 2) // settings.WIGGLES))[: settings.WIGGLES]
    bends = values[places] - 2 * values[places + 1] + values[places + 2]
    signs = np.sign(bends) * (np.abs(bends) > 1e-9 * np.ptp(values))
    turns = np.count_nonzero(np.diff(signs[signs != 0]))
    return np.asarray(signs / np.linalg.norm(signs) if turns >= settings.FEWEST_TURNS else 0 * signs)


@remembered
def _wiggles_of(lone: Sequence[Trace]) -> Samples:
    return _wiggles(lone[0].samples)


def _differ_by_rounding(one: Samples, other: Samples) -> bool:
    """As where a smooth trace was exported twice, once with fewer decimals."""
    apart_uv = float(np.ptp(one - other))
    if apart_uv > (1 - settings.SAME_SHAPE) ** 0.5 * np.ptp(one):
        return False
    steps = (np.diff(np.unique(values)) for values in (one, other))
    return apart_uv <= 1.01 * sum(float(step.min()) for step in steps if len(step))


@remembered
def copies_among(traces: Sequence[Trace], replicates: bool) -> dict[int, int]:
    """The place of each copy, with that of its original. Of `replicates`, also those that have no noise."""
    found: dict[int, int] = {}
    by_length: dict[int, list[int]] = {}
    for place, trace in enumerate(traces):
        by_length.setdefault(len(trace.samples), []).append(place)
    for places in (places for places in by_length.values() if len(places) > 1):
        wiggles = np.array([_wiggles_of([traces[place]]) for place in places])
        alike = np.abs(wiggles @ wiggles.T) >= settings.SAME_NOISE
        is_noisy = wiggles.any(axis=1) & (len(places) <= settings.MOST_RUNS_COMPARED)
        for row, column in zip(
            *np.nonzero(np.tril(alike | np.outer(is_noisy, is_noisy) | replicates, -1)), strict=True
        ):
            copy, original = traces[places[row]].samples, traces[places[column]].samples
            if places[row] in found:
                continue
            if alike[row, column]:
                is_copy = abs(np.corrcoef(copy, original)[0, 1]) >= settings.SAME_SHAPE
            else:
                is_copy = _differ_by_rounding(copy, original)
            if is_copy:
                found[places[row]] = places[column]
    return found


def repeated_runs(runs: Sequence[Trace]) -> dict[int, int]:
    """Likewise for the runs of one response, of which one may also be a processed copy of another."""
    if len(runs) < 2:
        return {}
    places = {run.id: place for place, run in enumerate(runs)}
    sources = {n: run.derivation.sources for n, run in enumerate(runs) if run.derivation}
    derived = {n: places[own[0]] for n, own in sources.items() if len(own) == 1 and places.get(own[0], n) < n}
    return derived | copies_among(runs, len(runs) <= settings.MOST_RUNS_COMPARED)
