"""Power spectra of any responses, averaged over trials or as a group, beside a control run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.answers import listed
from core.analyses.common.subject import Named, chosen_responses, control_runs, narrowed, side_by_side
from core.analyses.published.ramakrishnan import CITATION
from core.analysis import Analysis, Subject, parameter
from core.dsp.filters import smooth
from core.dsp.resampling import resampled
from core.dsp.spectra import Spectrum, decibels, group_average, periodogram
from core.errors import DawsonError, FieldError
from core.response import on_common_times
from core.results import Brief, Plot, Result, Series, Tone, Value, number_text, side_tone
from core.trace import Trace

_FEWEST_SAMPLES, _MOST_RESPONSES, _MOST_NAMED = 16, 16, 4
_AXES = {"absolute": "µV²/Hz", "relative": "% of the total power", "dB": "dB re 1 µV²/Hz"}
_PEAKS_BEYOND_BAND = "Peaks beyond the high cut, as published for patients, are unexplained; do not diagnose from them."


@dataclass(frozen=True)
class Options:
    scale: str = parameter("absolute", "Power", choices=tuple(_AXES))
    from_ms: float | None = parameter(None, "From", unit="ms", hint="Empty for the stimulus")
    to_ms: float | None = parameter(None, "To", unit="ms", hint="Empty for the end of the sweep")
    up_to_hz: float = parameter(3000.0, "Show up to", unit="Hz", minimum=1)
    smoothing: int = parameter(0, "Smoothing passes", minimum=0, maximum=50, hint="Of a three-point average")
    group: bool = parameter(False, "Average the responses as a group")


def _trials(side: Named, options: Options) -> tuple[Trace, Spectrum]:
    """The stretch that was analysed, and the mean of the replicates' power spectra over it."""
    base, rows = on_common_times(side.response.replicates)
    from_ms = max(base.start_ms, 0) if options.from_ms is None else options.from_ms
    span = base.between(from_ms, base.end_ms if options.to_ms is None else options.to_ms)
    if span.stop - span.start < _FEWEST_SAMPLES:
        raise FieldError(
            "from_ms", f"{side.response.label} has under {_FEWEST_SAMPLES} samples in that range; widen it."
        )
    if not np.ptp(rows[:, span], axis=1).any():
        raise DawsonError(f"{side.response.label} is flat, so it has no spectrum; untick it.")
    stretch = replace(base, samples=base.samples[span], start_ms=float(base.times_ms[span.start]))
    return stretch, periodogram(rows[:, span], base.rate_hz)


def _control(runs: Sequence[Trace], like: Trace) -> Spectrum | None:
    covering = [t for t in runs if t.start_ms - t.step_ms <= like.start_ms and like.end_ms <= t.end_ms + t.step_ms]
    rows = [resampled(trace, like.start_ms, like.rate_hz, len(like.samples)) for trace in covering]
    return periodogram(np.array(rows), like.rate_hz) if rows else None


def _curve(spectrum: Spectrum, options: Options, label: str, tone: Tone, beside: Spectrum | None = None) -> Series:
    """A control run's relative power is in the units of the response beside it, so that the two compare."""
    power = smooth(spectrum.density, options.smoothing)
    if options.scale == "relative":
        power = 100 * power / (beside or spectrum).density.sum()
    shown = spectrum.frequencies_hz <= max(options.up_to_hz, spectrum.frequencies_hz[1])
    levels = decibels(power) if options.scale == "dB" else power
    return Series(spectrum.frequencies_hz[shown], levels[shown], label, "dashed" if beside else "line", tone)


def _figures(side: Named, spectrum: Spectrum) -> dict[str, Value]:
    return (
        side.value("total_power", "Total power", spectrum.total_uv2, "µV²")
        | side.value("peak_frequency", "Peak frequency", spectrum.peak_hz, "Hz", 1)
        | side.value("median_frequency", "Median frequency", spectrum.median_hz, "Hz", 1)
    )


def _headline(sides: Sequence[Named], spectra: Sequence[Spectrum]) -> str:
    middles_hz = [spectrum.median_hz for spectrum in spectra]
    if len(sides) > _MOST_NAMED:
        span = " to ".join(dict.fromkeys(f"{hz:.0f}" for hz in (min(middles_hz), max(middles_hz))))
        return f"The median frequency, which halves the power, is {span} Hz in these {len(sides)} responses."
    named = (f"{hz:.0f} Hz ({s.title})" if s.title else f"{hz:.0f} Hz" for s, hz in zip(sides, middles_hz, strict=True))
    return f"Half of the power lies below {listed(named)}."


def run(subject: Subject, options: Options) -> Result:
    sides, study = chosen_responses(subject), narrowed(subject)
    if len(sides) > _MOST_RESPONSES and not options.group:
        raise DawsonError(
            f"{len(sides)} responses are too many to show; tick {_MOST_RESPONSES} or average them as a group."
        )
    values: dict[str, Value] = {}
    curves: dict[str, list[Series]] = {}
    spectra, cautions = [], []
    for side in sides:
        stretch, spectrum = _trials(side, options)
        spectra.append(spectrum)
        key = side.response.key
        own = curves.setdefault("" if options.group else " · ".join(filter(None, (key.site, key.channel))), [])
        if options.group:
            own.append(_curve(spectrum, options, "", "muted"))
            continue
        values |= _figures(side, spectrum)
        tone = side_tone(key.side) if key.sequence is None and not any(c.tone == key.side for c in own) else ""
        own.append(_curve(spectrum, options, side.title or "Response", tone))
        if runs := control_runs(study, side.response):
            if (control := _control(runs, stretch)) is None:
                cautions.append(side.says("the control run does not cover the same stretch, so it is left out."))
            elif control.total_uv2:
                above_db = 10 * float(np.log10(spectrum.total_uv2 / control.total_uv2))
                values |= side.value("above_control", "Power above the control run", above_db, "dB", 1)
                own.append(_curve(control, options, side.labelled("Control run"), "muted", spectrum))
    if options.group:
        mean = group_average(spectra, relative=options.scale == "relative")
        values |= _figures(Named(sides[0].response, ""), group_average(spectra))
        curves[""].append(_curve(mean, options, f"Mean of {len(spectra)}", "accent"))
    note = f" {_PEAKS_BEYOND_BAND}" if study.protocol.modality == "four-site" else ""
    plots = tuple(
        Plot(title or "Power spectrum", "Frequency (Hz)", _AXES[options.scale], tuple(series))
        for title, series in curves.items()
    )
    step_hz = max(spectrum.frequencies_hz[1] for spectrum in spectra)
    trust = (
        f"Descriptive only: no normal range is published. Frequencies come in steps of {number_text(step_hz, 1)} Hz."
    )
    if len(plots) > 2:
        trust += " The other sites and channels are in the details."
    return Result(
        title="Power spectra",
        headline=_headline(sides, spectra),
        brief=Brief(trust=trust, plots=plots[:2]),
        values=values,
        values_tabled=not options.group,
        tables=() if options.group else (side_by_side(values, sides),),
        plots=plots[2:],
        cautions=tuple(cautions),
        source=f"Each trial's mean is removed and a Tukey window applied; their power spectra are then averaged, "
        f"after {CITATION}.{note}",
    )


ANALYSIS = Analysis(
    title="Power spectra",
    summary="Absolute or relative power against frequency, averaged over trials, beside any control run.",
    options=Options,
    run=run,
)
