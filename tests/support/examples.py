"""Small made-up studies whose answers are known."""

import numpy as np

from core.measure.propose import propose
from core.study import Study
from core.trace import Acquisition, Side, Trace
from storage.library.protocol_files import shipped_protocol

BAEP_PEAKS_MS = {"I": 1.6, "II": 2.7, "III": 3.8, "IV": 4.95, "V": 5.65}


def baep_trace(side=Side.LEFT, seed=0, delay_ms=0.0):
    """Waves I to V; `delay_ms` delays all but wave I."""
    times = np.arange(-1, 15, 0.04)
    waves = zip(BAEP_PEAKS_MS.values(), (0.3, 0.15, 0.35, 0.2, 0.5), strict=True)
    samples = sum(uv * np.exp(-(((times - ms - delay_ms * (ms > 2)) / 0.25) ** 2)) for ms, uv in waves)
    samples -= 0.3 * np.exp(-(((times - 6.6 - delay_ms) / 0.4) ** 2))
    samples += np.convolve(np.random.default_rng(seed).normal(0, 0.003, len(times)), np.hanning(9), "same")
    settings = Acquisition(sweeps=2000, stimulus="click", polarity="rarefaction", low_cut_hz=100, high_cut_hz=3000)
    place = {"side": side, "channel": "Cz–Ai", "level": 70, "level_unit": "dB"}
    return Trace(samples=samples, rate_hz=25_000, start_ms=-1, label=f"{side} {seed}", acquisition=settings, **place)


def baep_study(right_delay_ms=0.0):
    traces = [baep_trace(Side.LEFT, seed) for seed in (1, 2)] + [
        baep_trace(Side.RIGHT, s, right_delay_ms) for s in (3, 4)
    ]
    return propose(Study(protocol=shipped_protocol("baep"), traces=tuple(traces)))
