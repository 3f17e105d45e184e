"""The time of the stimulus in sweeps whose file does not give it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from core.caution import STIMULUS_TIME, Caution
from core.errors import FieldError
from core.study import Study
from core.trace import Trace

_UNSTATED = "The file does not give the stimulus time"
_MOVED = "The stimulus time was set by a person."
_ARTIFACT_MS = 0.6  # The leading edge is over within this.
_OVER_NOISE = 20.0
_OF_STEEPEST = 0.25


def _edge_ms(trace: Trace) -> tuple[float, float] | None:
    """Halfway up the first abrupt edge, and its height. No nerve or muscle response starts as abruptly."""
    samples = trace.samples
    bends = np.abs(np.diff(samples, 2))
    if len(bends) < 8 or bends.max() <= _OVER_NOISE * np.median(bends):
        return None
    first = int(np.argmax(bends >= _OF_STEEPEST * bends.max()))
    span = max(2, round(_ARTIFACT_MS / trace.step_ms))
    if first < span:
        return trace.start_ms, float(bends.max())
    excursion = np.abs(samples[first - 1 : first + span + 1] - np.median(samples[: first - 1]))
    top = int(excursion.argmax())
    half = float(np.interp(excursion[top] / 2, np.maximum.accumulate(excursion[: top + 1]), np.arange(top + 1)))
    return trace.start_ms + (first - 1 + half) * trace.step_ms, float(bends.max())


def artifact_ms(traces: Sequence[Trace]) -> float | None:
    """One time for sweeps that were recorded alike, from those with a clear artifact; None if they disagree."""
    edges = [edge for trace in traces if (edge := _edge_ms(trace))]
    if not edges:
        return None
    times_ms, heights = np.array(edges).T
    clear = times_ms[heights >= 0.2 * heights.max()]
    middle_ms = float(np.median(clear))
    return middle_ms if np.mean(np.abs(clear - middle_ms) <= _ARTIFACT_MS) > 0.5 else None


def _shifted(trace: Trace, by_ms: float) -> Trace:
    acquisition = replace(trace.acquisition, stimulus_time_known=True)
    return replace(trace, start_ms=trace.start_ms - by_ms, acquisition=acquisition)


def timed_from_artifact(traces: Sequence[Trace]) -> tuple[list[Trace], list[Caution]]:
    """The traces with time counted from the artifact where their file is silent, and what to tell the user."""
    files: dict[object, list[Trace]] = {}
    for trace in traces:
        if not trace.acquisition.stimulus_time_known:
            files.setdefault((trace.acquisition.source, trace.rate_hz, len(trace.samples)), []).append(trace)
    timed: dict[str, Trace] = {}
    notes = []
    for own in files.values():
        if (found_ms := artifact_ms(own)) is None:
            notes.append(
                Caution(
                    f"{_UNSTATED}, and no artifact shows it, so time is counted from the start of the sweep.",
                    STIMULUS_TIME,
                )
            )
        else:
            timed |= {trace.id: _shifted(trace, found_ms) for trace in own}
            notes.append(
                Caution(
                    f"{_UNSTATED}; it was found from the artifact, {found_ms - own[0].start_ms:.2f} ms into the sweep.",
                    STIMULUS_TIME,
                )
            )
    return [timed.get(trace.id, trace) for trace in traces], notes


def with_stimulus_moved(study: Study, trace_ids: Collection[str], later_ms: float) -> Study:
    """The samples stay as they are, and a person's markers stay on their points of the wave."""
    moved = [_shifted(trace, later_ms) for trace in study.traces if trace.id in trace_ids]
    if any(trace.end_ms <= 0 for trace in moved):
        raise FieldError("stimulus", "The stimulus must come before the end of the sweep.")
    keys = {trace.key for trace in moved}
    markers = tuple(
        replace(m, latency_ms=m.latency_ms - later_ms) if m.response in keys and m.latency_ms is not None else m
        for m in study.markers
    )
    if len(moved) == len(study.traces):
        study = study.without_cautions(STIMULUS_TIME)
    return replace(study.with_traces(moved), markers=markers).with_cautions(_MOVED)
