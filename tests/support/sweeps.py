"""Single sweeps for the tests and benchmarks of the averager."""

import numpy as np
from scipy.io import loadmat

from core.acquisition.averager import Averager
from core.protocol.recording import Sweep


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def averaged(sweeps, weighting="plain"):
    rules = Sweep(length_ms=sweeps.shape[1], rate_hz=1000, weighting=weighting)
    averager = Averager(rules, np.arange(sweeps.shape[1], dtype=float))
    for sweep in sweeps:
        averager.add(sweep)
    return averager.average()


def burst_sizes(count):
    """The noise of each sweep: ten in every fifty are eight times as noisy."""
    return np.where(np.arange(count) % 50 >= 40, 8.0, 1.0)[:, np.newaxis]


def bursty_noise(rng, count, length):
    return burst_sizes(count) * rng.normal(size=(count, length))


def mouse_sweeps(real):
    """By level in dB SPL, in µV, unfiltered and with none rejected (Wang et al. 2021)."""
    files = {int(path.stem[3:]): path for path in sorted((real / "abr-mouse-sweeps").glob("spl*.mat"))}
    return {
        db: 1e6 * np.array([r["p"] for r in loadmat(path, simplify_cells=True)["ABR"]]) for db, path in files.items()
    }
