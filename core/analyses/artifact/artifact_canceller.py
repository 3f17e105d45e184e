"""Adaptive cancelling of the stimulus artifact, with segmented training."""

from dataclasses import dataclass

from core.analyses.artifact.cancellers import CANCELLERS
from core.analyses.artifact.methods import YAZDANI
from core.analyses.artifact.offers import has_reference
from core.analyses.artifact.results import ArrayOptions, array_result
from core.analysis import Analysis, Subject, parameter
from core.results import Result


@dataclass(frozen=True)
class Options(ArrayOptions):
    canceller: str = parameter("network", "Canceller", choices=tuple(CANCELLERS))
    taps: int | None = parameter(
        None, "Taps", minimum=1, maximum=64, hint="Samples of the reference that it sees. If empty: 25, 5 or 3."
    )


def run(subject: Subject, options: Options) -> Result:
    study = options.study(subject)
    cleaning = study.cancelled(options.canceller, options.taps)
    headline = f"The artifact was learnt from the off-nerve reference before {study.windows.early_ms:.3g} ms."
    return array_result(subject, study, cleaning, headline, f"Segmented training, after {YAZDANI}")


ANALYSIS = Analysis(
    title="Artifact: adaptive canceller",
    summary="Learns the artifact from an off-nerve reference before the response begins, and subtracts it throughout. "
    "Of several positions, the middle one is cleaned.",
    options=Options,
    run=run,
    protocol="nerve-array",
    offered=has_reference,
    reads_uncleaned=True,
)
