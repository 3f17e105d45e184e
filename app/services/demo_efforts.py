"""The demo clinic's made-up signals of voluntary effort, for jitter and MUNIX."""

from collections.abc import Sequence

import numpy as np

from core.needle import muscles
from core.protocol import Protocol
from core.simulation import SimulatedPatient, SimulatedSource
from core.simulation.mune_pool import pool_of
from core.simulation.needle_scores import simulated_score
from core.study import Study
from core.trace import Acquisition, Samples, Side, Trace

_ACQUISITION = Acquisition(source=SimulatedSource.name, simulated=True)
_PAIRS = ((28, 0.0), (60, 0.0), (85, 0.05), (120, 0.2))  # Jitter in µs, and the share of discharges that block.
_SD_PER_JITTER = np.sqrt(np.pi) / 2  # Of a normal variable, from its mean consecutive difference.
_SPIKE_WIDTH_MS, _TRIGGER_UV = 0.12, -550.0
_EFFORTS = (0.15, 0.3, 0.5, 0.75, 1.0)  # The share of the units that fire.
_SURFACE_RATE_HZ, _EFFORT_MS, _RESPONSE_MS = 5000.0, 2500.0, 40.0


def _discharges_ms(rng: np.random.Generator, firing_hz: float, length_ms: float) -> Samples:
    count = round(2 * firing_hz * length_ms / 1000)
    times_ms = (np.cumsum(rng.lognormal(0, 0.15, count)) - 0.5 * rng.random()) * 1000 / firing_hz
    return np.asarray(times_ms[times_ms < length_ms - _RESPONSE_MS])


def _add_spikes(samples: Samples, rate_hz: float, times_ms: Samples, size_uv: float) -> None:
    """Each at its exact time, since jitter is finer than the sampling."""
    for at_ms in times_ms:
        near = round(at_ms * rate_hz / 1000) + np.arange(-25, 26)
        phase = (1000 * near / rate_hz - at_ms) / _SPIKE_WIDTH_MS
        samples[near] -= size_uv * (1 - phase**2) * np.exp(-(phase**2) / 2)


def jitter_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    """A clip for each pair of fibres, from a normal pair to one that often blocks."""
    rng, sweep = body.rng("fibre pairs", visit), protocol.sweep
    score = simulated_score(body, "Extensor digitorum", sides[0])
    study = Study(protocol=protocol, muscles=(score,))
    for jitter_us, blocking in _PAIRS:
        samples = rng.normal(0, 8, round(sweep.length_ms * sweep.rate_hz / 1000))
        firsts_ms = _discharges_ms(rng, 14, sweep.length_ms)
        seconds_ms = firsts_ms + rng.normal(rng.uniform(0.9, 2), _SD_PER_JITTER * jitter_us / 1000, len(firsts_ms))
        _add_spikes(samples, sweep.rate_hz, firsts_ms, 800)
        _add_spikes(samples, sweep.rate_hz, seconds_ms[rng.random(len(seconds_ms)) >= blocking], 400)
        clip = Trace(samples=samples, rate_hz=sweep.rate_hz, acquisition=_ACQUISITION)
        study = muscles.with_clips(study, [clip], score, "Slight effort", _TRIGGER_UV)
    return study


def munix_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    """The maximal response of the pool that the motor unit counts use, and its surface EMG at rising efforts."""
    rng, pool, step_ms = body.rng("surface EMG", visit), pool_of(body, "APB", sides[0]), 1000 / _SURFACE_RATE_HZ
    potentials_uv = pool.potentials_uv(np.arange(0, _RESPONSE_MS, step_ms))[np.argsort(pool.areas_uv_ms)]
    signals = {"Maximal response": potentials_uv.sum(axis=0)}
    for effort in _EFFORTS:
        samples = signals[f"{100 * effort:.0f} % effort"] = rng.normal(0, 3, round(_EFFORT_MS / step_ms))
        for potential_uv in potentials_uv[: round(effort * len(pool))]:  # The smallest are recruited first.
            for start in (_discharges_ms(rng, 8 + 16 * effort, _EFFORT_MS) / step_ms).astype(int):
                samples[start : start + len(potential_uv)] += potential_uv
    traces = (
        Trace(samples=own, rate_hz=_SURFACE_RATE_HZ, label=name, side=sides[0], site=name, acquisition=_ACQUISITION)
        for name, own in signals.items()
    )
    return Study(protocol=protocol).with_traces(traces)
