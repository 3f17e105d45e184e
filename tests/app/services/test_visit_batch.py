"""A table of visits is imported, and limits by age are built from it."""

import numpy as np
import pytest

from app.records import patients, studies
from core.patient import Patient, Sex
from core.reference.building import Normal, Normals, Recipe, build_limits
from storage.library.reference_files import read_set
from storage.tables.visit_list import read_visits
from tests.support.files import bump, write_table

TIMES_MS = np.arange(0, 150, 1.0)
HEADINGS = "record", "subject", "date", "age_years", "sex", "diagnosis"


def write_eyes(path, size_uv, seed):
    rng = np.random.default_rng(seed)
    peak_ms = rng.normal(52, 1)
    wave = size_uv * (bump(TIMES_MS, peak_ms, 9) - 0.3 * bump(TIMES_MS, 29, 6) - 0.8 * bump(TIMES_MS, 100, 18))
    runs = [(wave + rng.normal(0, 0.05, 150)).round(3) for _ in range(4)]
    path.parent.mkdir(exist_ok=True)
    headings = "time (ms)", "R run 1 (uV)", "R run 2 (uV)", "L run 1 (uV)", "L run 2 (uV)"
    write_table(path, [headings, *zip(TIMES_MS, *runs, strict=True)])


@pytest.fixture
def table(tmp_path):
    rows = [(f"v{n}", f"S{n}", "2020-06-01", 20 + 5 * n, "Male", "Normal") for n in range(9)]
    rows += [("v9", "S0", "2022-06-01", 22, "Male", "Normal"), ("v10", "S10", "2020-06-01", 40, "F", "Abnormal macula")]
    for n, row in enumerate(rows):
        size_uv = 1.0 if n == 10 else (5 - 0.03 * row[3]) * (1 + 0.04 * (-1) ** n)
        write_eyes(tmp_path / "files" / f"{row[0]}.csv", size_uv, n)
    return write_table(tmp_path / "visits.csv", [HEADINGS, *rows])


def test_from_a_table_to_limits_and_whom_they_flag(dawson, table, tmp_path):
    command = "import-batch", table, "--protocol", "pattern-erg", "--prefix", "X-"
    assert dawson(*command, "--dry-run")[1].count("New patient") == 11
    assert dawson(*command)[1] == "Imported 11 visits of 10 patients (10 new).\n"
    assert "11 had been imported before" in dawson(*command)[1]

    settings = "--set", "on_age=yes", "--set", "only=P50_amplitude", "--set", "sds=4", "-o", tmp_path / "set.toml"
    code, output, errors = dawson("limits", "--protocol", "pattern-erg", "--normal", "normal", *settings)

    assert code == 0, errors
    (limit,) = read_set(tmp_path / "set.toml").limits
    assert (limit.count, limit.ages_years) == (9, (20, 61))
    assert limit.per_year == pytest.approx(-0.03 * 1.26, rel=0.25)
    assert "0 of 9 (0 %)" in output
    assert "2 of 2 (100 %)" in output
    assert dawson("limits", "--protocol", "pattern-erg", "--normal", "Healthy")[0] == 2


def test_what_cannot_be_filed_is_named_and_the_rest_is_imported(user, table):
    clinic, folder = user.workstation.clinic, table.parent / "files"
    patients.save(clinic, Patient(identifier="S1", family_name="Another", sex=Sex.FEMALE))
    (folder / "v2.csv").unlink()
    (folder / "v3.csv").write_bytes((folder / "v0.csv").read_bytes())
    (folder / "v4.csv").write_text("not a recording")
    user.will_pick(table)
    user.run("import-batch")
    user.choose("Test", "Pattern ERG")
    user.click("Read the files")

    outcomes = [row[-1].text for row in user.dialog().listing.table.rows]
    assert outcomes[:3] == [
        "The record of S1 gives another sex.",
        "There is no file “v2”.",
        "It is the same recording as that of line 2.",
    ]
    assert not studies.of_protocol(clinic)
    user.click("Import 7 visits")

    twice = patients.with_identifier(clinic, "S0")
    visits = [studies.load(clinic, entry.id) for entry in studies.of_patient(clinic, twice.id)]
    assert [int(twice.age_years(study.recorded_at.date())) for study in visits] == [22, 20]
    assert visits[0].details == {"Diagnosis": "Normal", "Birth date": "estimated from a stated age"}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([("file", "age"), ("v0", 20)], "no column “patient id”"),
        ([("file", "id", "age"), ("v0", "A", 20), ("v0", "B", 20)], "Lines 2 and 3 say different things of v0: the ID"),
        ([("file", "id", "age"), ("v0", "A", "old")], "not a number"),
        ([("file", "id"), ("../visits.csv", "A")], "There is no file"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(dawson, table, rows, said):
    code, _, errors = dawson(
        "import-batch", write_table(table.parent / "files/list.csv", rows), "--protocol", "pattern-erg"
    )

    assert (code, said in errors) == (2, True), errors


@pytest.mark.parametrize("method", ["SD", "percentiles"])
def test_a_person_with_many_visits_weighs_no_more_than_one_with_a_single_one(method):
    rng = np.random.default_rng(0)
    once = tuple(Normal(number=rng.normal(50, 2), person=str(n), age_years=20 + n) for n in range(40))

    def limit(normals):
        recipe = Recipe(method=method, on_age=True, percentile=85)
        found = build_limits([Normals(value="P50", label="P50", unit="ms", normals=normals)], recipe)[0][0]
        return found.mean, found.sd, found.high, found.per_year, found.count

    assert limit(once + (min(once, key=lambda normal: normal.number),) * 30) == pytest.approx(limit(once))


def test_the_rows_of_one_visit_may_differ_in_spelling_or_leave_cells_empty(tmp_path):
    rows = [
        ("file", "id", "age", "diagnosis", "eye"),
        ("v", "a", "", "Behçet", "L"),
        ("v", "A", 0, "BEHC\u0327ET", "R"),
    ]

    (visit,) = read_visits(write_table(tmp_path / "list.csv", rows))

    assert (visit.age_years, visit.diagnosis, len(visit.acuities)) == (0, "Behçet", 2)
