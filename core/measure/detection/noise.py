"""What is left of a response's independent parts when the response is taken away."""

from dataclasses import replace

import numpy as np

from core.dsp.between_samples import sample_at
from core.measure.detection.copies import repeated_runs
from core.measure.settings import detection as settings
from core.response import Response, sweep_weights
from core.trace import Samples, Trace


def on_times_of(mean: Trace, trace: Trace, rows: Samples) -> Samples:
    """Rows that belong to a replicate, on the time base of its response's mean."""
    if (trace.rate_hz, trace.start_ms) == (mean.rate_hz, mean.start_ms):
        return rows[:, : len(mean.samples)]
    bare = replace(trace, halves=None, single_sweeps=None)
    return np.array([sample_at(replace(bare, samples=row), mean.times_ms) for row in rows])


def _parts(trace: Trace) -> Samples:
    if trace.halves is not None and not np.array_equal(trace.halves[0], trace.halves[-1]):
        return trace.halves
    sweeps = trace.single_sweeps
    if sweeps is None or len(sweeps) < 2:
        return trace.samples[np.newaxis]
    # In pairs, so that what alternates from one stimulus to the next cancels within each part.
    part = np.arange(len(sweeps)) // (2 if len(sweeps) >= 4 else 1) % settings.PARTS_OF_SWEEPS
    return np.array([sweeps[part == n].mean(axis=0) for n in np.unique(part)])


def distinct_replicates(response: Response) -> list[Trace]:
    """A run that was imported twice agrees with itself perfectly, and must count once."""
    copies = repeated_runs(response.replicates)
    return [trace for place, trace in enumerate(response.replicates) if place not in copies]


def noise_rows(response: Response) -> Samples:
    """Independent traces, each as noisy as the mean and free of the response. None for a lone average."""
    mean, replicates = response.mean, distinct_replicates(response)
    if len(replicates) == 1 and replicates[0].halves is None and replicates[0].single_sweeps is None:
        return np.zeros((0, len(mean.samples)))
    groups = [on_times_of(mean, trace, _parts(trace)) for trace in replicates]
    shares = sweep_weights(replicates)
    roots = np.sqrt([share / len(group) for group, share in zip(groups, shares, strict=True) for _ in group])
    contrasts = np.linalg.svd(roots[np.newaxis])[2][1:]
    return np.asarray((contrasts * roots) @ np.concatenate(groups))
