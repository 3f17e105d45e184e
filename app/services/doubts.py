"""Settling a doubt: accepting the recording as it is, or mending what the program can."""

from dataclasses import replace
from datetime import datetime

from core.entries.doubts import SettledDoubt
from core.errors import DawsonError
from core.ingest.sides import with_traces_changed
from core.measure.propose import propose
from core.processing import operations
from core.review import Doubt, Remedy
from core.study import Study
from core.trace import Trace


def accepted(study: Study, doubt: Doubt, by: str) -> Study:
    record = SettledDoubt(
        code=doubt.fault.value, subject=doubt.subject, by=by, at=datetime.now().replace(microsecond=0)
    )
    return replace(study, settled=(*study.settled, record))


def _without_decisions(study: Study, doubt: Doubt) -> Study:
    """What a person marked belongs to the traces as they were."""
    return replace(
        study,
        markers=tuple(marker for marker in study.markers if marker.response not in doubt.responses),
        verdicts=tuple(verdict for verdict in study.verdicts if verdict.response not in doubt.responses),
    )


def _with_sites_swapped(study: Study, doubt: Doubt) -> Study:
    """With every trial of the two sites."""
    near, far = (study.protocol.place_of(key)[0] for key in doubt.responses)
    other, side = {near: far, far: near}, doubt.responses[0].side

    def moved(trace: Trace) -> Trace:
        site = study.protocol.place_of(trace.key)[0]
        return replace(trace, site=other[site], label=trace.label.replace(site, other[site]))

    own = [t.id for t in study.traces if t.side == side and study.protocol.place_of(t.key)[0] in other]
    return with_traces_changed(_without_decisions(study, doubt), own, moved)


def mended(study: Study, doubt: Doubt) -> Study:
    traces = [trace for trace in study.included_traces if trace.id in doubt.traces]
    if not traces:
        raise DawsonError("Keep the trial first.")
    if doubt.remedy is Remedy.SWAP_SITES:
        return _with_sites_swapped(study, doubt)
    if doubt.remedy is Remedy.INVERT:
        return propose(operations.with_processed(_without_decisions(study, doubt), traces, operations.inverted))
    return propose(study.with_traces(replace(trace, included=False) for trace in traces))
