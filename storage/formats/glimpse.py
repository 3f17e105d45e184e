"""A look into a table or array that may not be readable yet, for a person to settle what it leaves unsaid."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from core.errors import DawsonError
from core.ingest.labels import without_side
from core.recording import Recording
from storage.formats import format_of, matlab, npy, table
from storage.formats.arrays import Array, variables_of
from storage.formats.reading import UserFile
from storage.tables.cells import key
from storage.tables.grid import Grid

_ROWS, _COLUMNS = 60, 24
_LONGEST_SWEEP = 20_000  # Samples. Up to here, another length points to another rate.


@dataclass(frozen=True)
class Glimpse:
    shape: str  # Equal for files that the same program wrote with the same settings.
    cells: list[list[str]]  # The top left corner.
    variables: tuple[str, ...] = ()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _length(*sizes: int) -> tuple[int, int]:
    """Which way the longest side lies, and how long it is. The number of traces does not matter."""
    return sizes.index(max(sizes)), min(max(sizes), _LONGEST_SWEEP)


def _of_grid(grid: Grid) -> Glimpse:
    fullest = max(grid.rows[:_ROWS], key=lambda row: sum(map(bool, row)))
    words = {re.sub(r"\d", "", key(cell)) for cell in fullest[:200] if grid.number(cell) is None}
    shape = _digest(sorted(words - {""}), _length(len(grid.rows), len(fullest)))
    return Glimpse(shape, [[cell[:28] for cell in row[:_COLUMNS]] for row in grid.rows[:_ROWS]])


def _of_arrays(arrays: list[Array]) -> Glimpse:
    firsts = {array.variable: array.values for array in reversed(arrays)}
    cells = [
        [name, " × ".join(map(str, values.shape)), *(f"{value:.6g}" for value in values.flat[:8])]
        for name, values in sorted(firsts.items())
    ]
    shape = _digest([(name, _length(*values.shape, 1)) for name, values in sorted(firsts.items())])
    return Glimpse(shape, cells[:_ROWS], tuple(variables_of(arrays)))


def glimpse_of(path: Path) -> Glimpse | None:
    """None for a file that describes itself, or cannot be read at all."""
    with suppress(DawsonError, OSError):
        file = UserFile(path)
        if (module := format_of(file)) is table:
            return _of_grid(file.grid)
        if module in (matlab, npy):
            return _of_arrays(module.arrays_in(file))
    return None


def shape_of(recording: Recording, suggested_protocol: str) -> str:
    """Of a file that describes itself: the same machine, montage and test, on either side."""
    signals = recording.continuous.signals if recording.continuous else ()
    details = [trace.acquisition.details for trace in recording.traces[:1]]
    test = [without_side(found.get(name, "")) for found in details for name in ("Test Name", "Test Item", "Mod Name")]
    return _digest(recording.format, suggested_protocol, [(s.label, s.rate_hz) for s in signals], test)


def shape_of_unread(path: Path) -> str:
    """Of a machine's export that leaves something unsaid, as Keypoint does the unit."""
    with suppress(DawsonError, OSError):
        return _digest(format_of(UserFile(path)).__name__, path.absolute().parent.parent.name)
    return ""
