"""Warping a patient's ripples to the laboratory's Standard Wave."""

import math
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.classifying import headline_of
from core.analyses.common.subject import TIME_WARP, Named, as_recorded, chosen_responses, side_by_side
from core.analyses.published.roberts import CITATION
from core.analyses.ripples.epoch import CORTICAL_PEAK, NO_NOISE_ESTIMATE, PROTOCOL, Epoch, epoch_of, has_ripples
from core.analyses.ripples.standard_wave import KIND, StandardWave, point_times_ms
from core.analyses.warping.warping import Warp
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Plot, Result, Series, Value, number_text
from core.trace import Samples, Trace


@dataclass(frozen=True)
class Options:
    template: StandardWave | None = parameter(
        None, "Standard Wave", library=KIND, hint="Built from your own normals in Laboratory ▸ Cohort workbench"
    )
    delay_ms: float | None = parameter(
        None, "Start of the epoch", unit="ms", hint="Empty for the sweep's own delay, that of the arm's length, or 7 ms"
    )


def _warped_trace(epoch: Epoch, samples: Samples, site: str, template: StandardWave) -> Trace:
    """It lies on the template's time, so its latencies are not the patient's."""
    trace = epoch.derived(samples, site, TIME_WARP, f"warped to {template.name}", template=template.name)
    return replace(trace, start_ms=template.start_ms, acquisition=replace(trace.acquisition, latency_calibrated=False))


def _plots(side: Named, epoch: Epoch, found: Warp, template: StandardWave) -> list[Plot]:
    times_ms, own_ms = point_times_ms(template.start_ms), point_times_ms(epoch.start_ms)
    tone, axes = side.tone or "flag", ("Time (ms)", "µV, negative up")
    standard = Series(times_ms, template.points_uv, "Standard Wave", tone="muted")
    before = Series(own_ms, epoch.points, "Before warping", "dashed", tone)
    after = Series(times_ms, np.where(np.isnan(found.path), np.nan, found.of_points(epoch.points)), "Warped", tone=tone)
    path = Series(times_ms, np.interp(found.path, np.arange(len(own_ms)), own_ms), "Path", tone=tone)
    unwarped = Series(times_ms, times_ms, "No shift or warp", "dashed", "muted")
    return [
        Plot(side.labelled("Warped wave under the template"), *axes, (standard, before, after), invert_y=True),
        Plot(side.labelled("Warping path"), "Template's time (ms)", "Patient's time (ms)", (unwarped, path)),
    ]


def _unfiltered_plot(side: Named, epoch: Epoch, warped: Trace) -> Plot:
    series = (
        Series(epoch.times_ms, epoch.samples, "As recorded", tone="muted"),
        Series(warped.times_ms, np.where(warped.samples, warped.samples, np.nan), "Warped", tone=side.tone or "flag"),
    )
    return Plot(side.labelled("The warp on the unfiltered wave"), "Time (ms)", "µV, negative up", series, invert_y=True)


def _cautions(epoch: Epoch) -> list[str]:
    own_ms = point_times_ms(epoch.start_ms)
    doubts = {
        NO_NOISE_ESTIMATE: epoch.noise is None,
        "the cortical response looks inverted, which barely raises the cost; check the leads.": epoch.looks_inverted,
        f"the cortical peak lies outside the warped stretch, {own_ms[0]:.1f}–{own_ms[-1]:.1f} ms; try a later start.": (
            epoch.cortical_ms is not None and not own_ms[0] <= epoch.cortical_ms <= own_ms[-1]
        ),
    }
    return [*epoch.cautions, *(doubt for doubt, holds in doubts.items() if holds)]


def run(subject: Subject, options: Options) -> Result:
    if (template := options.template) is None:
        raise DawsonError(
            "Warping needs a Standard Wave, and none is published; build one from the laboratory's normals in "
            "Laboratory ▸ Cohort workbench and choose it as the template."
        )
    sides = chosen_responses(subject, CORTICAL_PEAK, "scalp response")
    recorded = [as_recorded(subject.study, side.response) for side in sides]
    cautions = template.provenance.admit(template.title, subject.study, recorded)
    values: dict[str, Value] = {}
    plots, unfiltered_plots, traces, clauses = [], [], [], {}
    for side in sides:
        epoch = epoch_of(subject.study, side.response, options.delay_ms)
        found = template.warp(epoch)
        if doubt := template.doubt(epoch, found.cost):
            clauses[side] = "withheld"
            cautions.append(side.says(f"the cost is withheld, because {doubt}. Record again with more sweeps."))
        else:
            size = f"the cost, {number_text(found.cost)} µV⁻²," if math.isfinite(found.cost) else "the cost"
            clauses[side] = f"{size} is {'above' if found.cost > template.cost_limit else 'within'} the limit"
        cost = found.cost if math.isfinite(found.cost) and not doubt else None
        values |= side.value("cost", "Warping cost", cost, "µV⁻²", reason="withheld: noise" if doubt else "infinite")
        values |= side.value("latency", "Cortical peak", epoch.cortical_ms, "ms", 2, "not marked")
        values |= side.value("ripple_rms", "RMS of the ripples", float(epoch.points.std()), "µV")
        values |= side.value("noise_rms", "RMS of the noise", epoch.noise_rms_uv, "µV", reason="unknown")
        cautions += map(side.says, _cautions(epoch))
        plots += _plots(side, epoch, found, template)
        traces.append(warped := _warped_trace(epoch, found.of_epoch(epoch.samples), "Warped", template))
        traces.append(_warped_trace(epoch, found.of_epoch(epoch.ripples), "Warped ripples", template))
        unfiltered_plots.append(_unfiltered_plot(side, epoch, warped))
    values["cost_limit"] = Value(template.cost_limit, "µV⁻²", "Limit of the cost, mean + 3 SD")
    return Result(
        title="SEP time warping",
        headline=headline_of(clauses),
        values=values,
        values_tabled=True,
        tables=(side_by_side(values, sides),),
        plots=(*plots, *unfiltered_plots),
        traces=tuple(traces),
        cautions=tuple(cautions),
        source=f"Method of {CITATION}. {template.title}: {template.provenance.text}. The cost mainly reflects how "
        "small the ripples are. A pure delay costs nothing, so read it with the latency.",
    )


ANALYSIS = Analysis(
    title="SEP time warping",
    summary="Stretches the ripples in time to fit the laboratory's Standard Wave, and gives the cost of doing so.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    offered=lambda study: has_ripples(study.protocol),
)
