"""Faults of the amplifier or the converter: clipping, wrap-round, and stretches without a signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from core.measure.curves import quantile
from core.measure.markers.compound import resting_level_uv
from core.measure.remembered import remembered
from core.measure.settings import checks as settings
from core.trace import Samples, Trace

Span = tuple[float, float]


@dataclass(frozen=True)
class Damage:
    kind: Literal["clipped", "clipped sweeps", "wrapped", "flat"]
    from_ms: float
    to_ms: float


def _runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first index of each, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def holds_noise(steps: Samples) -> bool:
    rising = steps[steps != 0] > 0
    return int(np.count_nonzero(rising[1:] != rising[:-1])) >= settings.FEWEST_TURNS


def _converter_step_uv(sizes: Samples) -> float:
    """The least step between samples; a usual one where the trace is so coarse that it often stands still."""
    is_coarse = np.count_nonzero(np.diff(sizes == 0)) >= 2 * settings.FEWEST_TURNS
    return quantile(sizes[sizes > 0], 0.5 if is_coarse else 0)


def _hard_tops(upright: Samples, step_uv: float) -> Iterator[tuple[int, int]]:
    """Level stretches at the highest value, which the trace meets too steeply for rounding to explain them."""
    at_top = upright == upright.max()
    for first, after in _runs(at_top) if np.count_nonzero(at_top) >= settings.FEWEST_CLIPPED else ():
        if after - first >= settings.FEWEST_CLIPPED:
            reach = max((after - first) // 2, 1)
            beside = upright[max(first - reach, 0) : after + reach]
            if upright[first] - beside.min() > settings.CLIPPED_STEPS * step_uv:
                yield first, after


def _soft_top(upright: Samples) -> Iterator[tuple[int, int]]:
    """A top that is too broad for its flanks: it was clipped before filtering, averaging or added noise."""
    top = int(upright.argmax())
    near, far = (upright >= (1 - depth) * upright[top] for depth in settings.SOFT_TOP)
    if np.count_nonzero(near) >= settings.FEWEST_SOFT:
        first, after = next(run for run in _runs(far) if run[0] <= top < run[1])
        level = first + np.flatnonzero(near[first:after])
        if len(level) >= max(settings.FEWEST_SOFT, settings.SOFT_WIDTHS * (after - first)) and after < len(upright):
            yield int(level[0]), int(level[-1]) + 1


def _clipped(values: Samples, step_uv: float, *, compound: bool) -> Iterator[tuple[int, int]]:
    range_uv = float(np.ptp(values))
    for upright in (values, -values):
        if upright.max() > settings.LEAST_RAIL * range_uv:
            yield from list(_hard_tops(upright, step_uv)) or (_soft_top(upright) if compound else ())


def _wrapped(values: Samples, sizes: Samples) -> NDArray[np.intp]:
    jumps = np.flatnonzero(sizes > settings.WRAP_JUMP * np.ptp(values))
    if not len(jumps):
        return jumps
    crossing = np.minimum(np.abs(values[jumps]), np.abs(values[jumps + 1])) > settings.LEAST_RAIL * sizes[jumps]
    crossing &= values[jumps] * values[jumps + 1] < 0
    beside = np.maximum(sizes[np.maximum(jumps - 1, 0)], sizes[np.minimum(jumps + 1, len(sizes) - 1)])
    crossing &= beside < settings.WRAP_BESIDE * sizes[jumps]
    return jumps[crossing & (sizes[jumps] > settings.WRAP_OVER_STEPS * quantile(sizes, 0.9))]


def _flat(steps: Samples, step_uv: float) -> Iterator[tuple[int, int]]:
    repeats, least = steps == 0, max(settings.FEWEST_FLAT, settings.LEAST_FLAT * len(steps))
    if np.count_nonzero(repeats) < least:
        return
    runs = [(first, after) for first, after in _runs(repeats) if after - first >= least]
    length = sum(after - first for first, after in runs)
    if np.count_nonzero(repeats) - length <= settings.MOST_REPEATS * (len(steps) - length) and holds_noise(steps):
        for first, after in runs:
            if np.abs(steps[max(first - 2, 0) : after + 2]).max() > settings.CLIPPED_STEPS / 2 * step_uv:
                yield first, after + 1


def _has_clipped_sweeps(sweeps: Samples) -> bool:
    for rail in (sweeps.max(), sweeps.min()):
        reaching = np.count_nonzero(sweeps == rail, axis=1) >= settings.FEWEST_CLIPPED
        if rail and np.count_nonzero(reaching) > max(settings.CLIPPED_SWEEPS * len(sweeps), 1):
            return True
    return False


@remembered
def damage_of(lone: Sequence[Trace], span_ms: Span, compound: bool) -> tuple[Damage, ...]:
    """Of one trace, within the time that is measured."""
    trace = lone[0]
    window = trace.between(*span_ms)
    if window.stop - window.start < settings.FEWEST_FLAT:
        return ()

    def spanning(first: int, after: int) -> Span:
        from_ms = trace.start_ms + (window.start + first) * trace.step_ms
        return from_ms, from_ms + (after - 1 - first) * trace.step_ms

    values = trace.samples[window] - resting_level_uv(trace)
    steps = np.diff(values)
    if not steps.any():
        return (Damage("flat", *spanning(0, len(values))),)
    sizes = np.abs(steps)
    step_uv = _converter_step_uv(sizes)
    clipped = list(_clipped(values, step_uv, compound=compound))
    found = [Damage("clipped", *spanning(*run)) for run in clipped]
    if len(jumps := _wrapped(values, sizes)):
        found.append(Damage("wrapped", *spanning(int(jumps[0]), int(jumps[-1]) + 2)))
    found += [Damage("flat", *spanning(*run)) for run in _flat(steps, step_uv) if run not in clipped]
    if trace.single_sweeps is not None and _has_clipped_sweeps(trace.single_sweeps[:, window]):
        found.append(Damage("clipped sweeps", *spanning(0, len(values))))
    return tuple(found)
