"""Changing a blood-flow study, and comparing the studies of several subjects."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from app.records import studies
from app.records.clinic import Clinic
from app.services.analysing import in_place_of, run_analysis, with_analysis
from app.services.protocols import all_protocols
from core.analyses.blood_flow.cohort import cohort_result
from core.analyses.blood_flow.conditions import flows_by_electrode
from core.analyses.blood_flow.temperature import electrode_tests
from core.analyses.blood_flow.trials import MODALITY, Trial, trials_of
from core.caution import ANALYSIS_NOT_RUN
from core.errors import DawsonError
from core.results import Result
from core.study import Study


def reanalysed(study: Study) -> Study:
    """With its results made anew, so that none outlives the trials or the fit windows behind it."""
    wanted = {"blood-flow": bool(trials_of(study)), "electrode-temperature": bool(electrode_tests(study))}
    renewed = []
    for stored in study.analyses:
        if stored.method not in wanted:
            renewed.append(stored)
            continue
        with suppress(DawsonError):  # Settings that no longer fit the trials give way to the usual ones.
            fresh = run_analysis(None, study, stored.method, stored.parameters)
            renewed.append(in_place_of(stored, fresh))
    study = replace(study, analyses=tuple(renewed)).without_cautions(ANALYSIS_NOT_RUN)
    for method, has_data in wanted.items():
        if has_data and all(stored.method != method for stored in renewed):
            study = with_analysis(study, run_analysis(None, study, method, {}))
    return study


def blood_flow_studies(clinic: Clinic) -> list[studies.StudyEntry]:
    names = [protocol.name for protocol in all_protocols(clinic) if protocol.modality == MODALITY]
    return [entry for name in names for entry in studies.of_protocol(clinic, name)]


def across_subjects(clinic: Clinic, study_ids: Sequence[int]) -> tuple[Result, bool]:
    """The t tests, and whether the subjects were simulated. A subject's studies are taken together."""
    loaded = studies.load_many(clinic, study_ids, "Compare blood flow across subjects")
    if len(worlds := {study.simulated for _, study in loaded}) > 1:
        raise DawsonError("Some of these studies are simulated and some are real; tick only one kind.")
    trials: dict[str, list[Trial]] = {}
    for patient, study in loaded:
        trials.setdefault(patient.identifier, []).extend(trials_of(study))
    return cohort_result({name: flows_by_electrode(own) for name, own in trials.items()}), any(worlds)
