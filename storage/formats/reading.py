"""What every reader is given."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from core.trace import Side
from storage.formats.text import decode, split_rows


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file may leave unsaid."""

    rate_hz: float | None = None
    unit: str | None = None
    start_ms: float | None = None
    side: Side | None = None


class UserFile:
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def rows(self) -> list[list[str]]:
        return split_rows(decode(self.path.read_bytes()))

    def row_headed(self, heading: str) -> int | None:
        """Index of the first row whose first cell starts with the heading, whatever the case."""
        return next((n for n, row in enumerate(self.rows[:100]) if row[0].lower().startswith(heading)), None)
