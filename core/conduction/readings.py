"""A test's values, with where they come from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from core.protocol import Protocol
from core.reference.results_table import value_cell
from core.results import Cell, Origin, Value
from core.review import Judgement, SideValue
from core.summary.examined import Examined, Tested
from core.summary.tables import measured_value
from core.trace import Side


@dataclass(frozen=True, eq=False)
class Reading:
    tested: Tested
    measured: SideValue
    judgement: Judgement

    @property
    def side(self) -> Side | None:
        return self.judgement.side

    @property
    def value(self) -> Value:
        return self.measured.value

    @property
    def number(self) -> float | None:
        """None also where no body could give it, or where it is only a bound."""
        return None if self.measured.impossible or self.value.bound else self.value.number

    @property
    def origin(self) -> Origin:
        return Origin(self.tested.study.uid, self.side, self.measured.markers[-1] if self.measured.markers else None)

    @property
    def cell(self) -> Cell:
        hint = self.judgement.reason or self.judgement.reference
        return replace(value_cell(self.measured, self.judgement), hint=hint, origin=self.origin)


def reading_of(tested: Tested | None, side: Side | None, name: str) -> Reading | None:
    """None for what was not tested."""
    measured = measured_value(tested, side, name)
    return Reading(tested, measured, tested.review.judgement(name, side)) if tested and measured else None


def last_test(examined: Examined, side: Side | None, wanted: Callable[[Protocol], bool]) -> Tested | None:
    """A test that was repeated counts as it came out the last time."""
    own = (t for t in examined.tests if wanted(t.study.protocol) and side in sides_of(t))
    return next(reversed(list(own)), None)


def named_test(examined: Examined, side: Side | None, name: str) -> Tested | None:
    return last_test(examined, side, lambda protocol: protocol.name == name)


def sides_of(tested: Tested) -> list[Side | None]:
    return [own.side for own in tested.review.measurements.sides]


def doubt_text(*readings: Reading | None) -> str:
    """To end a sentence with; empty where there is no doubt."""
    said = (text for own in readings if own for text in (own.measured.doubt_text, own.judgement.caveat))
    doubts = dict.fromkeys(filter(None, said))
    return f" ({'; '.join(doubts)})" if doubts else ""


def on_side(side: Side | None, text: str) -> str:
    return f"{side.capitalize()} {text}" if side else text[0].upper() + text[1:]
