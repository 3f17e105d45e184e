"""Blanking the stimulus artifact's spike."""

from dataclasses import dataclass

from core.analyses.artifact.array import recorded_traces
from core.analyses.artifact.offers import may_have_artifact
from core.analyses.artifact.series_results import SpikeOptions, series_result
from core.analyses.artifact.single_channel import blanked
from core.analysis import Analysis, Subject, parameter
from core.results import Result


@dataclass(frozen=True)
class Options(SpikeOptions):
    interpolation: str = parameter("linear", "Interpolation", choices=("linear", "cubic"))


def run(subject: Subject, options: Options) -> Result:
    cubic = options.interpolation == "cubic"
    outcomes = [blanked(trace, options.from_ms, options.to_ms, cubic=cubic) for trace in recorded_traces(subject)]
    caution = "The blanked stretch is drawn in, not recorded; measure nothing inside it."
    return series_result(subject, "Blanking", outcomes, caution, "Samples outside the blanked stretch are unchanged.")


ANALYSIS = Analysis(
    title="Artifact: blanking",
    summary="Replaces the artifact's spike in each trace by a line between its neighbours. The slow tail stays.",
    options=Options,
    run=run,
    offered=may_have_artifact,
    reads_uncleaned=True,
)
