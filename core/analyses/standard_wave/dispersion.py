"""The Dispersion Figure of the median SEP."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.analyses.common.answers import Answer, answered, doubt_of, doubted, no_call
from core.analyses.common.group_plots import among_plot
from core.analyses.common.subject import CORTICAL_PEAK, Named, as_recorded, chosen_responses, side_by_side
from core.analyses.published import roberts
from core.analyses.ripples.epoch import NO_NOISE_ESTIMATE, PROTOCOL, Epoch, epoch_of, has_ripples
from core.analyses.ripples.ripple_filter import power_bins
from core.analyses.standard_wave.template import KIND, StandardWave, is_of_ripples
from core.analysis import Analysis, Subject, parameter
from core.dsp.spectra import decibels
from core.errors import DawsonError
from core.measure.measure import measure
from core.results import Plot, Result, Series, Value, number_text

_SHOWN_UP_TO_HZ = 4000
_EVIDENCE = (
    "A weak test, easily raised by noise: Roberts (1984) found 7 of 25 people with multiple sclerosis and flagged 1 of "
    "23 normals, so a low figure clears nobody."
)
_NAME, _LABEL, _DECIMALS = "dispersion", "Dispersion Figure", 4


@dataclass(frozen=True)
class Options:
    template: StandardWave | None = parameter(
        None,
        "Limit from",
        library=KIND,
        accepts=is_of_ripples,
        hint="The normals of a Standard Wave; with none, the published limit",
    )
    delay_ms: float | None = parameter(
        None, "Start of the epoch", unit="ms", hint="Empty for the sweep's own delay, that of the arm's length, or 7 ms"
    )


def _spectra(epochs: Mapping[Named, Epoch]) -> Plot:
    series = []
    for side, epoch in epochs.items():
        hz, power = power_bins(epoch.samples)
        shown, tone = hz <= _SHOWN_UP_TO_HZ, side.tone or "accent"
        series.append(Series(hz[shown], decibels(power / power.max())[shown], side.title or "Response", tone=tone))
        if epoch.noise is not None and epoch.noise.any():
            noise_db = decibels(power_bins(epoch.noise)[1] / power.max())
            series.append(Series(hz[shown], noise_db[shown], side.labelled("noise"), "dashed", tone))
    return Plot("Power spectrum; the figure sums 1000–2500 Hz", "Frequency (Hz)", "dB below the peak", tuple(series))


def _answer(epoch: Epoch, limit: float | None, fault: str) -> Answer:
    figure = f"the Dispersion Figure, {number_text(epoch.dispersion, _DECIMALS)},"
    if fault:
        return no_call(fault)
    if limit is None:
        return Answer(f"{figure} has no limit for this recording")
    if epoch.noise_explains(limit):
        return Answer(f"{figure} is inconclusive because of noise; record more sweeps")
    if epoch.dispersion > limit:
        return Answer(f"▲ {figure} is above the limit of {number_text(limit, _DECIMALS)}", True)
    if epoch.is_mostly_noise:
        return Answer(f"{figure} is mostly noise, and says nothing of the response")
    return Answer(f"{figure} is within the limit of {number_text(limit, _DECIMALS)}, as in most patients")


def run(subject: Subject, options: Options) -> Result:
    sides, template = chosen_responses(subject, CORTICAL_PEAK, "scalp response"), options.template
    if template and not is_of_ripples(template):
        raise DawsonError(f"{template.title} is of a whole response, and holds no limit of the Dispersion Figure.")
    recorded = [as_recorded(subject.study, side.response) for side in sides]
    cautions = template.provenance.admit(template.title, subject.study, recorded) if template else []
    limit = template.dispersion_limit if template else roberts.DISPERSION_LIMIT
    epochs = {side: epoch_of(subject.study, side.response, options.delay_ms) for side in sides}
    values: dict[str, Value] = {}
    measurements, answers = measure(subject.study), {}
    for side, epoch in epochs.items():
        fault = doubt_of(measurements, side.response)
        answers[side] = _answer(epoch, limit if template or epoch.fits_published else None, fault)
        values |= doubted(side.value(_NAME, _LABEL, epoch.dispersion, "", _DECIMALS), fault)
        values |= side.value("noise_part", "Part due to noise", epoch.noise_dispersion, "", _DECIMALS, "unknown")
        cautions += map(side.says, (*epoch.cautions, *([NO_NOISE_ESTIMATE] if epoch.noise is None else [])))
    largest = {_NAME: Value(max(epoch.dispersion for epoch in epochs.values()), "", f"Largest {_LABEL}", _DECIMALS)}
    largest = doubted(largest, any(value.doubtful for value in values.values()))
    values["limit"] = Value(limit, "", f"{'Laboratory' if template else 'Published'} limit, mean + 3 SD", _DECIMALS)
    details = Result(
        title=_LABEL,
        values=largest | values,
        values_tabled=True,
        tables=(side_by_side(values, sides),),
        cautions=tuple(cautions),
        source=f"Method of {roberts.CITATION}."
        + (f" {template.title}: {template.provenance.text}." if template else ""),
    )
    whose = f"from {template.provenance.short_text}" if template else "his, and belongs to his equipment"
    trust = f"{_EVIDENCE} The dots are his cases. The limit is {whose}."
    called = {side: epoch.dispersion for side, epoch in epochs.items() if not answers[side].is_refusal}
    groups = roberts.NORMAL_DISPERSIONS, roberts.PATIENT_DISPERSIONS
    picture = among_plot(_LABEL, *groups, limit, called, logarithmic=True)
    return answered(details, answers, trust, (picture, _spectra(epochs)))


ANALYSIS = Analysis(
    title="SEP Dispersion Figure",
    summary="The power of the unfiltered scalp response at 1000–2500 Hz, relative to its strongest frequency.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    routine=True,
    caveat=_EVIDENCE,
    offered=lambda study: has_ripples(study.protocol),
)
