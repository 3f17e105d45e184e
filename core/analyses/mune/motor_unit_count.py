"""The number of motor units from increments of the response."""

from core.analyses.mune.settings import CountOptions
from core.analysis import Analysis, Subject
from core.results import Result


def run(subject: Subject, options: CountOptions) -> Result:
    from core.analyses.mune.incremental.muscles import muscles_of
    from core.analyses.mune.incremental.result import count_result

    return count_result(*muscles_of(subject.study, subject.traces, options), details=options.details)


ANALYSIS = Analysis(
    title="Motor units from increments",
    summary="Sorts graded responses into increments and scales them up to the maximal response.",
    options=CountOptions,
    run=run,
    modalities=("motor-unit-count", "recruitment"),
)
