"""Putting runs into a study, and finding them there again."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from core.acquisition.collector import stimulus_of
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.processing.operations import lineage
from core.study import StepRecord, Study
from core.trace import Side, Trace


def refuse_mixing_simulated(study: Study, *, simulated: bool) -> None:
    """A study is wholly real or wholly simulated."""
    if (study.traces or study.datasets) and study.simulated != simulated:
        held, offered = ("simulated", "real") if study.simulated else ("real", "simulated")
        raise DawsonError(f"This study holds {held} recordings, so {offered} ones cannot be added. Start a new test.")


def with_step(study: Study, name: str, side: Side | None, skipped_because: str = "") -> Study:
    others = (record for record in study.steps if (record.step, record.side) != (name, side))
    return replace(study, steps=(*others, StepRecord(step=name, side=side, skipped_because=skipped_because)))


def sites_of(setup: Setup) -> list[str]:
    """The sites that one run of this step fills."""
    return [item.name for item in stimulus_of(setup).classes] or [setup.step.site]


def runs_of(study: Study, setup: Setup, level: float | None = None) -> list[list[Trace]]:
    """The step's traces, run by run, a processed one in place of its source. `level` picks one level of a series."""
    sites = sites_of(setup)
    own = [trace for trace in study.traces if trace.side == setup.side and trace.site in sites]
    replaced = {source.id for trace in own if trace.derivation for source in lineage(study, trace)[1:]}
    current = (trace for trace in own if trace.included or trace.id not in replaced)
    return by_run(trace for trace in current if level is None or trace.level == level or trace.control)


def by_run(traces: Iterable[Trace]) -> list[list[Trace]]:
    """Those that were recorded together."""
    runs: dict[object, list[Trace]] = {}
    seen: Counter[object] = Counter()
    for trace in traces:
        origin = (trace.acquisition.recorded_at, trace.acquisition.source, trace.side, trace.control)
        # Replicates in one file share its name and time; each goes to the first run that lacks its place.
        place = (origin, trace.site, trace.channel, trace.sequence)
        runs.setdefault((origin, seen[place]), []).append(trace)
        seen[place] += 1
    return list(runs.values())


def _label(trace: Trace, run_name: str) -> str:
    level = "" if trace.level is None else f"{trace.level:g} {trace.level_unit}"
    number = f"#{trace.sequence}" if trace.sequence else run_name
    return " ".join(filter(None, ((trace.side or "").capitalize(), trace.site, trace.channel, level, number)))


def _superseded(setup: Setup, earlier: Trace, new: Trace) -> bool:
    """A series has no replicates, and a shock of another strength is another attempt at the same response."""
    stimulus = stimulus_of(setup)
    another_attempt = stimulus.kind == "electrical" and not stimulus.levels and earlier.level != new.level
    return not earlier.control and (setup.protocol.separate_sweeps or another_attempt)


def with_run(study: Study, setup: Setup, traces: Sequence[Trace]) -> Study:
    """Add a run's traces. Earlier runs that it replaces stay in the study but are left out of the results."""
    if not traces:
        return study
    first = traces[0]
    refuse_mixing_simulated(study, simulated=first.acquisition.simulated)
    earlier = runs_of(study, setup, first.level if stimulus_of(setup).levels and not first.sequence else None)
    name = f"run {1 + sum(not run[0].control for run in earlier)}"
    if first.control:
        name = "shorted input" if setup.shorted_input else "stimulator off"
    replaces = first.included and not first.control
    left_out = [replace(t, included=False) for run in earlier for t in run if replaces and _superseded(setup, t, first)]
    return study.with_traces([*left_out, *(replace(t, label=t.label or _label(t, name)) for t in traces)])
