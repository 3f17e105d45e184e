"""A vendor's settings for one trace, by name."""

import re
from collections.abc import Iterable

from storage.formats.reading import rate_of_period
from storage.tables.cells import MS_PER_UNIT, Heading, key, number, plain_unit


class Settings:
    """Names match in any case and punctuation, with or without their unit."""

    def __init__(self, entries: Iterable[tuple[str, str]], decimal: str = ".") -> None:
        self._decimal, self._entries = decimal, dict[str, str]()
        for name, value in entries:
            for spelling in (name, Heading.of(name).name):
                self._entries.setdefault(key(spelling), value.strip('" '))

    def text(self, name: str) -> str:
        return self._entries.get(key(name), "")

    def number(self, name: str) -> float | None:
        return number(self.text(name), self._decimal)

    def period(self, name: str) -> float | None:
        """No sample lasts thousands of units, so 40.960 has a decimal mark whichever the rest of the file uses."""
        return number(self.text(name).replace(",", "."))

    def count(self, name: str) -> int | None:
        value = self.number(name)
        return round(value) if value is not None and 0 <= value < 2**31 else None

    def details(self, *names: str) -> dict[str, str]:
        return {name: self.text(name) for name in names if self.text(name)}


def quantity(text: str) -> tuple[float | None, str]:
    """The number and the unit of a setting such as “0,25 ms”. A setting has no thousands mark."""
    found = re.match(r"\s*([+-]?[\d.,]+(?:[eE][+-]?\d+)?)\s*([^\s/]*)", text)
    return (number(found[1].replace(",", ".")), plain_unit(found[2])) if found else (None, "")


def hertz(text: str, usual_unit: str = "hz") -> float | None:
    value, unit = quantity(text)
    return value and value * (1000 if (unit or usual_unit) == "khz" else 1)


def rate_of_interval(text: str, usual_unit: str) -> float:
    """Without the last digits that a rounded interval leaves."""
    interval, unit = quantity(text)
    rate_hz = rate_of_period(1000 * (interval or 0) * MS_PER_UNIT.get(unit or usual_unit, 0))
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < 2e-6 * rate_hz else rate_hz
