"""A study whose sides were entered wrongly, put right."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from core.ingest.labels import relabelled
from core.measure.propose import propose
from core.study import Study
from core.trace import ResponseKey, Side, Trace

Sides = Mapping[Side | None, Side]  # From what was entered to what is true.
SWAPPED: Sides = {Side.LEFT: Side.RIGHT, Side.RIGHT: Side.LEFT}


def _moved(trace: Trace, side: Side | None) -> Trace:
    return replace(trace, side=side, label=relabelled(trace.label, trace.side, side))


def with_sides(study: Study, sides: Sides) -> Study:
    """Everything that was recorded, measured or marked on a side goes along with it."""

    def true(side: Side | None) -> Side | None:
        return sides.get(side, side)

    def key(response: ResponseKey) -> ResponseKey:
        return replace(response, side=true(response.side))

    datasets = (replace(d, side=true(d.side), label=relabelled(d.label, d.side, true(d.side))) for d in study.datasets)
    return replace(
        study,
        traces=tuple(_moved(trace, true(trace.side)) for trace in study.traces),
        datasets=tuple(datasets),
        monitoring=study.monitoring and study.monitoring.with_sides(sides),
        markers=tuple(replace(marker, response=key(marker.response)) for marker in study.markers),
        verdicts=tuple(replace(verdict, response=key(verdict.response)) for verdict in study.verdicts),
        conditions=tuple(replace(conditions, side=true(conditions.side)) for conditions in study.conditions),
        steps=tuple(replace(step, side=true(step.side)) for step in study.steps),
    )


def with_traces_changed(study: Study, trace_ids: Collection[str], change: Callable[[Trace], Trace]) -> Study:
    """Some runs only. What they were derived from, and what was derived from that, goes along."""
    family, size = set(trace_ids), 0
    while size != (size := len(family)):
        for trace in study.traces:
            sources = set(trace.derivation.sources) if trace.derivation else set()
            if len(sources) == 1 and (trace.id in family or sources <= family):
                family |= {trace.id, *sources}
    pairs = [(trace, change(trace)) for trace in study.traces if trace.id in family]
    # Separate sweeps that join others are numbered on, or they would be averaged with them.
    places = {(new.side, new.site, new.channel) for old, new in pairs if new.key != replace(old.key, level=new.level)}
    taken = {t.sequence or 0 for t in study.traces if t.id not in family and (t.side, t.site, t.channel) in places}
    if any(new.sequence in taken for _, new in pairs):
        pairs = [(old, replace(new, sequence=new.sequence and new.sequence + max(taken))) for old, new in pairs]
    changed = study.with_traces(
        replace(new, label=relabelled(new.label, old.side, new.side)) if new.side != old.side else new
        for old, new in pairs
    )
    destinations = {old.key: new.key for old, new in pairs}
    before, after = {trace.key for trace in study.traces}, {trace.key for trace in changed.traces}

    def carried(response: ResponseKey) -> ResponseKey | None:
        """A response that moves whole into an empty place keeps what a person marked on it."""
        if response in after:
            return response
        return None if (there := destinations.get(response)) in before else there

    markers = tuple(replace(m, response=key) for m in study.markers if (key := carried(m.response)))
    verdicts = tuple(replace(v, response=key) for v in study.verdicts if (key := carried(v.response)))
    return propose(replace(changed, markers=markers, verdicts=verdicts))


def with_traces_on(study: Study, trace_ids: Collection[str], side: Side) -> Study:
    return with_traces_changed(study, trace_ids, lambda trace: replace(trace, side=side))
