"""A patient's studies without what says who the patient is.

Whatever a person or a file may have written freely is dropped rather than searched for names.
"""

import math
import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from core.patient import Patient, fold
from core.processing import is_combination
from core.recording import Dataset
from core.results import Result
from core.study import StoredAnalysis, Study
from core.trace import Trace

FIRST_DAY = datetime(2000, 1, 1)  # Each patient's first study moves here; the others keep their distance in days.
_OLDEST_YEARS = 90  # Higher ages are rare enough to point to a person.
_SHORTEST_CLUE = 3


def _bare_trace(trace: Trace, number: int) -> Trace:
    made = trace.derivation
    if made and is_combination(trace):  # Its description lists the labels of its sources.
        made = replace(made, description=made.operation)
    settings = replace(trace.acquisition, recorded_at=None, source="", details={})
    return replace(trace, label=f"Trace {number}", acquisition=settings, derivation=made)


def _bare_dataset(dataset: Dataset, number: int, study: Study) -> Dataset:
    """One that a wizard recorded is named after its step, and its details are the settings."""
    is_recorded = any(dataset.label == step.site != "" for step in study.protocol.steps) and not study.files
    return dataset if is_recorded else replace(dataset, label=f"Series {number}", details={})


def _numbers_only(analysis: StoredAnalysis, clues: Sequence[str]) -> StoredAnalysis:
    """Tables, plots and cautions may quote labels, file names and dates."""
    values = {
        name: value
        for name, value in analysis.result.values.items()
        if value.number is not None and not any(clue in fold(f"{name} {value.label}") for clue in clues)
    }
    result = Result(title=analysis.method.replace("-", " ").capitalize(), values=values)
    return replace(analysis, parameters={}, result=result)


def _bare_study(patient: Patient, study: Study, first: datetime) -> Study:
    words = (patient.family_name, patient.given_name, patient.identifier, *(file.name for file in study.files))
    clues = [fold(word) for word in words if len(word) >= _SHORTEST_CLUE]
    analyses = (_numbers_only(analysis, clues) for analysis in study.analyses)
    return Study(
        protocol=study.protocol,
        recorded_at=FIRST_DAY + (study.recorded_at.date() - first.date()),
        traces=tuple(_bare_trace(trace, number) for number, trace in enumerate(study.traces, 1)),
        datasets=tuple(_bare_dataset(data, n, study) for n, data in enumerate(study.datasets, 1)),
        markers=study.markers,
        verdicts=study.verdicts,
        conditions=study.conditions,
        earphone_delay_ms=study.earphone_delay_ms,
        analyses=tuple(analysis for analysis in analyses if analysis.result.values),
        view=study.view,
        cautions=("De-identified: the dates are shifted, and notes made while recording are left out.",),
    )


def deidentified(patient: Patient, studies: Sequence[Study]) -> tuple[Patient, list[Study]]:
    """Sex, height, weight and the age to the month stay, since limits depend on them. The ID is random."""
    first = min(study.recorded_at for study in studies)
    born = None
    if (age_years := patient.age_years(first.date())) is not None:
        months = math.floor(12 * min(age_years, _OLDEST_YEARS))
        born = (FIRST_DAY - timedelta(days=math.ceil(months * 365.25 / 12) + 1)).date()
    nameless = Patient(
        identifier=f"anon-{secrets.token_hex(5)}",
        birth_date=born,
        sex=patient.sex,
        height_cm=patient.height_cm,
        weight_kg=patient.weight_kg,
        simulated=patient.simulated,
    )
    return nameless, [_bare_study(patient, study, first) for study in studies]
