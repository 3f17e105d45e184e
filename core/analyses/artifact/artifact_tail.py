"""Subtracting a decaying exponential fitted to the stimulus artifact's tail."""

from dataclasses import dataclass

from core.analyses.artifact.array import recorded_traces
from core.analyses.artifact.offers import may_have_artifact
from core.analyses.artifact.series_results import SpikeOptions, series_result
from core.analyses.artifact.single_channel import Outcome, tail_subtracted
from core.analysis import Analysis, Subject, parameter
from core.results import Result


@dataclass(frozen=True)
class Options(SpikeOptions):
    fit_to_ms: float | None = parameter(
        None, "Fit the tail until", unit="ms", hint="Just before the response. Found in each trace if empty."
    )


def run(subject: Subject, options: Options) -> Result:
    traces, outcomes = recorded_traces(subject), list[Outcome]()
    for trace in traces:
        subject.progress(len(outcomes) / len(traces))
        outcomes.append(tail_subtracted(trace, options.from_ms, options.to_ms, options.fit_to_ms))
    caution = "Under the response the tail is extrapolated, not measured; check amplitudes against the raw trace."
    source = "One exponential, fitted between the spike and the response, that decays to the level before the stimulus."
    return series_result(subject, "Tail subtraction", outcomes, caution, source)


ANALYSIS = Analysis(
    title="Artifact: tail subtraction",
    summary="Blanks the spike in each trace, fits a decaying tail before the response and subtracts it throughout.",
    options=Options,
    run=run,
    offered=may_have_artifact,
    reads_uncleaned=True,
)
