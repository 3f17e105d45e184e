"""A table of healthy subjects: a column a value, or one column that names the value and one that holds it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from core.errors import DawsonError
from core.reference.building import Normal, Normals
from core.trace import Samples
from storage.files import naming_file
from storage.tables import Column, Sheet, read_sheet
from storage.tables.names import sex_named, unit_named

_SEX, _AGE, _HEIGHT = (
    ("sex", "gender"),
    ("age", "age years", "age in years", "age yrs"),
    ("height", "stature", "height cm"),
)
_PERSON = ("subject", "patient id", "id", "person", "patient", "participant")
_NAME = ("name", "potential", "peak", "measure", "wave", "variable")
_NUMBER = ("value", "latency", "amplitude", "velocity")
_OTHER = ("weight", "bmi", "side", "study", "date")
_YEARS_PER_UNIT = {"": 1, "y": 1, "yr": 1, "years": 1, "months": 1 / 12, "mo": 1 / 12}
_CM_PER_UNIT = {"": 1, "cm": 1, "m": 100, "mm": 0.1, "in": 2.54, "inches": 2.54}


def _scaled(column: Column | None, factors: dict[str, float], usual: tuple[float, float], rows: int) -> Samples:
    if column is None:
        return np.full(rows, np.nan)
    numbers = column.numbers() * factors.get(column.heading.unit, np.nan)
    known = numbers[np.isfinite(numbers)]
    if column.heading.unit not in factors or (len(known) and not usual[0] <= np.median(known) <= usual[1]):
        units = ", ".join(unit for unit in factors if unit)
        raise DawsonError(f"Put the unit of “{column.heading.text}” in brackets in its heading: one of {units}.")
    return numbers


def ages_years(sheet: Sheet) -> Samples:
    """NaN where a row gives none."""
    return _scaled(sheet.column(*_AGE), _YEARS_PER_UNIT, (0, 110), len(sheet.lines))


def heights_cm(sheet: Sheet) -> Samples:
    return _scaled(sheet.column(*_HEIGHT), _CM_PER_UNIT, (80, 220), len(sheet.lines))


def _people(sheet: Sheet) -> list[Normal]:
    """One for each row, without its number yet. Rows are different people unless a column says otherwise."""
    person, sex = sheet.column(*_PERSON), sheet.column(*_SEX)
    ages, heights = ages_years(sheet), heights_cm(sheet)
    return [
        Normal(
            number=math.nan,
            person=(person.texts[row] if person else "") or f"line {line}",
            sex=sex_named(sex.texts[row]) if sex else None,
            age_years=None if math.isnan(ages[row]) else float(ages[row]),
            height_cm=None if math.isnan(heights[row]) else float(heights[row]),
        )
        for row, line in enumerate(sheet.lines)
    ]


def _series(name: str, unit: str, numbers: Samples, people: Sequence[Normal]) -> Normals:
    normals = (replace(person, number=float(n)) for person, n in zip(people, numbers, strict=True) if np.isfinite(n))
    return Normals(value=name, label=name, unit=unit_named(unit), normals=tuple(normals))


def read_normals(path: Path) -> list[Normals]:
    """Under the table's own names and units."""
    with naming_file(path):
        sheet = read_sheet(path, (*_SEX, *_AGE, *_HEIGHT))
        people, names, numbers = _people(sheet), sheet.column(*_NAME), sheet.column(*_NUMBER)
        if names and numbers and not names.is_numeric:
            units = column.texts if (column := sheet.column("unit")) else [numbers.heading.unit] * len(people)
            kinds, values = list(zip(names.texts, units, strict=True)), numbers.numbers()
            found = [
                _series(*kind, np.where([each == kind for each in kinds], values, np.nan), people)
                for kind in list(dict.fromkeys(kinds))[:200]
            ]
        else:
            described = (*_SEX, *_AGE, *_HEIGHT, *_PERSON, *_OTHER)
            columns = [c for c in sheet.columns if c.is_numeric and not c.heading.is_one_of(described)]
            found = [_series(c.heading.name, c.heading.unit, c.numbers(), people) for c in columns]
        if not (found := [series for series in found if series.normals and series.value]):
            raise DawsonError("It has no column of measurements beside sex, age and height.")
        return found
