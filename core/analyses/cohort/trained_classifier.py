"""Applying a classifier from the cohort workbench to a study."""

from dataclasses import dataclass

from core.analyses.cohort.classifier import KIND, Classifier, classified, patterns_of
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Result


@dataclass(frozen=True)
class Options:
    model: Classifier | None = parameter(
        None, "Classifier", library=KIND, hint="Trained in Laboratory → Cohort workbench"
    )


def run(subject: Subject, options: Options) -> Result:
    if (model := options.model) is None:
        raise DawsonError("Choose a classifier as the model; train one in Laboratory → Cohort workbench.")
    return classified(model, *patterns_of(model, subject), f"Classifier: {model.name}")


ANALYSIS = Analysis(
    title="Trained classifier",
    summary="Applies a classifier that the laboratory trained on its own cases to each side of this study.",
    options=Options,
    run=run,
    routine=True,
)
