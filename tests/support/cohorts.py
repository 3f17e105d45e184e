"""Simulated studies, cohorts and models for the tests of the waveform analyses."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np

from core.analyses import analysis_named
from core.analyses.cohort.cases import Group
from core.analyses.cohort.features import Templates
from core.analyses.cohort.models import finished
from core.analyses.cohort.of_studies import cohort_of, standard_wave_of, tree_reference_of
from core.analysis import Subject
from core.measure.propose import propose
from core.patient import Patient
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.statistics.training import TrainingSet
from core.trace import Side
from storage.library.protocol_files import shipped_protocol

SEP = "median-sep-high-resolution"
MS = Condition.MULTIPLE_SCLEROSIS


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def limb_table(path, heading="subject,group,vp (m/s),ad (µV)", words=("control", "leprosy"), more=()):
    rng = np.random.default_rng(0)
    rows = [
        f"{word[0]}{n // 2},{word},{rng.normal(velocity, 5):.1f},{rng.normal(amplitude, amplitude / 5):.1f}"
        for word, velocity, amplitude in zip(words, (67, 50), (50, 6), strict=True)
        for n in range(12)
    ]
    path.write_text("\n".join([heading, *rows, *more]), encoding="utf-8")
    return path


def training_set(normal, abnormal, subjects=None):
    values = np.vstack([normal, abnormal])
    people = np.arange(len(values)) if subjects is None else np.asarray(subjects)
    labels = tuple(f"x{n}" for n in range(1, values.shape[1] + 1))
    return TrainingSet(values, np.arange(len(values)) >= len(normal), people, labels)


@cache
def study_of(protocol, seed=1, condition=Condition.NORMAL, *, both=False, **body):
    """Of the right side, which is the affected one, unless `both`."""
    patient = SimulatedPatient(seed=seed, condition=condition, **body)
    return propose(simulated_study(shipped_protocol(protocol), patient, list(Side) if both else [Side.RIGHT]))


def with_each_trace(study, change):
    return replace(study, traces=tuple(change(trace) for trace in study.traces))


def with_acquisition(study, **settings):
    return with_each_trace(study, lambda trace: replace(trace, acquisition=replace(trace.acquisition, **settings)))


def with_marker(study, name, latency_ms, site=None):
    marker = next(m for m in study.markers if m.name == name and site in (None, m.response.site))
    return study.with_marker(replace(marker, latency_ms=latency_ms, by_person=True))


def analysed(method, study, patient=None, **settings):
    analysis = analysis_named(method)
    return analysis.run(Subject(study, study.included_traces, patient), analysis.options(**settings))


def cautioned(result, words):
    return any(words in caution for caution in result.cautions)


def grouped(protocol, normals, patients=0, templates=None):
    """Normal seeds count from 101 and those of patients with multiple sclerosis from 201."""
    studies = [study_of(protocol, 101 + n) for n in range(normals)]
    studies += [study_of(protocol, 201 + n, MS, severity=0.6 + 0.1 * n) for n in range(patients)]
    records = [(Patient(identifier=f"T-{n:02}", family_name="Test", simulated=True), s) for n, s in enumerate(studies)]
    source = cohort_of(records, templates or Templates())
    groups = {case.key: Group.NORMAL if n < normals else Group.ABNORMAL for n, case in enumerate(source.cohort.cases)}
    return replace(source, cohort=source.cohort.regrouped(groups))


@cache
def standard_wave():
    return finished(standard_wave_of(grouped(SEP, 8))[0], "Adults", "")


@cache
def tree_reference():
    return finished(tree_reference_of(grouped("median-four-site", 5))[0], "Erb", "")
