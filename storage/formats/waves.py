"""Series of numbers from a table or an array, made into traces or into a continuous recording."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.anatomy.scalp import is_scalp_channel
from core.errors import DawsonError, FieldError
from core.ingest.labels import as_labelled, distinct, level_in
from core.ingest.triggers import is_trigger_name, triggers_in
from core.recording import LONGEST_SWEEP_S, MICROVOLTS, Continuous, Event, Recording
from core.trace import Acquisition, Samples, Trace
from storage.formats.binary import loaded_signal, unit_and_scale
from storage.formats.holes import at_sample, bridged
from storage.formats.limits import MOST_CHANNELS, MOST_TRACES
from storage.formats.reading import ReadOptions
from storage.formats.time_base import TimeBase
from storage.tables.limits import check_limit

_FEW_TRACES = 16
_CLEARLY_LONGER = 8
_JUDGED_SAMPLES = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Wave:
    label: str
    values: Samples  # NaN where empty or damaged.
    unit: str = ""
    base: TimeBase
    place: Callable[[int], str] = at_sample  # Words a value's position in the file.
    level: float | None = None  # Where the label does not give it.
    site: str = ""
    channel: str = ""
    acquisition: Acquisition = field(default_factory=Acquisition)
    ends_empty: bool = True  # NaN at either end is a shorter trace, not damage.


def _roughness(matrix: Samples) -> float:
    """Mean squared step along the rows, against their variance: 2 for noise, near 0 for a smooth wave."""
    part = np.clip(np.nan_to_num(matrix[:_JUDGED_SAMPLES, :_JUDGED_SAMPLES]), -1e100, 1e100)
    return float(np.mean(np.diff(part) ** 2) / (part.var(axis=1).mean() or 1.0))


def traces_lie_in_rows(matrix: Samples, options: ReadOptions) -> bool:
    """Decided without asking only where one side is far longer and the numbers are smoother along it."""
    if options.layout:
        return options.layout == "rows"
    rows, columns = matrix.shape
    along = matrix if columns > rows else matrix.T
    few, many = along.shape
    if few == 1 or (many >= _CLEARLY_LONGER * few and (few < _FEW_TRACES or _roughness(along) < _roughness(along.T))):
        return bool(columns > rows)
    raise FieldError(
        "layout",
        f"Its {rows} rows and {columns} columns could hold a trace a row or a trace a column; say which.",
    )


def trace_of(wave: Wave, options: ReadOptions, warnings: list[str]) -> Trace:
    values = wave.base.place(wave.values) * options.uv_per(wave.unit, f"“{wave.label}”")
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2:
        raise DawsonError(f"“{wave.label}” holds fewer than two samples.")
    first, last = int(known[0]), int(known[-1])
    if not wave.ends_empty:
        warnings.append(f"“{wave.label}” starts or ends with a damaged cell, which was left out.")
    start_ms = options.start_ms if wave.base.start_ms is None else wave.base.start_ms
    level, level_unit = level_in(wave.label)
    trace = Trace(
        samples=bridged(values[first : last + 1], wave.label, lambda index: wave.place(first + index), warnings),
        rate_hz=wave.base.rate_hz,
        start_ms=(start_ms or 0.0) + 1000 * first / wave.base.rate_hz,
        label=wave.label,
        site=wave.site,
        channel=wave.channel or (wave.label if is_scalp_channel(wave.label) else ""),
        level=wave.level if level is None else level,
        level_unit=level_unit,
        acquisition=replace(wave.acquisition, stimulus_time_known=start_ms is not None),
    )
    return as_labelled(trace)


def _continuous(
    waves: Sequence[Wave], events: Sequence[Event], options: ReadOptions, warnings: list[str]
) -> Continuous:
    check_limit(len(waves), MOST_CHANNELS, "channels")
    signals = []
    for wave, label in zip(waves, distinct([wave.label for wave in waves]), strict=True):
        unit, scale = unit_and_scale(wave.unit, options, label)
        values = wave.base.place(wave.values) * (scale if unit else options.uv_per("", f"“{label}”"))
        if len(holes := np.flatnonzero(np.isnan(wave.values))):
            warnings.append(
                f"“{label}” has empty or damaged samples, which stay missing: "
                f"{len(holes)}, the first {wave.place(int(holes[0]))}."
            )
        signals.append(loaded_signal(label, unit, wave.base.rate_hz, values))
    return Continuous(tuple(signals), tuple(events))


def _holds_triggers(wave: Wave) -> bool:
    if not is_trigger_name(wave.label):
        return False
    return len(triggers_in(loaded_signal(wave.label, MICROVOLTS, wave.base.rate_hz, wave.values))) > 2


def recording_of(
    name: str, waves: Sequence[Wave], options: ReadOptions, warnings: list[str], events: Sequence[Event] = ()
) -> Recording:
    """With triggers, or longer than any sweep, the waves are a continuous recording."""
    if not waves:
        raise DawsonError("It holds no column or row of samples.")
    check_limit(len(waves), MOST_TRACES, "traces")
    if (
        events
        or any(map(_holds_triggers, waves))
        or max(len(wave.values) / wave.base.rate_hz for wave in waves) > LONGEST_SWEEP_S
    ):
        continuous = _continuous(waves, events, options, warnings)
        simulated = any("simulated" in wave.label.lower() for wave in waves)
        return Recording(format=name, continuous=continuous, warnings=tuple(warnings), simulated=simulated)
    traces = tuple(trace_of(wave, options, warnings) for wave in waves)
    return Recording(format=name, traces=traces, warnings=tuple(warnings))
