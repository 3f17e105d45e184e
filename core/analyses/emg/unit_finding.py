"""From a stretch of needle EMG to its motor units, each with a wide-band template and markers."""

from dataclasses import dataclass

import numpy as np

from core.analyses.emg.decomposition import decompose, trains
from core.analyses.emg.decomposition.spikes import Indices, at_rate
from core.analyses.emg.potentials import limits_of, measures_of
from core.analysis import Progress, no_progress
from core.entries.needle import MotorUnit, UnitDoubt
from core.errors import DawsonError
from core.trace import Samples, Trace

LONGEST_S = 40.0
_SHORTEST_S = 1.0
_SLOWEST_HZ = 2000.0
_TEMPLATE_HZ = 20_000.0
_BEFORE_MS, _AFTER_MS = 25.0, 35.0
_BASELINE_MS = 8.0  # At each end.
_SMALLEST_UV = 50.0
_LEAST_RISE_UV_MS = 120.0  # A blunter potential is a distant unit's.
_NOISIEST_UV = 12.0
_SURELY_REGULAR = 0.45
_SURE_DISCHARGES, _SLOWEST_VOLUNTARY_MS = 10, 220.0
_SAME_UNIT = 0.015  # Squared distance between two templates, as a share of their energy.


@dataclass(frozen=True, eq=False)
class Found:
    units: tuple[MotorUnit, ...]  # The largest first.
    explained: float  # The share of the spikes' energy that was sorted into trains.
    clockwork: int  # Trains left out for firing too evenly to be voluntary.


def _middle(rows: Samples) -> Samples:
    """The mean of the middle half, which other units do not disturb, and which is quieter than the median."""
    quarter = len(rows) // 4
    return np.asarray(np.sort(rows, axis=0)[quarter : len(rows) - quarter].mean(axis=0))


def _levelled(rows: Samples, edge: int) -> Samples:
    """Less the line through the middles of both ends."""
    first, last = (np.median(part, axis=-1, keepdims=True) for part in (rows[..., :edge], rows[..., -edge:]))
    return np.asarray(rows - first - (last - first) * (np.arange(rows.shape[-1]) - edge / 2) / (rows.shape[-1] - edge))


def _templates(samples: Samples, places: list[Indices], length: int, edge: int) -> list[tuple[Samples, float]]:
    """Each with its noise. The others' potentials are taken out first, so that they neither add noise nor bias it."""
    residual, span = samples.copy(), np.arange(length)
    templates, noises_uv = np.zeros((len(places), length)), np.zeros(len(places))
    for _ in range(2):
        for n, starts in enumerate(places):
            rows = _levelled(residual[starts[:, np.newaxis] + span], edge)
            change = _levelled(_middle(rows), edge)
            templates[n] += change
            for start in starts.tolist():
                residual[start : start + length] -= change
            ends = np.concatenate([templates[n, :edge], templates[n, -edge:]])
            noises_uv[n] = ends.std()
    return list(zip(templates, noises_uv.tolist(), strict=True))


def _unit(trace: Trace, times_ms: Samples, template: Samples, noise_uv: float, rate_hz: float) -> MotorUnit:
    step_ms, spike = 1000 / rate_hz, round(_BEFORE_MS * rate_hz / 1000)
    onset, end = limits_of(template, spike, rate_hz, noise_uv)
    doubt = UnitDoubt.NOISY if onset is None or end is None or noise_uv > _NOISIEST_UV else None
    if len(times_ms) < _SURE_DISCHARGES or (trains.usual_interval_ms(times_ms) or np.inf) > _SLOWEST_VOLUNTARY_MS:
        doubt = UnitDoubt.SPARSE
    elif trains.regular_share(times_ms) < _SURELY_REGULAR:
        doubt = UnitDoubt.IRREGULAR
    return MotorUnit(
        clip=trace.id,
        discharges_ms=times_ms,
        template=template,
        rate_hz=rate_hz,
        start_ms=-spike * step_ms,
        onset_ms=((spike // 2 if onset is None else onset) - spike) * step_ms,
        end_ms=((3 * spike // 2 if end is None else end) - spike) * step_ms,
        doubt=doubt,
    )


def _is_near(unit: MotorUnit) -> bool:
    span = round(unit.rate_hz / 5000)
    rise_uv_ms = np.abs(unit.template[span:] - unit.template[:-span]).max() * unit.rate_hz / span / 1000
    return bool(measures_of(unit).amplitude_uv >= _SMALLEST_UV and rise_uv_ms >= _LEAST_RISE_UV_MS)


def find_units(trace: Trace, from_s: float = 0.0, to_s: float | None = None, progress: Progress = no_progress) -> Found:
    """Times count from the trace's first sample."""
    if trace.rate_hz < _SLOWEST_HZ:
        raise DawsonError(f"At {trace.rate_hz:g} samples a second, motor unit potentials cannot be told apart.")
    first = round(from_s * trace.rate_hz)
    samples = trace.samples[first : round(min(np.inf if to_s is None else to_s, from_s + LONGEST_S) * trace.rate_hz)]
    if len(samples) < _SHORTEST_S * trace.rate_hz:
        raise DawsonError(f"Finding motor units needs at least {_SHORTEST_S:g} s of signal.")
    sorted_out = decompose(samples, trace.rate_hz, progress)
    wide, rate_hz = at_rate(samples, trace.rate_hz, _TEMPLATE_HZ)
    before, after, edge = (round(ms * rate_hz / 1000) for ms in (_BEFORE_MS, _AFTER_MS, _BASELINE_MS))
    trains_ms = [times_ms.clip(0, 1000 * (len(wide) - 1) / rate_hz) for times_ms in sorted_out.trains_ms]
    places = [np.rint(times_ms * rate_hz / 1000).astype(np.intp) for times_ms in trains_ms]
    templates = _templates(np.pad(wide, (before, after), mode="edge"), places, before + after, edge)
    units = [
        _unit(trace, times_ms + first * trace.step_ms, template, noise_uv, rate_hz)
        for times_ms, (template, noise_uv) in zip(trains_ms, templates, strict=True)
    ]
    near = [unit for unit in units if _is_near(unit)]
    voluntary = [unit for unit in near if not trains.is_clockwork(unit.discharges_ms)]
    voluntary.sort(key=lambda unit: -measures_of(unit).amplitude_uv)
    return Found(tuple(voluntary), sorted_out.explained, len(near) - len(voluntary))


def are_alike(unit: MotorUnit, other: MotorUnit) -> bool:
    """As one unit is when it is found again because the needle has not moved."""
    if unit.rate_hz != other.rate_hz:
        return False
    energies = unit.template @ unit.template + other.template @ other.template
    distance = energies - 2 * np.correlate(np.pad(unit.template, 60), other.template).max()
    return bool(distance < _SAME_UNIT * energies / 2)
