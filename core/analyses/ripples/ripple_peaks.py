"""Naming the ripples N14 to P21 of a filtered median SEP."""

from dataclasses import dataclass

import numpy as np

from core.analyses.published.roberts import PEAKS_MS
from core.dsp.between_samples import turning_points, vertex_ms
from core.trace import Samples, Trace

_ANCHOR = "N19"
_ANCHOR_WITHIN_MS = 0.8
_SPACING_WITHIN_MS = 0.5
_STEADY_WITHIN_MS = 0.15
_NOISE_MULTIPLE = 2.0
_LEAST_SHARE = 0.05  # Of the largest ripple; smaller ones are the filter's own ringing.


@dataclass(frozen=True)
class Ripple:
    latency_ms: float
    amplitude_uv: float
    steady: bool  # A real peak keeps its latency under the other window.


def _tops(trace: Trace, sign: int, least_uv: float) -> dict[float, float]:
    """Latency and voltage of the peaks of one sign that stand out from the troughs beside them."""
    upright = sign * trace.samples
    troughs = np.array([0, *turning_points(-upright), len(upright) - 1])
    found = {}
    for top in turning_points(upright):
        after = int(np.searchsorted(troughs, top))
        if upright[top] - upright[troughs[after - 1 : after + 1]].mean() > 2 * least_uv:
            found[vertex_ms(trace, top)] = float(trace.samples[top])
    return found


def ripple_peaks(filtered: Trace, other_window: Trace, cortical_ms: float, noise: Samples | None) -> dict[str, Ripple]:
    """N19 is the negative ripple at the cortical peak; the others are sought outward from it at the usual spacing.

    A ripple that is not there, or is lost in noise, is left out.
    """
    noise_uv = 0.0 if noise is None else float(noise[filtered.between(cortical_ms - 6, cortical_ms + 3)].std())
    least_uv = max(_NOISE_MULTIPLE * noise_uv, _LEAST_SHARE * float(np.abs(filtered.samples).max()))
    tops = {letter: _tops(filtered, sign, least_uv) for letter, sign in (("N", -1), ("P", 1))}
    checks = {letter: _tops(other_window, sign, 0) for letter, sign in (("N", -1), ("P", 1))}

    def nearest(name: str, expected_ms: float, allowed: list[float], within_ms: float) -> Ripple | None:
        latency_ms = min(allowed, key=lambda ms: abs(ms - expected_ms), default=None)
        if latency_ms is None or abs(latency_ms - expected_ms) > within_ms:
            return None
        steady = any(abs(ms - latency_ms) <= _STEADY_WITHIN_MS for ms in checks[name[0]])
        return Ripple(latency_ms, tops[name[0]][latency_ms], steady)

    if (anchor := nearest(_ANCHOR, cortical_ms, list(tops["N"]), _ANCHOR_WITHIN_MS)) is None:
        return {}
    found, names = {_ANCHOR: anchor}, list(PEAKS_MS)
    place = names.index(_ANCHOR)
    for direction, outward in ((-1, names[:place][::-1]), (1, names[place + 1 :])):
        last = _ANCHOR
        for name in outward:
            last_ms = found[last].latency_ms
            spacing_ms = PEAKS_MS[name][0] - PEAKS_MS[last][0]
            beyond = [ms for ms in tops[name[0]] if direction * (ms - last_ms) > 0]
            if ripple := nearest(name, last_ms + spacing_ms, beyond, max(_SPACING_WITHIN_MS, 0.4 * abs(spacing_ms))):
                found[name], last = ripple, name
    return {name: found[name] for name in names if name in found}
