"""A vendor's settings for one trace, by name."""

from collections.abc import Iterable

from storage.tables.cells import Heading, key, number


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
