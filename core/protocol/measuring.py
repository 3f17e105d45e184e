"""The part of a protocol that says what to mark and derive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from core.errors import FieldError
from core.protocol.recording import require_between, require_positive

ValueKind = Literal[
    "latency",
    "interval",
    "amplitude",
    "area",
    "velocity",
    "ratio",
    "difference",
    "drop",
    "increase",
    "terminal_index",
    "minimum",
    "maximum",
    "mean",
    "spread",
    "first",
    "at_maximum",
    "persistence",
    "decrement",
    "increment",
    "threshold",
    "motor_threshold",
]

# How many operands each kind takes, by what the operands name.
OF_MARKERS = {"latency": (1,), "interval": (2,), "amplitude": (1, 2, 3), "area": (2,), "velocity": (1, 2)}
OF_VALUES = dict.fromkeys(("ratio", "difference", "drop", "increase", "terminal_index"), (2,))
OF_SERIES = {
    **dict.fromkeys(("minimum", "maximum", "mean", "spread", "first", "persistence", "threshold"), (1,)),
    **dict.fromkeys(("decrement", "increment", "motor_threshold"), (1,)),
    "at_maximum": (2,),
}
_UNIT_CHOICES = {"amplitude": ("µV", "mV"), "area": ("µV·ms", "mV·ms")}


@dataclass(frozen=True, kw_only=True)
class MarkerRule:
    """A point to mark. Those of one response are listed in the order in which they occur."""

    name: str
    kind: Literal["positive", "negative", "onset", "offset"]
    window_ms: tuple[float, float]  # Wide enough for the most delayed patient.
    typical_ms: float | None = None  # In a healthy adult; the middle of the window if not given.
    site: str = ""  # Empty for every site; likewise the channel.
    channel: str = ""
    obligate: bool = False  # Every healthy person has it, so its absence is a finding.
    aliases: tuple[str, ...] = ()
    # Where on a peak the marker goes: its top, the last shoulder before its fall, or the middle of a split top.
    # An onset is the start of the main deflection, or with "first" of the first one in either direction.
    at: Literal["top", "shoulder", "middle", "first"] = "top"
    # Peak to peak. Only a recording quiet enough to show a wave of this size can call it absent.
    smallest_uv: float | None = None

    def __post_init__(self) -> None:
        if not self.name.strip() or "/" in self.name:
            raise FieldError("name", "a marker needs a name without a slash")
        if not -math.inf < self.window_ms[0] < self.window_ms[1] < math.inf:
            raise FieldError("window_ms", "window_ms must run from an earlier to a later time")
        if self.typical_ms is not None and not self.window_ms[0] <= self.typical_ms <= self.window_ms[1]:
            raise FieldError("typical_ms", "typical_ms must lie within window_ms")
        if self.expected_ms <= 0:
            raise FieldError("window_ms", "a marker must be expected after the stimulus")
        require_positive(self, "smallest_uv")

    @property
    def expected_ms(self) -> float:
        return sum(self.window_ms) / 2 if self.typical_ms is None else self.typical_ms


@dataclass(frozen=True, kw_only=True)
class ValueRule:
    """A row of the results table.

    `of` names markers, earlier values or earlier `series` values, as the kind requires. A marker
    or a series value may be preceded by its site: "Wrist/onset".
    """

    name: str
    kind: ValueKind
    of: tuple[str, ...]
    label: str = ""
    unit: str = ""  # A choice only for amplitudes and areas.
    series: bool = False  # Given for each response of a series instead of once a side.
    from_stimulus: bool = False  # For a velocity: both distances run from the stimulus, so they are subtracted.
    equal_distances: bool = False  # For a difference: there is none unless both sites lie equally far away.
    decimals: int | None = None  # Where not the unit's. A value is judged as it is printed.

    def __post_init__(self) -> None:
        if not self.name.strip() or "/" in self.name:
            raise FieldError("name", "a value needs a name without a slash")
        counts = {**OF_MARKERS, **OF_VALUES, **OF_SERIES}[self.kind]
        if len(self.of) not in counts:
            raise FieldError("of", f"a value of kind {self.kind} needs {' or '.join(map(str, counts))} in “of”")
        if self.unit and self.unit not in _UNIT_CHOICES.get(self.kind, ()):
            choices = " or ".join(_UNIT_CHOICES.get(self.kind, ("left out",)))
            raise FieldError("unit", f"the unit of a value of kind {self.kind} must be {choices}")
        require_between(self, "decimals", 0, 6)
        if self.series and self.kind not in OF_MARKERS:
            raise FieldError("series", "only a value that is read from markers can be given for each response")

    @property
    def operands(self) -> tuple[tuple[str, str], ...]:
        """(site, name) of each operand; the site is empty where none is given."""
        return tuple((site, name) for site, _, name in (operand.rpartition("/") for operand in self.of))


def waves_of(rules: Sequence[MarkerRule]) -> list[list[MarkerRule]]:
    """The rules of a response in groups, each onset beginning a new one: an M-wave, then an H-reflex."""
    waves: list[list[MarkerRule]] = []
    for rule in rules:
        if rule.kind == "onset" or not waves:
            waves.append([])
        waves[-1].append(rule)
    return waves
