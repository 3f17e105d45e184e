"""The patient record."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from core.errors import FieldError
from core.results import date_text

# Letters that Unicode does not decompose into a base letter and an accent.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\N{LATIN SMALL LETTER DOTLESS I}": "i"}
    | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_OLDEST_YEARS = 130
_LONGEST_NAME = 200
ANIMAL_RESEARCH = "blood-flow"  # The modality, and how the names of its protocols begin. Its subjects are no patients.


class Sex(StrEnum):
    FEMALE = "female"
    MALE = "male"
    OTHER = "other"


def fold(text: str) -> str:
    """The text without case, accents or repeated spaces, for searching and comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(plain.translate(_PLAIN_LETTERS).split())


@dataclass(frozen=True, kw_only=True)
class Patient:
    identifier: str  # The hospital's number for the patient.
    family_name: str = ""
    given_name: str = ""
    birth_date: date | None = None
    sex: Sex | None = None
    height_cm: float | None = None
    weight_kg: float | None = None
    referrer: str = ""
    clinical_question: str = ""
    notes: str = ""
    archived: bool = False
    simulated: bool = False
    id: int | None = None  # The database's key; None until stored.
    revision: int = 0

    @property
    def name(self) -> str:
        return ", ".join(part for part in (self.family_name, self.given_name) if part) or "Unnamed"

    def age_years(self, on: date) -> float | None:
        """Age with its fraction; the whole part changes exactly on the birthday."""
        if (born := self.birth_date) is None or on < born:
            return None
        years = on.year - born.year - ((on.month, on.day) < (born.month, born.day))
        return years + min(max((on - born).days / 365.25 - years, 0.0), 0.999)

    def age_text(self, on: date) -> str:
        if (age := self.age_years(on)) is None:
            return ""
        return f"{int(age)} y" if age >= 2 else f"{int(age * 12)} mo"

    def check(self, today: date) -> None:
        """Raise for the first field that cannot be right."""
        if not self.identifier.strip():
            raise FieldError("identifier", "Enter the patient's ID.")
        for name in ("identifier", "family_name", "given_name"):
            if len(getattr(self, name)) > _LONGEST_NAME:
                raise FieldError(name, f"A name or ID can have at most {_LONGEST_NAME} characters.")
        if self.birth_date and self.birth_date > today:
            raise FieldError("birth_date", "The birth date is in the future.")
        if self.birth_date and today.year - self.birth_date.year > _OLDEST_YEARS:
            raise FieldError("birth_date", f"The birth date is more than {_OLDEST_YEARS} years ago.")
        if self.height_cm is not None and not 20 <= self.height_cm <= 260:
            raise FieldError("height_cm", "Height must be between 20 and 260 cm.")
        if self.weight_kg is not None and not 0.3 <= self.weight_kg <= 500:
            raise FieldError("weight_kg", "Weight must be between 0.3 and 500 kg.")


@dataclass(frozen=True, kw_only=True)
class NamedPatient:
    """Whom a file or an archive says that it is of."""

    origin: str
    identifier: str = ""
    name: str = ""
    birth_date: date | None = None

    @classmethod
    def of(cls, patient: Patient, origin: str) -> "NamedPatient":
        name = patient.name if patient.family_name or patient.given_name else ""
        return cls(origin=origin, identifier=patient.identifier, name=name, birth_date=patient.birth_date)

    def mismatch(self, patient: Patient, former_identifiers: Collection[str] = ()) -> "Mismatch | None":
        """`former_identifiers` are the patient's, folded."""
        if fold(self.identifier) not in ("", fold(patient.identifier), *former_identifiers):
            named = ", ".join(filter(None, (self.name, f"ID {self.identifier}")))
            return Mismatch(f"{self.origin} names another patient: {named}.", is_certain=True)
        if self.birth_date and patient.birth_date not in (None, self.birth_date):
            return Mismatch(f"{self.origin} gives another birth date: {date_text(self.birth_date)}.", is_certain=True)
        words = set(re.findall(r"\w\w+", fold(self.name)))
        if words and patient.family_name and words.isdisjoint(re.findall(r"\w\w+", fold(patient.name))):
            return Mismatch(f"{self.origin} gives another name: {self.name}. Check the patient.", is_certain=False)
        return None


@dataclass(frozen=True)
class Mismatch:
    text: str
    is_certain: bool  # An ID or a birth date says so, and not only a name.
