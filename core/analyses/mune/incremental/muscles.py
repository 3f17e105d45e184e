"""The muscles of a study that can be counted, whether Dawson recorded them or they came as a series of traces."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from core.analyses.mune import maximal
from core.analyses.mune.incremental import loop
from core.analyses.mune.incremental.increments import Increments
from core.analyses.mune.incremental.series import sort_series
from core.analyses.mune.naming import muscle_name, of_muscle
from core.analyses.mune.record import StoredStage, ended_because, is_of_a_stage, level_unit, run_in_use
from core.analyses.mune.settings import CountOptions, CountSettings
from core.analyses.mune.stage import Swept
from core.errors import DawsonError, FieldError
from core.recording import Dataset
from core.study import Study
from core.trace import Side, Trace

METHOD = "motor-unit-count"
_REGULAR_ENDS = (loop.FULL, loop.FILLED, loop.PAST_MAXIMUM, "")


@dataclass(frozen=True, eq=False, kw_only=True)
class Muscle:
    name: str
    side: Side | None
    increments: Increments
    swept: Sequence[Swept]  # Those that were given to find the increments, in order.
    level_unit: str  # Empty where the levels are not known.
    ended_because: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()

    def rejecting(self, numbers: Collection[int]) -> "Muscle":
        count = len(self.increments.templates)
        if beyond := [number for number in numbers if not 1 <= number <= count]:
            raise FieldError("rejected", of_muscle(self.name, f"there is no unit {beyond[0]} to reject, of {count}."))
        if len(set(numbers)) == count:
            raise FieldError("rejected", of_muscle(self.name, "a count needs at least one unit that is not rejected."))
        return replace(self, increments=replace(self.increments, rejected=frozenset(numbers)))


def muscles_of(study: Study, traces: Sequence[Trace], options: CountOptions) -> tuple[list[Muscle], list[str]]:
    """With the reason for each one that cannot be counted."""
    muscles, failures, builders = [], [], dict(_builders(study, traces, options))
    if not builders:
        raise DawsonError("There are no increments to count; record them, or import a series of graded responses.")
    rejected = read_rejected(options.rejected, list(builders))
    for name, build in builders.items():
        try:
            muscles.append(build())
        except DawsonError as error:  # One spoiled muscle must not cost the others their counts.
            failures.append(of_muscle(name, str(error)))
    if not muscles:
        raise DawsonError(failures[0])
    return [muscle.rejecting(rejected.get(muscle.name, ())) for muscle in muscles], failures


def _builders(
    study: Study, traces: Sequence[Trace], options: CountOptions
) -> Iterator[tuple[str, Callable[[], Muscle]]]:
    series: dict[tuple[Side | None, str, str], list[Trace]] = {}
    for trace in traces:
        if not (trace.control or is_of_a_stage(study, trace)):
            series.setdefault((trace.side, trace.site, trace.channel), []).append(trace)
    for (side, site, channel), own in series.items():
        name = " ".join(dict.fromkeys(filter(None, (side and side.capitalize(), site, channel))))
        yield name, partial(_from_series, name, own, options)
    for run in study.datasets:
        if run.kind == loop.IncrementLoop.kind and run.included:
            yield (name := muscle_name(run.side, run.label)), partial(_from_stages, name, study, run, options)


def _window_ms(options: CountOptions, recorded: Mapping[str, str]) -> tuple[float, float]:
    start_ms, end_ms = (
        getattr(options, name) or float(recorded.get(name) or getattr(CountSettings, name))
        for name in ("window_start_ms", "window_end_ms")
    )
    return start_ms, end_ms


def _from_series(name: str, traces: Sequence[Trace], options: CountOptions) -> Muscle:
    found = sort_series(traces, _window_ms(options, {}), options.mains_hz)
    timed = all(trace.acquisition.stimulus_time_known for trace in traces)
    untimed = [] if timed else ["the time of the stimulus is not known, so the window may miss the response."]
    return Muscle(
        name=name,
        side=traces[0].side,
        increments=found.increments,
        swept=found.swept,
        level_unit=traces[0].level_unit or "level" if found.swept[0].level else "",
        cautions=(*untimed, *found.cautions),
    )


def _from_stages(name: str, study: Study, run: Dataset, options: CountOptions) -> Muscle:
    window_ms, search = (
        _window_ms(options, run.details),
        run_in_use(study, maximal.MaximalSearch.kind, run.side, run.label),
    )
    if search is None or ended_because(search) == maximal.NO_RESPONSE:
        raise DawsonError("There is no maximal response to compare the increments with; record one.")
    if len(search.columns["time_ms"]) != len(run.columns["time_ms"]):
        raise DawsonError("The maximal response and the increments have different sampling rates; record one again.")
    stage, ended = StoredStage(run, window_ms), ended_because(run)
    baseline, *templates = stage.groups()
    if not templates:
        raise DawsonError("No increment was seen three times, so there is nothing to count; record for longer.")
    cautions = [] if ended in _REGULAR_ENDS else [f"the increments ended early ({ended})."]
    if ended_because(search) not in (maximal.PLATEAU, ""):
        cautions.append(f"the maximal response is in doubt ({ended_because(search)}), so the count may be too low.")
    return Muscle(
        name=name,
        side=run.side,
        increments=Increments.of(stage.cleaner, baseline, templates, StoredStage(search, window_ms).groups()[0]),
        swept=stage.swept,
        level_unit=level_unit(run),
        ended_because=ended,
        settings=run.details,
        cautions=tuple(cautions),
    )


def read_rejected(text: str, names: Sequence[str]) -> dict[str, set[int]]:
    """From "3, 5" or, with several muscles, "Right APB: 3, 5; Left APB: 2"."""
    known, rejected = {name.casefold(): name for name in names}, dict[str, set[int]]()
    for part in filter(str.strip, text.split(";")):
        name, _, numbers = (word.strip() for word in part.rpartition(":"))
        if not re.fullmatch(r"([0-9]{1,3}([\s,]+|$))+", numbers):
            raise FieldError("rejected", f"Give the units to reject by number, as in “3, 5”, not “{numbers}”.")
        if name.casefold() not in known and (name or len(names) > 1):
            raise FieldError("rejected", f"Say whose units to reject, as in “{names[0]}: 3, 5”.")
        rejected.setdefault(known.get(name.casefold(), names[0]), set()).update(map(int, re.findall(r"\d+", numbers)))
    return rejected


def rejected_text(muscles: Sequence[Muscle]) -> str:
    return "; ".join(
        f"{muscle.name}: {', '.join(map(str, sorted(muscle.increments.rejected)))}".removeprefix(": ")
        for muscle in muscles
        if muscle.increments.rejected
    )
