"""A table that says, for each of many recordings, whose it is: a row a visit, or a row a side of one."""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.patient import Sex, fold
from core.trace import Side
from storage.files import naming_file
from storage.tables import Column, Sheet, read_sheet
from storage.tables.cells import is_missing
from storage.tables.limits import check_limit
from storage.tables.names import sex_named
from storage.tables.normals_table import ages_years, heights_cm

MOST_VISITS = 5000
_HEADINGS = {
    "file": ("file", "file name", "filename", "path", "folder", "record", "recording", "id record"),
    "identifier": ("patient id", "subject", "subject id", "patient", "person", "participant", "id"),
    "day": ("date", "visit date", "study date", "examined"),
    "birth_date": ("birth date", "date of birth", "dob", "born"),
    "sex": ("sex", "gender"),
    "diagnosis": ("diagnosis", "diagnosis1", "group", "condition"),
    "side": ("side", "eye", "ear"),
    "acuity": ("acuity", "visual acuity", "acuity logmar", "logmar"),
}

_OF_THE_WHOLE_VISIT = {
    "identifier": "ID",
    "day": "date",
    "birth_date": "birth date",
    "age_years": "age",
    "sex": "sex",
    "height_cm": "height",
    "diagnosis": "diagnosis",
}


@dataclass(frozen=True, kw_only=True)
class Visit:
    line: int
    file: str  # A file or a folder, with or without its suffix.
    identifier: str
    day: date | None = None
    birth_date: date | None = None
    age_years: float | None = None
    sex: Sex | None = None
    height_cm: float | None = None
    diagnosis: str = ""
    acuities: dict[Side | None, str] = field(default_factory=dict)  # For each side that has a row; may be empty.


def _texts(column: Column | None, count: int) -> list[str]:
    return ["" if is_missing(text) else " ".join(text.split()) for text in column.texts] if column else [""] * count


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _rows(sheet: Sheet, day_first: bool | None) -> list[Visit]:
    count, columns = len(sheet.lines), {name: sheet.column(*headings) for name, headings in _HEADINGS.items()}
    check_limit(count, 2 * MOST_VISITS, "rows")
    sheet.require(*_HEADINGS["file"])
    sheet.require(*_HEADINGS["identifier"])
    texts = {name: _texts(column, count) for name, column in columns.items()}
    days, births = (c.dates(day_first) if c else [None] * count for c in (columns["day"], columns["birth_date"]))
    ages, heights = ages_years(sheet), heights_cm(sheet)
    notation = " logMAR" if (acuity := columns["acuity"]) and "logmar" in fold(acuity.heading.text) else ""
    visits = []
    for row, line in enumerate(sheet.lines):
        try:
            if not (texts["file"][row] and texts["identifier"][row]):
                raise DawsonError("It lacks its file or its patient's ID.")
            if not (math.isnan(ages[row]) or 0 <= ages[row] <= 120):
                raise DawsonError(f"An age of {ages[row]:g} years cannot be right.")
            sex = sex_named(texts["sex"][row])
        except DawsonError as error:
            raise DawsonError(f"Line {line}: {error}") from error
        visits.append(
            Visit(
                line=line,
                file=texts["file"][row],
                identifier=texts["identifier"][row],
                day=days[row],
                birth_date=births[row],
                age_years=_number(ages[row]),
                sex=sex,
                height_cm=_number(heights[row]),
                diagnosis=texts["diagnosis"][row],
                acuities={side_in(texts["side"][row]): texts["acuity"][row] and texts["acuity"][row] + notation},
            )
        )
    return visits


def _merged(first: Visit, row: Visit) -> Visit:
    """What one row leaves empty, the other may give."""
    for name, noun in _OF_THE_WHOLE_VISIT.items():
        known, given = getattr(first, name), getattr(row, name)
        if known in (None, ""):
            first = replace(first, **{name: given})
        elif given not in (None, "") and fold(str(known)) != fold(str(given)):
            raise DawsonError(
                f"Lines {first.line} and {row.line} say different things of {row.file}: "
                f"the {noun} is “{known}” and “{given}”; mend one."
            )
    return replace(first, acuities=first.acuities | row.acuities)


def read_visits(path: Path, *, day_first: bool | None = None) -> list[Visit]:
    """One for each file. Rows of one file must agree in all but the side and its acuity."""
    sheet = read_sheet(path, [heading for headings in _HEADINGS.values() for heading in headings])
    visits: dict[str, Visit] = {}
    with naming_file(path):
        for row in _rows(sheet, day_first):
            visits[row.file] = _merged(visits.get(row.file, row), row)
    return list(visits.values())
