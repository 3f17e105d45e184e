"""Repetitive stimulation: a row for each train, and what exercise did to the decrement."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from core.conduction import trains
from core.conduction.readings import Reading, doubt_text, sides_of
from core.conduction.trains import Train
from core.patient import Patient
from core.reference.results_table import limit_text
from core.results import Cell, Plot, Section, Series, Value, side_tone
from core.summary.examined import Examined, Tested
from core.summary.tables import without_empty_columns
from core.trace import Side

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"repetitive": "Repetitive stimulation"}
_HEADINGS = ("Test", "Train", "Time", "First mV", "Decrement %", "Limit", "Increment %", "Limit", "Area %")
_GAP = 3  # Between trains, in bars.


def _name(tested: Tested, side: Side | None) -> str:
    muscles = dict.fromkeys(t.channel for t in tested.study.included_traces if t.side == side and t.channel)
    title = tested.title.replace(" repetitive stimulation", "")
    return " · ".join(filter(None, (f"{title}, {side}" if side else title, *muscles)))


def _cell(reading: Reading | None) -> Cell:
    return reading.cell if reading else Cell("")


def _limit(reading: Reading | None) -> Cell:
    return Cell(limit_text(reading.judgement, reading.value) if reading and reading.judgement.has_limit else "")


def _area(train: Train) -> Cell:
    """One column holds both changes of the area, so each says which it is."""
    reading = train.area_decrement or train.area_increment
    if reading is None or reading.value.number is None:
        return _cell(reading)
    kind = "decrement" if train.area_decrement else "increment"
    return replace(reading.cell, text=f"{reading.cell.text} {kind}")


def _row(name: str, train: Train) -> list[Cell]:
    first = train.amplitudes[0]
    origin = next((own.origin for own in (train.decrement, train.increment) if own), None)
    return [
        Cell(name),
        Cell(train.site),
        Cell(train.timing),
        Cell(first.text + ("?" if first.doubtful else ""), origin=origin),
        _cell(train.decrement),
        _limit(train.decrement),
        _cell(train.increment),
        _limit(train.increment),
        _area(train),
    ]


def _bars(name: str, side: Side | None, own: Sequence[Train]) -> Plot:
    places: list[int] = []
    ticks, start = [], 0
    for train in own:
        count = len(train.amplitudes)
        places += range(start, start + count)
        ticks.append((start + (count - 1) / 2, train.site.replace("After long exercise", "After 1 min effort")))
        start += count + _GAP
    sizes = np.array([value.number or 0.0 for train in own for value in train.amplitudes])
    bars = Series(np.array(places, dtype=np.float64), sizes, style="bars", tone=side_tone(side))
    return Plot(name, "", f"Amplitude ({own[0].amplitudes[0].unit})", (bars,), x_ticks=tuple(ticks), is_wide=True)


def _values(prefix: str, own: Sequence[Train]) -> dict[str, Value]:
    course = trains.course_of(own)
    changes = {"repair": course.repaired, "exhaustion": course.exhausted}
    return {f"{prefix}.{name}": train.decrement.value for name, train in changes.items() if train and train.decrement}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    tests = [tested for tested in examined.tests if trains.has_trains(tested.study.protocol)]
    series = [
        (tested, side, own) for tested in tests for side in sides_of(tested) if (own := trains.trains_of(tested, side))
    ]
    if not series:
        return []
    rows, findings, normal, cautions = [], [], [], []
    values: dict[str, Value] = {}
    for tested, side, own in series:
        name, title = _name(tested, side), f"{tested.title}, {side}" if side else tested.title
        rows += [_row("" if number else name, train) for number, train in enumerate(own)]
        decrements = [train.decrement.judgement for train in own if train.decrement and train.percent is not None]
        if said := list(trains.sentences(own)):
            findings.append(f"{title}. {' '.join(said)}")
        elif unmeasured := [t for t in own if t.decrement and t.percent is None]:
            reasons = "; ".join(f"{t.site}: {t.decrement.value.text}" for t in unmeasured if t.decrement)
            findings.append(f"{title}. Not every train could be judged ({reasons}).")
        elif doubt := doubt_text(*(train.decrement for train in own)):
            findings.append(f"{title}. No decrement beyond the limit{doubt}.")
        elif decrements and all(judgement.has_limit for judgement in decrements):
            normal.append(f"{tested.title} ({side})" if side else tested.title)
        else:
            reason = next((j.reason for j in decrements if j.reason), "no reference applies" if decrements else "")
            findings.append(f"{title}. Not judged: {reason or 'no decrement could be measured'}.")
        cautions += [f"{title}. {text}" for text in trains.cautions(own)]
        values |= _values(".".join(filter(None, (side, tested.study.protocol.name))), own)
    return [
        Section(
            name="repetitive",
            title=TITLES["repetitive"],
            place=50,
            tables=(without_empty_columns(TITLES["repetitive"], _HEADINGS, rows),),
            plots=tuple(_bars(_name(tested, side), side, own) for tested, side, own in series if len(own) > 1),
            findings=tuple(findings),
            normal=tuple(normal),
            cautions=tuple(cautions),
            values=values,
            covers=tuple(dict.fromkeys(tested.study.uid for tested, _, _ in series)),
        )
    ]
