"""Ramakrishnan (1989): the statistics and discriminant functions of chapters 4 and 5, and its averager."""

from dataclasses import replace

import numpy as np
import pytest

from core.acquisition.rejection import Rejection
from core.acquisition.schedule import mains_cancelling_interval_s
from core.analyses.cohort.features import Templates, feature_for_heading, features_of
from core.analyses.nerve_screen.limbs import lopsided
from core.analyses.published.ramakrishnan import CONSTANT_CURRENT, FIVE, LOWER_LIMITS, THIRTEEN, THREE
from core.measure.measure import measure
from core.statistics.discriminants import Costs, f_statistic
from core.statistics.groups import Summary
from core.statistics.training import fit
from core.statistics.validation import Confusion, held_out_margins
from storage.library.protocol_files import shipped_protocol
from tests.support.cohorts import rows_of, study_of, training_set, with_each_trace, with_marker

FOUR_SITES = shipped_protocol("median-four-site")


@pytest.fixture(scope="module")
def folder(shared_data):
    return shared_data / "published/ramakrishnan-1989"


@pytest.fixture(scope="module")
def limbs(folder):
    """Each row, with its numbers also under the names of the protocol's values."""
    offered, rows = features_of(FOUR_SITES, Templates()), rows_of(folder / "limbs.csv")
    names = {heading: found.name for heading in rows[0] if (found := feature_for_heading(heading, offered))}
    return [row | {name: float(row[heading]) for heading, name in names.items() if row[heading]} for row in rows]


def trained_on(limbs, function):
    groups = (
        [limb for limb in limbs if (limb["in_training"], limb["group"]) == ("1", g)] for g in ("normal", "affected")
    )
    return training_set(*([[limb[name] for name in function.coefficients] for limb in group] for group in groups))


def ids_called_normal(limbs, function, *groups):
    return [limb["limb_id"] for limb in limbs if limb["group"] in groups and function.score(limb) > function.cut_off]


def test_the_summary_statistics_follow_from_the_limbs(folder, limbs):
    printed = [
        row
        for row in rows_of(folder / "summary_statistics.csv")
        if (row["group"], row["variable"]) != ("unaffected", "cct_ms")
    ]
    assert len(printed) > 50
    for row in printed:
        own = [limb[row["variable"]] for limb in limbs if (limb["group"], limb["in_summary"]) == (row["group"], "1")]
        values = [float(value) for value in own if value != ""]
        summary = Summary.of(values, lost_degrees=0)
        for name, found in (
            ("mean", summary.mean),
            ("sd", summary.deviation),
            ("min", min(values)),
            ("max", max(values)),
        ):
            last_digit = 10.0 ** -len(row[name].partition(".")[2])
            assert not row[name] or found == pytest.approx(float(row[name]), abs=0.6 * last_digit), (row, name)


@pytest.mark.parametrize(
    ("function", "d2", "f", "right"),
    [(THIRTEEN, 35.465, 15.18, 35), (FIVE, 28.228, 43.38, 35), (THREE, 14.342, 39.26, 34)],
)
def test_refitting_gives_the_published_function(limbs, function, d2, f, right):
    cases = trained_on(limbs, function)
    model = fit(cases, "fisher", Costs())
    assert model.fisher.coefficients == pytest.approx(list(function.coefficients.values()), abs=1e-4)
    assert model.fisher.cut_off == pytest.approx(function.cut_off, abs=1e-3)
    assert (model.fisher.mahalanobis_d2, f_statistic(model.normal, model.abnormal)[0]) == pytest.approx(
        (d2, f), abs=0.01
    )
    assert Confusion.of(cases.abnormal, held_out_margins(cases, "fisher", Costs())).accuracy.hits == right


def test_the_shares_of_the_three_variables(limbs):
    shares = fit(trained_on(limbs, THREE), "fisher", Costs()).fisher.shares_percent
    assert shares == pytest.approx([10.90, 19.01, 70.09], abs=0.01)


def test_the_constant_current_refit(limbs):
    found = fit(trained_on(limbs, CONSTANT_CURRENT), "fisher", Costs()).fisher
    assert found.coefficients == pytest.approx(list(CONSTANT_CURRENT.coefficients.values()), abs=1e-4)
    assert found.cut_off == pytest.approx(CONSTANT_CURRENT.cut_off, abs=0.005)
    assert [len(ids_called_normal(limbs, CONSTANT_CURRENT, group)) for group in ("normal", "affected")] == [22, 0]


def test_every_printed_score_of_a_complete_limb(folder, limbs):
    complete = {limb["limb_id"]: limb for limb in limbs if limb["group"] != "excluded"}
    printed = [
        row for row in rows_of(folder / "discriminant_scores.csv") if row["limb_id"] in complete and row["score"]
    ]
    functions = {function.name: function for function in (THIRTEEN, FIVE, THREE)}
    assert (len(complete), len(printed)) == (64, 3 * 64 - 1)
    found = [functions[row["n_variables"]].score(complete[row["limb_id"]]) for row in printed]
    assert found == pytest.approx([float(row["score"]) for row in printed], abs=0.02)


@pytest.mark.parametrize(("values", "score"), [((36, 69.9, 68.311), 24.65), ((76, 35.2, 2.009), 2.03)])
def test_two_scores_by_hand(values, score):
    assert THREE.score(dict(zip(THREE.coefficients, values, strict=True))) == pytest.approx(score, abs=0.005)


def test_whom_the_three_variables_misjudge(limbs):
    controls = {limb["limb_id"]: THREE.score(limb) for limb in limbs if limb["group"] == "normal"}
    assert {name: round(score, 2) for name, score in controls.items() if score <= THREE.cut_off} == {"N7": 12.06}
    assert ids_called_normal(limbs, THREE, "affected", "unaffected") == ["P5R", "P13R", "P13L", "P20R"]


def test_the_tenfold_side_rule(limbs):
    arms = {limb["limb_id"]: limb for limb in limbs}
    assert [n for n in range(1, 22) if lopsided(arms[f"P{n}R"], arms[f"P{n}L"])] == [5, 6, 18, 20]


def test_the_lowest_amplitudes_are_those_of_the_controls(limbs):
    controls = [limb for limb in limbs if (limb["group"], limb["in_summary"]) == ("normal", "1")]
    for name in ("digit_amplitude", "elbow_amplitude"):
        assert min(limb[name] for limb in controls) == LOWER_LIMITS[name]


def test_velocities_fall_time_and_amplitude_of_a_worked_limb():
    def digit_wave(trace):
        samples = np.interp(trace.times_ms, [1.86, 2.70, 3.72, 5], [0, -38.037, 29.028, 0])
        return replace(trace, samples=samples, halves=None) if trace.site == "Digit" else trace

    study = with_each_trace(study_of("median-four-site"), digit_wave)
    for site, name, ms in (
        ("Digit", "onset", 1.86),
        ("Elbow", "onset", 4.14),
        ("Erb", "onset", 7.93),
        ("Digit", "N3", 2.70),
        ("Digit", "P4", 3.72),
    ):
        study = with_marker(study, name, ms, site)
    study = study.with_conditions(replace(study.conditions[0], distances_mm={"Digit": 130, "Elbow": 310, "Erb": 614}))
    values = {name: own.value.number for name, own in measure(study).sides[0].values.items()}
    assert [values[f"{part}_velocity"] for part in ("palm", "forearm", "arm")] == pytest.approx(
        [69.9, 74.9, 80.2], abs=0.05
    )
    assert (values["N3-P4"], values["digit_amplitude"]) == pytest.approx((1.02, 67.065), abs=1e-3)


def test_an_interval_of_510_ms_cancels_mains_hum():
    def hum_left(interval_s):
        times_s = np.arange(16)[:, None] * interval_s + np.arange(400) / 20_000
        return np.abs(np.cos(2 * np.pi * 50 * times_s).mean(axis=0)).max()

    assert [1000 * mains_cancelling_interval_s(2, hz) for hz in (50, 60)] == pytest.approx([510, 508.33], abs=0.005)
    assert hum_left(mains_cancelling_interval_s(2, 50)) < 1e-9
    assert hum_left(0.5) == pytest.approx(1)


@pytest.mark.parametrize(("beyond", "rejected"), [(40, False), (41, True)])
def test_a_sweep_is_rejected_above_an_eighth_of_its_samples(beyond, rejected):
    rejection = Rejection(replace(FOUR_SITES.sweep, artifact_ms=0), np.arange(320) * 0.06)
    assert bool(rejection.reason(np.where(np.arange(320) < beyond, 150.0, 0)[None])) == rejected
