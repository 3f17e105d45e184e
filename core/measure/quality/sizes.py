"""Sizes that no nerve, muscle or brain produces, which point to a wrong unit or gain."""

from collections.abc import Sequence

import numpy as np

from core.caution import Caution, Fault
from core.protocol import Protocol
from core.recording import MICROVOLTS, Recording
from core.trace import Samples, Trace

_POSSIBLE_UV = (1e-3, 2e5)  # Peak to peak: below any averaged response, above any CMAP with its artifact.
_USUAL_DIVISIONS = (0.01, 200)  # A wrong prefix moves a response of a few divisions a thousandfold.
_JUDGED_SAMPLES = 20_000  # Enough to see the size of a signal without reading a long file whole.
_REMEDY = "check the unit and the gain"


def _span_uv(values: Samples) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _text(span_uv: float) -> str:
    scale, unit = next(pair for pair in ((1e6, "V"), (1e3, "mV"), (1, "µV"), (0, "nV")) if span_uv >= pair[0])
    return f"{span_uv / (scale or 1e-3):.3g} {unit}"


def impossible_size(recording: Recording) -> list[str]:
    """A continuous recording is judged by its middle channel, since it may also hold trigger pulses."""
    spans_uv = [_span_uv(trace.samples) for trace in recording.traces]
    spans_uv += [_span_uv(d.columns["amplitude_uv"]) for d in recording.datasets if "amplitude_uv" in d.columns]
    signals = [s for s in recording.continuous.signals if s.unit == MICROVOLTS] if recording.continuous else []
    if live := sorted(filter(None, (_span_uv(signal.read(0, _JUDGED_SAMPLES)) for signal in signals))):
        spans_uv.append(live[(len(live) - 1) // 2])
    span_uv = max(spans_uv, default=0.0)
    if not span_uv or _POSSIBLE_UV[0] <= span_uv <= _POSSIBLE_UV[1]:
        return []
    return [
        Caution(
            f"A size of {_text(span_uv)} peak to peak is physiologically impossible; {_REMEDY}.",
            Fault.IMPLAUSIBLE.value,
        )
    ]


def unlikely_size(traces: Sequence[Trace], protocol: Protocol) -> list[str]:
    """Judged on the bulk of each trace, so that a stimulus artifact does not count."""
    if not protocol.markers or not traces:
        return []
    per_div = protocol.display.uv_per_div
    bulk_uv = float(np.median([np.ptp(np.percentile(trace.samples, (5, 95))) for trace in traces]))
    whole_uv = max(_span_uv(trace.samples) for trace in traces)
    if bulk_uv > _USUAL_DIVISIONS[1] * per_div:
        return [
            Caution(
                f"The traces span {_text(bulk_uv)}, far more than is possible in this test; {_REMEDY}.",
                Fault.IMPLAUSIBLE.value,
            )
        ]
    if 0 < whole_uv < _USUAL_DIVISIONS[0] * per_div:
        return [
            Caution(
                f"No trace spans more than {_text(whole_uv)}: unless there is no response, {_REMEDY}.",
                Fault.IMPLAUSIBLE.value,
            )
        ]
    return []
