"""Reference sets as files: whole in TOML, or their limits as a table with one row a limit."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, get_args

import resources
from core.errors import DawsonError, FieldError
from core.patient import fold
from core.reference.sets import Limit, ReferenceSet
from core.review import Aspect
from storage.documents.codec import from_plain
from storage.documents.toml import from_toml, to_toml
from storage.tables.names import sex_named, unit_named

_LARGEST_BYTES = 2_000_000
_SPANS = {"ages_years": "Age", "heights_cm": "Height", "bmi": "BMI"}
_NUMBERS = {"low": "Lower", "high": "Upper", "mean": "Mean", "sd": "SD"}
_REGRESSION = {"per_year": "Per year", "at_years": "At age", "per_cm": "Per cm", "at_cm": "At height"}
HEADINGS = (
    *("Value", "Of", "Unit", *_NUMBERS.values(), "Log", "Sex"),
    *(f"{name} {end}" for name in _SPANS.values() for end in ("from", "below")),
    *("Distance (mm)", *_REGRESSION.values(), "People"),
)
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "source")
Row = Mapping[str, str | float | None]


def _sets_sharing_a_head(path: Path) -> list[ReferenceSet]:
    head = tomllib.loads(path.read_text(encoding="utf-8"))
    return [from_plain(head | own, ReferenceSet) for own in head["sets"]]


@cache
def shipped_sets() -> tuple[ReferenceSet, ...]:
    """In the order in which they are tried: those of the catalogue give what the others lack."""
    files, shared = (sorted(resources.path(*at).glob("*.toml")) for at in (["references"], ["catalogue", "limits"]))
    return (
        *(from_toml(file.read_text(encoding="utf-8"), ReferenceSet, "reference set") for file in files),
        *(found for file in shared for found in _sets_sharing_a_head(file)),
    )


def read_set(path: Path) -> ReferenceSet:
    from storage.files import naming_file
    from storage.tables.text import decode

    with naming_file(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise DawsonError("It is far too large to be a reference set.")
        return from_toml(decode(path.read_bytes()), ReferenceSet, "reference set")


def row_of(limit: Limit) -> Row:
    row: dict[str, str | float | None] = {"Value": limit.value, "Of": limit.of, "Unit": limit.unit}
    row |= {heading: getattr(limit, name) for name, heading in _NUMBERS.items()}
    row |= {"Log": "yes" if limit.log else "", "Sex": limit.sex or ""}
    for name, heading in _SPANS.items():
        low, below = getattr(limit, name) or (0, math.inf)
        row |= {f"{heading} from": low or None, f"{heading} below": below if math.isfinite(below) else None}
    row |= {heading: getattr(limit, name) or None for name, heading in _REGRESSION.items()}
    return row | {"Distance (mm)": limit.distance_mm, "People": limit.count}


def limit_of(row: Row) -> Limit:
    """Numbers may be text, with a decimal point or comma."""

    def text(heading: str) -> str:
        return "" if row.get(heading) is None else str(row[heading]).strip()

    def number(heading: str) -> float | None:
        try:
            return float(text(heading).replace(",", ".").replace("\N{MINUS SIGN}", "-")) if text(heading) else None
        except ValueError:
            raise FieldError(heading, f"{heading} must be a number, not “{text(heading)}”") from None

    if (of := fold(text("Of")).replace(" ", "-") or "value") not in get_args(Aspect):
        raise FieldError("Of", f"Of must be one of {', '.join(get_args(Aspect))}, not “{text('Of')}”")
    if fold(text("Log")) not in ("", "yes", "no", "true", "false"):
        raise FieldError("Log", f"Log must be yes or no, not “{text('Log')}”")
    given: dict[str, Any] = {"of": of} | {name: number(heading) for name, heading in _NUMBERS.items()}
    given |= {name: number(heading) or 0.0 for name, heading in _REGRESSION.items()}
    for name, heading in _SPANS.items():
        low, below = number(f"{heading} from"), number(f"{heading} below")
        given[name] = None if low is None and below is None else (low or 0.0, math.inf if below is None else below)
    people = number("People")
    return Limit(
        value=text("Value").replace("–", "-"),
        unit=unit_named(text("Unit")),
        log=fold(text("Log")) in ("yes", "true"),
        sex=sex_named(text("Sex")),
        distance_mm=number("Distance (mm)"),
        count=round(people) if people and math.isfinite(people) else None,
        **given,
    )


def limits_of(rows: Sequence[Row], places: Sequence[str]) -> tuple[Limit, ...]:
    """`places` name the rows in an error: "Line 4"."""
    limits = []
    for row, place in zip(rows, places, strict=True):
        try:
            limits.append(limit_of(row))
        except DawsonError as error:
            raise DawsonError(f"{place}: {str(error).rstrip('.')}.") from error
    return tuple(limits)


def read_limits(path: Path) -> tuple[Limit, ...]:
    from storage.files import naming_file
    from storage.tables import read_sheet

    with naming_file(path):
        sheet = read_sheet(path, HEADINGS)
        sheet.require("Value")
        found = {heading: column for heading in HEADINGS if (column := sheet.column(heading))}
        # A misspelt condition would otherwise make a limit hold for everybody.
        unread = (column for column in sheet.columns if not any(column is known for known in found.values()))
        if unknown := [column for column in unread if not column.heading.is_one_of(_REMARKS)]:
            raise DawsonError(f"“{unknown[0].heading.text}” is not one of the columns {', '.join(HEADINGS)}.")
        cells: dict[str, Sequence[str | float | None]] = {}
        for heading, column in found.items():
            is_text = heading in ("Value", "Of", "Unit", "Log", "Sex")
            cells[heading] = column.texts if is_text else [None if math.isnan(n) else n for n in column.numbers()]
        rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
        return limits_of(rows, [f"Line {line}" for line in sheet.lines])


def set_bytes(written: ReferenceSet, suffix: str) -> bytes:
    """A table holds the limits alone, with the set's ages and heights folded into each row."""
    from storage.exports.spreadsheet import csv_bytes, xlsx_bytes

    if suffix not in (".csv", ".xlsx"):
        return to_toml(written).encode()
    ages, heights = written.ages_years, written.heights_cm
    limits = (replace(x, ages_years=x.ages_years or ages, heights_cm=x.heights_cm or heights) for x in written.limits)
    rows = [HEADINGS, *([cells[heading] for heading in HEADINGS] for cells in map(row_of, limits))]
    return csv_bytes(rows) if suffix == ".csv" else xlsx_bytes(rows, "Limits")
