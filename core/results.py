"""Plain data that the window, the PDF and the command line each render once."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal

import numpy as np

from core.trace import ResponseKey, Samples, Side, Trace, read_only

MINUS = "\N{MINUS SIGN}"
_PROSE_LENGTH = 26
_OF_NAMES = ("Site", "Train")  # Columns whose entries may begin with a number, as "4 cm below" does.
_NUMBER = re.compile(r"[≤≥<>+−-]? ?\d|no reference|not tested|absent|ratio |–$|[LR] [≤≥\d]")  # Or what stands for one.
Tone = Literal["", "left", "right", "accent", "muted", "flag"]


def side_tone(side: Side | None) -> Tone:
    return "" if side is None else "left" if side is Side.LEFT else "right"


def number_text(value: float, decimals: int | None = None) -> str:
    """Three significant figures unless `decimals` is given, with a true minus and never "-0"."""
    if decimals is None and abs(value) >= 100:
        decimals = 0
    text = f"{value:.3g}" if decimals is None else f"{value:.{decimals}f}"
    return text.lstrip("-") if float(text) == 0 else text.replace("-", MINUS)


_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def date_text(day: date) -> str:
    """With the month in letters, which nobody can read the wrong way round."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


class Lack(StrEnum):
    """Why there is no value, where that is a finding or the want of one."""

    NOT_TESTED = "not tested"
    ABSENT = "absent"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Value:
    """A number or a verdict. One that could not be had is None, with the reason."""

    value: float | str | None
    unit: str = ""
    label: str = ""
    decimals: int | None = None
    reason: str = ""
    doubtful: bool = False
    lack: Lack | None = None
    bound: Literal["", "≥", "≤"] = ""  # The true value lies on that side of the number, as when a trace is clipped.

    @property
    def number(self) -> float | None:
        return None if self.value is None or isinstance(self.value, str) else self.value

    @property
    def text(self) -> str:
        """The value without its unit."""
        if self.value is None:
            return self.reason or "not measured"
        if isinstance(self.value, str):
            return self.value
        return f"{self.bound} {number_text(self.value, self.decimals)}".lstrip()

    def __str__(self) -> str:
        return f"{self.text} {self.unit}".strip() if self.number is not None else self.text


@dataclass(frozen=True)
class Origin:
    """Where a value was measured, so that it can lead to its trace."""

    study_uid: str
    side: Side | None
    marker: tuple[ResponseKey, str] | None = None


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""
    hint: str = ""  # Shown as a tooltip; never the only place for a fact.
    origin: Origin | None = None


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    note: str = ""
    groups: tuple[str, ...] = ()  # A heading over each column, which neighbours share.
    centred: tuple[int, ...] = ()  # Columns of grades, which are neither words nor numbers.

    @classmethod
    def of_text(cls, title: str, columns: tuple[str, ...], rows: list[list[str]], note: str = "") -> "Table":
        return cls(title, columns, tuple(tuple(map(Cell, row)) for row in rows), note)

    @cached_property
    def heads(self) -> tuple[Cell, ...]:
        sides = {side.capitalize(): side_tone(side) for side in Side}
        groups = self.groups or self.columns
        return tuple(Cell(name, sides.get(group, "")) for name, group in zip(self.columns, groups, strict=True))

    def is_text(self, column: int) -> bool:
        """Words align left and numbers right."""
        return column == 0 or self.columns[column] in _OF_NAMES or column in self._columns_of_prose

    @cached_property
    def _columns_of_prose(self) -> set[int]:
        cells = [(n, cell.text) for row in self.rows for n, cell in enumerate(row)]
        # A side's column stays beside its heading even if it holds only "not found", or it would seem the other's.
        numeric = {n for n, head in enumerate(self.heads) if head.tone}
        numeric |= {n for n, text in cells if _NUMBER.match(text)}
        return {n for n, text in cells if len(text) > _PROSE_LENGTH or (text and n not in numeric)}


@dataclass(frozen=True, eq=False)
class Series:
    """Points of a plot. NaN breaks a line; a series without a label stays out of the legend."""

    x: Samples
    y: Samples
    label: str = ""
    style: Literal["line", "dashed", "points", "line-points", "bars"] = "line"
    tone: Tone = ""  # "" takes the next colour of the palette.
    symbol: str = ""  # In place of the dots: one of `core.display.symbols`.

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", read_only(self.x))
        object.__setattr__(self, "y", read_only(self.y))

    @classmethod
    def joined(cls, curves: Iterable[tuple[Samples, Samples]], label: str = "", tone: Tone = "") -> "Series":
        """Several (x, y) curves in one colour and under one label."""
        broken = [np.append(np.array(curve, dtype=float), [[np.nan], [np.nan]], axis=1) for curve in curves]
        x, y = np.concatenate(broken, axis=1) if broken else np.empty((2, 0))
        return cls(x, y, label, tone=tone)

    @property
    def bar_pitch(self) -> float:
        places = np.unique(self.x)
        return float(np.diff(places).min()) if len(places) > 1 else 1.0


@dataclass(frozen=True)
class Note:
    """A short text above a point of a plot."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Band:
    """A shaded range along one axis."""

    axis: Literal["x", "y"]
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Image:
    """Values as shades. Row 0 lies at the low end of y, column 0 at the low end of x."""

    values: Samples
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", read_only(self.values))


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    notes: tuple[Note, ...] = ()
    bands: tuple[Band, ...] = ()
    image: Image | None = None
    invert_y: bool = False
    x_ticks: tuple[tuple[float, str], ...] = ()  # Replaces the numbers, for dates or groups.
    y_ticks: tuple[tuple[float, str], ...] = ()
    is_wide: bool = False  # Printed low and across the page, so that successive ones share their x axis.
    aspect: float | None = None  # Units of y that are drawn as long as one of x. The ticks then span the axes.


@dataclass(frozen=True)
class SideCall:
    side: Side | None
    abnormal: bool | None  # None where the method makes no call.


@dataclass(frozen=True, eq=False, kw_only=True)
class Brief:
    """What stands under a result's headline. The result's own tables, plots and source are then its details."""

    calls: tuple[SideCall, ...] = ()
    agreement: str = ""  # Of the calls with the conventional measures. Filled in when the result is shown.
    trust: str = ""  # On whom the method was trained, and how well it did.
    tables: tuple[Table, ...] = ()
    plots: tuple[Plot, ...] = ()
    prints_details: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """All that an analysis found."""

    title: str
    headline: str = ""  # The conclusion in one sentence.
    values: dict[str, Value] = field(default_factory=dict)
    tables: tuple[Table, ...] = ()
    plots: tuple[Plot, ...] = ()
    traces: tuple[Trace, ...] = ()
    cautions: tuple[str, ...] = ()
    source: str = ""  # The published method or model.
    leads: bool = False  # The point of the whole study, as in a screen: shown and printed before the traces.
    values_tabled: bool = False  # The tables already show every value, so the list of values is left out.
    # For programs: in the JSON, beside the values.
    lists: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    brief: Brief | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "cautions", tuple(map(str, self.cautions)))

    def value_table(self) -> Table:
        listed = {} if self.values_tabled else self.values
        rows = [[v.label or n, f"{v} (doubtful)" if v.doubtful else str(v)] for n, v in listed.items()]
        return Table.of_text("", ("Measure", "Value"), rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Section:
    """A part of an examination's summary and of its report's first page, beyond the tables of single tests."""

    name: str  # By which a template leaves it out.
    title: str  # In the template.
    place: int  # Motor conduction is 10, sensory 20, late responses 40, repetitive stimulation 50, the rest 70.
    tables: tuple[Table, ...] = ()
    plots: tuple[Plot, ...] = ()
    findings: tuple[str, ...] = ()  # Lines of the drafted findings.
    normal: tuple[str, ...] = ()  # What joins the line "Within limits".
    values: dict[str, Value] = field(default_factory=dict)  # For the command line and exports.
    cautions: tuple[str, ...] = ()  # Printed, and shown before signing.
    sources: tuple[str, ...] = ()
    appendix: tuple[Result, ...] = ()  # Printed after the traces.
    covers: tuple[str, ...] = ()  # Studies, by uid, whose own table and findings it replaces.
    draws: tuple[str, ...] = ()  # Studies whose traces it prints itself.
