"""Limits built from normal subjects."""

import numpy as np
import pytest

from core.errors import DawsonError
from core.patient import Sex
from core.reference.building import Normal, Normals, Recipe, build_limits
from storage.library.reference_files import read_limits, read_set, set_bytes, shipped_sets
from storage.tables.normals_table import read_normals


def series(numbers, unit="ms", ages=None, heights=None):
    normals = tuple(
        Normal(
            number=x,
            person=str(n),
            age_years=None if ages is None else ages[n],
            height_cm=None if heights is None else heights[n],
        )
        for n, x in enumerate(numbers)
    )
    return [Normals(value="N20", label="N20", unit=unit, normals=normals)]


def test_regression_agrees_with_statsmodels():
    statsmodels = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(1)
    ages, heights = rng.uniform(20, 70, 80), rng.normal(170, 9, 80)
    latencies = 3 + 0.02 * ages + 0.09 * heights + rng.normal(0, 0.6, 80)

    (limit,), result = build_limits(series(latencies, "ms", ages, heights), Recipe(on_age=True, on_height=True, sds=3))

    fit = statsmodels.OLS(latencies, statsmodels.add_constant(np.column_stack([ages, heights]))).fit()
    assert (limit.per_year, limit.per_cm, limit.sd) == pytest.approx((*fit.params[1:], np.sqrt(fit.scale)), rel=1e-4)
    assert limit.moved(limit.high, 65, 185) == pytest.approx(fit.predict([1, 65, 185])[0] + 3 * limit.sd, abs=0.002)
    assert (limit.low, limit.ages_years, result.cautions) == (None, (20, 70), ())


def test_skewed_amplitudes_are_warned_of_and_a_log_scale_recovers_their_percentile():
    amplitudes = series(np.random.default_rng(2).lognormal(np.log(20), 0.6, 4000), "µV")

    (linear,), warned = build_limits(amplitudes, Recipe(sds=2))
    (logged,), _ = build_limits(amplitudes, Recipe(sds=2, scale="log for amplitudes"))
    (ranked,), _ = build_limits(amplitudes, Recipe(method="percentiles", percentile=97.725))

    assert linear.low < 0
    assert "Skewed" in warned.cautions[0]
    assert (logged.low, ranked.low) == pytest.approx([20 * np.exp(-1.2)] * 2, rel=0.05)


def test_a_small_sample_is_warned_of():
    assert "rest on 8 people" in build_limits(series(range(10, 18)), Recipe())[1].cautions[0]


@pytest.mark.parametrize(
    ("measured", "recipe", "said"),
    [
        (series([1, 2, 3]), Recipe(), "at least 5 people"),
        (series([2] * 9), Recipe(), "do not vary"),
        (series(range(9)), Recipe(scale="log"), "above zero"),
        (series(range(9), ages=[30] * 9), Recipe(on_age=True), "age must vary"),
        (series(range(9)), Recipe(on_height=True), "there are 0"),
    ],
)
def test_what_cannot_give_a_limit_is_named(measured, recipe, said):
    with pytest.raises(DawsonError, match=said):
        build_limits(measured, recipe)


def test_allison_1983_gives_the_means_of_its_adults(real, dawson, tmp_path):
    table = real / "norms-sep-allison-1983/allison-t-1983_SEPs.csv"
    settings = (
        "--set",
        "by_sex=yes",
        "--set",
        "youngest=17.5",
        "-o",
        tmp_path / "set.toml",
        "--pdf",
        tmp_path / "set.pdf",
    )

    code, _, errors = dawson("limits", table, "--protocol", "median-sep", *settings)

    assert code == 0, errors
    found = {
        (limit.value, limit.sex): (limit.mean, limit.sd, limit.count)
        for limit in read_set(tmp_path / "set.toml").limits
    }
    assert found["N20", Sex.MALE] == pytest.approx((20.38, 1.17, 92), abs=0.01)
    assert found["N20", Sex.FEMALE] == pytest.approx((19.04, 0.95, 108), abs=0.01)
    assert found["N9", Sex.MALE] == pytest.approx((10.92, 0.92, 89), abs=0.01)


def test_a_height_in_another_unit_is_converted_or_asked_about(tmp_path):
    path = tmp_path / "normals.csv"
    path.write_text("Sex;Height (in);N20 (ms)\nF;65;19,1\nm;70;20,4\n")
    assert [normal.height_cm for normal in read_normals(path)[0].normals] == pytest.approx([165.1, 177.8])

    path.write_text("Sex,Height,N20 (ms)\nF,65,19.1\nM,70,20.4\n")
    with pytest.raises(DawsonError, match="unit of “Height”"):
        read_normals(path)


@pytest.mark.parametrize("shipped", shipped_sets(), ids=lambda found: found.title)
def test_a_set_survives_export_and_import(shipped, tmp_path):
    for suffix in (".toml", ".csv"):
        (tmp_path / f"set{suffix}").write_bytes(set_bytes(shipped, suffix))

    assert read_set(tmp_path / "set.toml") == shipped
    for read, limit in zip(read_limits(tmp_path / "set.csv"), shipped.limits, strict=True):
        assert (read.value, read.of, read.unit, read.low, read.high) == (
            limit.value,
            limit.of,
            limit.unit,
            limit.low,
            limit.high,
        )
        assert (read.sex, read.bmi, read.ages_years) == (limit.sex, limit.bmi, limit.ages_years or shipped.ages_years)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Value,Upper,Agee from\nV,6,20\n", "“Agee from” is not one of"),
        ("Value,Lower,Upper\nV,5,6\nI,3,2\n", "Line 3: the lower limit of I"),
        ("Value,Upper,Mean\nV,6,5\nI,2,1\nIII,4,x\n", "Line 4"),
    ],
)
def test_a_faulty_table_of_limits_is_refused_with_its_place(tmp_path, text, said):
    (tmp_path / "limits.csv").write_text(text)

    with pytest.raises(DawsonError, match=said):
        read_limits(tmp_path / "limits.csv")
