"""How noise falls, and what weighting gains, in simulation and on real sweeps."""

import numpy as np

from tests.benchmarks import Figure
from tests.conftest import SHARED
from tests.support.sweeps import averaged, burst_sizes, bursty_noise, mouse_sweeps, rms

_LENGTH = 320
_TRIALS = 20


def _slope(counts, sweeps_of, weighting):
    left = [rms([averaged(part, weighting).mean for part in sweeps_of(count)]) for count in counts]
    return np.polyfit(np.log(counts), np.log(left), 1)[0]


def _simulated():
    rng = np.random.default_rng(0)
    plain, weighted = (
        _slope([16, 64, 256, 1024, 4096], lambda count: rng.normal(size=(5, count, _LENGTH)), weighting)
        for weighting in ("plain", "noise")
    )
    met = max(abs(plain + 0.5), abs(weighted + 0.5)) < 0.02
    name = "Simulated: exponent of noise against 16 to 4,096 sweeps"
    yield Figure(name, f"{plain:.3f} plain, {weighted:.3f} weighted", "", "−0.5", met)
    sizes = burst_sizes(1000)
    bursty = [bursty_noise(rng, 1000, _LENGTH) for _ in range(_TRIALS)]
    ratio = rms([averaged(s, "noise").mean for s in bursty]) / rms([s.mean(axis=0) for s in bursty])
    best = 1 / np.sqrt(np.mean(sizes**2) * np.mean(sizes**-2.0))
    name = "Simulated: noise left by weighting, as a share of plain"
    yield Figure(f"{name}, with bursts", f"{ratio:.3f}", f"with the true weights: {best:.3f}", "below 1", ratio < 1)
    steady = rng.normal(size=(_TRIALS, 1000, _LENGTH))
    ratio = rms([averaged(s, "noise").mean for s in steady]) / rms(steady.mean(axis=1))
    yield Figure(f"{name}, without bursts", f"{ratio:.3f}", "with the true weights: 1")


def _half_difference_uv(sweeps, weighting):
    """Noise alone, whatever the response, over many ways of halving the sweeps."""
    rng, differences = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        first = rng.permutation(len(sweeps)) % 2 == 0
        differences.append(averaged(sweeps[first], weighting).mean - averaged(sweeps[~first], weighting).mean)
    return rms(differences) / 2


def _real():
    if not (SHARED / "data").is_dir():
        yield Figure("Real sweeps", "not measured: the public recordings are not beside the checkout")
        return
    levels = mouse_sweeps(SHARED / "data" / "real")
    for db, sweeps in levels.items():
        plain, weighted = (_half_difference_uv(sweeps, weighting) for weighting in ("plain", "noise"))
        name = f"Real mouse ABR, {db} dB, {len(sweeps)} records: noise left by weighting"
        yield Figure(name, f"{weighted:.3f} µV", f"plain: {plain:.3f} µV", "no more", weighted <= plain)
    plain, weighted = (np.ptp(averaged(levels[70], weighting).mean[0, 24:98]) for weighting in ("plain", "noise"))
    yield Figure(
        "Real mouse ABR, 70 dB: peak to peak in 1 to 4 ms, weighted", f"{weighted:.2f} µV", f"plain: {plain:.2f} µV"
    )
    silent, rng = levels[0], np.random.default_rng(0)
    slope = _slope([8, 32, 128], lambda n: rng.permutation(silent)[: len(silent) // n * n].reshape(-1, n, 366), "plain")
    yield Figure("Real mouse ABR, 0 dB: exponent of noise against 8 to 128 records", f"{slope:.3f}", "theory: −0.5")


def run():
    yield from _simulated()
    yield from _real()
