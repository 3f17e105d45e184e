"""The motor units of needle EMG, found automatically."""

from dataclasses import dataclass
from typing import Any

from core.analyses.emg import unit_results
from core.analyses.emg.potentials import measures_of
from core.analyses.emg.unit_finding import LONGEST_S, Found, find_units
from core.analysis import Analysis, Subject, parameter
from core.anatomy.muscles import effort_of
from core.entries.needle import MotorUnit
from core.errors import DawsonError
from core.results import Result, Value, counted, side_tone
from core.trace import Trace

_WELL_SORTED = 0.7


@dataclass(frozen=True)
class Options:
    from_s: float = parameter(0.0, "From", unit="s", minimum=0, maximum=86_400)
    to_s: float | None = parameter(
        None, "To", unit="s", minimum=0, maximum=86_400, hint=f"At most {LONGEST_S:g} s later"
    )


def _record(unit: MotorUnit, trace: Trace) -> dict[str, Any]:
    measures = measures_of(unit)
    return {
        "trace": trace.label,
        "discharges_ms": (unit.discharges_ms + trace.start_ms).round(3).tolist(),
        "amplitude_uv": measures.amplitude_uv,
        "duration_ms": measures.duration_ms,
        "area_uv_ms": measures.area_uv_ms,
        "phases": measures.phases,
        "turns": measures.turns,
        "size_index": measures.size_index,
        "rate_hz": unit_results.firing_hz(unit),
        "doubtful": unit.doubt is not None,
    }


def _cautions(trace: Trace, found: Found, options: Options) -> list[str]:
    said = unit_results.recording_cautions(trace)
    if min(options.to_s or float("inf"), len(trace.samples) / trace.rate_hz) > options.from_s + LONGEST_S:
        said.append(f"Only {LONGEST_S:g} s from {options.from_s:g} s on were analysed.")
    if found.units and found.explained < _WELL_SORTED:
        said.append(
            f"These units account for {100 * found.explained:.0f} % of the spikes' energy; others were not sorted."
        )
    if found.clockwork:
        said.append(f"Left out for firing too evenly to be voluntary: {counted(found.clockwork, 'train')}.")
    return said


def _recruitment(found: Found) -> dict[str, Value]:
    """Units that were not sorted would make the ratio too high."""
    if (firing := unit_results.firing_of(found.units)) is None:
        return {}
    return {
        "fastest_rate": Value(firing.fastest_hz, "Hz", "Fastest firing", 1),
        "recruitment_ratio": Value(firing.ratio, "", "Recruitment ratio", 1, doubtful=found.explained < _WELL_SORTED),
    }


def run(subject: Subject, options: Options) -> Result:
    traces = [trace for trace in subject.traces if len(subject.traces) == 1 or effort_of(trace.site) == "slight"]
    if not traces:
        raise DawsonError("Choose a recording of slight effort.")
    if len({(trace.side, trace.channel) for trace in traces}) > 1:
        raise DawsonError("These traces are of different muscles, sides or channels; choose those of one.")
    finds: list[Found] = []

    def progress(share: float) -> None:
        subject.progress((len(finds) + share) / len(traces))

    for trace in traces:
        finds.append(find_units(trace, options.from_s, options.to_s, progress))
    pairs = list(zip(traces, finds, strict=True))
    units, tone = [unit for found in finds for unit in found.units], side_tone(traces[0].side)
    values = unit_results.mean_values(units, doubtful=any(map(unit_results.recording_cautions, traces)))
    negative_up = subject.study.protocol.display.negative_up
    return Result(
        title=ANALYSIS.title,
        headline=""
        if units
        else "No motor unit could be sorted out. It takes a slight, steady effort near the needle.",
        values=values | (_recruitment(finds[0]) if len(finds) == 1 else {}),
        tables=(unit_results.unit_table(units),),
        plots=(
            (unit_results.template_plot(units, tone, negative_up=negative_up), unit_results.firing_plot(units, tone))
            if units
            else ()
        ),
        cautions=tuple(dict.fromkeys(text for trace, found in pairs for text in _cautions(trace, found, options))),
        source=unit_results.METHOD,
        lists={"units": [_record(unit, trace) for trace, found in pairs for unit in found.units]},
    )


ANALYSIS = Analysis(
    title="Motor unit potentials",
    summary="Decomposes needle EMG into motor units, with their potentials and firing times.",
    options=Options,
    run=run,
    modalities=("emg",),
    protocol="emg",
)
