"""A visual evoked potential over the left and the right of the occiput."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from core.measure.values.lateral import LOPSIDED_RATIO, Spread, spreads
from core.patient import Patient
from core.response import on_common_times
from core.results import Cell, Origin, Plot, Result, Section, Series, Table, Value, number_text, side_tone
from core.summary.examined import Examined, Tested
from core.trace import Side

if TYPE_CHECKING:
    from app.records.clinic import Clinic

_NAME, _PLACE = "lateral-channels", 72
TITLES = {_NAME: "Lateral channels"}
_NOTE = (
    "Read at the midline's markers; a negative size is an inverted wave. "
    f"A side is named where it is over {LOPSIDED_RATIO:g} times the other, a convention that is from memory."
)


def _row(tested: Tested, spread: Spread) -> tuple[Cell, ...]:
    key, doubt = spread.midline, "?" if spread.doubtful else ""
    origin = Origin(tested.study.uid, key.side, (key, spread.wave))
    sizes = spread.sides_uv[Side.LEFT], spread.midline_uv, spread.sides_uv[Side.RIGHT]
    return (
        Cell(" · ".join(filter(None, (f"{key.side or 'one'} eye".capitalize(), key.site))), side_tone(key.side)),
        *(Cell(number_text(size_uv, 1) + doubt, origin=origin) for size_uv in sizes),
        Cell(spread.larger_over or "neither"),
    )


def _findings(tested: Tested, found: Sequence[Spread]) -> Iterator[str]:
    for site in dict.fromkeys(spread.midline.site for spread in found):
        lopsided = [spread for spread in found if spread.midline.site == site and spread.larger_over]
        if not lopsided:
            continue
        said = " and ".join(f"over the {s.larger_over} from the {s.midline.side or 'tested'} eye" for s in lopsided)
        kind = ""
        if {spread.midline.side for spread in lopsided} == set(Side):
            kind = ": a crossed asymmetry" if len({s.larger_over for s in lopsided}) > 1 else ": an uncrossed asymmetry"
        doubt = " (doubtful)" if any(spread.doubtful for spread in lopsided) else ""
        yield f"{', '.join(filter(None, (tested.title, site)))}. {lopsided[0].wave} is larger {said}{kind}{doubt}."


def _difference_plots(found: Sequence[Spread]) -> Iterator[Plot]:
    """In a crossed asymmetry the two eyes' curves mirror each other."""
    for site in dict.fromkeys(spread.midline.site for spread in found):
        own, curves = [spread for spread in found if spread.midline.site == site], []
        for spread in own:
            base, (left, right) = on_common_times([spread.responses[side].mean for side in Side])
            eye = spread.midline.side
            curves.append(Series(base.times_ms, left - right, f"{eye or 'one'} eye".capitalize(), tone=side_tone(eye)))
        # As tall as the response itself, or noise would fill the plot and pass for an asymmetry.
        reach_uv = max(abs(spread.midline_uv) for spread in own) / 2
        scale = Series(np.full(2, np.nan), np.array([-reach_uv, reach_uv]))
        yield Plot(", ".join(filter(None, ("Left less right occiput", site))), "Time (ms)", "µV", (*curves, scale))


def _section(tested: Tested, found: Sequence[Spread]) -> Section:
    title = f"{tested.title}: {found[0].wave} across the occiput"
    columns = "Eye", "Over the left (µV)", "Midline (µV)", "Over the right (µV)", "Larger over"
    values = {
        ".".join(filter(None, (tested.study.protocol.name, s.midline.side, s.midline.site, f"over_{side}"))): Value(
            size_uv, "µV", f"{s.wave} over the {side}", doubtful=s.doubtful
        )
        for s in found
        for side, size_uv in s.sides_uv.items()
    }
    return Section(
        name=_NAME,
        title=TITLES[_NAME],
        place=_PLACE,
        tables=(Table(title, columns, tuple(_row(tested, spread) for spread in found), _NOTE),),
        findings=tuple(_findings(tested, found)),
        values=values,
        appendix=(Result(title=title, plots=tuple(_difference_plots(found))),),
    )


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    found = ((tested, list(spreads(tested.study, tested.review.measurements))) for tested in examined.tests)
    return [_section(tested, own) for tested, own in found if own]
