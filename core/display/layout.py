"""Where each response lies on the graticule, in divisions: x from the left edge, y from the top."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.processing.operations import recordings_behind
from core.protocol import Protocol
from core.response import Response
from core.study import Study
from core.trace import ResponseKey, Samples, Side, Trace
from core.view import DIVISIONS, View, step_125, time_text, voltage_text

_TOP_MARGIN_DIV = 0.7  # Room for marker names above the first row.
_BOTTOM_MARGIN_DIV = 0.3
_LEAST_ROOM_DIV = 1.4  # Rows closer than this reach into each other, as in a raster.
_NAME_DIV = 0.4  # Kept free between a peak and the edge.
_LONGEST_TITLE = 36
_ROUND_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_MOST_THIN_LINES = 30  # In a panel of several rows. More would hide the waves.
_LEAST_POINTS = 80
_TRAIN_SHARE = 0.92  # Of its cell; the rest parts it from the next train.
_ARTIFACT_SHARE = 0.08  # The start of the sweep, left out when fitting the gain.


def row_name(key: ResponseKey) -> str:
    """Rows of one name lie level with each other on both sides."""
    name = f"{key.site}|{key.channel}|{key.level}|{key.sequence}"
    return f"{name}|{key.presentation.label}" if key.presentation.label else name


def gain_name(key: ResponseKey) -> str:
    return f"{key.site}|{key.channel}"


@dataclass(frozen=True, eq=False)
class Lane:
    """One response and its mapping to the graticule."""

    response: Response
    view: View
    centre_div: float
    centre_uv: float
    uv_per_div: float
    split: tuple[float, float] | None = None  # (ms, µV/div before that time)
    raw: tuple[Trace, ...] = ()  # Behind a cleaned response, so that what was taken out stays in sight.
    left_div: float = 0.0  # The responses of a train stand side by side, each with the whole time axis in its slot.
    width_div: float = DIVISIONS

    @property
    def is_in_train(self) -> bool:
        return self.width_div < DIVISIONS

    @property
    def facts(self) -> list[str]:
        gain = f"{voltage_text(self.uv_per_div)}/div" if self.view.gains else ""
        processed = "processed" if any(trace.derivation for trace in self.response.replicates) else ""
        treated = "cleaned (raw dashed)" if self.raw else processed
        return [fact for fact in (*self.response.row_label.split(" · "), treated, gain) if fact]

    def counterpart(self, traces: Sequence[Trace]) -> Trace | None:
        """Of another study's traces, the one that this response is compared with, on the same baseline."""
        if found := next((trace for trace in traces if trace.key == self.response.key), None):
            return replace(found, samples=found.samples - np.median(found.samples) + self.centre_uv)
        return None

    def x_div(self, times_ms: Samples | float) -> Samples:
        share = (times_ms - self.view.start_ms) / (DIVISIONS * self.view.ms_per_div)
        return np.asarray(self.left_div + share * self.width_div)

    def time_ms(self, x_div: float) -> float:
        """The nearest time that is in sight."""
        share = min(max((x_div - self.left_div) / self.width_div, 0), 1)
        return self.view.start_ms + share * DIVISIONS * self.view.ms_per_div

    def y_div(self, voltages_uv: Samples | float, times_ms: Samples | float = np.inf) -> Samples:
        gain = np.where(np.asarray(times_ms) < self.split[0], self.split[1], self.uv_per_div) if self.split else None
        deflection = (np.asarray(voltages_uv) - self.centre_uv) / (self.uv_per_div if gain is None else gain)
        return np.asarray(self.centre_div + (deflection if self.view.negative_up else -deflection))

    def voltage_uv(self, y_div: float) -> float:
        return self.centre_uv + (y_div - self.centre_div) * self.uv_per_div * (1 if self.view.negative_up else -1)

    def curve(self, trace: Trace, most_points: int = 4000) -> tuple[Samples, Samples]:
        """The visible part of a trace. A long one is thinned to its extremes, for drawing only."""
        visible = trace.between(self.view.start_ms - trace.step_ms, self.view.end_ms + trace.step_ms)
        times_ms, values = trace.times_ms[visible], trace.samples[visible]
        most_points = max(round(most_points * self.width_div / DIVISIONS), _LEAST_POINTS)
        if len(values) > most_points:
            starts = np.linspace(0, len(values), most_points // 2, endpoint=False).astype(int)
            extremes = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            times_ms, values = np.repeat(times_ms[starts], 2), np.column_stack(extremes).ravel()
        return self.x_div(times_ms), np.clip(self.y_div(values, times_ms), -10 * DIVISIONS, 11 * DIVISIONS)


@dataclass(frozen=True, eq=False)
class Panel:
    side: Side | None
    lanes: tuple[Lane, ...]
    has_sides: bool = True
    shortest: tuple[str, ...] = ()  # The values that are the least latency of a series, each shown by a line.
    shows_halves: bool = False  # Of a lone run, where its verdict rests on the gap between them.

    @property
    def has_trains(self) -> bool:
        return self.lanes[0].is_in_train

    @cached_property
    def _shared(self) -> list[str]:
        """What holds for every row is said once, in the title, as far as it has room."""
        rows = [lane.facts for lane in self.lanes]
        shared = [fact for fact in rows[0] if all(fact in row for row in rows)]
        while len(" · ".join(shared)) > _LONGEST_TITLE:
            shared.pop()
        return shared

    @property
    def title(self) -> str:
        side = [self.side.capitalize()] if self.side else (["Side not stated"] if self.has_sides else [])
        return " · ".join([*side, *self._shared])

    @cached_property
    def pools_runs(self) -> bool:
        counts = [len(lane.response.replicates) for lane in self.lanes]
        return len(counts) > 1 and max(counts) > 3 and sum(counts) > _MOST_THIN_LINES

    def thin_lines(self, lane: Lane) -> tuple[Trace, ...]:
        """What is drawn behind a row's mean to show that it repeats."""
        if len(lane.response.replicates) == 1:
            run = lane.response.mean
            halves = run.halves if self.shows_halves and run.halves is not None else ()
            return tuple(replace(run, samples=half, halves=None, single_sweeps=None) for half in halves)
        return lane.response.alternate_means if self.pools_runs else lane.response.replicates

    def row_facts(self, lane: Lane) -> list[str]:
        facts = [fact for fact in lane.facts if fact not in self._shared]
        # Where the intensity tells the rows apart, their numbers would only cover a late response.
        levels = {own.response.key.level for own in self.lanes} - {None}
        is_graded = 1 < len(levels) == len(self.lanes)
        return [fact for fact in facts if not (is_graded and fact == f"#{lane.response.key.sequence}")]


def scales_text(view: View, panels: Sequence[Panel]) -> str:
    if any(panel.has_trains for panel in panels):
        span = f"each response {view.start_ms:g} to {view.end_ms:g} ms"
        return view.caption.replace(f"{time_text(view.ms_per_div)}/div", span)
    text = view.caption + ("   thin: odd and even runs" if any(panel.pools_runs for panel in panels) else "")
    if split := next((lane.split for panel in panels for lane in panel.lanes), None):
        return f"{voltage_text(split[1])}/div to {split[0]:g} ms{'   ' if view.gains else ', then '}{text}"
    return text


def _needed_uv_per_div(
    response: Response, view: View, span_ms: tuple[float, float], centre_div: float, room_div: float
) -> float:
    """The gain at which this part of the trace keeps within its room and within the frame."""
    trace = response.mean
    if not len(values := trace.samples[trace.between(*span_ms)] - np.median(trace.samples)):
        return 0.0
    up_uv, down_uv = (float(values.max()), -float(values.min()))[:: -1 if view.negative_up else 1]
    above_div, below_div = (min(room_div, edge - _NAME_DIV) for edge in (centre_div, DIVISIONS - centre_div))
    return max(up_uv / above_div, down_uv / below_div)


def _after_artifact_ms(study: Study, responses: Sequence[Response], view: View) -> dict[ResponseKey, float]:
    starts_ms = dict.fromkeys((response.key for response in responses), _ARTIFACT_SHARE * view.end_ms)
    for marker in study.markers:
        if marker.latency_ms is not None and marker.latency_ms < starts_ms.get(marker.response, 0):
            starts_ms[marker.response] = marker.latency_ms
    return {key: max(view.start_ms, start_ms) for key, start_ms in starts_ms.items()}


def _split(study: Study, responses: Sequence[Response], view: View) -> tuple[float, float] | None:
    """The protocol's gain for the early part, or a lower one if the direct response would leave the frame."""
    split_ms, uv_per_div = study.protocol.display.split_ms, study.protocol.display.split_uv_per_div
    if not (split_ms and uv_per_div):
        return None
    centres_div, starts_ms = _centres_div(study, responses), _after_artifact_ms(study, responses, view)
    needed = (
        _needed_uv_per_div(r, view, (starts_ms[r.key], split_ms), centres_div[r.key], DIVISIONS) for r in responses
    )
    return split_ms, step_125(max([uv_per_div, *needed]))


def _rows(responses: Sequence[Response]) -> list[str]:
    """The rows of all sides merged, each side keeping its order."""
    rows: list[str] = []
    for side in dict.fromkeys(response.key.side for response in responses):
        place = len(rows)
        for response in reversed([r for r in responses if r.key.side == side]):
            if (name := row_name(response.key)) not in rows:
                rows.insert(place, name)
            place = rows.index(name)
    return rows


def _comparable_rows(responses: Sequence[Response]) -> dict[ResponseKey, int]:
    """Row numbers. Sides that differ only in stimulus level still lie beside each other."""
    sides: dict[Side | None, list[ResponseKey]] = {}
    for response in responses:
        sides.setdefault(response.key.side, []).append(response.key)
    rows = _rows(responses)
    if any(len({gain_name(key) for key in keys}) == len(keys) or keys[0].sequence for keys in sides.values()):
        return {key: number for keys in sides.values() for number, key in enumerate(keys)}
    return {response.key: rows.index(row_name(response.key)) for response in responses}


def _train_cells(study: Study, responses: Sequence[Response]) -> tuple[dict[str, int], int]:
    """Each train's place in reading order, alike on both sides, and how many stand in a row. None if no trains."""
    if study.protocol.modality != "repetitive" or not all(response.key.sequence for response in responses):
        return {}, 1
    sites = [step.site for step in study.protocol.steps]
    keys = sorted(
        (r.key for r in responses), key=lambda key: sites.index(key.site) if key.site in sites else len(sites)
    )
    names = dict.fromkeys(map(gain_name, keys))
    return {name: place for place, name in enumerate(names)}, min(len(names), 2 if len(names) == 4 else 3)


def _train_slots(study: Study, responses: Sequence[Response]) -> dict[ResponseKey, tuple[float, float]]:
    """Where each response of a train begins and how wide it is. A lost one leaves its slot empty."""
    cells, across = _train_cells(study, responses)
    trains: dict[object, list[ResponseKey]] = {}
    for response in responses if cells else ():
        trains.setdefault((response.key.side, gain_name(response.key)), []).append(response.key)
    slots: dict[ResponseKey, tuple[float, float]] = {}
    for keys in trains.values():
        numbers, cell_div = [key.sequence or 0 for key in keys], DIVISIONS / across
        width_div = _TRAIN_SHARE * cell_div / max(max(numbers) - min(numbers) + 1, min(study.protocol.sweep.count, 10))
        start_div = cell_div * (cells[gain_name(keys[0])] % across + (1 - _TRAIN_SHARE) / 2)
        slots |= {
            key: (start_div + (n - min(numbers)) * width_div, width_div) for key, n in zip(keys, numbers, strict=True)
        }
    return slots


def _centres_div(study: Study, responses: Sequence[Response]) -> dict[ResponseKey, float]:
    cells, across = _train_cells(study, responses)
    if cells:  # A muscle's response lies mostly above its baseline, and the train's name above that.
        pitch = DIVISIONS / math.ceil(len(cells) / across)
        return {r.key: (cells[gain_name(r.key)] // across + 0.7) * pitch for r in responses}
    rows = _comparable_rows(responses)
    count = max(rows.values(), default=0) + 1
    overhang_div = max(_LEAST_ROOM_DIV - DIVISIONS / count, 0)
    top_div = _TOP_MARGIN_DIV + overhang_div
    pitch = (DIVISIONS - top_div - _BOTTOM_MARGIN_DIV - overhang_div) / count
    return {key: top_div + (row + 0.5) * pitch for key, row in rows.items()}


def _shortest(protocol: Protocol) -> tuple[str, ...]:
    latencies = {rule.name for rule in protocol.values if rule.kind == "latency"}
    return tuple(rule.name for rule in protocol.values if rule.kind == "minimum" and rule.operands[0][1] in latencies)


def lay_out(study: Study, responses: Sequence[Response], view: View) -> tuple[Panel, ...]:
    centres_div, split = _centres_div(study, responses), _split(study, responses, view)
    slots = {} if view.superimposed else _train_slots(study, responses)
    panels: dict[Side | None, list[Lane]] = {}
    for response in responses:
        key, trace = response.key, response.mean
        place = DIVISIONS / 2 if view.superimposed else centres_div[key]
        offset = 0 if view.superimposed else view.offsets.get(row_name(key), 0)
        baseline_uv = float(np.median(trace.samples))
        gain = view.gains.get(gain_name(key), view.uv_per_div)
        raw = tuple(end for own in response.replicates if own.cleaned for end in recordings_behind(study, own))
        lane = Lane(response, view, place - offset, baseline_uv, gain, split, raw, *slots.get(key, ()))
        panels.setdefault(key.side, []).append(lane)
    protocol = study.protocol
    return tuple(
        Panel(side, tuple(lanes), protocol.has_sides, _shortest(protocol), bool(protocol.sweep.clear_gaps))
        for side, lanes in panels.items()
    )


def _filled_by(view: View, responses: Sequence[Response]) -> View:
    """With an axis no longer than the sweeps need, in divisions that are still round."""
    start_ms = max(view.start_ms, min(response.mean.start_ms for response in responses))
    if start_ms - view.start_ms < view.ms_per_div:
        start_ms = view.start_ms
    needed = (max(response.mean.end_ms for response in responses) - start_ms) / DIVISIONS
    if not 0 < needed < view.ms_per_div:
        return view
    decade = 10.0 ** math.floor(math.log10(needed))
    round_ms = next(step * decade for step in _ROUND_STEPS if step * decade >= needed * (1 - 1e-6))
    return replace(view, start_ms=start_ms, ms_per_div=min(float(f"{round_ms:.3g}"), view.ms_per_div))


def fitted_view(study: Study, responses: Sequence[Response]) -> View:
    """The protocol's time base, with the largest gain at which the traces stay in their rows."""
    display = study.protocol.display
    view = View(
        uv_per_div=step_125(display.uv_per_div),
        ms_per_div=display.ms_per_div,
        start_ms=display.start_ms,
        negative_up=display.negative_up,
    )
    if not responses:
        return view
    if not study.protocol.markers:  # Nothing says where to look, so show it all.
        start_ms = min(response.mean.start_ms for response in responses)
        view = replace(view, start_ms=start_ms, ms_per_div=math.inf)
    latest_ms = max((marker.latency_ms or 0 for marker in study.markers), default=0)
    while math.isfinite(view.ms_per_div) and latest_ms > view.end_ms - 0.2 * view.ms_per_div:
        view = replace(view, ms_per_div=step_125(view.ms_per_div, 1))
    view = _filled_by(view, responses)
    centres_div, starts_ms = _centres_div(study, responses), _after_artifact_ms(study, responses, view)
    room_div = max(0.72 * DIVISIONS / len(set(centres_div.values())), _LEAST_ROOM_DIV)
    if _train_cells(study, responses)[0]:
        room_div = 0.55 * DIVISIONS / len(set(centres_div.values()))
    needed: dict[str, float] = {}
    for response in responses:
        span_ms = display.split_ms or starts_ms[response.key], view.end_ms
        own = _needed_uv_per_div(response, view, span_ms, centres_div[response.key], room_div)
        needed[gain_name(response.key)] = max(needed.get(gain_name(response.key), 0), own)
    # Noise blown up to fill the screen looks like a response, so the gain stops near the usual one.
    floor = step_125(display.uv_per_div, 0 if display.split_ms else -2) if study.protocol.markers else 1e-3
    gains = {name: step_125(max(uv, floor)) for name, uv in needed.items()}
    own_gains = not display.shared_gain and len(set(gains.values())) > 1
    return replace(view, uv_per_div=max(gains.values()), gains=gains if own_gains else {})


def view_of(study: Study, responses: Sequence[Response]) -> View:
    return study.view or fitted_view(study, responses)
