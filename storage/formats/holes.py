"""Samples that a table lacks. Each keeps its place in time, so that no later sample shifts."""

from collections.abc import Callable

import numpy as np

from core.caution import Caution
from core.errors import DawsonError
from core.recording import MENDED
from core.trace import Samples

_LONGEST_BRIDGE = 2  # Samples in a row.
_MOST_BRIDGED = 0.02  # Of a trace.


def bridged(values: Samples, label: str, place: Callable[[int], str], warnings: list[str]) -> Samples:
    """Isolated holes filled by a straight line, with a warning. `place` words a sample's position in the file."""
    holes = np.flatnonzero(np.isnan(values))
    if not len(holes):
        return values
    first = place(int(holes[0]))
    too_long = (holes[_LONGEST_BRIDGE:] - holes[:-_LONGEST_BRIDGE] == _LONGEST_BRIDGE).any()
    if too_long or len(holes) > max(_MOST_BRIDGED * len(values), 1) or len(values) - len(holes) < 2:
        raise DawsonError(
            f"“{label}” has {len(holes)} empty or damaged samples, the first {first}; mend them or export it again."
        )
    count = "an empty or damaged sample" if len(holes) == 1 else f"{len(holes)} empty or damaged samples, the first"
    warnings.append(
        Caution(f"“{label}” has {count} {first}, filled in from the neighbouring samples.", MENDED, "holes")
    )
    sound = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), sound, values[sound])


def on_line(lines: list[int]) -> Callable[[int], str]:
    return lambda index: f"on line {lines[min(index, len(lines) - 1)]}"


def in_row(line: int) -> Callable[[int], str]:
    return lambda index: f"at sample {index + 1} of line {line}"


def at_sample(index: int) -> str:
    return f"at sample {index + 1}"
