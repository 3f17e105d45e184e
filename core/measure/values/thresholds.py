"""A threshold from the verdicts at several levels (BSA 2019)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from core.protocol import Protocol
from core.protocol.recording import SOUND_KINDS
from core.results import number_text
from core.review import MeasuredResponse, Status
from core.study import Study
from core.trace import Presentation, ResponseKey, Side, frequency_text

Relation = Literal["=", "≤", ">"]
CONFLICT = "threshold-conflict"  # The code of a caution.
_WIDEST_BRACKET_DB = 10  # Between a clear response and an absent one, for the threshold to equal the first.


@dataclass(frozen=True)
class Bracket:
    """Where a threshold lies. Without a relation, the levels tested say nothing of it."""

    relation: Relation | None = None
    level: float | None = None
    above: float | None = None  # With "≤": a level far below at which the response is absent.
    conflicts: tuple[float, ...] = ()  # Clear responses below an absent one. They do not count.

    def shifted(self, by_db: float) -> "Bracket":
        level, above = (None if number is None else number + by_db for number in (self.level, self.above))
        return replace(self, level=level, above=above)

    @property
    def text(self) -> str:
        if self.level is None:
            return "in conflict" if self.conflicts else "inconclusive"
        lower = "" if self.above is None else f" and > {number_text(self.above)}"
        return f"{self.relation} {number_text(self.level)}{lower}"


def bracket_of(statuses: Mapping[float, Status]) -> Bracket:
    """An inconclusive level counts for nothing."""
    clear = sorted(level for level, status in statuses.items() if status is Status.PRESENT)
    absent = max((level for level, status in statuses.items() if status is Status.ABSENT), default=None)
    if absent is None:
        return Bracket("≤", clear[0]) if clear else Bracket()
    conflicts = tuple(level for level in clear if level < absent)
    if (lowest := next((level for level in clear if level > absent), None)) is None:
        return Bracket(conflicts=conflicts) if conflicts else Bracket(">", absent)
    if lowest - absent <= _WIDEST_BRACKET_DB:
        return Bracket("=", lowest, conflicts=conflicts)
    return Bracket("≤", lowest, absent, conflicts)


def sound_name(given: Presentation) -> str:
    if given.frequency_hz is None:
        return "chirp" if given.chirp else "click"
    return frequency_text(given.frequency_hz) + (" chirp" if given.chirp else "")


@dataclass(frozen=True, eq=False)
class Threshold:
    """Of one ear, sound and route, in one unit."""

    series: ResponseKey
    unit: str
    responses: tuple[MeasuredResponse, ...]  # Loudest first.

    @property
    def side(self) -> Side | None:
        return self.series.side

    @property
    def given(self) -> Presentation:
        return self.series.presentation

    @property
    def statuses(self) -> dict[float, Status]:
        return {response.key.level or 0.0: response.status for response in self.responses}

    @property
    def bracket(self) -> Bracket:
        return bracket_of(self.statuses)

    @property
    def deciding(self) -> MeasuredResponse | None:
        level = self.bracket.level
        return next((response for response in self.responses if response.key.level == level), None)

    @property
    def by_person(self) -> bool:
        return any(response.by_person for response in self.responses)

    @property
    def doubtful(self) -> bool:
        """By a conflict, or a fault of the signal at the level that sets it."""
        return bool(self.bracket.conflicts or (self.deciding and self.deciding.faults))

    @property
    def stimulus(self) -> str:
        given = self.given
        parts = sound_name(given), given.route, "masked" if given.masked else "", given.polarity, given.variant
        return ", ".join(part for part in parts if part and part != self.unit)

    @property
    def name(self) -> str:
        return (
            f"{self.side.capitalize()} ear, {self.stimulus}"
            if self.side
            else self.stimulus[0].upper() + self.stimulus[1:]
        )

    @property
    def text(self) -> str:
        return f"{self.bracket.text} {self.unit}".strip() if self.bracket.relation else self.bracket.text


def seeks_hearing_threshold(protocol: Protocol) -> bool:
    return protocol.stimulus.kind in SOUND_KINDS and any(rule.kind == "threshold" for rule in protocol.values)


def thresholds_of(study: Study, responses: Iterable[MeasuredResponse]) -> list[Threshold]:
    """Of each side's first site and channel. One level of one polarity is a test of the microphonic, and gives none."""
    if not seeks_hearing_threshold(study.protocol):
        return []
    units = {trace.key: trace.level_unit for trace in study.included_traces}
    places: dict[tuple[Side | None, Presentation], ResponseKey] = {}
    series: dict[tuple[ResponseKey, str], list[MeasuredResponse]] = {}
    for response in responses:
        key = response.key
        if key.level is None or key.presentation.clamped:
            continue
        if places.setdefault((key.side, key.presentation), key.series) == key.series:
            series.setdefault((key.series, units.get(key, "")), []).append(response)
    return [
        Threshold(key, unit, tuple(sorted(own, key=lambda response: -(response.key.level or 0))))
        for (key, unit), own in series.items()
        if len(own) > 1 or not key.presentation.polarity
    ]
