"""A hearing programme's figures: what turns dB nHL into estimated hearing level, and what it warns of."""

import math
from dataclasses import dataclass
from typing import Literal

from core.entries.ears import GESTATION_WEEKS, TERM_WEEKS, Earphones
from core.errors import FieldError
from core.patient import Patient
from core.reference.sets import Verification
from core.study import Study
from core.trace import Presentation

Transducer = Literal["insert", "headphone", "bone"]
NHL, EHL = "dB nHL", "dB eHL"
TRANSDUCER_TEXTS: dict[Transducer, str] = {"insert": "inserts", "headphone": "headphones", "bone": "bone"}
LARGEST_CORRECTION_DB = 40


@dataclass(frozen=True, kw_only=True)
class Correction:
    """To add to dB nHL, for one transducer and a range of corrected ages with both its ends."""

    transducer: Transducer
    from_days: int | None = None
    until_days: int | None = None
    click_db: float | None = None
    pips_db: tuple[float, ...]  # At the programme's frequencies.
    verification: Verification = "unverified"

    def __post_init__(self) -> None:
        if not all(abs(db) <= LARGEST_CORRECTION_DB for db in (self.click_db or 0, *self.pips_db)):
            raise FieldError("pips_db", f"A correction must lie within ±{LARGEST_CORRECTION_DB} dB.")

    @property
    def in_use(self) -> bool:
        return self.verification != "unverified"

    def holds_at(self, days: int | None) -> bool:
        if days is None:
            return self.from_days is None and self.until_days is None
        return (self.from_days is None or days >= self.from_days) and (
            self.until_days is None or days <= self.until_days
        )

    @property
    def title(self) -> str:
        ages = f"{self.from_days}–{self.until_days} days"
        if self.until_days is None:
            ages = "any age" if self.from_days is None else f"from {self.from_days} days"
        elif self.from_days is None:
            ages = f"up to {self.until_days} days"
        return f"{TRANSDUCER_TEXTS[self.transducer]}, {ages}"


@dataclass(frozen=True, kw_only=True)
class Listener:
    """What is known of the patient and the earphones."""

    age_days: int | None = None  # Since birth.
    gestation_weeks: float | None = None
    earphones: Earphones | None = None

    @classmethod
    def of(cls, study: Study, patient: Patient | None) -> "Listener":
        day, born = study.recorded_at.date(), patient.birth_date if patient else None
        days = (day - born).days if born and born <= day else None
        return cls(age_days=days, gestation_weeks=study.hearing.gestation_weeks, earphones=study.hearing.earphones)

    @property
    def corrected_days(self) -> int | None:
        """From the day on which the baby was due."""
        if self.age_days is None or self.gestation_weeks is None:
            return self.age_days
        return self.age_days - round(7 * (TERM_WEEKS - self.gestation_weeks))

    @property
    def possible_days(self) -> tuple[int | None, ...]:
        """The least and the most that the corrected age can be."""
        if self.age_days is None or self.gestation_weeks is not None:
            return (self.corrected_days,)
        return tuple(self.age_days - round(7 * (TERM_WEEKS - weeks)) for weeks in GESTATION_WEEKS)

    def transducer(self, given: Presentation) -> Transducer | None:
        if given.route == "bone":
            return "bone"
        if self.earphones is None:
            return None
        return "insert" if self.earphones is Earphones.INSERT else "headphone"


@dataclass(frozen=True)
class Offset:
    """What to add, or why there is nothing."""

    db: float | None = None
    reason: str = ""
    row: Correction | None = None


@dataclass(frozen=True, kw_only=True)
class Programme:
    title: str
    source: str
    frequencies_hz: tuple[float, ...]
    corrections: tuple[Correction, ...]
    narrow_chirp_db: float
    limit_ehl: float
    limit_verification: Verification = "unverified"
    attenuation_db: dict[Transducer, float]  # From one ear to the other cochlea.
    infant_cap_db: float
    infant_until_days: int
    loudest_bone_db: float

    def __post_init__(self) -> None:
        if any(len(row.pips_db) != len(self.frequencies_hz) for row in self.corrections):
            raise FieldError("corrections", "Each row needs a correction for each frequency.")
        if not 0 <= self.limit_ehl <= 120:
            raise FieldError("limit_ehl", "The limit must lie between 0 and 120 dB eHL.")

    @property
    def limit_in_use(self) -> float | None:
        return None if self.limit_verification == "unverified" else self.limit_ehl

    def _row(self, transducer: Transducer, days: int | None) -> Correction | None:
        return next((row for row in self.corrections if row.transducer == transducer and row.holds_at(days)), None)

    def offset(self, listener: Listener, given: Presentation, unit: str) -> Offset:
        if unit != NHL:
            return Offset(reason=f"only levels in {NHL} can be corrected")
        if (transducer := listener.transducer(given)) is None:
            return Offset(reason="the earphones are not stated")
        row, *others = {self._row(transducer, days) for days in listener.possible_days}
        if others:
            return Offset(reason="it depends on the gestation, which is not stated")
        if row is None:
            return Offset(reason="the age is not known" if listener.age_days is None else "there is none for this age")
        if not row.in_use:
            return Offset(reason=f"the correction for {row.title} is from memory, and is switched off")
        if given.frequency_hz is None:
            db = None if given.chirp else row.click_db
        elif given.frequency_hz in self.frequencies_hz:
            db = row.pips_db[self.frequencies_hz.index(given.frequency_hz)] + self.narrow_chirp_db * given.chirp
        else:
            db = None
        return Offset(reason="there is none for this sound") if db is None else Offset(db, row=row)

    def attenuation(self, listener: Listener, given: Presentation) -> float:
        """Of headphones, the lesser, where the earphones are not stated."""
        return self.attenuation_db[listener.transducer(given) or "headphone"]

    def safe_up_to(self, listener: Listener, given: Presentation) -> float:
        """A patient of unknown age is taken for an infant, and unknown earphones for inserts."""
        is_infant = listener.age_days is None or listener.age_days <= self.infant_until_days
        return self.infant_cap_db if is_infant and listener.transducer(given) in ("insert", None) else math.inf
