"""Warping a patient's ripples to the laboratory's Standard Wave."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.answers import doubt_of, doubted
from core.analyses.common.subject import CORTICAL_PEAK, TIME_WARP, Named, chosen_responses
from core.analyses.ripples.epoch import PROTOCOL, Epoch, has_ripples
from core.analyses.standard_wave.matching import HINT, Matching, required
from core.analyses.standard_wave.template import KIND, StandardWave, is_of_ripples
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.measure.measure import measure
from core.results import Plot, Result, Series, Value
from core.trace import Samples, Trace


@dataclass(frozen=True)
class Options:
    template: StandardWave | None = parameter(None, "Standard Wave", library=KIND, hint=HINT, accepts=is_of_ripples)
    delay_ms: float | None = parameter(
        None, "Start of the epoch", unit="ms", hint="Empty for the sweep's own delay, that of the arm's length, or 7 ms"
    )


def _warped_trace(epoch: Epoch, samples: Samples, site: str, template: StandardWave) -> Trace:
    """It lies on the template's time, so its latencies are not the patient's."""
    trace = epoch.derived(samples, site, TIME_WARP, f"warped to {template.name}", template=template.name)
    return replace(trace, start_ms=template.start_ms, acquisition=replace(trace.acquisition, latency_calibrated=False))


def _unfiltered_plot(side: Named, epoch: Epoch, warped: Trace) -> Plot:
    series = (
        Series(epoch.times_ms, epoch.samples, "As recorded", tone="muted"),
        Series(warped.times_ms, np.where(warped.samples, warped.samples, np.nan), "Warped", tone=side.tone or "flag"),
    )
    return Plot(side.labelled("The warp on the unfiltered wave"), "Time (ms)", "µV, negative up", series, invert_y=True)


def run(subject: Subject, options: Options) -> Result:
    template, study = required(options.template), subject.study
    if not is_of_ripples(template):
        raise DawsonError(f"{template.title} is of a whole response and not of ripples; use the analysis “warping”.")
    matching = Matching.of(
        study, chosen_responses(subject, CORTICAL_PEAK, "scalp response"), template, options.delay_ms
    )
    values: dict[str, Value] = {}
    measurements, plots, traces = measure(study), [], []
    for match in matching.matches:
        side, epoch, found = match.side, match.wave.epoch, match.warp
        assert epoch is not None
        values |= match.values(template)
        if match.noise_doubt:
            values |= side.value("cost", "Warping cost", None, "µV⁻²", reason="withheld: noise")
        latency = side.value("latency", "Cortical peak", epoch.cortical_ms, "ms", 2, "not marked")
        values |= doubted(latency, doubt_of(measurements, side.response, CORTICAL_PEAK))
        values |= doubted(side.value("ripple_rms", "RMS of the ripples", match.wave.rms_uv, "µV"), match.fault)
        values |= side.value("noise_rms", "RMS of the noise", epoch.noise_rms_uv, "µV", reason="unknown")
        traces.append(warped := _warped_trace(epoch, found.of_epoch(epoch.samples), "Warped", template))
        traces.append(_warped_trace(epoch, found.of_epoch(epoch.ripples), "Warped ripples", template))
        plots.append(_unfiltered_plot(side, epoch, warped))
    evidence = (
        "Roberts (1984) found 14 of 25 people with multiple sclerosis in this way, and flagged none of 24 normals."
    )
    return replace(matching.result("SEP time warping", values, evidence, plots), traces=tuple(traces))


ANALYSIS = Analysis(
    title="SEP time warping",
    summary="Stretches the ripples in time to fit the laboratory's Standard Wave, and gives the cost of doing so.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    routine=True,
    offered=lambda study: has_ripples(study.protocol),
)
