"""The electrode test: the plateau at constant hydrogen, regressed on temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.analyses.blood_flow.results import KAMATH, shown
from core.analyses.blood_flow.trials import name_and_unit
from core.errors import DawsonError
from core.recording import Dataset
from core.results import MINUS, Plot, Result, Series, Table, Value, number_text
from core.study import Study

ELECTRODE_TEST = "electrode-temperature"
TEMPERATURE_COLUMN = "temperature (°C)"
_FEWEST_POINTS = 3


def electrode_tests(study: Study) -> list[Dataset]:
    return [dataset for dataset in study.datasets if dataset.kind == ELECTRODE_TEST and dataset.included]


def with_electrode_test(study: Study, new: Dataset | None) -> Study:
    """`new` takes the place of the first test; None removes that."""
    first = next(iter(electrode_tests(study)), None)
    others = [dataset for dataset in study.datasets if dataset is not first]
    return replace(study, datasets=(new, *others) if new else tuple(others))


def temperature_result(tests: Sequence[Dataset]) -> Result:
    """The values are those of the first electrode."""
    values: dict[str, Value] = {}
    rows, points, lines, units, headline = [], [], [], set(), ""
    for test, heading in ((t, heading) for t in tests for heading in t.columns if heading != TEMPERATURE_COLUMN):
        name, unit = name_and_unit(heading)
        known = np.isfinite(test.columns[TEMPERATURE_COLUMN]) & np.isfinite(test.columns[heading])
        x, y = test.columns[TEMPERATURE_COLUMN][known], test.columns[heading][known]
        if len(set(x.tolist())) < _FEWEST_POINTS:
            raise DawsonError(f"“{name}” needs readings at {_FEWEST_POINTS} or more different temperatures.")
        slope, intercept = map(float, np.polyfit(x, y, 1)) if np.ptp(y) else (0.0, float(y[0]))
        r = float(np.corrcoef(x, y)[0, 1]) if np.ptp(y) else None
        rows.append(
            [name, f"{number_text(intercept)} {unit}", f"{number_text(slope)} {unit}/°C", shown(r, 3), str(len(x))]
        )
        points.append(Series(x, y, name, "points"))
        lines.append((ends := np.array([x.min(), x.max()]), intercept + slope * ends))
        units.add(unit)
        if not values:
            values = {
                "intercept": Value(intercept, unit, "Intercept"),
                "slope": Value(slope, f"{unit}/°C", "Slope"),
                "r": Value(r, label="r", decimals=3, reason="the readings are all equal"),
            }
            sign = MINUS if slope < 0 else "+"
            headline = f"{name}: y = {number_text(intercept)} {sign} {number_text(abs(slope))} x, r = {shown(r, 2)}."
    if not values:
        raise DawsonError("There is no electrode test: it needs a table of temperature (°C) and plateau (mV).")
    y_label = f"Plateau ({units.pop()})" if len(units) == 1 and "" not in units else "Plateau"
    series = (*points, Series.joined(lines, "Fit", "muted"))
    return Result(
        title="Electrode temperature",
        headline=headline,
        values=values,
        values_tabled=True,
        tables=(Table.of_text("", ("Electrode", "Intercept", "Slope", "r", "Points"), rows),),
        plots=(Plot("Plateau at constant hydrogen", "Temperature (°C)", y_label, series),),
        source=f"{KAMATH} Published: y = 13.7 + 1.18 x, r = 0.99. Flow is not corrected for temperature.",
    )
