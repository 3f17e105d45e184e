"""The methods that clean each trace by itself or from weaker stimuli at the same electrode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.artifact.cleaned import cleaned_trace
from core.analyses.artifact.spike import Spike, baseline_uv, find_spike
from core.analyses.artifact.subthreshold import extrapolated_artifact, matching_gain
from core.analyses.artifact.tail import FEWEST_SAMPLES, Tail, bridged, fit_tail, noise_uv, tail_span_ms
from core.errors import DawsonError, FieldError
from core.trace import Samples, Trace

NO_SPIKE = "no artifact found"
_FAR_BEYOND = 5  # Times the strongest sub-threshold level.


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method made of one trace. Without a cleaned trace, `remark` says why."""

    raw: Trace
    cleaned: Trace | None = None
    spike: Spike | None = None
    tail: Tail | None = None
    gain: float | None = None
    remark: str = ""


def spike_of(trace: Trace, from_ms: float | None, to_ms: float | None) -> Spike | None:
    """As found, except for the ends that the user gave."""
    spike = find_spike(trace)
    if to_ms is not None:
        spike = Spike(min(spike.from_ms, to_ms) if spike else 0.0, to_ms)
    if spike is None:
        return None
    spike = spike if from_ms is None else replace(spike, from_ms=from_ms)
    span = trace.between(spike.from_ms, spike.to_ms)
    if not span.start < span.stop < len(trace.samples):
        raise FieldError(
            "to_ms",
            f"The spike must run from an earlier to a later time inside the sweep ({trace.start_ms:.3g} to "
            f"{trace.end_ms:.3g} ms), not from {spike.from_ms:g} to {spike.to_ms:g} ms.",
        )
    return spike


def blanked(trace: Trace, from_ms: float | None = None, to_ms: float | None = None, *, cubic: bool = False) -> Outcome:
    if (spike := spike_of(trace, from_ms, to_ms)) is None:
        return Outcome(trace, remark=NO_SPIKE)
    samples = bridged(trace, trace.samples, spike, cubic=cubic)
    return Outcome(trace, cleaned_trace(trace, samples, "blanking", from_ms=spike.from_ms, to_ms=spike.to_ms), spike)


def tail_subtracted(
    trace: Trace, from_ms: float | None = None, to_ms: float | None = None, fit_to_ms: float | None = None
) -> Outcome:
    """The spike is blanked too, since the tail says nothing about it."""
    if (spike := spike_of(trace, from_ms, to_ms)) is None:
        return Outcome(trace, remark=NO_SPIKE)
    baseline = baseline_uv(trace, spike)
    start_ms, end_ms = tail_span_ms(trace, baseline, spike)
    end_ms = end_ms if fit_to_ms is None else fit_to_ms
    if to_ms is not None or end_ms - start_ms < (FEWEST_SAMPLES - 1.5) * trace.step_ms:
        start_ms = spike.to_ms + trace.step_ms / 2
    tail = fit_tail(trace, baseline, start_ms, end_ms)
    if tail is None and fit_to_ms is not None:
        raise FieldError(
            "fit_to_ms",
            f"The tail needs {FEWEST_SAMPLES} samples between the spike's end at {spike.to_ms:.3g} ms and the end "
            "of the fit (fit_to_ms); give a later end.",
        )
    if tail is None or abs(tail.height_uv) <= 3 * max(noise_uv(trace), tail.misfit_uv):
        return replace(blanked(trace, from_ms, to_ms), remark="no tail; blanked only")
    if not tail.decays:
        return replace(blanked(trace, from_ms, to_ms), remark="does not decay; blanked only")
    spike = replace(spike, to_ms=tail.from_ms - trace.step_ms)
    samples = bridged(trace, trace.samples - (trace.times_ms >= tail.from_ms) * tail.at(trace.times_ms), spike)
    fitted = {"from_ms": tail.from_ms, "to_ms": tail.to_ms, "height_uv": tail.height_uv, "decay_ms": tail.decay_ms}
    return Outcome(trace, cleaned_trace(trace, samples, "blanking and tail subtraction", (), **fitted), spike, tail)


def _artifact_of(weak: Trace, times_ms: Samples) -> Samples:
    return np.interp(times_ms, weak.times_ms, weak.samples - baseline_uv(weak, find_spike(weak)), left=0, right=0)


def extrapolated(trace: Trace, weak: Sequence[Trace], model: str, *, rescale: bool = True) -> Outcome:
    """`weak` holds the sub-threshold traces of the same electrode."""
    alike = [other for other in weak if other.acquisition.pulse_ms == trace.acquisition.pulse_ms]
    if not alike or trace.level is None:
        return Outcome(trace, remark="no weak stimulus of this width" if weak else "no weak stimulus here")
    levels = np.array([other.level for other in alike], dtype=np.float64)
    rows = np.array([_artifact_of(other, trace.times_ms) for other in alike])
    artifact, gain = extrapolated_artifact(levels, rows, trace.level, model), 1.0
    spike = find_spike(trace)
    if rescale and spike:
        # Skin and amplifier are not linear, so the size is taken from the tail that precedes the response.
        baseline = baseline_uv(trace, spike)
        span = trace.between(*tail_span_ms(trace, baseline, spike))
        if np.abs(artifact[span]).mean() > 5 * noise_uv(replace(trace, samples=artifact)):
            gain = matching_gain(artifact[span], trace.samples[span] - baseline)
    samples = trace.samples - gain * artifact
    samples = bridged(trace, samples, spike) if spike else samples
    cleaned = cleaned_trace(trace, samples, f"sub-threshold training ({model})", (trace, *alike), gain=gain)
    remark = (
        f"{trace.level / levels.max():.0f} × the training level" if trace.level > _FAR_BEYOND * levels.max() else ""
    )
    return Outcome(trace, cleaned, spike, gain=gain, remark=remark)


def subthreshold_outcomes(
    traces: Sequence[Trace], threshold: float | None, model: str, *, rescale: bool
) -> list[Outcome]:
    """One for each trace above the threshold."""
    levels = sorted({trace.level for trace in traces if trace.level})
    if len(levels) < 2:
        raise DawsonError("Sub-threshold training needs traces at several stimulus levels, each named with its level.")
    if threshold is None or not levels[0] <= threshold < levels[-1]:
        raise FieldError(
            "threshold",
            f"Give the strongest stimulus that evoked no response (threshold): at least {levels[0]:g} and below "
            f"{levels[-1]:g} {traces[-1].level_unit}".strip()
            + ".",
        )
    weak = [trace for trace in traces if trace.level and trace.level <= threshold]
    return [
        extrapolated(trace, [other for other in weak if _electrode(other) == _electrode(trace)], model, rescale=rescale)
        for trace in traces
        if trace.level and trace.level > threshold
    ]


def _electrode(trace: Trace) -> tuple[object, ...]:
    return trace.side, trace.site, trace.channel
