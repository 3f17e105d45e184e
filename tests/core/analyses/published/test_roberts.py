"""Roberts (1984): the limits of Tables III and IV, and the yields of Table VI."""

import numpy as np
import pytest

from core.analyses.cohort.sep_bayes import published_groups
from core.analyses.published import roberts
from core.statistics.discriminants import Costs, Discriminant
from core.statistics.groups import Summary
from core.statistics.validation import held_out_margins
from tests.support.cohorts import rows_of, training_set

STAKES = Costs(false_positive_loss=roberts.FALSE_POSITIVE_LOSS)
NORMAL = np.column_stack([roberts.NORMAL_COSTS, roberts.NORMAL_DISPERSIONS])
PATIENTS = np.column_stack([roberts.PATIENT_COSTS, roberts.PATIENT_DISPERSIONS])


def test_the_entered_figures_are_those_of_tables_iii_and_iv(shared_data):
    for column, (table, name) in enumerate(
        (("table3_cost_function", "cost_per_uv2"), ("table4_dispersion_figure", "dispersion"))
    ):
        printed = [float(row[name] or "nan") for row in rows_of(shared_data / f"published/roberts-1984/{table}.csv")]
        np.testing.assert_array_equal(printed, [*NORMAL[:, column], *PATIENTS[:, column]])


@pytest.mark.parametrize(
    ("column", "limit", "within", "flagged"), [(0, 2.809, 5e-4, (14, 0)), (1, 0.0079, 5e-5, (7, 1))]
)
def test_three_deviations_flag_the_published_numbers(column, limit, within, flagged):
    normals = NORMAL[:, column][np.isfinite(NORMAL[:, column])]
    found = Summary.of(normals, lost_degrees=0).upper_limit(roberts.LIMIT_DEVIATIONS)
    assert found == pytest.approx(limit, abs=within)
    assert ((PATIENTS[:, column] > found).sum(), (normals > found).sum()) == flagged


@pytest.mark.parametrize(("columns", "found", "misjudged_rows"), [([0], 11, []), ([1], 7, [13]), ([0, 1], 13, [13])])
def test_leave_one_out_gives_table_vi(columns, found, misjudged_rows):
    rows = np.flatnonzero(np.isfinite(NORMAL[:, columns]).all(axis=1))
    called = held_out_margins(training_set(NORMAL[rows][:, columns], PATIENTS[:, columns]), "bayes", STAKES) > 0
    assert called[len(rows) :].sum() == found
    assert (rows[called[: len(rows)]] + 1).tolist() == misjudged_rows


def test_the_boundary_on_the_cost_alone():
    below, above = Discriminant("bayes", *published_groups(["cost"]), STAKES).margins([[3.445], [3.449]])
    assert below < 0 < above
