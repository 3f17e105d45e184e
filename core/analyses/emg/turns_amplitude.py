"""RMS and turns/amplitude of needle EMG."""

from dataclasses import dataclass

import numpy as np

from core.analyses.emg.interference import TURN_UV, Activity, activity_of, epochs_of
from core.analyses.emg.level_trigger import trigger_of, triggered_sweeps
from core.analysis import Analysis, Subject, parameter
from core.anatomy.muscles import effort_of
from core.errors import DawsonError
from core.response import Response
from core.results import Plot, Result, Series, Table, Value, number_text, side_tone
from core.trace import Samples, Trace

_SLOWEST_RATE_HZ = 10_000.0
_CLIPPED_SAMPLES = 10
_TRIGGERED_MS = 30.0
_MOST_TRIGGERED_DRAWN = 10
_MOST_GROUPS_NAMED = 6


@dataclass(frozen=True)
class Options:
    turn_uv: float = parameter(TURN_UV, "Smallest turn", unit="µV", minimum=1, maximum=10_000)
    epoch_ms: float = parameter(500.0, "Epoch", unit="ms", minimum=50, maximum=10_000, hint="One point of the cloud")
    trigger_uv: float | None = parameter(
        None, "Trigger level", unit="µV", hint="Superimposes the potentials that pass this level; mind its sign"
    )


def _name(trace: Trace) -> str:
    return trace.label or Response(trace.key, (trace,)).label


def _values(activity: Activity) -> dict[str, Value]:
    amplitude_uv = activity.amplitude_uv
    ratio = None if amplitude_uv is None else activity.turns_per_s / amplitude_uv
    return {
        "rms": Value(activity.rms_uv, "µV", "RMS"),
        "peak_to_peak": Value(activity.peak_to_peak_uv, "µV", "Peak to peak", 0),
        "turns": Value(activity.turns_per_s, "/s", "Turns", 0),
        "amplitude_per_turn": Value(amplitude_uv, "µV", "Amplitude per turn", 0, reason="no turns"),
        "ratio": Value(ratio, "/s/µV", "Turns/amplitude", 2, reason="no turns"),
    }


def _table(traces: tuple[Trace, ...], measured: list[dict[str, Value]]) -> Table:
    heads = tuple(f"{value.label} ({value.unit})" for value in measured[0].values())
    rows = [
        [_name(trace), number_text(len(trace.samples) / trace.rate_hz, 1), *(value.text for value in values.values())]
        for trace, values in zip(traces, measured, strict=True)
    ]
    note = "No reference: normal values depend on the muscle, the needle and the force."
    return Table.of_text("", ("Stretch", "Length (s)", *heads), rows, note)


def _cloud(traces: tuple[Trace, ...], options: Options) -> tuple[Plot, ...]:
    """One series for each muscle and side. Activity at rest would pass for a weak effort with small units."""
    groups: dict[str, list[Activity]] = {}
    for trace in (trace for trace in traces if effort_of(trace.site) != "rest"):
        name = f"{(trace.side or '').capitalize()} {trace.channel}".strip() if trace.side else _name(trace)
        epochs = epochs_of(trace.samples, trace.rate_hz, options.epoch_ms, options.turn_uv)
        groups.setdefault(name, []).extend(epoch for epoch in epochs if epoch.amplitude_uv)
    series = tuple(
        Series(
            np.array([epoch.turns_per_s for epoch in epochs]),
            np.array([epoch.amplitude_uv for epoch in epochs]),
            name if len(groups) <= _MOST_GROUPS_NAMED else "",
            "points",
        )
        for name, epochs in groups.items()
        if epochs
    )
    title = f"Turns and amplitude in each {options.epoch_ms:g} ms"
    return (Plot(title, "Turns per second", "Amplitude per turn (µV)", series),) if series else ()


def _triggered(trace: Trace, level_uv: float, negative_up: bool) -> Plot | None:
    sweeps, start_ms = triggered_sweeps(trace.samples, trace.rate_hz, level_uv, _TRIGGERED_MS)
    if not len(sweeps):
        return None
    times_ms: Samples = start_ms + np.arange(sweeps.shape[1], dtype=np.float64) * trace.step_ms
    singles = (Series(times_ms, sweep, tone="muted") for sweep in sweeps[-_MOST_TRIGGERED_DRAWN:])
    mean = Series(times_ms, sweeps.mean(axis=0), f"Mean of {len(sweeps)}", tone=side_tone(trace.side) or "accent")
    title = f"{_name(trace)}, triggered at {number_text(level_uv, 0)} µV"
    return Plot(title, "Time from the trigger (ms)", "µV", (*singles, mean), invert_y=negative_up)


def _cautions(trace: Trace) -> list[str]:
    found, samples = [], trace.samples
    if trace.rate_hz < _SLOWEST_RATE_HZ:
        found.append(f"At {trace.rate_hz:g} samples a second, fast turns are missed and peaks read low.")
    if not np.ptp(samples):
        found.append(f"{_name(trace)} is flat. Check the electrode.")
    elif max((samples == samples.max()).sum(), (samples == samples.min()).sum()) >= _CLIPPED_SAMPLES:
        found.append(f"{_name(trace)} seems to be clipped, so its amplitudes may read low.")
    if (trace.acquisition.sweeps or 1) > 1:
        found.append(f"{_name(trace)} is an average, in which turns cancel.")
    return found


def run(subject: Subject, options: Options) -> Result:
    if not (traces := subject.traces):
        raise DawsonError("Choose at least one stretch of EMG.")
    measured, plots, cautions = [], [], []
    for number, trace in enumerate(traces, 1):
        measured.append(_values(activity_of(trace.samples, trace.rate_hz, options.turn_uv)))
        cautions += _cautions(trace)
        if level_uv := options.trigger_uv or trigger_of(trace):
            if plot := _triggered(trace, level_uv, subject.study.protocol.display.negative_up):
                plots.append(plot)
            else:
                cautions.append(f"Nothing in {_name(trace)} passes the trigger level.")
        subject.progress(number / len(traces))
    return Result(
        title=ANALYSIS.title,
        values=measured[0] if len(traces) == 1 else {},  # Stretches of different effort have no common value.
        values_tabled=True,
        tables=(_table(traces, measured),),
        plots=(*_cloud(traces, options), *plots),
        cautions=tuple(dict.fromkeys(cautions)),
        source="Turns after Willison (1964), plotted against amplitude after Stålberg et al. (1983).",
    )


ANALYSIS = Analysis(
    title="EMG: RMS and turns/amplitude",
    summary="RMS, turns per second and amplitude per turn of free-running EMG.",
    options=Options,
    run=run,
    modalities=("emg", "waveform"),
    protocol="emg",
)
