"""Least-squares separation of a travelling response from its stimulus artifact."""

from core.analyses.artifact.offers import may_be_array
from core.analyses.artifact.plots import waterfall
from core.analyses.artifact.results import ArrayOptions, array_result
from core.analysis import Analysis, Subject
from core.results import Result


def run(subject: Subject, options: ArrayOptions) -> Result:
    study = options.study(subject)
    cleaning = study.separated()
    array, early_ms, negative_up = study.array, study.windows.early_ms, subject.study.protocol.display.negative_up
    plots = (
        waterfall("Array, raw", array, array.rows, early_ms, negative_up, "muted"),
        waterfall(
            "Array without the artifact's patterns", array, study.separation.remainder, early_ms, negative_up, "accent"
        ),
    )
    trust = "On simulated arrays it left about a tenth of the velocity filter's error. There are no normal limits."
    done = "Dawson's own method fits one wave of one velocity, beside the artifact's patterns early in the sweep."
    return array_result(subject, study, cleaning, done, trust, plots, method="artifact-separation")


ANALYSIS = Analysis(
    title="Artifact: separation (experimental)",
    summary="Experimental. Fits one travelling wave to an array, allowing the artifact to differ between positions, "
    "and gives the conduction velocity if there is a response.",
    options=ArrayOptions,
    run=run,
    protocol="nerve-array",
    offered=may_be_array,
    reads_uncleaned=True,
)
