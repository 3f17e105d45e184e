"""Subtracting a stimulus artifact learnt from sub-threshold stimuli."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.artifact.array import recorded_traces
from core.analyses.artifact.methods import YAZDANI
from core.analyses.artifact.offers import has_several_levels
from core.analyses.artifact.series_results import series_result
from core.analyses.artifact.single_channel import subthreshold_outcomes
from core.analyses.artifact.subthreshold import DEGREES
from core.analysis import Analysis, Subject, parameter
from core.measure.measure import measure
from core.results import Result
from core.review import Status
from core.study import Study
from core.trace import Trace

_SAFE_SHARE = 0.8  # Of the weakest stimulus with a response.


@dataclass(frozen=True)
class Options:
    threshold: float | None = parameter(
        None,
        "Strongest level without a response",
        minimum=0,
        hint="In the stimulus's unit. Traces up to it train. If empty, 80 % of the weakest with a response.",
    )
    model: str = parameter("linear", "Growth with level", choices=tuple(DEGREES))
    rescale: bool = parameter(
        True, "Match each trace's tail", hint="Scale the artifact to the part before the response."
    )


def _strongest_without_response(study: Study, traces: Sequence[Trace]) -> float | None:
    """Well below the weakest response that may be there, since one too small to count is also judged absent."""
    measurements = measure(study)
    judged = [(trace.level, measurements.of(trace.key)) for trace in traces if trace.level]
    answered = [level for level, response in judged if response is None or response.status is not Status.ABSENT]
    return max((level for level, _ in judged if level <= _SAFE_SHARE * min(answered, default=0)), default=None)


def run(subject: Subject, options: Options) -> Result:
    traces, threshold = recorded_traces(subject), options.threshold
    if threshold is None:
        threshold = _strongest_without_response(subject.study, traces)
    outcomes = subthreshold_outcomes(traces, threshold, options.model, rescale=options.rescale)
    weak = f"{threshold:g} {traces[-1].level_unit}".strip()
    caution = f"Any response in the training traces, up to {weak}, is subtracted too; check that they have none."
    source = f"Sub-threshold training as reviewed in {YAZDANI} What is left of the spike is blanked."
    return series_result(subject, "Sub-threshold training", outcomes, caution, source)


ANALYSIS = Analysis(
    title="Artifact: sub-threshold training",
    summary="Learns the artifact from stimuli too weak to evoke a response, and subtracts it from the stronger ones.",
    options=Options,
    run=run,
    offered=has_several_levels,
    reads_uncleaned=True,
)
