"""How a hydrogen electrode's plateau depends on temperature."""

from dataclasses import dataclass

from core.analyses.blood_flow.temperature import electrode_tests, temperature_result
from core.analyses.blood_flow.trials import MODALITY
from core.analysis import Analysis


@dataclass(frozen=True)
class Options:
    """There are none."""


ANALYSIS = Analysis(
    title="Electrode temperature",
    summary="Regresses a hydrogen electrode's plateau on temperature.",
    options=Options,
    run=lambda subject, _: temperature_result(electrode_tests(subject.study)),
    modalities=(MODALITY,),
    protocol="blood-flow",
    offered=lambda study: bool(electrode_tests(study)),
)
