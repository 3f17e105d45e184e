"""The blink reflex: its six latencies, their differences and their pattern."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from core.conduction.blink import WAVES, pattern_of
from core.conduction.readings import doubt_text, last_test, reading_of
from core.patient import Patient
from core.reference.printed import broken_limit
from core.reference.results_table import side_cells
from core.results import MINUS, Cell, Section, Table, Value
from core.summary.examined import Examined, Tested
from core.summary.tables import limit_entry, measured_value, value_entry, without_empty_columns
from core.trace import Side

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"blink": "Blink reflex"}
_NAMES = (*WAVES, "r2_difference")
_HEADINGS = ("Stimulus", "R1 ms", "R2 same side ms", "R2 other side ms", f"R2 other {MINUS} same ms")
_WORDS = ("R1", "R2 on the same side", "R2 on the other side")


def _table(tests: Mapping[Side, Tested]) -> Table:
    rows = [
        [Cell(side.capitalize()), *(value_entry(tested, side, name) for name in _NAMES)]
        for side, tested in tests.items()
    ]
    rows.append([Cell("Limit"), *(limit_entry(dict(tests.items()), name) for name in _NAMES)])
    if len(tests) == len(Side):
        between = [
            side_cells(
                measured_value(tests[Side.LEFT], Side.LEFT, name),
                measured_value(tests[Side.RIGHT], Side.RIGHT, name),
                [j for j in tests[Side.RIGHT].review.judgements if j.name == name and j.of != "value"],
            )
            for name in WAVES
        ]
        for place, title in enumerate((f"Left {MINUS} right", "Limit between sides")):
            rows.append([Cell(title), *(cells[place] for cells in between), Cell("")])
    return without_empty_columns(TITLES["blink"], _HEADINGS, [row for row in rows if any(c.text for c in row[1:])])


def _beyond_limits(tested: Tested, side: Side) -> Iterator[str]:
    for name, words in zip(WAVES, _WORDS, strict=True):
        if (own := reading_of(tested, side, name)) and own.number is None:
            yield f"{words} {own.value.text}"
        elif own and own.judgement.flag:
            yield f"{words} prolonged ({own.value}, {broken_limit(own.judgement, own.value)}){doubt_text(own)}"
    if (lag := reading_of(tested, side, _NAMES[-1])) and lag.number is not None and lag.judgement.flag:
        yield f"the two R2 differ by {abs(lag.number):.1f} ms{doubt_text(lag)}"


def _is_blink(tested: Tested | None) -> bool:
    return tested is not None and set(_NAMES) <= {rule.name for rule in tested.study.protocol.values}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    found = {side: last_test(examined, side, lambda protocol: protocol.modality == "blink") for side in Side}
    if not (tests := {side: tested for side, tested in found.items() if tested and _is_blink(tested)}):
        return []
    pattern, said = pattern_of(tests), []
    for side, tested in tests.items():
        said += [f"Stimulus on the {side}: {'; '.join(own)}."] if (own := list(_beyond_limits(tested, side))) else []
    if not said and pattern.code not in ("normal", "unknown"):
        said += next(iter(tests.values())).abnormal.get(None, [])
    is_known, code = pattern.code != "unknown", " ".join(filter(None, (pattern.side, pattern.code)))
    return [
        Section(
            name="blink",
            title=TITLES["blink"],
            place=45,
            tables=(_table(tests),),
            findings=() if pattern.code == "normal" else (" ".join(["Blink reflex.", *said, pattern.text]),),
            normal=("Blink reflex (both sides)",) if pattern.code == "normal" else (),
            values={"blink_pattern": Value(code if is_known else None, label="Pattern", reason=pattern.text)},
            sources=("The patterns of the blink reflex are those of usual teaching, from memory.",),
            covers=tuple(dict.fromkeys(t.study.uid for t in tests.values() if None not in t.study.sides)),
        )
    ]
