"""The H-reflex through a series: found where it is clearest, then sought by its shape in every sweep.

Unlike an F-wave it keeps its latency and shape, so it can be told from the end of a large M-wave.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.dsp.between_samples import sample_at
from core.measure.curves import blurred, polynomials
from core.measure.markers.compound import Potential, background_uv
from core.measure.markers.compound_presence import Finding, blur_ms_of, nothing_found, size_text, smallest_uv_of
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import UNCONFIRMED, Status
from core.trace import Samples

_STEP_MS = 0.15  # Sweeps are compared on this grid, whatever their sampling rate.
_LAGS = np.arange(-6, 7)  # In steps.
_BEFORE_MS, _AFTER_MS = 2.0, 4.0  # Round the model wave, so that its baseline and its tail are compared too.
_PEAK_REACH = 7  # In steps.
_ALIKE, _SOMEWHAT_ALIKE = 0.8, 0.65  # Correlation with the clearest reflex.
_OVER_NOISE = 25.0  # The noise is taken in short stretches, which hold little of its slow part.


def _unit(rows: Samples) -> Samples:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12))


class ReflexShape:
    """`model` is the reflex of `clearest`. The end of the M-wave of `strongest` is set aside in every sweep."""

    def __init__(self, clearest: Response, model: Potential, strongest: Response, rules: Sequence[MarkerRule]) -> None:
        self._model, self._rules = model, rules
        last_ms = max(model.lowest_ms, model.highest_ms) + _AFTER_MS
        self._times_ms = np.arange(model.onset_ms - _BEFORE_MS, last_ms, _STEP_MS, dtype=np.float64)
        lagged = sample_at(clearest.mean, self._times_ms - _STEP_MS * _LAGS[:, np.newaxis])
        self._set_aside = polynomials(len(self._times_ms), 2).T
        m_wave = _unit(self._rest(sample_at(strongest.mean, self._times_ms)))
        if np.abs(_unit(self._rest(lagged)) @ m_wave).max() < _ALIKE:
            self._set_aside = np.vstack([self._set_aside, m_wave])
        self._lagged, self._shapes = lagged, self._rest(lagged)

    def _rest(self, rows: Samples) -> Samples:
        return np.asarray(rows - rows @ self._set_aside.T @ self._set_aside)

    def _extreme_ms(self, wave: Samples, near_ms: float) -> float:
        near = int(np.abs(self._times_ms - near_ms).argmin())
        first = max(near - _PEAK_REACH, 0)
        return float(self._times_ms[first + wave[first : near + _PEAK_REACH + 1].argmax()])

    def sought_in(self, response: Response) -> Finding:
        trace, model, blur_ms = response.mean, self._model, blur_ms_of(self._rules)
        noise_uv = background_uv(trace, self._rules[0].window_ms[0], model, blur_ms)
        recorded = sample_at(trace, self._times_ms)
        rest = self._rest(recorded)
        likeness = _unit(self._shapes) @ _unit(rest) * (np.ptp(rest) > 1e-6)
        best = int(likeness.argmax())
        gain = float(self._shapes[best] @ rest / max(float(np.sum(self._shapes[best] ** 2)), 1e-30))
        size_uv, smallest_uv = gain * model.peak_to_peak_uv, smallest_uv_of(self._rules)
        too_small = size_uv < max(0.6 * smallest_uv, 0.5 * _OVER_NOISE * noise_uv)
        if likeness[best] < _SOMEWHAT_ALIKE or too_small or trace.end_ms < self._times_ms[-1] - _AFTER_MS:
            if size_uv > max(smallest_uv, _OVER_NOISE * noise_uv):
                return Finding(Status.INCONCLUSIVE, "other activity at the time of the reflex could hide it")
            return nothing_found(response, self._rules, noise_uv)
        lag_ms = _STEP_MS * float(_LAGS[best])
        wave = blurred(gain * self._lagged[best] + rest - gain * self._shapes[best], blur_ms / _STEP_MS)
        lowest_ms = self._extreme_ms(-wave, model.lowest_ms + lag_ms)
        highest_ms = self._extreme_ms(wave, model.highest_ms + lag_ms)
        potential = replace(model.later_by(lag_ms), lowest_ms=lowest_ms, highest_ms=highest_ms, peak_to_peak_uv=size_uv)
        text = f"{size_text(size_uv)} with the shape of the reflex (r = {likeness[best]:.2f})"
        if likeness[best] < _ALIKE or size_uv < max(smallest_uv, _OVER_NOISE * noise_uv):
            return Finding(Status.INCONCLUSIVE, text, potential, UNCONFIRMED)
        # The markers read the trace as recorded, so a steep end of the M-wave adds to what they measure.
        read_uv = float(np.diff(sample_at(trace, [lowest_ms, highest_ms]))[0])
        return Finding(Status.PRESENT, text, potential, 1.0 if abs(read_uv - size_uv) < 0.4 * size_uv else UNCONFIRMED)
