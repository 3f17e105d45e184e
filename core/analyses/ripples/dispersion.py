"""The Dispersion Figure of the median SEP."""

from dataclasses import dataclass

from core.analyses.common.classifying import headline_of
from core.analyses.common.subject import Named, as_recorded, chosen_responses, side_by_side
from core.analyses.published import roberts
from core.analyses.ripples.epoch import CORTICAL_PEAK, NO_NOISE_ESTIMATE, PROTOCOL, Epoch, epoch_of, has_ripples
from core.analyses.ripples.ripple_filter import DISPERSION_BAND_HZ, power_bins
from core.analyses.ripples.standard_wave import KIND, StandardWave
from core.analysis import Analysis, Subject, parameter
from core.dsp.spectra import decibels
from core.results import Band, Plot, Result, Series, Value, number_text

_SHOWN_UP_TO_HZ = 4000
_NAME, _LABEL, _DECIMALS = "dispersion", "Dispersion Figure", 4


@dataclass(frozen=True)
class Options:
    template: StandardWave | None = parameter(
        None, "Limit from", library=KIND, hint="The normals of a Standard Wave; with none, the published limit"
    )
    delay_ms: float | None = parameter(
        None, "Start of the epoch", unit="ms", hint="Empty for the sweep's own delay, that of the arm's length, or 7 ms"
    )


def _plot(side: Named, epoch: Epoch) -> Plot:
    hz, power = power_bins(epoch.samples)
    shown = hz <= _SHOWN_UP_TO_HZ
    series = [Series(hz[shown], decibels(power / power.max())[shown], "Response", tone=side.tone or "accent")]
    if epoch.noise is not None and epoch.noise.any():
        series.append(
            Series(hz[shown], decibels(power_bins(epoch.noise)[1] / power.max())[shown], "Noise", tone="muted")
        )
    axes = "Frequency (Hz)", "dB below the largest bin"
    return Plot(side.labelled("Power spectrum"), *axes, tuple(series), bands=(Band("x", *DISPERSION_BAND_HZ),))


def _clause(epoch: Epoch, limit: float | None) -> str:
    figure = f"the Dispersion Figure, {number_text(epoch.dispersion, _DECIMALS)},"
    if limit is None:
        return f"{figure} has no limit for this recording"
    if epoch.dispersion <= limit:
        return f"{figure} is within the limit"
    return (
        f"{figure} is inconclusive because of noise" if epoch.noise_explains(limit) else f"{figure} is above the limit"
    )


def run(subject: Subject, options: Options) -> Result:
    sides, template = chosen_responses(subject, CORTICAL_PEAK, "scalp response"), options.template
    recorded = [as_recorded(subject.study, side.response) for side in sides]
    cautions = template.provenance.admit(template.title, subject.study, recorded) if template else []
    limit = template.dispersion_limit if template else roberts.DISPERSION_LIMIT
    epochs = {side: epoch_of(subject.study, side.response, options.delay_ms) for side in sides}
    values: dict[str, Value] = {}
    for side, epoch in epochs.items():
        values |= side.value(_NAME, _LABEL, epoch.dispersion, "", _DECIMALS)
        values |= side.value("noise_part", "Part due to noise", epoch.noise_dispersion, "", _DECIMALS, "unknown")
        cautions += map(side.says, (*epoch.cautions, *([NO_NOISE_ESTIMATE] if epoch.noise is None else [])))
    largest = {_NAME: Value(max(epoch.dispersion for epoch in epochs.values()), "", f"Largest {_LABEL}", _DECIMALS)}
    values["limit"] = Value(limit, "", f"{'Laboratory' if template else 'Published'} limit, mean + 3 SD", _DECIMALS)
    whose = f"{template.title}: {template.provenance.text}." if template else "The published limit (23 adults) belongs"
    whose += "" if template else " to the original equipment; a Standard Wave gives the laboratory's own."
    return Result(
        title=_LABEL,
        headline=headline_of(
            {s: _clause(e, limit if template or e.fits_published else None) for s, e in epochs.items()}
        ),
        values=largest | values,
        values_tabled=True,
        tables=(side_by_side(values, sides),),
        plots=tuple(_plot(side, epoch) for side, epoch in epochs.items()),
        cautions=tuple(cautions),
        source=f"Method of {roberts.CITATION}. {whose}",
    )


ANALYSIS = Analysis(
    title="SEP Dispersion Figure",
    summary="The power of the unfiltered scalp response at 1000–2500 Hz, relative to its strongest frequency.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    offered=lambda study: has_ripples(study.protocol),
)
