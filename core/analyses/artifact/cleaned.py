"""Cleaned traces, and the recordings behind them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from core.processing.operations import derive
from core.study import Study
from core.trace import Derivation, Samples, Trace

OPERATION = "artifact removal"


def uncleaned(study: Study, traces: Iterable[Trace]) -> list[Trace]:
    """The traces as they were before any cleaning, so that methods never pile on one another unseen."""
    by_id = {trace.id: trace for trace in study.traces}

    def originals(trace: Trace) -> list[Trace]:
        sources = trace.derivation.sources if trace.cleaned and trace.derivation else ()
        own = [by_id[source] for source in sources if source in by_id and by_id[source].key == trace.key]
        return [original for source in own for original in originals(source)] or [trace]

    return list({original.id: original for trace in traces for original in originals(trace)}.values())


def cleaned_trace(
    raw: Trace, samples: Samples, method: str, sources: Sequence[Trace] = (), **parameters: float | str
) -> Trace:
    """What was taken out of the average is taken out of its halves and sweeps too, which keeps their noise."""
    removed, description = raw.samples - samples, f"artifact removed by {method}"
    made = derive(raw, lambda values: values - removed, OPERATION, description)
    ids = tuple(dict.fromkeys(trace.id for trace in sources or (raw,)))
    return replace(
        made,
        samples=samples,
        label=f"{raw.label or raw.channel or 'Trace'}, cleaned",
        cleaned=True,
        derivation=Derivation(OPERATION, description, ids, parameters),
    )
