"""The texts on a panel and where they go, in the units of whatever draws it. y grows downward."""

from collections.abc import Callable
from dataclasses import dataclass

from core.display.labels import Box, LabelPlacer
from core.display.layout import Lane, Panel
from core.display.view import DIVISIONS
from core.dsp.between_samples import voltage_at
from core.measure.measurements import Measurements, Status
from core.trace import ResponseKey

_CROWDED_ROWS = 14  # Beyond this, only the response in hand has its markers named.


@dataclass(frozen=True)
class MarkerLabel:
    response: ResponseKey
    name: str
    text: str
    x: float  # The point on the trace.
    y: float
    above: bool
    box: Box | None  # None where there is no room for the text.
    by_person: bool
    doubtful: bool


@dataclass(frozen=True)
class RowLabel:
    response: ResponseKey
    text: str
    box: Box


def _row_text(lane: Lane, measurements: Measurements, processed: bool) -> str:
    measured = measurements.of(lane.response.key)
    status = measured.status.value if measured and measured.status is not Status.PRESENT else ""
    return " · ".join(part for part in (lane.label, "processed" if processed else "", status) if part)


def annotate(
    panel: Panel,
    measurements: Measurements,
    area: Box,
    text_width: Callable[[str], float],
    text_height: float,
    selected: ResponseKey | None = None,
) -> tuple[list[MarkerLabel], list[RowLabel]]:
    placer, pad = LabelPlacer(area), text_height / 4
    x_scale, y_scale = area.width / DIVISIONS, area.height / DIVISIONS
    lanes = sorted(panel.lanes, key=lambda lane: lane.response.key != selected)
    markers, rows = [], []
    for lane in lanes:
        key, trace = lane.response.key, lane.response.mean
        measured = measurements.of(key)
        for name, marker in measured.markers.items() if measured else ():
            at_ms = marker.latency_ms
            if at_ms is None or not lane.view.start_ms <= at_ms <= lane.view.end_ms:
                continue
            if (uv := voltage_at(trace, at_ms)) is None:
                continue
            y_div = float(lane.y_div(uv, at_ms))
            nearby = trace.samples[trace.between(at_ms - lane.view.ms_per_div / 4, at_ms + lane.view.ms_per_div / 4)]
            above = not len(nearby) or y_div <= float(lane.y_div(float(nearby.mean()), at_ms))
            x, y = area.x + float(lane.x_div(at_ms)) * x_scale, area.y + min(max(y_div, 0), DIVISIONS) * y_scale
            text = name + ("*" if marker.by_person else "?" if marker.doubtful else "")
            width, box = text_width(text) + pad, None
            if key == selected or (len(lanes) <= (3 if lane.view.superimposed else _CROWDED_ROWS)):
                top = y - 1.6 * text_height if above else y + 0.6 * text_height
                box = placer.place(Box(x - width / 2, top, width, text_height), upward=above)
            markers.append(MarkerLabel(key, name, text, x, y, above, box, marker.by_person, marker.doubtful))
    for lane in lanes:
        processed = not lane.raw and any(trace.derivation for trace in lane.response.replicates)
        if text := _row_text(lane, measurements, processed):
            width = text_width(text) + pad
            # At the right, where the response is over, and clear of the trace above which it stands.
            x_div, y_div_all = lane.curve(lane.response.mean)
            under = y_div_all[x_div >= DIVISIONS - (width + pad) / x_scale]
            highest = max(float(under.min()), lane.centre_div - 4.5 / len(lanes)) if len(under) else lane.centre_div
            wanted = Box(
                area.x + area.width - width - pad, area.y + highest * y_scale - 1.2 * text_height, width, text_height
            )
            if box := placer.place(wanted, reach=1 if len(lanes) <= _CROWDED_ROWS else 0):
                rows.append(RowLabel(lane.response.key, text, box))
    return markers, rows
