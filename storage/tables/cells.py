"""Numbers, dates and headings as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from core.patient import fold

UV_PER_UNIT = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
MS_PER_UNIT = {"us": 1e-3, "ms": 1.0, "s": 1e3, "min": 6e4}

_PREFIXES = {"nano": "n", "micro": "u", "milli": "m"}
_UNIT_WORDS = {"volt": "v", "sec": "s", "second": "s", "amp": "a", "ampere": "a"}
_UNIT_SPELLINGS = {"minute": "min", "msek": "ms", "sek": "s", "мкв": "uv", "мв": "mv", "мс": "ms"} | {
    before + word: short + letter
    for long, short in (("", ""), *_PREFIXES.items())
    for before in (long, short)
    for word, letter in _UNIT_WORDS.items()
    if before + word != "amp"  # An amplitude, far more often than an ampere.
}
# µ in UTF-8, Shift-JIS, code page 437, GBK, EUC-KR, Big5 and Greek, each read as Windows-1252; and spelt out.
_MANGLED_MICRO = re.compile(r"^(?:âu|î1⁄4|ï¿1⁄2|\ufffd+|ƒê|æ|¦ì|¥ì|£g|ì|micro[ -]?|mc|\\mu ?|&micro;)(?=[vsa])")
_BARE_UNITS = {*UV_PER_UNIT, *MS_PER_UNIT, "ma", "ua", "na", "pa", "db", "hz", "mm", "cm", "kg"}
_MISSING = {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})\.?"
    r"(?:[t, ]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|[+-]\d\d:?\d\d)?)?"
)
_SERIAL_ZERO = datetime(1899, 12, 30)


@lru_cache(maxsize=256)
def plain_unit(text: str) -> str:
    """One spelling a unit, in lower case with u for micro: “µV”, “μV” and “microvolts” are all “uv”."""
    unit = unicodedata.normalize("NFKC", text).casefold().strip().rstrip(" .").replace("μ", "u")
    unit = _MANGLED_MICRO.sub("u", unit)
    return _UNIT_SPELLINGS.get(unit) or _UNIT_SPELLINGS.get(unit.removesuffix("s"), unit)


def is_unit(text: str) -> bool:
    return plain_unit(text.strip("()[]")) in _BARE_UNITS


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name without case, accents, spaces or punctuation: “Birth date” equals “birth_date”."""
    return re.sub(r"[\W_]+", "", fold(text).replace("μ", "u"))


@dataclass(frozen=True)
class Heading:
    text: str
    name: str  # The text without its unit.
    unit: str  # As `plain_unit` spells it; "" if there is none.

    @classmethod
    def of(cls, text: str) -> "Heading":
        """Finds the unit in “time (ms)”, “time [ms]”, “time_ms”, “time/ms” and “time in ms”."""
        plain = " ".join(text.replace("（", "(").replace("）", ")").split())
        if found := re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]*)[)\]][:.]*", plain):
            return cls(text, found[1], plain_unit(found[2]))
        found = re.fullmatch(r"(.*?[^\d\s])(?: in |[_/ ]|, )([^\s_/]+)", plain)
        # “Wave V” is no voltage, and the “mA” of “10 mA” belongs to the stimulus.
        if found and is_unit(found[2]) and not plain.lower().endswith(" v"):
            return cls(text, found[1], plain_unit(found[2]))
        found = re.fullmatch(r"(.*\d)[_/ ]([^\s_/]{2,})", plain)
        if found and plain_unit(found[2]) in UV_PER_UNIT:
            return cls(text, found[1], plain_unit(found[2]))
        return cls(text, plain, plain_unit(plain) if len(plain) > 1 and is_unit(plain) else "")

    @property
    def is_of_other_unit(self) -> bool:
        """Measured in something known that is not a voltage; “(run 1)” is no unit."""
        return self.unit in _BARE_UNITS - UV_PER_UNIT.keys() or self.unit in ("°c", "%")

    def is_one_of(self, names: Iterable[str]) -> bool:
        return not {key(self.text), key(self.name)}.isdisjoint(filter(None, map(key, names)))


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def number(text: str, decimal: str = ".") -> float | None:
    """The finite number in a cell. `decimal` only settles spellings, such as 1.234, that read either way."""
    if decimal == "." or "." not in text:
        try:
            value = float(text if decimal == "." else text.replace(",", "."))
            return value if math.isfinite(value) and "_" not in text else None
        except ValueError:
            pass
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("–", "-")
    if found := re.fullmatch(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-", plain):
        plain = "-" + (found[1] or found[2])
    for mark in (decimal, other_mark(decimal)):
        if _GROUPED[mark].fullmatch(plain) and not (mark != decimal and EITHER_WAY.fullmatch(plain)):
            plain = re.sub(rf"[^\d{mark}+-]", "", plain)
            break
    if not re.fullmatch(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", plain):
        return None
    value = float(plain.replace(",", "."))
    return value if math.isfinite(value) else None


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the telling numbers use; None if no number tells."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if (found := re.fullmatch(r"[+−-]?[\d., \u00a0\u202f']*([.,])\d+(?:[eE][+-]?\d+)?", cell)) is None:
            continue
        if cell.count(found[1]) == 1 and not EITHER_WAY.fullmatch(cell.lstrip("−")):
            votes[found[1]] += 1
        elif cell.count(found[1]) > 1 and _GROUPED[other := other_mark(found[1])].fullmatch(cell):
            votes[other] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def date_and_time(text: str, day_first: bool, *, serials: bool = False) -> datetime | None:
    """A two-digit year is the latest that is not in the future. A time zone is dropped: clocks are local."""
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", fold(text))
    if serials and re.fullmatch(r"\d{5}(?:[.,]\d+)?", plain):
        return _SERIAL_ZERO + timedelta(seconds=round(86400 * float(plain.replace(",", "."))))
    if (found := _DATE.fullmatch(re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", plain))) is None:
        return None
    first, second, third = found[1], found[2], found[3]
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or not (day_first or second.isalpha()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    hour = int(found[4] or 0)
    hour = hour % 12 + 12 * (found[7] == "pm") if found[7] else hour
    try:
        in_year = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day)
        today = datetime.now()
        full_year = int(year)
        if len(year) == 2:
            full_year += 2000 if (2000 + full_year, *in_year) <= (today.year, today.month, today.day) else 1900
        moment = datetime(full_year, *in_year, hour, int(found[5] or 0), int(found[6] or 0))
    except ValueError:
        return None
    return moment if full_year >= 1800 else None


def certain_date(text: str, day_first: bool | None = None) -> datetime | None:
    """The date if it can be read in one way only, or else in the order given."""
    readings = {order: found for order in (True, False) if (found := date_and_time(text, order))}
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    return None if day_first is None else readings.get(day_first)
