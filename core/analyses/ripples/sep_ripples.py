"""The ripple filter, and the peaks N14 to P21 against their norms."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.answers import Answer, answered, doubt_of, doubted, no_call
from core.analyses.common.classifying import mean_and_sd
from core.analyses.common.subject import CORTICAL_PEAK, RIPPLE_FILTER, Named, chosen_responses, side_by_side
from core.analyses.published import roberts
from core.analyses.ripples.epoch import NO_NOISE_ESTIMATE, PROTOCOL, epoch_of, has_ripples
from core.analyses.ripples.ripple_filter import BAND_HZ, RATE_HZ, Window, ripple_filter
from core.analyses.ripples.ripple_peaks import Ripple, ripple_peaks
from core.analysis import Analysis, Subject, parameter
from core.errors import FieldError
from core.measure.measure import measure
from core.results import Band, Cell, Plot, Result, Series, Table, Value, number_text

_LONG_RATE_HZ, _LONG_HIGH_HZ = 10_000.0, 1500.0
_NO_NORMS = "no peak is named, as the norms hold only for a median SEP at 300–2500 Hz on a 20 ms sweep"
_NUMBERS = {name: number for number, name in enumerate(roberts.PEAKS_MS, 1)}
_FEWEST_FOR_A_CALL = 4
_TRUST = (
    "The norms are of 24 adults (Roberts 1984), without allowance for height or age. The ripples are named "
    "automatically, and their latencies were never validated as a test."
)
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
        return Cell("–", "muted")
    away = (value - norm[0]) / norm[1]
    sign = "" if abs(away) <= roberts.LIMIT_DEVIATIONS else "▲ " if away > 0 else "▼ "
    return Cell(f"{sign}{number_text(value, 2)}{' ?' if unsteady else ''}", "flag" if sign else "")


def _peak_table(found: dict[Named, dict[str, Ripple]]) -> Table:
    """Only what was found on some side."""
    rows = []
    for name, norm in roberts.PEAKS_MS.items():
        if any(peaks := [own.get(name) for own in found.values()]):
            cells = (_judged(p.latency_ms, norm, not p.steady) if p else _judged(None, norm) for p in peaks)
            rows.append((Cell(f"{_NUMBERS[name]} ({name.lower()})"), *cells, Cell(mean_and_sd(*norm))))
    for (first, last), norm in roberts.INTERVALS_MS.items():
        spans = [
            o[last].latency_ms - o[first].latency_ms if {first, last} <= o.keys() else None for o in found.values()
        ]
        if any(spans):
            cells = (_judged(span, norm) for span in spans)
            rows.append((Cell(f"{_NUMBERS[first]} to {_NUMBERS[last]}"), *cells, Cell(mean_and_sd(*norm))))
    note = (
        f"Roberts's names are in brackets. Ripple {_NUMBERS['N19']} lies on the cortical peak, the N20 of the results "
        "table; his n20 is a later ripple. ▲ ▼ beyond 3 SD. ? moves when the window is changed, so may be an artifact. "
        "– was not found, as happens to ripples 1, 9 and 10 in some healthy people."
    )
    columns = ("Ripple", *(side.title or "Measured" for side in found), "Normal")
    return Table("Ripple latencies and intervals (ms)", columns, tuple(rows), note)


def _latency_plot(found: dict[Named, dict[str, Ripple]]) -> Plot:
    numbers, series = np.array(list(_NUMBERS.values()), dtype=np.float64), []
    for side, own in found.items():
        away = [(own[n].latency_ms - mean) / sd if n in own else np.nan for n, (mean, sd) in roberts.PEAKS_MS.items()]
        if own:
            series.append(Series(numbers, np.array(away), side.title, "line-points", side.tone or "accent"))
    return Plot(
        "Latencies (shaded: normal)",
        f"Ripple; {_NUMBERS['N19']} lies on the cortical peak",
        "SD from the normal mean",
        tuple(series),
        bands=(Band("y", -roberts.LIMIT_DEVIATIONS, roberts.LIMIT_DEVIATIONS),),
        x_ticks=tuple((float(number), str(number)) for number in _NUMBERS.values()),
    )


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
    raw, waves, noises, traces, answers = [], [], [], [], {}
    measurements = measure(subject.study)
    sizes: dict[str, Value] = {}
    sides = chosen_responses(subject, CORTICAL_PEAK, "scalp response")
    for side in sides:
        epoch = epoch_of(subject.study, side.response, options.delay_ms, rate_hz=rate_hz, band_hz=band_hz)
        filtered = ripple_filter(epoch.samples, band_hz, window, rate_hz)
        noise = None if epoch.noise is None else ripple_filter(epoch.noise, band_hz, window, rate_hz)
        settings: dict[str, float | str] = {"low_hz": band_hz[0], "high_hz": band_hz[1], "window": window}
        traces.append(trace := epoch.derived(filtered, "Ripples", RIPPLE_FILTER, described, **settings))
        cautions += map(side.says, (*epoch.cautions, *([NO_NOISE_ESTIMATE] if noise is None else [])))
        size = side.value("ripple_rms", "RMS of the ripples", float(filtered.std()), "µV")
        sizes |= doubted(size, doubt_of(measurements, side.response))
        answers[side] = Answer(_NO_NORMS)
        sizes |= {} if noise is None else side.value("noise_rms", "RMS of the noise", float(noise.std()), "µV")
        if has_norms and epoch.fits_published:
            other = ripple_filter(epoch.samples, band_hz, "flat-top" if window == "blackman" else "blackman")
            cortical_ms = epoch.cortical_ms
            found[side] = ripple_peaks(trace, replace(trace, samples=other), cortical_ms, noise) if cortical_ms else {}
            doubt = doubt_of(measurements, side.response, CORTICAL_PEAK)
            answers[side] = _answer(found[side], cortical_ms, doubt)
            for name, peak in found[side].items():
                values |= doubted(side.value(name, f"Ripple {name}", peak.latency_ms, "ms", 2), doubt)
        tone = side.tone or "accent"
        raw.append(Series(epoch.times_ms, epoch.samples, side.title, tone=tone))
        waves.append(Series(epoch.times_ms, filtered, side.title, tone=tone))
        if noise is not None:
            noises.append(Series(epoch.times_ms, noise, side.title, tone=tone))
    shrinks = " Its window is not divided out, so amplitudes shrink toward the edges." if window == "blackman" else ""
    plots = [_wave_plot("As recorded", raw)]
    if noises:
        plots.append(_wave_plot("Noise in the same band", noises))
    details = Result(
        title="SEP ripples",
        values=sizes | values,
        values_tabled=True,
        tables=(side_by_side(sizes, sides), *([_peak_table(found)] if any(found.values()) else [])),
        plots=tuple(plots),
        traces=tuple(traces),
        cautions=tuple(cautions),
        source=f"Zero-phase filter and norms (24 adults) of {roberts.CITATION}.{shrinks}",
    )
    pictures = [_latency_plot(found)] if any(found.values()) else []
    pictures.append(_wave_plot(f"Ripples, {band_hz[0]:g}–{band_hz[1]:g} Hz", waves))
    return answered(details, answers, _TRUST, pictures)


def _wave_plot(title: str, series: list[Series]) -> Plot:
    return Plot(title, "Time (ms)", "µV, negative up", tuple(series), invert_y=True)


def _answer(peaks: dict[str, Ripple], cortical_ms: float | None, doubt: str) -> Answer:
    if not cortical_ms:
        return no_call("no cortical peak is marked")
    if not peaks:
        return Answer("no ripple stands out from the noise at the cortical peak")
    if doubt:
        return no_call(doubt)
    found = f"{len(peaks)} of {len(roberts.PEAKS_MS)} ripples found"
    if beyond := sum(_judged(peak.latency_ms, roberts.PEAKS_MS[name]).tone == "flag" for name, peak in peaks.items()):
        return Answer(f"▲ {found}, {beyond} with a latency beyond 3 SD", True)
    if len(peaks) < _FEWEST_FOR_A_CALL:
        return Answer(f"only {found}, too few to judge")
    return Answer(f"{found}, none with a latency beyond 3 SD", False)


ANALYSIS = Analysis(
    title="SEP ripples",
    summary="Filters the scalp response to 300–2500 Hz without phase shift, and compares its ten ripples with norms.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    routine=True,
    offered=lambda study: has_ripples(study.protocol),
)
