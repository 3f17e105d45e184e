"""The table and the curves of a series of responses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.measure.values.from_markers import Marked, unit_of
from core.measure.values.series import Readings, level_bracket
from core.protocol import Protocol
from core.protocol.measuring import ValueRule
from core.results import Band, Cell, Note, Plot, Series, Table, Tone, number_text, side_tone
from core.review import SideValue, Status
from core.trace import Presentation

_NO_VALUE = "–"
_LEGEND = {"*": "placed or judged by a person", "?": "doubtful", _NO_VALUE: "not marked"}
_WATERFALL_POINTS = 500  # Of a trace; about as many as the plot is wide.


def _cell(reading: SideValue | None) -> Cell:
    if reading is None or (reading.value.number is None and not reading.absent):
        return Cell(_NO_VALUE, "muted")
    marks = ("*" if reading.by_person else "") + ("?" if reading.doubtful else "")
    return Cell(reading.value.text + marks, "muted" if reading.absent else "")


def _sounds(marked: Sequence[Marked]) -> dict[Presentation, Presentation]:
    """Each as it is to be named: a click has no name of its own, and needs one among tones."""
    named = {each.key.presentation: each.key.presentation for each in marked}
    if any(sound.frequency_hz for sound in named):
        for click in [sound for sound in named if not (sound.frequency_hz or sound.chirp)]:
            named[click] = replace(click, variant=f"{click.variant} click".strip())
    return named


def series_table(protocol: Protocol, marked: Sequence[Marked], readings: Readings) -> Table:
    rules = [rule for rule in protocol.values if rule.series]
    places = {(each.key.site, each.key.channel) for each in marked}
    rows, sounds = [], _sounds(marked)
    for each in marked:
        key, measured = each.key, each.measured
        shown_key = replace(key, site="", channel="") if len(places) == 1 else key
        shown = replace(each.response, key=replace(shown_key, presentation=sounds[key.presentation]))
        status = Cell(measured.status + ("*" if measured.by_person else ""), hint=measured.evidence)
        rows.append(
            (Cell(shown.label, side_tone(key.side)), status, *(_cell(readings[key].get(r.name)) for r in rules))
        )
    marks = "".join(cell.text for row in rows for cell in row[1:])
    heading = "Sweep" if protocol.separate_sweeps else "Level"
    return Table(
        f"By {heading.lower()}",
        (heading, "Response", *(f"{rule.label or rule.name} ({unit_of(protocol, rule.name)})" for rule in rules)),
        tuple(rows),
        "   ".join(f"{symbol} {meaning}" for symbol, meaning in _LEGEND.items() if symbol in marks),
    )


def _groups(marked: Sequence[Marked]) -> dict[str, list[Marked]]:
    """Each series, under the words that tell it from the others."""
    groups: dict[tuple[str, ...], list[Marked]] = {}
    sounds = _sounds(marked)
    for each in marked:
        key = each.key
        sound = sounds[key.presentation].label
        groups.setdefault(((key.side or "").capitalize(), key.site, key.channel, sound), []).append(each)
    telling = [n for n in range(4) if n == 0 or len({place[n] for place in groups}) > 1]
    return {" · ".join(filter(None, (place[n] for n in telling))): own for place, own in groups.items()}


def _tone(groups: dict[str, list[Marked]], own: Sequence[Marked]) -> Tone:
    side = own[0].key.side
    return side_tone(side) if sum(other[0].key.side == side for other in groups.values()) == 1 else ""


def _widths_differ(marked: Sequence[Marked]) -> bool:
    """Equal currents are then unequal stimuli, and go by their charge."""
    widths_ms = {each.response.mean.acquisition.pulse_ms for each in marked}
    return len(widths_ms) > 1 and None not in widths_ms and marked[0].response.mean.level_unit == "mA"


def _level_label(marked: Sequence[Marked]) -> str:
    unit = "µC, as the pulse width varies" if _widths_differ(marked) else marked[0].response.mean.level_unit
    return f"Stimulus ({unit})" if unit else "Stimulus"


def _points(rule: ValueRule, own: Sequence[Marked], readings: Readings, *, by_level: bool) -> Series:
    """Responses to equal stimuli are averaged. An absent wave has no latency, and a size of zero."""
    found: dict[float, list[float]] = {}
    for each in own:
        x = each.key.level if by_level else (each.key.sequence or 0) - (own[0].key.sequence or 0) + 1
        if by_level and x is not None and _widths_differ(own):
            x = round(x * (each.response.mean.acquisition.pulse_ms or 0), 6)
        if x is not None and (reading := readings[each.key].get(rule.name)):
            number = 0.0 if reading.absent and rule.kind == "amplitude" else reading.value.number
            if number is not None:
                found.setdefault(x, []).append(number)
    places = sorted(found)
    return Series(np.array(places), np.array([np.mean(found[x]) for x in places]), style="line-points")


def _waterfall(title: str, own: Sequence[Marked], rule: ValueRule, until_ms: float) -> Plot:
    own = sorted(own, key=lambda each: each.key.level or 0)
    name, tone = rule.operands[0][1], side_tone(own[0].key.side)
    shown = [(each.response.mean, each.response.mean.between(1.0, until_ms)) for each in own]
    shown = [(trace, part if part.stop - part.start > 1 else slice(None)) for trace, part in shown]
    step_uv = float(f"{0.4 * max(np.ptp(trace.samples[part]) for trace, part in shown):.1g}") or 1.0
    lines, marks = [], []
    for row, (each, (trace, part)) in enumerate(zip(own, shown, strict=True)):
        values, offset_uv = trace.samples[part], row * step_uv - float(trace.samples[part].mean())
        stride, present = max(1, len(values) // _WATERFALL_POINTS), each.measured.status is Status.PRESENT
        lines.append(
            Series(trace.times_ms[part][::stride], values[::stride] + offset_uv, tone=tone if present else "muted")
        )
        marker = each.measured.markers.get(name)
        if present and marker and marker.latency_ms is not None and marker.amplitude_uv is not None:
            marks.append((marker.latency_ms, marker.amplitude_uv + offset_uv))
    x, y = np.array(marks).reshape(-1, 2).T
    bracket = level_bracket(own)
    facts = [f"threshold {bracket.text} {own[0].response.mean.level_unit}".strip()] if bracket.relation else []
    facts.append(f"rows {number_text(step_uv)} µV apart")
    return Plot(
        f"Waterfall{f', {title[0].lower()}{title[1:]}' if title else ''} ({'; '.join(facts)})",
        "Time (ms)",
        _level_label(own),
        (
            *(replace(line, tone=line.tone or "accent") for line in lines),
            Series(x, y, rule.label or name, "points", "flag"),
        ),
        y_ticks=tuple((row * step_uv, f"{each.key.level:g}") for row, each in enumerate(own)),
    )


def _level_plots(protocol: Protocol, rule: ValueRule, marked: Sequence[Marked], readings: Readings) -> Iterator[Plot]:
    groups = _groups([each for each in marked if each.key.level is not None])
    if not (groups := {title: own for title, own in groups.items() if len(own) > 1}):
        return
    curves = []
    for title, own in groups.items():
        present = [each for each in own if each.measured.status is Status.PRESENT]
        curves.append(replace(_points(rule, present, readings, by_level=True), label=title, tone=_tone(groups, own)))
    if any(len(curve.x) for curve in curves):
        y_label = f"{rule.label or rule.name} ({unit_of(protocol, rule.name)})"
        yield Plot("Latency against intensity", _level_label(marked), y_label, tuple(curves))
    until_ms = max(marker.window_ms[1] for marker in protocol.markers)
    yield from (_waterfall(title, own, rule, until_ms) for title, own in groups.items())


def _recruitment(
    protocol: Protocol, title: str, rules: Sequence[ValueRule], own: Sequence[Marked], readings: Readings
) -> Plot | None:
    """Each wave's size against the stimulus, with the reflex's top named."""
    by_level = len({each.key.level for each in own} - {None}) > 1 or _widths_differ(own)
    curves = [replace(_points(rule, own, readings, by_level=by_level), label=rule.label or rule.name) for rule in rules]
    if all(len(curve.x) < 2 for curve in curves) or (protocol.pools_trials and not by_level):
        return None
    tops = [(curve, int(curve.y.argmax())) for curve in curves[1:] if curve.y.any()]
    return Plot(
        f"Recruitment{f', {title[0].lower()}{title[1:]}' if title else ''}",
        _level_label(own) if by_level else "Sweep",
        f"Amplitude ({unit_of(protocol, rules[0].name)})",
        tuple(curves),
        tuple(Note(float(curve.x[top]), float(curve.y[top]), f"{curve.label.split()[0]}max") for curve, top in tops),
    )


def series_plots(protocol: Protocol, marked: Sequence[Marked], readings: Readings) -> Iterator[Plot]:
    """What is plotted follows from the summaries that the protocol asks for."""

    def summed_up_by(kind: str) -> list[ValueRule]:
        names = {rule.operands[0][1] for rule in protocol.values if rule.kind == kind}
        return [rule for rule in protocol.values if rule.name in names]

    for rule in summed_up_by("threshold")[:1]:
        yield from _level_plots(protocol, rule, marked, readings)
    groups = _groups(marked)
    if rules := summed_up_by("maximum"):
        yield from filter(None, (_recruitment(protocol, title, rules, own, readings) for title, own in groups.items()))
    slow_sites = {
        r.operands[0][0] or own[0].key.site for r in protocol.values if r.kind == "decrement" for own in groups.values()
    }
    for rule in summed_up_by("decrement")[:1]:
        curves = []
        for title, own in groups.items():
            points = _points(rule, own, readings, by_level=False)
            if len(points.y) > 1 and points.y[0] and own[0].key.site in slow_sites:
                curves.append(replace(points, y=100 * points.y / points.y[0], label=title, tone=_tone(groups, own)))
        if curves:
            # The band also keeps the axis from making much of a healthy train's scatter.
            share, steady = f"{rule.label or rule.name} (% of the first)", (Band("y", 90, 110),)
            yield Plot("Decrement (shaded: within 10 %)", "Stimulus of the train", share, tuple(curves), bands=steady)
