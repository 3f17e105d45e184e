"""Pictures of an array and of what a method did to a trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.analyses.artifact.array import NerveArray
from core.results import Band, Image, Note, Plot, Series, Tone, number_text, side_tone
from core.trace import Samples, Trace

_TIME = "Time (ms)"
_SPECTRUM_RANGE_DB = 50
_SPECTRUM_KHZ = 10.0
_WAVENUMBERS = 96


def voltage_unit(largest_uv: float) -> tuple[float, str]:
    return (1000.0, "mV") if largest_uv >= 2000 else (1.0, "µV")


def _within(values: Samples, low: float, high: float) -> Samples:
    """The part of a curve that fits; it runs up to the edge and breaks off there."""
    inside = (values >= low) & (values <= high)
    return np.where(np.convolve(inside, np.ones(3), "full")[1:-1] > 0, np.clip(values, low, high), np.nan)


def _voltage_label(unit: str, negative_up: bool) -> str:
    return f"{unit}, {'negative' if negative_up else 'positive'} up"


def raw_plot(raw: Sequence[Trace], cleaned: Sequence[Trace], negative_up: bool, bands: Sequence[Band] = ()) -> Plot:
    """The recording at a scale that holds all of its artifact, with what a method took out of it."""
    scale, unit = voltage_unit(max(float(np.abs(trace.samples).max()) for trace in raw))
    series = [Series.joined([(trace.times_ms, trace.samples / scale) for trace in raw], "Raw", "muted")]
    if cleaned:
        removed = [(r.times_ms, (r.samples - c.samples) / scale) for r, c in zip(raw, cleaned, strict=True)]
        series.append(replace(Series.joined(removed, "Removed as artifact", "flag"), style="dashed"))
    title = f"Raw: {raw[0].label}" if len(raw) == 1 and raw[0].label else "Raw"
    return Plot(
        title, _TIME, _voltage_label(unit, negative_up), tuple(series), bands=tuple(bands), invert_y=negative_up
    )


def shared_range(curves: Sequence[Samples]) -> tuple[float, float]:
    low, high = min(float(curve.min()) for curve in curves), max(float(curve.max()) for curve in curves)
    return low - 0.25 * (high - low), high + 0.25 * (high - low)


def cleaned_plot(
    title: str,
    raw: Sequence[Trace],
    cleaned: Sequence[Trace],
    negative_up: bool,
    truth: Samples | None = None,
    range_uv: tuple[float, float] | None = None,
) -> Plot:
    """At the response's scale, over as much of the raw trace as fits."""
    low, high = range_uv or shared_range([trace.samples for trace in cleaned] + ([] if truth is None else [truth]))
    scale, unit = voltage_unit(max(-low, high))

    def curves(traces: Sequence[Trace]) -> list[tuple[Samples, Samples]]:
        return [(trace.times_ms, _within(trace.samples, low, high) / scale) for trace in traces]

    series = [Series.joined(curves(raw), "Raw", "muted")]
    sides = dict.fromkeys(trace.side for trace in cleaned)
    for side in sides:
        own = curves([trace for trace in cleaned if trace.side == side])
        if side and len(sides) > 1:
            series.append(Series.joined(own, f"Cleaned, {side}", side_tone(side)))
        else:
            series.append(Series.joined(own, "Cleaned", "accent"))
    if truth is not None:
        series.append(Series(cleaned[0].times_ms, truth / scale, "True response", "dashed", "flag"))
    # Unseen, so that plots which share a range are drawn to one scale.
    series.append(Series(np.full(3, cleaned[0].start_ms), np.array([low, np.nan, high]) / scale, tone="muted"))
    return Plot(title, _TIME, _voltage_label(unit, negative_up), tuple(series), invert_y=negative_up)


def waterfall(title: str, array: NerveArray, rows: Samples, from_ms: float, negative_up: bool, tone: Tone) -> Plot:
    """First position on top, scaled to what follows `from_ms`; the spike is cut off at the edge of its row."""
    times_ms, offsets_mm = array.centre.times_ms, array.offsets_mm
    after = rows[:, times_ms >= min(from_ms, times_ms[-1])]
    uv_per_row = float(np.ptp(after, axis=1).max()) / 1.6 or 1.0
    deflections = np.clip((rows - np.median(after, axis=1, keepdims=True)) / uv_per_row, -1.8, 1.8)
    heights = offsets_mm[:, None] + array.spacing_mm * deflections * (1 if negative_up else -1)
    scale, unit = voltage_unit(uv_per_row)
    return Plot(
        title,
        _TIME,
        f"{number_text(uv_per_row / scale)} {_voltage_label(f'{unit} a row', negative_up)}",
        (Series.joined([(times_ms, height) for height in heights], "", tone),),
        invert_y=True,
        y_ticks=tuple(zip(offsets_mm.tolist(), array.names, strict=True)),
    )


def spectrum_plot(title: str, array: NerveArray, rows: Samples, cutoff_m_s: float) -> Plot:
    """A wave of one velocity is a line through the origin; what does not travel lies along wavenumber zero."""
    frequencies_khz = np.fft.rfftfreq(2 * rows.shape[1], array.centre.step_ms)
    frequencies_khz = frequencies_khz[frequencies_khz <= _SPECTRUM_KHZ]
    tapered = rows * np.hanning(len(rows) + 2)[1:-1, None]
    over_time = np.fft.rfft(tapered, 2 * rows.shape[1])[:, : len(frequencies_khz)]
    limit = 500 / array.spacing_mm
    wavenumbers = limit * ((2 * np.arange(_WAVENUMBERS) + 1) / _WAVENUMBERS - 1)
    sizes = np.abs(np.exp(2j * np.pi * np.outer(wavenumbers, array.offsets_mm / 1000)) @ over_time)
    decibels = 20 * np.log10(np.maximum(sizes / (sizes.max() or 1), 10 ** (-_SPECTRUM_RANGE_DB / 20)))
    top_khz = float(frequencies_khz[-1]) or _SPECTRUM_KHZ
    edge_khz = min(top_khz, limit * cutoff_m_s / 1000)
    edge = 1000 * edge_khz / cutoff_m_s
    outline = np.array([edge_khz, 0, edge_khz]), np.array([edge, 0, -edge])
    return Plot(
        title,
        f"Frequency (kHz); shades span {_SPECTRUM_RANGE_DB} dB",
        "Wavenumber (cycles/m)",
        (Series(*outline, f"Edge of the pass region, {cutoff_m_s:.4g} m/s", "dashed", "flag"),),
        notes=(
            Note(0.12 * top_khz, 0.75 * limit, "passed"),
            Note(0.12 * top_khz, -0.9 * limit, "passed"),
            Note(0.88 * edge_khz, -0.07 * limit, "stopped"),
        ),
        image=Image(decibels, (0, top_khz), (-limit, limit)),
    )
