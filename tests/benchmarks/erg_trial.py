"""The thesis methods against plain measures, on real pattern ERGs with diagnoses (PERG-IOBA).

Five folds, split by person. Templates, feature selection and discriminants see only the other four.
"""

from dataclasses import replace

import numpy as np

from core.analyses.cohort.cases import Group
from core.analyses.cohort.features import Templates
from core.analyses.cohort.of_studies import cohort_of, standard_wave_of
from core.analyses.trees.distances import edit_distance
from core.analyses.trees.skeleton import quantised, tree_of
from core.dsp.spectra import periodogram
from core.ingest.studies import study_from
from core.patient import Patient
from core.response import on_common_times, responses_of
from core.statistics.by_person import middle_95, person_folds, resampled_areas
from core.statistics.discriminants import Costs
from core.statistics.training import TrainingSet, fit
from core.statistics.validation import rank_features, roc_curve
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.conftest import SHARED
from tests.support.cohorts import rows_of

FOLDER = SHARED / "data" / "real" / "erg-pattern-ioba"
NORMAL, DISEASES = "Normal", ("Retinitis pigmentosa", "Macular dystrophy")
FOLDS, GOAL, PLAIN = 5, 0.85, "P50 amplitude"
BANDS_HZ = ((0, 10), (10, 20), (20, 30), (30, 45), (55, 100))  # Without the mains.
BANDS = [f"{low}–{high} Hz" for low, high in BANDS_HZ]
ALONE = {
    PLAIN: -1,
    "N95 amplitude": -1,
    "Correlation": -1,
    "Warping cost": 1,
    "Tree edit distance": 1,
}  # 1: higher is ill.


def eyes():
    """The cohort, and the diagnosis of each of its cases."""
    visits = {row["record"]: row for row in rows_of(FOLDER / "labels.csv") if row["diagnosis"] in (NORMAL, *DISEASES)}
    protocol, records, diagnoses = shipped_protocol("pattern-erg"), [], {}
    for record, row in visits.items():
        study = study_from([read_recording(FOLDER / "csv" / f"{record}.csv", ReadOptions(unit="uV"))], protocol)
        records.append((Patient(identifier=row["subject"]), study))
        diagnoses[study.uid] = row["diagnosis"]
    source = cohort_of(records, Templates())
    return source, np.array([diagnoses[source.sides[case.key][0].uid] for case in source.cohort.cases])


def own_features(case, response):
    """Those that need no template. A wave that is absent has no size."""
    base, rows = on_common_times(response.replicates)
    spectrum = periodogram(rows.mean(axis=0, keepdims=True), base.rate_hz)
    hz = spectrum.frequencies_hz
    powers = [np.log(spectrum.density[(hz >= low) & (hz < high)].sum()) for low, high in BANDS_HZ]
    sizes = {f"{wave} amplitude": abs(case.values.get(f"{wave}_amplitude", 0)) ** 0.5 for wave in ("P50", "N95")}
    return sizes | dict(zip(BANDS, powers, strict=True))


def features(source, responses, is_template):
    """Of every eye, against a Standard Wave of those marked; and that wave."""
    cases = source.cohort.cases
    groups = {case.key: Group.NORMAL for case, used in zip(cases, is_template, strict=True) if used}
    template = standard_wave_of(replace(source, cohort=source.cohort.regrouped(groups)))[0]
    waves = [template.wave(source.sides[case.key][0], r) for case, r in zip(cases, responses, strict=True)]
    mean = np.mean([wave.points for wave, used in zip(waves, is_template, strict=True) if used], axis=0)
    held_out, tree = (
        dict(zip(template.provenance.cases, template.held_out_costs, strict=True)),
        tree_of(quantised(mean)),
    )
    rows = []
    for case, response, wave in zip(cases, responses, waves, strict=True):
        found = template.warp(wave)
        rows.append(
            own_features(case, response)
            | {
                "Correlation": np.corrcoef(wave.points, mean)[0, 1],
                "Warping cost": np.log(held_out.get(case.key, found.cost)),
                "Warping delay": template.delay_ms(wave, found) or 0,
                "Tree edit distance": edit_distance(tree, tree_of(quantised(wave.points))),
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}, template


def trained(columns, names, method, ill, people, training):
    values = np.column_stack([columns[name] for name in names])
    cases = TrainingSet(values, ill, people, tuple(names)).of_cases(training)
    best = rank_features(cases, method, Costs())[1]
    return fit(cases.only(best), method, Costs()).margins(values[:, best])


def run():
    if not FOLDER.is_dir():
        yield Figure("Pattern ERG trial", "not run: the recordings are absent")
        return
    source, diagnoses = eyes()
    places = [source.sides[case.key] for case in source.cohort.cases]
    responses = [next(r for r in responses_of(study) if r.key.side == side) for study, side in places]
    people = np.unique([case.subject for case in source.cohort.cases], return_inverse=True)[1]
    ill = diagnoses != NORMAL
    folds, flagged = person_folds(ill, people, FOLDS), np.zeros(len(ill), dtype=bool)
    scores = {disease: {} for disease in DISEASES}
    for fold in range(FOLDS):
        tested = folds == fold
        columns, template = features(source, responses, ~tested & ~ill)
        is_small = columns["Warping cost"] > np.log(template.cost_limit)
        flagged[tested] = (is_small | (columns["Warping delay"] > template.delay_limit_ms))[tested]
        for disease in DISEASES:
            training = ~tested & np.isin(diagnoses, (NORMAL, disease))
            found = {name: sign * columns[name] for name, sign in ALONE.items()}
            for title, names, method in (
                ("Band powers, Fisher", BANDS, "fisher"),
                ("All features, Fisher", list(columns), "fisher"),
                ("All features, Bayes", list(columns), "bayes"),
            ):
                found[title] = trained(columns, names, method, ill, people, training)
            for name, own in found.items():
                scores[disease].setdefault(name, np.zeros(len(ill)))[tested] = own[tested]
    for name in (NORMAL, *DISEASES):
        own = diagnoses == name
        yield Figure(
            f"{name}, {len(set(people[own]))} people", f"{flagged[own].sum()} of {own.sum()} eyes beyond a limit"
        )
    for disease, found in scores.items():
        used = np.isin(diagnoses, (NORMAL, disease))
        drawn = {name: resampled_areas(ill[used], own[used], people[used]) for name, own in found.items()}
        for name, own in found.items():
            area, (low, high) = roc_curve(ill[used], own[used])[2], middle_95(drawn[name])
            beside = "less P50 amplitude: {:+.2f} to {:+.2f}".format(*middle_95(drawn[name] - drawn[PLAIN]))
            yield Figure(f"{disease}: {name}", f"{area:.3f} ({low:.2f}–{high:.2f})", beside, f"≥ {GOAL}", area >= GOAL)
        # Added after the above had been seen. The diagnosis is the person's, so both eyes of a visit bear on it.
        visits = np.unique([study.uid for study, _ in places], return_inverse=True)[1]
        for name in (PLAIN, "Warping cost", "All features, Fisher"):
            both = (np.bincount(visits, found[name]) / np.bincount(visits))[visits][used]
            area, (low, high) = roc_curve(ill[used], both)[2], middle_95(resampled_areas(ill[used], both, people[used]))
            yield Figure(f"{disease}: {name}, mean of both eyes", f"{area:.3f} ({low:.2f}–{high:.2f})")
        spared = found[PLAIN][diagnoses == disease] < np.quantile(found[PLAIN][~ill], 0.75)
        yield Figure(f"{disease}: P50 above the normals' lower quartile", f"{spared.sum()} of {len(spared)} eyes")
