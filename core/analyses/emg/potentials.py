"""The potential of each motor unit, and what is measured on it."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.emg.interference import turns_in
from core.entries.needle import MotorUnit
from core.trace import Samples

PHASE_UV = 20.0  # A smaller excursion is no phase.
TURN_UV = 25.0
MOST_SIMPLE_PHASES = 4
_QUIET_MS = 2.5  # For this long the signal must stay at the baseline. A spike beyond that is a satellite.
_QUIET_UV = 10.0  # A tenth of a division at 100 µV, where duration is judged by eye.
_AFTERWAVE_UV = 25.0  # A level this near the baseline that hardly changes is the low cut's doing.


@dataclass(frozen=True, kw_only=True)
class Measures:
    amplitude_uv: float
    duration_ms: float
    area_uv_ms: float
    phases: int
    turns: int

    @property
    def thickness_ms(self) -> float:
        return self.area_uv_ms / self.amplitude_uv if self.amplitude_uv else 0.0

    @property
    def size_index(self) -> float:
        """Sonoo and Stålberg (1993), with the amplitude in mV."""
        return float(2 * np.log10(max(self.amplitude_uv, 1) / 1000) + self.thickness_ms)

    @property
    def polyphasic(self) -> bool:
        return self.phases > MOST_SIMPLE_PHASES


def times_ms(unit: MotorUnit) -> Samples:
    return unit.start_ms + np.arange(len(unit.template), dtype=np.float64) * 1000 / unit.rate_hz


def phases_in(samples: Samples) -> int:
    signs = np.sign(samples[np.abs(samples) >= PHASE_UV])
    return int(np.count_nonzero(np.diff(signs))) + 1 if len(signs) else 0


def measures_of(unit: MotorUnit) -> Measures:
    """Between its markers."""
    first, last = (round((ms - unit.start_ms) * unit.rate_hz / 1000) for ms in (unit.onset_ms, unit.end_ms))
    within = unit.template[first : max(last, first + 1) + 1]
    return Measures(
        amplitude_uv=float(np.ptp(within)),
        duration_ms=unit.end_ms - unit.onset_ms,
        area_uv_ms=float(np.abs(within).sum() * 1000 / unit.rate_hz),
        phases=phases_in(within),
        # Both ends are at the baseline, so that the first and the last peak count.
        turns=len(turns_in(np.pad(within, 1), TURN_UV)),
    )


def limits_of(template: Samples, spike: int, rate_hz: float, noise_uv: float) -> tuple[int | None, int | None]:
    """The samples of the onset and the end: outward from the spike, where the first quiet stretch begins."""
    width, smoothing = max(round(_QUIET_MS * rate_hz / 1000), 2), max(round(rate_hz / 2500), 1)
    smooth = np.convolve(template, np.ones(smoothing) / smoothing, mode="same")
    quiet_uv = max(_QUIET_UV, 2.5 * noise_uv)
    stretches = np.lib.stride_tricks.sliding_window_view(smooth, width)
    level = np.abs(stretches).max(axis=1)
    is_flat = (np.ptp(stretches, axis=1) < 1.5 * quiet_uv) & (level < quiet_uv + _AFTERWAVE_UV)
    starts, is_quiet = np.arange(len(level)), level < quiet_uv
    before, after = starts[is_quiet & (starts + width <= spike)], starts[(is_quiet | is_flat) & (starts > spike)]
    return int(before[-1]) + width - 1 if len(before) else None, int(after[0]) if len(after) else None


def with_marker(unit: MotorUnit, marker: str, time_ms: float) -> MotorUnit:
    """`marker` is “onset” or “end”. It stops short of the other one and of the template's ends."""
    times, step_ms = times_ms(unit), 1000 / unit.rate_hz
    if marker == "onset":
        return replace(unit, onset_ms=float(np.clip(time_ms, times[0], unit.end_ms - step_ms)), by_person=True)
    return replace(unit, end_ms=float(np.clip(time_ms, unit.onset_ms + step_ms, times[-2])), by_person=True)
