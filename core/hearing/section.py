"""What the summary and the report say of a hearing search."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.hearing import audiogram
from core.hearing.assessment import Assessment, Estimate, least_db
from core.hearing.microphonic import FINDING_TEXTS, Finding
from core.hearing.programme import EHL, NHL
from core.measure.measure import unit_of
from core.measure.values.thresholds import Threshold
from core.reference.sets import VERIFICATION_TEXTS
from core.results import Cell, Lack, Note, Origin, Plot, Result, Section, Series, Table, Value, number_text, side_tone
from core.review import FLAG_SYMBOLS, Status

NAME, TITLE, _PLACE = "audiogram", "Audiogram", 75
_MARKS = {Status.PRESENT: "+", Status.ABSENT: "\N{MINUS SIGN}", Status.INCONCLUSIVE: "?"}
_VERIFIED = VERIFICATION_TEXTS | {"own": "checked by this laboratory"}
_LEVELS_KEY = "Levels: + clear response, \N{MINUS SIGN} absent, ? inconclusive."


def levels_text(threshold: Threshold) -> str:
    return "  ".join(f"{number_text(level)}{_MARKS[status]}" for level, status in threshold.statuses.items())


def _against_limit(assessment: Assessment, estimate: Estimate) -> bool | None:
    """True if raised, False if within the limit, and None if that is not known."""
    limit, ehl = assessment.programme.limit_in_use, estimate.in_ehl
    if limit is None or ehl is None or ehl.level is None:
        return None
    if ehl.relation != ">" and ehl.level <= limit:
        return None if estimate.may_have_crossed else False
    floor = least_db(ehl)
    return True if floor is not None and floor >= limit else None


def _route_first(threshold: Threshold) -> str:
    sound, route, *others = threshold.stimulus.split(", ")
    return ", ".join((route.capitalize(), sound, *others))


def _row(assessment: Assessment, estimate: Estimate) -> tuple[Cell, ...]:
    threshold, ehl = estimate.threshold, estimate.in_ehl
    shown = threshold.deciding or threshold.responses[0]
    origin = Origin(assessment.study.uid, threshold.side, (shown.key, next(iter(shown.markers), "")))
    marks = "".join(mark for mark, applies in (("*", threshold.by_person), ("?", threshold.doubtful)) if applies)
    corrected = Cell("", hint=estimate.offset.reason)
    if ehl and _against_limit(assessment, estimate):
        corrected = Cell(ehl.text + marks + FLAG_SYMBOLS["high"], "flag", origin=origin)
    elif ehl:
        corrected = Cell(ehl.text + marks, origin=origin)
    return (
        Cell((threshold.side or "not stated").capitalize(), side_tone(threshold.side)),
        Cell(_route_first(threshold) + (" †" if estimate.may_have_crossed else "")),
        Cell(threshold.text + marks, "muted" if estimate.is_superseded else "", origin=origin),
        corrected,
        Cell(levels_text(threshold), origin=origin),
    )


def _table(assessment: Assessment, title: str) -> Table:
    estimates, limit = assessment.estimates, assessment.programme.limit_in_use
    columns = ["Ear", "Stimulus", "Threshold", EHL if limit is None else f"{EHL} (limit {limit:g})", "Levels tested"]
    rows = [_row(assessment, estimate) for estimate in estimates]
    kept = [n for n in range(len(columns)) if any(row[n].text for row in rows)]
    reasons = dict.fromkeys(e.offset.reason for e in estimates if e.threshold.unit == NHL and e.offset.reason)
    notes = [
        _LEVELS_KEY,
        "† Unmasked: the other ear could have heard it." if any(e.may_have_crossed for e in estimates) else "",
        "* A level was judged by a person." if any(e.threshold.by_person for e in estimates) else "",
        "? after a threshold: doubtful." if any(e.threshold.doubtful for e in estimates) else "",
        f"No {EHL} where {'; or '.join(reasons)}." if reasons else "",
        audiogram.KEY if any(e.threshold.bracket.relation in ("≤", ">") for e in assessment.standing) else "",
    ]
    cells = tuple(tuple(row[n] for n in kept) for row in rows)
    return Table(title, tuple(columns[n] for n in kept), cells, " ".join(filter(None, notes)))


def _ear(side: str | None) -> str:
    return f"{side.capitalize()} ear" if side else "Ear not stated"


def _threshold_finding(assessment: Assessment, estimate: Estimate) -> str:
    remarks = (
        "raised" if _against_limit(assessment, estimate) else "",
        "doubtful" if estimate.threshold.doubtful else "",
        "may be the other ear's" if estimate.may_have_crossed else "",
    )
    level = f"{ehl.text} {EHL}" if (ehl := estimate.in_ehl) else estimate.threshold.text
    remark = ", ".join(filter(None, remarks))
    return f"{estimate.threshold.stimulus.replace(',', '')} {level}" + (f" ({remark})" if remark else "")


def _findings(assessment: Assessment) -> Iterator[str]:
    for side in dict.fromkeys(estimate.threshold.side for estimate in assessment.standing):
        own = [estimate for estimate in assessment.standing if estimate.threshold.side == side]
        yield f"{_ear(side)}, ABR thresholds: {'; '.join(_threshold_finding(assessment, each) for each in own)}."
    for gap in assessment.air_bone_gaps():
        scale = "" if gap.is_corrected else f" in {NHL}, uncorrected"
        yield f"{_ear(gap.side)}, {gap.sound}: air threshold at least {gap.least_db:g} dB above bone{scale}."
    for found in assessment.microphonics:
        sentence = f"Cochlear microphonic, {found.name}, {FINDING_TEXTS[found.finding]}."
        pair = (assessment.measurements.of(each.key) for each in (found.rarefaction, found.condensation))
        statuses = [each.status for each in pair if each]
        by_air = (e.threshold for e in assessment.standing if e.threshold.given.route == "air")
        statuses += [s for t in by_air if t.side == found.key.side for s in t.statuses.values()]
        if found.finding is Finding.PRESENT and Status.PRESENT not in statuses:
            sentence += " With no clear brainstem response beside it, the ABR cannot estimate this ear's hearing."
        yield sentence


def _values(assessment: Assessment) -> dict[str, Value]:
    values = {}
    for estimate in assessment.estimates:
        threshold, given = estimate.threshold, estimate.threshold.given
        sound = f"{given.frequency_hz:g}" if given.frequency_hz else "click"
        parts = threshold.side, sound, "chirp" if given.chirp else "", given.route, "masked" if given.masked else ""
        name = ".".join(filter(None, (*parts, given.polarity, given.variant)))
        for code, bracket, unit in (("threshold", threshold.bracket, threshold.unit), ("ehl", estimate.in_ehl, EHL)):
            if bracket is None:
                continue
            value = Value(bracket.level, unit, threshold.name, doubtful=threshold.doubtful or estimate.may_have_crossed)
            if bracket.relation in (">", None):
                lack = Lack.ABSENT if bracket.relation else Lack.INCONCLUSIVE
                value = replace(
                    value, value=None, reason=f"{bracket.text} {unit if bracket.relation else ''}".strip(), lack=lack
                )
            values[f"{name}.{code}"] = replace(value, bound="≤" if bracket.relation == "≤" else "")
    return values


def _cautions(assessment: Assessment) -> Iterator[str]:
    if crossed := [estimate.threshold.name for estimate in assessment.standing if estimate.may_have_crossed]:
        yield f"Masking is needed to know which ear responded: {'; '.join(crossed)}."
    if loud := assessment.levels_above_cap():
        yield (
            f"Levels up to {loud[-1]:g} {NHL} were given, above the {assessment.programme.infant_cap_db:g} {NHL} "
            "that is taken as safe through inserts in an infant's ear."
        )


def _sources(assessment: Assessment) -> Iterator[str]:
    programme, days = assessment.programme, assessment.listener.corrected_days
    if rows := dict.fromkeys(e.offset.row for e in assessment.estimates if e.offset.row and e.in_ehl):
        used = "; ".join(f"{row.title} ({_VERIFIED[row.verification]})" for row in rows)
        is_infant = days is not None and days <= programme.infant_until_days
        yield f"Corrections to {EHL}: {programme.source}; {used}." + (
            f" Corrected age {days} days." if is_infant else ""
        )
    if programme.limit_in_use is None:
        yield "Hearing thresholds are not judged against a limit."


def _latencies(threshold: Threshold | None, name: str) -> list[tuple[float, float, bool]]:
    """Of the clear responses: the level, the latency and whether that is doubtful."""
    clear = [each for each in threshold.responses if each.status is Status.PRESENT] if threshold else []
    read = [(each.key.level or 0.0, each.values.get(name)) for each in clear]
    return [(level, value.number, value.doubtful) for level, value in read if value and value.number]


def _latency_plots(assessment: Assessment) -> Iterator[Plot]:
    """For each ear and unit. Each holds a curve for every stimulus, even if empty, so that the colours agree."""
    rules, thresholds = assessment.study.protocol.values, assessment.thresholds
    name = next(rule.operands[0][1] for rule in rules if rule.kind == "threshold")
    y_label = next(
        f"{rule.label or name} ({unit_of(assessment.study.protocol, name)})" for rule in rules if rule.name == name
    )
    found = {(each.side, each.unit, each.given): each for each in thresholds}
    sounds = sorted({each.given for each in thresholds}, key=lambda given: given.order)
    for side, unit in dict.fromkeys((each.side, each.unit) for each in thresholds):
        curves, doubts = [], []
        for threshold in (found.get((side, unit, given)) for given in sounds):
            points = _latencies(threshold, name)
            x, y, _ = np.array(points, dtype=float).reshape(-1, 3).T
            curves.append(Series(x, y, threshold.stimulus if threshold and points else "", "line-points"))
            doubts += [Note(level, ms, "?") for level, ms, doubtful in points if doubtful]
        if any(len(curve.x) for curve in curves):
            title, x_label = f"Latency against level, {_ear(side).lower()}", f"Level ({unit or 'no unit'})"
            yield Plot(title, x_label, y_label, tuple(curves), tuple(doubts))


def _appendix(assessment: Assessment, title: str) -> Result:
    plots = tuple(_latency_plots(assessment))
    return Result(title=title, tables=assessment.measurements.tables, plots=plots)


def section_of(assessment: Assessment, title: str) -> Section | None:
    """None where no sound has a level."""
    if not (assessment.thresholds or assessment.microphonics):
        return None
    return Section(
        name=NAME,
        title=TITLE,
        place=_PLACE,
        tables=(_table(assessment, title),) if assessment.thresholds else (),
        plots=(*assessment.audiograms(), *(found.plot() for found in assessment.microphonics)),
        findings=tuple(_findings(assessment)),
        values=_values(assessment),
        cautions=tuple(_cautions(assessment)),
        sources=tuple(_sources(assessment)),
        appendix=(_appendix(assessment, title),),
        covers=(assessment.study.uid,),
    )
