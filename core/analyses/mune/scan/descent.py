"""Recording a scan: from above the maximum down to no response, in equal ratios (Bostock 2016)."""

from collections.abc import Generator

import numpy as np

from core.analyses.mune.settings import ScanSettings
from core.analyses.mune.stage import Plan, Stage, Swept
from core.analyses.mune.sweeps import Outcome
from core.trace import Samples

GONE = "the response has gone"
LOWEST_LEVEL = "the lowest level was reached"
END_SWEEPS = 20  # At a constant level, before and after; they give the noise.
_QUIET_FALL = 0.06  # Nearly four spreads of a threshold, so that the scan has a flat foot.
_FLAT_FALL = 0.2  # For a baseline that the stimulus artifact keeps off zero.
_FLAT_SHARE = 0.02  # Of the maximum.
_NOISE_PEAK = 6  # In rectified means: no noise peak is larger.
_LOWEST_SHARE = 0.03  # Of the first level.


class Descent(Stage):
    kind = "cmap-scan"
    settings: ScanSettings

    def __init__(self, settings: ScanSettings, top: float, *, by_hand: bool = False) -> None:
        super().__init__(settings, by_hand=by_hand)
        self._top, self._polarity = top, 0.0
        self.amplitudes_uv: dict[Swept, float] = {}  # Baseline to the first main peak.

    def measured(self) -> dict[str, Samples]:
        return {"amplitude_uv": np.array([self.amplitudes_uv.get(swept, np.nan) for swept in self.swept])}

    def plan(self) -> Plan:
        level, step = min(self._top, self.settings.cap), self.settings.step_percent / 100
        for _ in range(END_SWEEPS):
            yield from self._pulse(level)
        while not (gone := self._has_gone(step)) and level > _LOWEST_SHARE * self._top:
            yield from self._pulse(level := level * (1 - step))
        for _ in range(END_SWEEPS):
            yield from self._pulse(level)
        return GONE if gone else LOWEST_LEVEL

    def _pulse(self, level: float) -> Generator[float, Swept, None]:
        swept = yield level
        self._polarity = self._polarity or self.cleaner.polarity(swept.cleaned)
        self.amplitudes_uv[swept] = float(self.cleaner.peak_uv(swept.cleaned, self._polarity))

    def _has_gone(self, step: float) -> bool:
        amplitudes_uv = list(self.amplitudes_uv.values())
        quiet, flat = (max(round(fall / step), 10) for fall in (_QUIET_FALL, _FLAT_FALL))
        recent = [swept for swept in self.swept[-quiet:] if swept.outcome is Outcome.ACCEPTED]
        noise_uv = _NOISE_PEAK * float(np.median([self.cleaner.noise(swept.cleaned).mean_uv for swept in recent]))
        if max(amplitudes_uv[-quiet:]) < noise_uv:
            return True
        last = amplitudes_uv[-flat:]
        return max(last) < _FLAT_SHARE * amplitudes_uv[0] and max(last) - min(last) < noise_uv
