"""Operations that derive new traces. The traces they start from stay in the study."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.dsp import filters
from core.errors import DawsonError
from core.response import on_common_times
from core.results import MINUS, number_text
from core.study import Study
from core.trace import Derivation, Samples, Trace, new_id


def derive(
    trace: Trace, change: Callable[[Samples], Samples], operation: str, description: str, **parameters: float | str
) -> Trace:
    """Apply a change along the last axis to a trace, its halves and its single sweeps."""
    return replace(
        trace,
        samples=change(trace.samples),
        halves=None if trace.halves is None else change(trace.halves),
        single_sweeps=None if trace.single_sweeps is None else change(trace.single_sweeps),
        derivation=Derivation(operation, description, (trace.id,), parameters),
        included=True,
        id=new_id(),
    )


def band_text(low_hz: float | None, high_hz: float | None) -> str:
    if low_hz and high_hz:
        return f"{low_hz:g}–{high_hz:g} Hz"
    return f"above {low_hz:g} Hz" if low_hz else f"below {high_hz:g} Hz" if high_hz else ""


def band_passed(trace: Trace, low_hz: float | None, high_hz: float | None) -> Trace:
    return derive(
        trace,
        lambda values: filters.band_pass(values, trace.rate_hz, low_hz, high_hz),
        "band-pass",
        f"filtered {band_text(low_hz, high_hz)}",
        low_hz=low_hz or 0,
        high_hz=high_hz or 0,
    )


def notched(trace: Trace, mains_hz: float) -> Trace:
    return derive(
        trace,
        lambda values: filters.notch(values, trace.rate_hz, mains_hz),
        "notch",
        f"{mains_hz:g} Hz notch",
        mains_hz=mains_hz,
    )


def smoothed(trace: Trace) -> Trace:
    return derive(trace, filters.smooth, "smooth", "smoothed")


def inverted(trace: Trace) -> Trace:
    return derive(trace, np.negative, "invert", "inverted")


def _combined(
    traces: Sequence[Trace], combine: Callable[[Samples], Samples], operation: str, description: str
) -> Trace:
    """The result is a response of its own: beside its sources it would pass for a replicate."""
    if len(traces) < 2:
        raise DawsonError("Select at least two traces in the list of traces.")
    base, rows = on_common_times(traces)
    one_side = len({trace.side for trace in traces}) == 1
    one_level = len({trace.level for trace in traces}) == 1
    return replace(
        base,
        samples=combine(rows),
        label=description,
        side=base.side if one_side else None,
        level=base.level if one_level else None,
        site=operation.capitalize(),
        sequence=None,
        acquisition=replace(
            base.acquisition, sweeps=None, rejected=None, simulated=any(t.acquisition.simulated for t in traces)
        ),
        derivation=Derivation(operation, description, tuple(trace.id for trace in traces)),
        included=True,
        control=False,
        cleaned=any(trace.cleaned for trace in traces),
        id=new_id(),
    )


def added(traces: Sequence[Trace]) -> Trace:
    return _combined(traces, lambda rows: rows.sum(axis=0), "sum", " + ".join(t.label for t in traces))


def subtracted(traces: Sequence[Trace]) -> Trace:
    if len(traces) != 2:
        raise DawsonError("Select exactly two traces in the list of traces.")
    description = f"{traces[0].label} {MINUS} {traces[1].label}"
    return _combined(traces, lambda rows: rows[0] - rows[1], "difference", description)


def grand_average(traces: Sequence[Trace], from_ms: float, to_ms: float) -> tuple[Trace, float]:
    """The plain mean, and the RMS deviation of the traces from it over the range, in µV."""
    mean = _combined(traces, lambda rows: rows.mean(axis=0), "grand average", "")
    deviations = (on_common_times(traces)[1] - mean.samples)[:, mean.between(from_ms, to_ms)]
    if not deviations.size:
        raise DawsonError("The range for the RMS error holds no samples; move the time cursors apart.")
    rms_uv = float(np.sqrt(np.mean(deviations**2)))
    description = f"mean of {len(traces)}, RMS error {number_text(rms_uv)} µV over {from_ms:.3g}–{to_ms:.3g} ms"
    parameters: dict[str, float | str] = {"from_ms": from_ms, "to_ms": to_ms, "rms_error_uv": rms_uv}
    derivation = Derivation("grand average", description, tuple(t.id for t in traces), parameters)
    return replace(mean, label=f"Mean of {len(traces)}", derivation=derivation), rms_uv


def is_combination(trace: Trace) -> bool:
    return trace.derivation is not None and trace.derivation.operation in ("sum", "difference", "grand average")


def with_processed(study: Study, traces: Sequence[Trace], process: Callable[[Trace], Trace]) -> Study:
    """Show and measure processed copies in place of the traces."""
    processed = [process(trace) for trace in traces]
    return study.with_traces([*(replace(trace, included=False) for trace in traces), *processed])


def with_combination(study: Study, trace: Trace) -> Study:
    """Add a sum, difference or grand average under a name that no other row has."""
    taken = {other.site for other in study.traces}
    names = (trace.site if n == 1 else f"{trace.site} {n}" for n in range(1, len(taken) + 2))
    return study.with_traces([replace(trace, site=next(name for name in names if name not in taken))])


def lineage(study: Study, trace: Trace) -> list[Trace]:
    """The trace, then the one it was made from, and so on back to a recording or a combination."""
    by_id = {other.id: other for other in study.traces}
    chain = [trace]
    while (made := chain[-1].derivation) and not is_combination(chain[-1]):
        sources = [by_id[i] for i in made.sources if i in by_id and by_id[i].key == trace.key]
        if not sources:
            break
        chain.append(sources[0])
    return chain


def recordings_behind(study: Study, trace: Trace) -> list[Trace]:
    """The ends of all its lines of descent: a trace made from several replicates has several."""
    made = trace.derivation
    if made is None or is_combination(trace):
        return [trace]
    sources = [other for other in study.traces if other.id in made.sources and other.key == trace.key]
    return [end for source in sources for end in recordings_behind(study, source)] or [trace]


def processing_text(study: Study, trace: Trace) -> str:
    """Everything that was done to a trace, in order; empty for a raw one."""
    steps = [t.derivation.description for t in reversed(lineage(study, trace)) if t.derivation]
    counts = {step: steps.count(step) for step in steps}
    return ", ".join(step if count == 1 else f"{step} ×{count}" for step, count in counts.items())


def with_raw_traces(study: Study) -> Study:
    """Put the recordings back in place of their processed copies."""
    raw = {end.id for trace in study.included_traces for end in recordings_behind(study, trace)}
    kept = [replace(t, included=t.id in raw) for t in study.traces if t.derivation is None or t.id in raw]
    return replace(study, traces=tuple(kept))
