"""The needle examination in the summary and the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.emg import unit_results
from core.anatomy.muscles import Anatomy, effort_of
from core.entries.needle import Activation, MuscleScore, Pattern
from core.needle.columns import COLUMNS
from core.needle.gathering import Gathered
from core.needle.guidance import UnitLimits
from core.needle.muscles import clip_title, clips_of, muscles_of
from core.needle.playback import outline, telling_start_s
from core.results import Cell, Origin, Plot, Result, Section, Series, Table, Value, side_tone
from core.study import Study
from core.summary.examined import Tested
from core.trace import ResponseKey, Trace

NAME, TITLE = "needle", "Needle EMG"
_PLACE = 60
_PRINTED_S = {"rest": 0.5, "slight": 0.2, "strong": 1.0}
_PRINTED_COLUMNS = 500
_LEAST_SPAN_UV = 100.0  # So that the noise of a silent muscle is not drawn as activity.
_SELDOM_FILLED = ("discharges", "stability", "activation")
_MEANS = ("amplitude", "duration", "size_index", "polyphasic")


@dataclass(frozen=True, eq=False)
class _Row:
    study: Study
    score: MuscleScore
    gathered: Gathered

    @property
    def name(self) -> str:
        return f"{self.score.side or ''} {_in_a_sentence(self.score.muscle)}".strip()

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    @property
    def heads(self) -> list[Cell]:
        side = self.score.side
        origin = Origin(self.study.uid, side, (ResponseKey(side, channel=self.score.muscle), ""))
        return [Cell(self.score.muscle, origin=origin), Cell(side[0].upper() if side else "", side_tone(side))]


def _in_a_sentence(muscle: str) -> str:
    return muscle[0].lower() + muscle[1:] if muscle[1:2].islower() else muscle


def _named(rows: Sequence[_Row]) -> str:
    """Such as “right deltoid, biceps; left deltoid”."""
    sides = dict.fromkeys(row.score.side for row in rows)
    names = ((side, (_in_a_sentence(r.score.muscle) for r in rows if r.score.side == side)) for side in sides)
    return "; ".join(f"{side or ''} {', '.join(own)}".strip() for side, own in names)


def _score_table(rows: Sequence[_Row], anatomy: Anatomy) -> Table:
    """A column that is seldom abnormal is left out where it is normal throughout, and the note says so."""

    def is_plain(field: str) -> bool:
        cells = [column.cell(row.score) for column in COLUMNS for row in rows if column.field == field]
        return field in _SELDOM_FILLED and all(cell.text and not cell.tone for cell in cells)

    shown = [column for column in COLUMNS if not is_plain(column.field)]
    has_comments, lines = any(row.score.comment for row in rows), []
    for row in rows:
        muscle = anatomy.muscle(row.score.muscle)
        supply = [Cell(muscle.nerve if muscle else ""), Cell(muscle.roots_text if muscle else "")]
        comment = [Cell(row.score.comment)] if has_comments else []
        lines.append((*row.heads, *supply, *(column.cell(row.score) for column in shown), *comment))
    short = {
        grade.text: grade.meaning
        for column in shown
        for row in rows
        for grade in column.held(row.score)
        if grade.text.isalpha() and grade.text != "N" and grade.text.casefold() != grade.meaning
    }
    key = [f"{column.heading} {column.title}" for column in shown] + [f"{text} {word}" for text, word in short.items()]
    note = f"N normal, ↑ increased, ↓ reduced, blank not examined. {'; '.join(key)}."
    if plain := [column.title for column in COLUMNS if column not in shown]:
        note += f" Unremarkable throughout: {', '.join(plain)}."
    headings = ("Muscle", "Side", "Nerve", "Roots", *(column.heading for column in shown))
    grades = tuple(range(len(headings) - len(shown), len(headings)))
    return Table(TITLE, (*headings, "Comment") if has_comments else headings, tuple(lines), note, centred=grades)


def _means(row: _Row) -> dict[str, Value]:
    return unit_results.mean_values(row.gathered.units, doubtful=bool(row.gathered.cautions))


def _unit_table(rows: Sequence[_Row]) -> Table:
    lines = []
    for row in rows:
        gathered, means = row.gathered, _means(row)
        numbers = [Cell(f"{means[name].text}{' ?' if means[name].doubtful else ''}") for name in _MEANS]
        verdict = Cell(gathered.verdict, "flag" if gathered.abnormalities else "")
        lines.append((*row.heads, Cell(str(len(gathered.units))), Cell(str(gathered.sites)), *numbers, verdict))
    headings = ("Muscle", "Side", "Units", "Sites", "Amp µV", "Dur ms", "Size index", "Polyphasic %", "Outliers")
    note = "Means. More than two outliers among twenty units is abnormal."
    doubt = " ? doubtful units or an unfit recording." if any(_means(row)["duration"].doubtful for row in rows) else ""
    return Table("Motor unit potentials", headings, tuple(lines), note + doubt)


def _finding_of(score: MuscleScore) -> str:
    if score.pattern is Pattern.NONSPECIFIC:
        held = ((column, column.held(score)) for column in COLUMNS if column.cell(score).tone)
        words = [
            ", ".join(f"{grade.meaning} discharges" for grade in grades)
            if column.field == "discharges"
            else f"{column.title} {grades[0].text if isinstance(grades[0].value, int) else grades[0].meaning}"
            for column, grades in held
            if column.field != "activation"
        ]
        return ", ".join(words).capitalize()
    kind = {Pattern.NEUROGENIC: "Neurogenic", Pattern.MYOPATHIC: "Myopathic"}.get(score.pattern, "Mixed")
    signs = ["fibrillations or positive waves"] if score.denervated else []
    signs += ["large or long units"] if score.reinnervated else []
    signs += [f"{discharge} discharges" for discharge in score.discharges or ()]
    signs += ["fasciculations"] if score.fasciculations else []
    return f"{kind} changes with {', '.join(signs)}" if signs else f"{kind} changes"


def _findings(rows: Sequence[_Row], limits: UnitLimits) -> Iterator[str]:
    groups: dict[str, list[_Row]] = {}
    for row in rows:
        if row.score.abnormal:
            groups.setdefault(_finding_of(row.score), []).append(row)
    if weak := [row for row in rows if row.score.activation is Activation.REDUCED]:
        groups["Reduced activation"] = weak
    if groups:
        yield " ".join([f"{TITLE}.", *(f"{finding}: {_named(own)}." for finding, own in groups.items())])
    borrowed = ", by limits not validated for this program" if limits.caveat else ""
    for row in rows:
        if found := row.gathered.abnormalities:
            yield f"Motor unit potentials of the {row.name}: {' and '.join(found)}{borrowed}."


def _cautions(rows: Sequence[_Row]) -> Iterator[str]:
    def is_recorded(row: _Row) -> bool:
        return any(clip.included for clip in clips_of(row.study, row.score))

    if partly := [row for row in rows if row.score.pattern is Pattern.INCOMPLETE]:
        yield f"Needle EMG, only partly scored and so not called normal: {_named(partly)}."
    if unscored := [row for row in rows if row.score.pattern is Pattern.NOT_EXAMINED and is_recorded(row)]:
        yield f"Needle EMG, recorded but not scored: {_named(unscored)}."
    for text in dict.fromkeys(text for row in rows for text in row.gathered.cautions):
        yield f"Motor unit potentials, {_named([row for row in rows if text in row.gathered.cautions])}. {text}"


def _excerpt(row: _Row, clip: Trace) -> Plot:
    shown_s = _PRINTED_S[effort_of(clip.site)]
    first = round(telling_start_s(clip, shown_s) * clip.rate_hz)
    places, values = outline(clip.samples[first : first + max(round(shown_s * clip.rate_hz), 2)], _PRINTED_COLUMNS)
    span_uv = max(float(np.abs(values).max()), _LEAST_SPAN_UV)
    times_ms = (first + places) * clip.step_ms
    # Two points with a break between them draw nothing, and hold the axis open.
    frame = Series(np.array([times_ms[0], np.nan, times_ms[0]]), np.array([-span_uv, np.nan, span_uv]), tone="muted")
    return Plot(
        f"{row.title} · {clip_title(clip)}",
        f"ms, of {len(clip.samples) / clip.rate_hz:.1f} s",
        "µV",
        (Series(times_ms, values, tone=side_tone(clip.side) or "accent"), frame),
        invert_y=row.study.protocol.display.negative_up,
    )


def _appendix(rows: Sequence[_Row]) -> Iterator[Result]:
    clips = [(row, clip) for row in rows for clip in clips_of(row.study, row.score) if clip.included]
    # A clip that gave units is shown by those.
    excerpts = [_excerpt(row, clip) for row, clip in clips if all(unit.clip != clip.id for unit in row.gathered.units)]
    if excerpts:
        yield Result(title=f"{TITLE}: excerpts of the clips", plots=tuple(excerpts))
    for row in rows:
        if units := row.gathered.units:
            negative_up = row.study.protocol.display.negative_up
            yield Result(
                title=f"{row.title}: {row.gathered.progress}",
                tables=(unit_results.unit_table(units),),
                plots=(unit_results.template_plot(units, side_tone(row.score.side), negative_up=negative_up),),
                source=unit_results.METHOD,
            )


def _values(rows: Sequence[_Row]) -> Iterator[tuple[str, Value]]:
    for row in rows:
        name = ".".join(filter(None, (row.score.side, "needle", "_".join(row.score.muscle.casefold().split()))))
        if row.score.pattern is not Pattern.NOT_EXAMINED:
            yield name, Value(str(row.score.pattern), label=row.title)
        for measure, value in _means(row).items() if row.gathered.units else ():
            yield f"{name}.{measure}", replace(value, label=f"{row.title}: {value.label.lower()}")


def needle_section(tests: Sequence[Tested], anatomy: Anatomy, limits: UnitLimits) -> Section:
    """Of the examination's needle studies together."""
    rows = [
        _Row(tested.study, score, Gathered.of(tested.study, score, limits))
        for tested in tests
        for score in muscles_of(tested.study)
    ]
    sides = list(dict.fromkeys(row.score.side for row in rows))
    rows.sort(key=lambda row: sides.index(row.score.side))
    scored = [row for row in rows if row.score.pattern is not Pattern.NOT_EXAMINED or row.score.comment]
    measured = [row for row in rows if row.gathered.units]
    normal = [row for row in rows if row.score.pattern is Pattern.NORMAL and not row.gathered.abnormalities]
    tables = [_score_table(scored, anatomy)] if scored else []
    tables += [_unit_table(measured)] if measured else []
    sources = [anatomy.source] if scored else []
    sources += [limits.citation] if any(row.gathered.limits for row in measured) else []
    uids = tuple(tested.study.uid for tested in tests)
    return Section(
        name=NAME,
        title=TITLE,
        place=_PLACE,
        tables=tuple(tables),
        findings=tuple(_findings(rows, limits)),
        normal=(f"{TITLE} ({_named(normal)})",) if normal else (),
        values=dict(_values(rows)),
        cautions=tuple(_cautions(rows)),
        sources=tuple(sources),
        appendix=tuple(_appendix(rows)),
        covers=uids,
        draws=uids,
    )
