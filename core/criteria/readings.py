"""One value with its limits, and what comparing it with a figure gives."""

import operator
from dataclasses import dataclass, replace

from core.criteria.outcome import Evidence, NextTest
from core.criteria.truth import Truth
from core.reference.departures import shift_by_cold
from core.reference.printed import as_shown, limit_number
from core.reference.results_table import limit_text
from core.results import Lack, Origin, Value
from core.review import Judgement

_RELATIONS = {">": operator.gt, "≥": operator.ge, "<": operator.lt, "≤": operator.le}


@dataclass(frozen=True, kw_only=True)
class Reading:
    label: str
    value: Value
    judgement: Judgement
    wanted: NextTest | None = None  # What would give it, or settle its doubt.
    origin: Origin | None = None
    is_size: bool = False  # So that an absent response counts as zero.
    mimic: str = ""  # What could have made it too large.
    colder_c: float = 0.0  # Than the limb should be.

    @classmethod
    def untested(cls, label: str, wanted: NextTest | None) -> "Reading":
        value = Value(None, reason=Lack.NOT_TESTED, lack=Lack.NOT_TESTED)
        return cls(label=label, value=value, judgement=Judgement(name="", side=None), wanted=wanted)

    @property
    def tested(self) -> bool:
        return self.value.lack is not Lack.NOT_TESTED

    @property
    def is_absent(self) -> bool:
        return self.value.lack is Lack.ABSENT

    @property
    def number(self) -> float | None:
        """As it is printed, so that 4.70 never lies beyond 4.70."""
        if self.value.number is None:
            return 0.0 if self.is_absent and self.is_size else None
        return as_shown(self.value.number, self.value.decimals)

    def _evidence(self, condition: str, holds: bool | None, caveat: str = "") -> Evidence:
        """A caveat says that the technique could have put the value on this side of the figure."""
        return Evidence(
            label=self.label,
            value=f"{self.value}{'?' if self.value.doubtful else ''}",
            condition=f"{condition}; {caveat}" if caveat else condition,
            truth=Truth.of(holds, doubtful=self.value.doubtful or bool(caveat)),
            origin=self.origin,
            wanted=self.wanted,
        )

    def _by_cold(self, relation: str, figure: float) -> str:
        if self.value.number is None or not self.colder_c:
            return ""
        warmed = self.value.number - shift_by_cold(self.value.unit, figure, self.colder_c)
        crosses = _RELATIONS[relation](warmed, figure) != _RELATIONS[relation](self.value.number, figure)
        return "the cold limb could decide this" if crosses else ""

    def _without_limit(self, condition: str) -> Evidence:
        """Testing again would not give one."""
        if self.number is None:
            return self._evidence(condition, False if self.is_absent and not self.is_size else None)
        why = f"no limit: {self.judgement.reason}" if self.judgement.reason else "no limit"
        return replace(self._evidence(f"{condition} ({why})", None), wanted=None)

    def compared(self, relation: str, figure: float, basis: str = "") -> Evidence:
        """An absent response has no latency or velocity that could meet a figure."""
        holds = _RELATIONS[relation](self.number, figure) if self.number is not None else None
        if self.value.bound and holds != ((relation in ">≥") == (self.value.bound == "≥")):
            holds = None  # The true size may lie on either side.
        condition = " ".join(filter(None, (relation, f"{figure:g}", self.value.unit, basis)))
        caveat = self.mimic if self.mimic and holds else self._by_cold(relation, figure)
        return self._evidence(condition, False if holds is None and self.is_absent else holds, caveat)

    def against_limit(self, relation: str, factor: float, *, of: "Reading | None" = None, upper: bool) -> Evidence:
        """A multiple of its own limit, or of another reading's."""
        judgement = (of or self).judgement
        limit, name = (judgement.high, "upper") if upper else (judgement.low, "lower")
        if limit is not None:
            basis = f"({factor:g} × limit {limit_number(limit, (of or self).value)})"
            return self.compared(relation, as_shown(factor * limit, self.value.decimals), basis)
        if self.is_absent and self.is_size:
            return self._evidence(f"{relation} {factor:g} × {name} limit", relation in "<≤")
        return self._without_limit(f"{relation} {factor:g} × {name} limit")

    def absent(self) -> Evidence:
        return self._evidence("absent", None if self.value.number is None and not self.is_absent else self.is_absent)

    def outside_limits(self) -> Evidence:
        """An absent response is too small, but neither late nor slow."""
        judgement = self.judgement
        if self.is_absent:
            return self._evidence("outside limits", self.is_size and bool(judgement.flag))
        if not judgement.has_limit:
            return self._without_limit("outside limits")
        condition = f"not {limit_text(judgement, self.value)} {self.value.unit}".strip()
        if judgement.low is None or judgement.high is None:
            relation, limit = (">", judgement.high) if judgement.low is None else ("<", judgement.low)
            condition = f"{relation} {limit_number(limit or 0, self.value)} {self.value.unit}".strip()
        return self._evidence(condition, None if self.number is None else bool(judgement.flag), judgement.caveat)
