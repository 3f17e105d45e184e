"""Subtracting a stimulus artifact learnt from sub-threshold stimuli."""

from dataclasses import dataclass

from core.analyses.artifact.array import recorded_traces
from core.analyses.artifact.methods import YAZDANI
from core.analyses.artifact.offers import has_several_levels
from core.analyses.artifact.series_results import series_result
from core.analyses.artifact.single_channel import subthreshold_outcomes
from core.analyses.artifact.subthreshold import DEGREES
from core.analysis import Analysis, Subject, parameter
from core.results import Result


@dataclass(frozen=True)
class Options:
    threshold: float | None = parameter(
        None, "Strongest level without a response", minimum=0, hint="In the stimulus's unit. Traces up to it train."
    )
    model: str = parameter("linear", "Growth with level", choices=tuple(DEGREES))
    rescale: bool = parameter(
        True, "Match each trace's tail", hint="Scale the artifact to the part before the response."
    )


def run(subject: Subject, options: Options) -> Result:
    outcomes = subthreshold_outcomes(
        recorded_traces(subject), options.threshold, options.model, rescale=options.rescale
    )
    caution = "Any response in the training traces is subtracted with the artifact; check that they have none."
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
