"""Traces that were cleaned one by one, as a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.analyses.artifact.metrics import score
from core.analyses.artifact.plots import cleaned_plot, raw_plot
from core.analyses.artifact.results import score_values
from core.analyses.artifact.single_channel import Outcome
from core.analyses.artifact.spike import baseline_uv, clipping_caution
from core.analyses.artifact.timing import single_channel_windows
from core.analysis import Subject, parameter
from core.errors import DawsonError
from core.results import Band, Brief, Result, Table, Value
from core.trace import Trace

_HEADS = {
    "blanked_from": "From",
    "blanked_to": "To",
    "fitted_to": "Fit to",
    "tail_height": "Tail (µV)",
    "tail_decay": "Decay",
    "gain": "Rescaled",
    "rho1": "ρ₁",
    "rho2": "ρ₂",
    "rho3": "ρ₃",
}
_NO_FINDING = "This is a step of measuring, not a finding."
_NOTE = (
    "Times in ms; the spike was blanked from the first to the second. ρ₁ and ρ₂: peak and SD before the response, "
    "raw ÷ cleaned. ρ₃: power at the sweep's end, cleaned ÷ raw."
)


@dataclass(frozen=True)
class SpikeOptions:
    from_ms: float | None = parameter(None, "Spike begins", unit="ms", hint="Found in each trace if empty.")
    to_ms: float | None = parameter(None, "Spike ends", unit="ms", hint="Found in each trace if empty.")


def _values(outcome: Outcome) -> dict[str, Value]:
    raw, spike, tail, values = outcome.raw, outcome.spike, outcome.tail, {}
    if outcome.cleaned is None:
        return {}
    if spike:
        values["blanked_from"] = Value(spike.from_ms, "ms", "Blanked from", 2)
        values["blanked_to"] = Value(spike.to_ms, "ms", "Blanked to", 2)
    if tail:
        values["fitted_to"] = Value(tail.to_ms, "ms", "Fitted to", 2)
        values["tail_height"] = Value(tail.height_uv, "µV", "Tail height")
        values["tail_decay"] = Value(tail.decay_ms, "ms", "Time constant")
    if outcome.gain is not None:
        values["gain"] = Value(outcome.gain, "", "Rescaled by", 2)
    baseline = baseline_uv(raw, spike)
    scores = score(
        raw.times_ms, raw.samples - baseline, outcome.cleaned.samples - baseline, single_channel_windows(raw)
    )
    return values | score_values(scores, truth_known=False)


def _name(trace: Trace, number: int) -> str:
    return trace.label or trace.channel or f"Trace {number}"


def _table(outcomes: Sequence[Outcome]) -> Table:
    rows = [_values(outcome) for outcome in outcomes]
    shown = {name: value for row in sorted(rows, key=len, reverse=True) for name, value in row.items()}
    heads = [_HEADS[name] for name in shown]
    remarks = any(outcome.remark for outcome in outcomes)
    return Table.of_text(
        "",
        ("Trace", *heads, *(["Remark"] if remarks else [])),
        [
            [
                _name(o.raw, number),
                *(row[name].text if name in row else "" for name in shown),
                *([o.remark] if remarks else []),
            ]
            for number, (o, row) in enumerate(zip(outcomes, rows, strict=True), 1)
        ],
        _NOTE,
    )


def series_result(subject: Subject, title: str, outcomes: Sequence[Outcome], caution: str, source: str) -> Result:
    done = [outcome for outcome in outcomes if outcome.cleaned]
    if not done:
        raise DawsonError(
            f"Nothing was cleaned ({outcomes[0].remark}); check the settings and the time of the stimulus."
        )
    raw, cleaned = [o.raw for o in done], [o.cleaned for o in done if o.cleaned]
    # Taking the traces into the study replaces whole responses, so the replicates left as they were go along.
    keys = {trace.key for trace in raw}
    untouched = [outcome.raw for outcome in outcomes if outcome.cleaned is None and outcome.raw.key in keys]
    negative_up, alone = subject.study.protocol.display.negative_up, len(outcomes) == 1
    bands = [Band("x", tail.from_ms, tail.to_ms)] if alone and (tail := done[0].tail) else []
    plots = raw_plot(raw, cleaned, negative_up, bands), cleaned_plot("Cleaned", raw, cleaned, negative_up)
    ends_ms = [outcome.spike.to_ms for outcome in done if outcome.spike]
    blanked = f" Its spike was bridged up to {max(ends_ms):.2f} ms." if ends_ms else ""
    result = Result(
        title=title,
        headline=f"Cleaned {len(done)} of {len(outcomes)} traces of the stimulus artifact.{blanked}",
        brief=Brief(trust=f"{source} {_NO_FINDING}", plots=plots),
        traces=(*cleaned, *untouched),
        cautions=(caution, *clipping_caution({_name(trace, n): trace for n, trace in enumerate(raw, 1)})),
    )
    if alone:
        remark = f" ({done[0].remark})" if done[0].remark else ""
        headline = f"Cleaned {_name(raw[0], 1)} of the stimulus artifact{remark}.{blanked}"
        return replace(result, headline=headline, values=_values(done[0]))
    values = {"cleaned": Value(len(done), label="Traces cleaned")}
    return replace(result, values=values, values_tabled=True, tables=(_table(outcomes),))
