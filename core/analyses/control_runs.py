"""What a stimulator-off or shorted-input run averages to, beside the response (Roberts 1984)."""

import math
from dataclasses import dataclass

import numpy as np

from core.analysis import Analysis, Subject
from core.errors import DawsonError
from core.measure.detection.sequential import detection_window_ms
from core.response import Response, responses_of
from core.results import Brief, Plot, Result, Series, Table, Value, number_text, side_tone
from core.study import Study
from core.trace import Trace

_CLEAR_DB = 6.0  # Twice the amplitude.
_TRUST = (
    "A control run is averaged with the stimulator off or the input shorted. It shows how clean the recording is, not "
    "whether the response is normal. Roberts (1984) usually found about 30 times in median SEPs of 1024 sweeps."
)


@dataclass(frozen=True)
class Options:
    pass


def _rms_uv(study: Study, trace: Trace) -> float:
    """Where the protocol expects the response, about the mean there."""
    from_ms, to_ms = detection_window_ms(study.protocol, trace.key)
    samples = trace.samples[trace.between(from_ms, min(to_ms, trace.end_ms))]
    return float(np.std(samples if len(samples) > 1 else trace.samples))


def _response_beside(study: Study, control: Trace) -> Response | None:
    """The strongest stimulus's, of the same side, site and channel."""
    place = (control.side, control.site, control.channel)
    return next((r for r in responses_of(study) if (r.key.side, r.key.site, r.key.channel) == place), None)


def _plot(study: Study, control: Trace, response: Response | None) -> Plot:
    series = [Series(control.times_ms, control.samples, "Control", tone="muted")]
    if response:
        mean = response.mean
        part = mean.between(max(study.protocol.sweep.artifact_ms, mean.start_ms), mean.end_ms)
        series.append(Series(mean.times_ms[part], mean.samples[part], "Response", tone=side_tone(control.side)))
    negative_up = study.protocol.display.negative_up
    voltage = f"Voltage (µV, {'negative' if negative_up else 'positive'} up)"
    return Plot(control.label, "Time (ms)", voltage, tuple(series), invert_y=negative_up)


def _headline(least_db: float | None) -> str:
    if least_db is None:
        return "There is no response to compare the control runs with."
    times = number_text(math.floor(10 * 10 ** (least_db / 20)) / 10, 1)
    return f"Each response is at least {times} times the size of the noise in its control run."


def run(subject: Subject, options: Options) -> Result:
    study = subject.study
    if not (controls := [trace for trace in subject.traces if trace.control]):
        raise DawsonError("There is no control run among the chosen traces; record or tick one.")
    rows, plots, cautions, margins_db = [], [], [], []
    for control in controls:
        response, noise_uv = _response_beside(study, control), _rms_uv(study, control)
        signal_uv = _rms_uv(study, response.mean) if response else 0.0
        margin_db = 20 * math.log10(signal_uv / noise_uv) if signal_uv and noise_uv else None
        figures = (control.acquisition.sweeps, noise_uv, signal_uv or None, margin_db)
        rows.append([control.label, *("" if figure is None else number_text(figure) for figure in figures)])
        plots.append(_plot(study, control, response))
        if margin_db is not None:
            margins_db.append(margin_db)
            if margin_db < _CLEAR_DB:
                cautions.append(f"{control.label}: the response is less than twice the size of this control run.")
    columns = ("Control run", "Sweeps", "Control (µV RMS)", "Response (µV RMS)", "Margin (dB)")
    least_db = min(margins_db, default=None)
    return Result(
        title="Control runs",
        headline=_headline(least_db),
        brief=Brief(trust=_TRUST, plots=tuple(plots[:2])),
        values={"least_margin": Value(least_db, "dB", "Least margin", 1, "no response to compare with")},
        tables=(Table.of_text("", columns, rows, "Measured over the search windows of the markers."),),
        plots=tuple(plots[2:]),
        cautions=tuple(cautions),
        values_tabled=True,
    )


ANALYSIS = Analysis(
    title="Control runs",
    summary="How far each response stands above what noise alone averages to.",
    options=Options,
    run=run,
    offered=lambda study: any(trace.control for trace in study.included_traces),
)
