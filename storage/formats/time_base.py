"""From a column of times, which may be rounded, incomplete or uneven, to evenly spaced samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.caution import Caution
from core.errors import DawsonError, FieldError
from core.recording import LONGEST_SWEEP_S, MENDED
from core.trace import Samples
from storage.formats.reading import ReadOptions, checked_rate
from storage.tables.cells import MS_PER_UNIT, plain_unit

_RATE_TOLERANCE = 0.01
_CLOCK_STAMP = 1e9  # Seconds since 1970, passed in 2001.
_MOST_RESAMPLED = 5000  # Longer tables come from a sample clock, whose times are merely stamped badly.
_MOST_LOST_ROWS = 0.2


@dataclass(frozen=True)
class TimeBase:
    rate_hz: float
    start_ms: float | None  # None if the times are not counted from a stimulus.
    place: Callable[[Samples], Samples] = np.asarray  # From a value a row to a value a sample.
    sample_of: Callable[[int], int] = int  # From a row to its sample.


def _typical_step(times: Samples) -> float:
    """Over many rows at once, because single steps suffer from rounding."""
    lag = max(len(times) // 200, 1)
    steps = (times[lag:] - times[:-lag]) / lag
    return float(np.median(steps[np.isfinite(steps)])) if np.isfinite(steps).any() else 0.0


def looks_like_time(values: Samples) -> bool:
    """Rising nearly throughout, which no recorded response does."""
    steps = np.diff(values[np.isfinite(values)])
    is_coarse = (steps >= 0).all() and (steps > 0).sum() >= max(0.05 * len(steps), 8)  # Rounded to several samples.
    return len(steps) >= 2 and bool(is_coarse or ((steps >= 0).mean() >= 0.9 and (steps > 0).mean() >= 0.5))


def counts_samples(values: Samples) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def time_unit_of(times: Samples, stated: str, options: ReadOptions, warnings: list[str]) -> str:
    """The user's unit, else the file's, else the only one that agrees with the user's rate or with a calendar."""
    given = plain_unit(options.time_unit or "")
    if given != stated and {given, stated} <= MS_PER_UNIT.keys():
        warnings.append(f"It states its times in {stated}, but they were taken as {given} as asked.")
    for unit in (given, stated):
        if unit in MS_PER_UNIT:
            return unit
    step = _typical_step(times)
    for unit in ("s", "ms", "us"):
        if options.rate_hz and math.isclose(step * MS_PER_UNIT[unit] * options.rate_hz, 1000, rel_tol=0.1):
            return unit
        if 1 <= np.nanmin(times, initial=np.inf) * MS_PER_UNIT[unit] / 1000 / _CLOCK_STAMP < 4:
            return unit
    raise FieldError("time_unit", f"Its times, in steps of {step:.3g}, have no unit; choose one.")


def untimed(options: ReadOptions, stated_rate_hz: float | None = None) -> TimeBase:
    if not (rate_hz := stated_rate_hz or options.rate_hz):
        raise FieldError("rate_hz", "It gives neither times nor a sampling rate; enter the rate.")
    return TimeBase(checked_rate(rate_hz), None)


def _even_rate_hz(samples: Samples, times_ms: Samples) -> float | None:
    """The roundest rate that the times allow, if they lie on one line."""
    step_ms, intercept_ms = np.polyfit(samples, times_ms - times_ms[0], 1)
    error_ms = np.abs(times_ms - times_ms[0] - intercept_ms - step_ms * samples).max()
    steps_ms = np.diff(times_ms)
    rounding_ms = steps_ms[steps_ms > 0].min() if step_ms > 0 and steps_ms.min() == 0 else 0.0  # Times repeat.
    if step_ms <= 0 or error_ms > 0.51 * max(step_ms, rounding_ms):
        return None
    doubt = max(min(2 * error_ms, 0.1 * step_ms) / (step_ms * samples[-1]), 1e-11)
    rounded = (float(f"{1000 / step_ms:.{digits}g}") for digits in range(1, 13))
    return next(rate for rate in rounded if abs(rate * step_ms / 1000 - 1) <= doubt)


def _with_lost_rows(times_ms: Samples, warnings: list[str]) -> TimeBase | None:
    timed = np.flatnonzero(np.isfinite(times_ms))
    steps_ms = np.diff(times_ms[timed])
    usual = steps_ms[np.abs(steps_ms - np.median(steps_ms)) < 0.4 * np.median(steps_ms)]
    if not len(usual) or steps_ms.min() <= 0:
        return None
    samples = np.concatenate([[0], np.cumsum(np.round(steps_ms / usual.mean()))])
    lost = samples[-1] + 1 - len(timed)
    if np.diff(samples).min() < 1 or lost > max(_MOST_LOST_ROWS * len(timed), 1):
        return None
    rate_hz = _even_rate_hz(samples, times_ms[timed])
    if rate_hz is None or np.abs(steps_ms * rate_hz / 1000 - np.diff(samples)).max() > 0.3:
        return None
    after_ms = times_ms[timed[np.argmax(np.diff(samples) > 1)]]
    if lost:
        warnings.append(
            Caution(
                f"The times show that rows are missing: {lost:.0f}, the first after {after_ms:g} ms.",
                MENDED,
                "lost rows",
            )
        )

    def place(values: Samples) -> Samples:
        placed = np.full(int(samples[-1]) + 1, np.nan)
        placed[samples.astype(np.int64)] = values[timed]
        return placed

    return TimeBase(rate_hz, float(times_ms[timed[0]]), place, lambda row: round(np.interp(row, timed, samples)))


def _resampled(times_ms: Samples, options: ReadOptions, warnings: list[str]) -> TimeBase:
    """Straight lines between the points, which never overshoot them."""
    timed = np.flatnonzero(np.isfinite(times_ms))
    order = timed[np.argsort(times_ms[timed], kind="stable")]
    ordered_ms = times_ms[order]
    span_ms = ordered_ms[-1] - ordered_ms[0]
    if np.median(np.diff(ordered_ms)) <= 0:
        raise DawsonError("Its times repeat, so it holds several traces one under another; put them side by side.")
    rate_hz = checked_rate(options.rate_hz or float(f"{4000 / np.median(np.diff(ordered_ms)):.1g}"))
    if span_ms * rate_hz / 1000 > 100 * _MOST_RESAMPLED:
        raise DawsonError("Some of its times lie far from the rest; check the time column for a mistyped cell.")
    grid_ms = ordered_ms[0] + np.arange(int(span_ms * rate_hz / 1000) + 1) * 1000 / rate_hz
    warnings.append(
        Caution(
            f"The samples are unevenly spaced; they were put in order and resampled at {rate_hz:g} Hz.",
            MENDED,
            "uneven times",
        )
    )

    def place(values: Samples) -> Samples:
        known = np.isfinite(values[order])
        if not known.any():
            return np.full(len(grid_ms), np.nan)
        return np.asarray(np.interp(grid_ms, ordered_ms[known], values[order][known], left=np.nan, right=np.nan))

    return TimeBase(rate_hz, float(grid_ms[0]), place, lambda row: int(np.searchsorted(grid_ms, times_ms[row])))


def _by_times(times_ms: Samples, options: ReadOptions, warnings: list[str]) -> TimeBase:
    timed = np.flatnonzero(np.isfinite(times_ms))
    if len(timed) < 2 or np.abs(times_ms[timed]).max() > 1e15:
        raise DawsonError("It needs at least two rows, each with a possible time.")
    steps_ms = np.diff(times_ms[timed]) / np.diff(timed)
    rate_hz = _even_rate_hz(timed.astype(np.float64), times_ms[timed])
    # One lost row in a short table bends the line by less than a step, so look for that first.
    # Rounding makes long steps too, but many, and leaves the times on their line.
    may_lack_rows = rate_hz is None or 0 < (steps_ms * rate_hz > 1700).sum() <= 2
    # In a long recording the stamps of a busy computer jump though no sample was lost; a given rate says so.
    rate_rules = options.rate_hz is not None and len(times_ms) > max(LONGEST_SWEEP_S * options.rate_hz, _MOST_RESAMPLED)
    if may_lack_rows and not rate_rules and (with_holes := _with_lost_rows(times_ms, warnings)):
        return with_holes
    if rate_hz:
        return TimeBase(rate_hz, float(times_ms[timed[0]] - 1000 * timed[0] / rate_hz))
    if len(times_ms) <= _MOST_RESAMPLED:
        return _resampled(times_ms, options, warnings)
    if options.rate_hz is None:
        near = f" (about {1000 / step_ms:.4g} Hz)" if (step_ms := _typical_step(times_ms)) > 0 else ""
        raise FieldError("rate_hz", f"Its times jump or jitter; enter the true sampling rate{near}.")
    warnings.append(
        f"The times are uneven (steps of up to {steps_ms.max():.3g} ms); "
        f"the rows were taken as consecutive samples at {options.rate_hz:g} Hz."
    )
    return TimeBase(options.rate_hz, float(times_ms[timed[0]]))


def time_base(times_ms: Samples, options: ReadOptions, warnings: list[str]) -> TimeBase:
    base = _by_times(times_ms, options, warnings)
    rate_hz = checked_rate(base.rate_hz)
    if options.rate_hz and math.isclose(options.rate_hz, rate_hz, rel_tol=_RATE_TOLERANCE):
        rate_hz = options.rate_hz
    is_calendar = (base.start_ms or 0) >= 1000 * _CLOCK_STAMP
    return TimeBase(rate_hz, None if is_calendar else base.start_ms, base.place, base.sample_of)
