"""Telling a study's runs apart, and naming them."""

from collections import Counter
from collections.abc import Iterable

from core.errors import DawsonError
from core.study import Study
from core.trace import Trace


def refuse_mixing_simulated(study: Study, *, simulated: bool) -> None:
    """A study is wholly real or wholly simulated."""
    if (
        study.traces or study.datasets or (study.monitoring and study.monitoring.series)
    ) and study.simulated != simulated:
        held, offered = ("simulated", "real") if study.simulated else ("real", "simulated")
        raise DawsonError(f"This study holds {held} recordings, so {offered} ones cannot be added. Start a new test.")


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


def run_label(trace: Trace, run_name: str) -> str:
    level = "" if trace.level is None else f"{trace.level:g} {trace.level_unit}"
    number = f"#{trace.sequence}" if trace.sequence else run_name
    return " ".join(filter(None, ((trace.side or "").capitalize(), trace.site, trace.channel, level, number)))
