"""A table of patients, as a hospital system or a secretary exports it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from core.caution import QUESTION, Caution
from core.errors import DawsonError, FieldError
from core.patient import Patient, Sex, fold
from storage.files import naming_file
from storage.tables import Column, Sheet, read_sheet
from storage.tables.cells import is_missing, key
from storage.tables.limits import check_limit
from storage.tables.text import foreign_text

MOST_PATIENTS = 100_000

_HEADINGS = {
    "identifier": (
        *("patient id", "id", "identifier", "mrn", "medical record number", "hospital number", "nhs number"),
        *("patient number", "patient no", "pid", "patienten id", "patientennummer", "ipp", "nhc"),
    ),
    "family_name": ("family name", "last name", "surname", "nachname", "nom", "apellidos", "apellido", "cognome"),
    "given_name": ("given name", "given names", "first name", "forename", "forenames", "vorname", "prénom", "nombre"),
    "name": ("name", "patient name", "full name", "patient"),
    "birth_date": (
        *("birth date", "date of birth", "dob", "born", "birthday"),
        *("geburtsdatum", "date de naissance", "fecha de nacimiento"),
    ),
    "sex": ("sex", "gender", "geschlecht", "sexe", "sexo"),
    "height_cm": ("height", "größe", "taille", "talla"),
    "weight_kg": ("weight", "gewicht", "poids", "peso"),
    "referrer": ("referrer", "referred by", "referring physician", "referring doctor"),
    "clinical_question": ("clinical question", "question", "indication", "reason for referral"),
    "notes": ("notes", "note", "comments", "comment", "remarks"),
}
_SEXES = {
    **dict.fromkeys(("f", "female", "w", "woman", "weiblich", "femme", "feminin", "mujer", "femenino"), Sex.FEMALE),
    **dict.fromkeys(("m", "male", "man", "mannlich", "homme", "masculin", "hombre", "masculino"), Sex.MALE),
    **dict.fromkeys(("o", "other", "d", "divers", "x"), Sex.OTHER),
    **dict.fromkeys(("", "u", "unknown", "notstated", "na", "null", "none"), None),
}
_SCALES = {
    "height_cm": {"": 1.0, "cm": 1.0, "m": 100.0, "mm": 0.1, "in": 2.54, "inch": 2.54, "inches": 2.54},
    "weight_kg": {"": 1.0, "kg": 1.0, "g": 1e-3, "lb": 0.45359237, "lbs": 0.45359237},
}
_SHORTEST_ADULT_CM, _ADULT_YEARS = 90, 16


@dataclass(frozen=True)
class PatientList:
    patients: dict[int, Patient]  # By line.
    warnings: tuple[str, ...]


def _texts(column: Column | None, count: int) -> list[str]:
    """Without the apostrophe or ="…" that keeps a spreadsheet from reading a cell as a number or formula."""
    plain = (
        re.sub(r"""^'(?=[\d=+@-])|^="(.*)"$""", r"\1", text) for text in (column.texts if column else [""] * count)
    )
    return [" ".join(text.split()) for text in plain]


def _sexes(column: Column) -> Iterator[Sex | None]:
    """“H” is refused on purpose: beside it, “M” may be mujer. So are numeric codes, which differ by system."""
    for line, text in zip(column.grid.lines, column.texts, strict=True):
        if (spelling := key(text)) not in _SEXES:
            raise DawsonError(
                f"Line {line} has “{text[:30]}” as the sex; write female, male or other, or leave it out."
            )
        yield _SEXES[spelling]


def _sizes(column: Column, field: str) -> list[float | None]:
    if (scale := _SCALES[field].get(column.heading.unit)) is None:
        units = ", ".join(filter(None, _SCALES[field]))
        raise DawsonError(f"“{column.heading.text}” has a unit that Dawson does not know; use one of {units}.")
    return [None if np.isnan(size) else round(float(size * scale), 1) for size in column.numbers()]


def _names(sheet: Sheet, columns: dict[str, Column], warnings: list[str]) -> tuple[list[str], list[str]]:
    family, given, whole = (
        _texts(columns.get(name), len(sheet.lines)) for name in ("family_name", "given_name", "name")
    )
    if "family_name" in columns and ("given_name" in columns or "name" not in columns):
        return family, given
    if "family_name" in columns or "given_name" in columns:  # “Name” is then the other part.
        return (family, whole) if "family_name" in columns else (whole, given)
    parts = [[*map(str.strip, re.split(r"[,^]", name, maxsplit=1)), ""] for name in whole]
    if any(" " in part[0] and not part[1] for part in parts):
        warnings.append("Names without a comma were kept whole, as the family name.")
    return [part[0] for part in parts], [part[1].replace("^", " ").strip() for part in parts]


def _check(patient: Patient, line: int, first_lines: dict[str, int]) -> None:
    try:
        patient.check(date.today())
    except FieldError as error:
        raise DawsonError(f"Line {line}: {error}") from error
    if re.fullmatch(r"\d[.,]\d+E\+\d+", patient.identifier):
        raise DawsonError(f"A spreadsheet has rounded the ID on line {line}; export the list again, with IDs as text.")
    if (first := first_lines.setdefault(fold(patient.identifier), line)) != line:
        raise DawsonError(f"Lines {first} and {line} give ID {patient.identifier} with different details; mend one.")
    is_adult = (patient.age_years(date.today()) or 0) >= _ADULT_YEARS
    if is_adult and (patient.height_cm or _SHORTEST_ADULT_CM) < _SHORTEST_ADULT_CM:
        raise DawsonError(f"The height on line {line} seems to be in inches; head the column “height (in)”.")


def _patients(sheet: Sheet, day_first: bool | None, warnings: list[str]) -> dict[int, Patient]:
    count = len(sheet.lines)
    check_limit(count, MOST_PATIENTS, "patients")
    columns = {field: column for field, names in _HEADINGS.items() if (column := sheet.column(*names))}
    if "identifier" not in columns:
        sheet.require("ID")
    width = 1 + max(n for n, column in enumerate(sheet.columns) if not re.fullmatch(r"column \d+", column.heading.text))
    if lines := [line for c in sheet.columns[width:] for line, text in zip(sheet.lines, c.texts, strict=True) if text]:
        raise DawsonError(
            f"Line {min(lines)} has more cells than there are headings; put a name with a comma in quotes."
        )
    if unused := [f"“{column.heading.text}”" for column in sheet.columns if column not in columns.values()]:
        warnings.append(f"Columns that were left out: {', '.join(unused[:8])}.")
    words = ("identifier", "referrer", "clinical_question", "notes")
    fields: dict[str, list[Any]] = {name: _texts(columns.get(name), count) for name in words}
    fields["identifier"] = ["" if is_missing(text) else text for text in fields["identifier"]]
    fields["family_name"], fields["given_name"] = _names(sheet, columns, warnings)
    fields |= {name: _sizes(columns[name], name) for name in _SCALES if name in columns}
    if born := columns.get("birth_date"):
        fields["birth_date"] = born.dates(day_first)
        if any(re.fullmatch(r"\w{1,9}\W+\w{1,9}\W+\d\d", text) and not text[:4].isdigit() for text in born.texts):
            warnings.append("Years of two digits were taken as the latest that are not in the future; check the old.")
    if sex := columns.get("sex"):
        fields["sex"] = list(_sexes(sex))
    patients, seen, first_lines = {}, set[Patient](), dict[str, int]()
    for row, line in enumerate(sheet.lines):
        if (patient := Patient(**{name: values[row] for name, values in fields.items()})) not in seen:
            _check(patient, line, first_lines)
            seen.add(patient)
            patients[line] = patient
    return patients


def read_patient_list(path: Path, *, day_first: bool | None = None, encoding: str | None = None) -> PatientList:
    """A FieldError names what the file leaves unsaid: `day_first` or `encoding`."""
    warnings: list[str] = []
    sheet = read_sheet(path, [name for names in _HEADINGS.values() for name in names], encoding=encoding)
    with naming_file(path):
        if encoding is None and (words := foreign_text(path.read_bytes())):
            # No Western name has three such letters in a row; a Cyrillic or Greek one has nothing else.
            if word := next((word for word in words if re.search(r"[^\0-\x7f]{3}|\w[³¹£¿œŒŸ]\w", word)), None):
                raise FieldError("encoding", f"“{word}” is in some other code page; say which.")
            warnings.append(
                Caution(
                    f"It was read as Western European text; if “{words[0]}” is wrong, choose other letters.",
                    QUESTION,
                    "encoding",
                )
            )
        return PatientList(_patients(sheet, day_first, warnings), tuple(warnings))
