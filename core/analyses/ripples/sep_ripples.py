"""The ripple filter, and the peaks N14 to P21 against their norms."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.classifying import headline_of, mean_and_sd
from core.analyses.common.subject import RIPPLE_FILTER, Named, chosen_responses, side_by_side
from core.analyses.published import roberts
from core.analyses.ripples.epoch import CORTICAL_PEAK, NO_NOISE_ESTIMATE, PROTOCOL, Epoch, epoch_of, has_ripples
from core.analyses.ripples.ripple_filter import BAND_HZ, RATE_HZ, Window, ripple_filter
from core.analyses.ripples.ripple_peaks import Ripple, ripple_peaks
from core.analysis import Analysis, Subject, parameter
from core.errors import FieldError
from core.results import Cell, Note, Plot, Result, Series, Table, Value, number_text

_LONG_RATE_HZ, _LONG_HIGH_HZ = 10_000.0, 1500.0
_NO_NORMS = "No peak is named: the norms hold only for a median SEP at 300–2500 Hz on a 20 ms sweep."
_WINDOWS: dict[str, Window] = {"Blackman": "blackman", "flat-top": "flat-top"}


@dataclass(frozen=True)
class Options:
    low_hz: float = parameter(BAND_HZ[0], "Low cut", unit="Hz", minimum=0, maximum=11_000)
    high_hz: float | None = parameter(
        None, "High cut", unit="Hz", minimum=1, maximum=10_999, hint="Empty for 2500 Hz, or 1500 Hz on a 100 ms sweep"
    )
    window: str = parameter(
        "Blackman", "Window", choices=tuple(_WINDOWS), hint="Only the flat-topped window keeps amplitudes"
    )
    sweep: str = parameter("20 ms", "Sweep", choices=("20 ms", "100 ms"))
    delay_ms: float | None = parameter(
        None, "Start of the epoch", unit="ms", hint="Empty for the sweep's own delay, that of the arm's length, or 7 ms"
    )


def _judged(value: float | None, norm: tuple[float, float], unsteady: bool = False) -> Cell:
    if value is None:
        return Cell("not found", "muted")
    away = (value - norm[0]) / norm[1]
    sign = "" if abs(away) <= roberts.LIMIT_DEVIATIONS else "▲ " if away > 0 else "▼ "
    return Cell(f"{sign}{number_text(value, 2)}{' ?' if unsteady else ''}", "flag" if sign else "")


def _peak_table(found: dict[Named, dict[str, Ripple]]) -> Table:
    rows = []
    for name, norm in roberts.PEAKS_MS.items():
        peaks = (own.get(name) for own in found.values())
        cells = (_judged(p.latency_ms, norm, not p.steady) if p else _judged(None, norm) for p in peaks)
        rows.append((Cell(name), *cells, Cell(mean_and_sd(*norm))))
    for (first, last), norm in roberts.INTERVALS_MS.items():
        spans = (
            o[last].latency_ms - o[first].latency_ms if {first, last} <= o.keys() else None for o in found.values()
        )
        if any({first, last} <= own.keys() for own in found.values()):
            rows.append((Cell(f"{first}–{last}"), *(_judged(span, norm) for span in spans), Cell(mean_and_sd(*norm))))
    note = (
        "▲ ▼ beyond 3 SD. ? moves when the window is changed, so may be an artifact. The names are automatic, counted "
        "outward from the cortical peak. N14, N20 and P21 are missing in some healthy people."
    )
    columns = ("Peak", *(side.title or "Measured" for side in found), "Normal")
    return Table("Ripple latencies and intervals (ms)", columns, tuple(rows), note)


def _plots(side: Named, epoch: Epoch, filtered: Series, peaks: dict[str, Ripple], noise: Series | None) -> list[Plot]:
    axes, raw = ("Time (ms)", "µV, negative up"), Series(epoch.times_ms, epoch.samples, tone=side.tone)
    room_uv = 0.3 * float(np.abs(filtered.y).max())  # A name stands above a negative peak and under a positive one.
    notes = tuple(
        Note(p.latency_ms, p.amplitude_uv + room_uv * name.startswith("P"), name) for name, p in peaks.items()
    )
    ends_uv = np.array([filtered.y.min() - room_uv, np.nan, filtered.y.max() + room_uv])
    series = *([noise] if noise else []), filtered, Series(epoch.times_ms[:3], ends_uv, tone="muted")
    return [
        Plot(side.labelled("As recorded"), *axes, (raw,), invert_y=True),
        Plot(side.labelled("Ripples"), *axes, series, notes, invert_y=True),
    ]


def run(subject: Subject, options: Options) -> Result:
    is_long = options.sweep == "100 ms"
    rate_hz = _LONG_RATE_HZ if is_long else RATE_HZ
    band_hz = options.low_hz, options.high_hz or (_LONG_HIGH_HZ if is_long else BAND_HZ[1])
    if band_hz[0] >= band_hz[1]:
        raise FieldError("low_hz", "The low cut must be below the high cut.")
    window, has_norms = _WINDOWS[options.window], band_hz == BAND_HZ and not is_long
    described = f"ripple filter {band_hz[0]:g}–{band_hz[1]:g} Hz, {options.window} window"
    values: dict[str, Value] = {}
    found: dict[Named, dict[str, Ripple]] = {}
    cautions: list[str] = []
    plots, traces, clauses = [], [], {}
    sizes: dict[str, Value] = {}
    sides = chosen_responses(subject, CORTICAL_PEAK, "scalp response")
    for side in sides:
        epoch = epoch_of(subject.study, side.response, options.delay_ms, rate_hz=rate_hz, band_hz=band_hz)
        filtered = ripple_filter(epoch.samples, band_hz, window, rate_hz)
        noise = None if epoch.noise is None else ripple_filter(epoch.noise, band_hz, window, rate_hz)
        settings: dict[str, float | str] = {"low_hz": band_hz[0], "high_hz": band_hz[1], "window": window}
        traces.append(trace := epoch.derived(filtered, "Ripples", RIPPLE_FILTER, described, **settings))
        cautions += map(side.says, (*epoch.cautions, *([NO_NOISE_ESTIMATE] if noise is None else [])))
        sizes |= side.value("ripple_rms", "RMS of the ripples", float(filtered.std()), "µV")
        sizes |= {} if noise is None else side.value("noise_rms", "RMS of the noise", float(noise.std()), "µV")
        if has_norms and epoch.fits_published:
            other = ripple_filter(epoch.samples, band_hz, "flat-top" if window == "blackman" else "blackman")
            cortical_ms = epoch.cortical_ms
            found[side] = ripple_peaks(trace, replace(trace, samples=other), cortical_ms, noise) if cortical_ms else {}
            clauses[side] = _clause(found[side]) if cortical_ms else "no cortical peak is marked, so no ripple is named"
            for name, peak in found[side].items():
                values |= side.value(name, f"Ripple {name}", peak.latency_ms, "ms", 2)
        noise_series = None if noise is None else Series(epoch.times_ms, noise, "Noise", tone="muted")
        wave = Series(epoch.times_ms, filtered, f"{band_hz[0]:g}–{band_hz[1]:g} Hz", tone=side.tone or "accent")
        plots += _plots(side, epoch, wave, found.get(side, {}), noise_series)
    shrinks = " Its window is not divided out, so amplitudes shrink toward the edges." if window == "blackman" else ""
    return Result(
        title="SEP ripples",
        headline=headline_of(clauses) or _NO_NORMS,
        values=sizes | values,
        values_tabled=True,
        tables=(side_by_side(sizes, sides), *([_peak_table(found)] if any(found.values()) else [])),
        plots=tuple(plots),
        traces=tuple(traces),
        cautions=tuple(cautions),
        source=f"Zero-phase filter and norms (24 adults) of {roberts.CITATION}.{shrinks}",
    )


def _clause(peaks: dict[str, Ripple]) -> str:
    if not peaks:
        return "no ripple stands out at the cortical peak"
    beyond = sum(_judged(peak.latency_ms, roberts.PEAKS_MS[name]).tone == "flag" for name, peak in peaks.items())
    return f"{len(peaks)} of {len(roberts.PEAKS_MS)} ripples found, {beyond or 'none'} with a latency beyond 3 SD"


ANALYSIS = Analysis(
    title="SEP ripples",
    summary="Filters the scalp response to 300–2500 Hz without phase shift, and names the ripples N14 to P21.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    offered=lambda study: has_ripples(study.protocol),
)
