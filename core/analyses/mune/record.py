"""A stage as it is stored in a study, and read back.

Its dataset has a row for every sweep, rejected ones too: `stimulus_ma` (or `stimulus_v`), `outcome`, `group`
(-1 for none) and the raw `sweeps_uv`, whose times are `time_ms`. The details hold the settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.analyses.mune.stage import STOPPED, Stage, Swept
from core.analyses.mune.sweeps import Cleaner, Outcome
from core.recording import Dataset
from core.study import Study
from core.trace import Samples, Side, Trace

_STIMULUS = "stimulus_"
_UNITS = {"ma": "mA", "v": "V"}
_ENDED, _LEVEL, _TRACE = "ended_because", "found_level", "trace"


def levels_of(dataset: Dataset) -> Samples:
    return next(column for name, column in dataset.columns.items() if name.startswith(_STIMULUS))


def level_unit(dataset: Dataset) -> str:
    unit = next(name.removeprefix(_STIMULUS) for name in dataset.columns if name.startswith(_STIMULUS))
    return _UNITS.get(unit, unit)


def found_level(dataset: Dataset) -> float | None:
    return float(text) if (text := dataset.details.get(_LEVEL)) else None


def ended_because(dataset: Dataset) -> str:
    return dataset.details.get(_ENDED, "")


def runs_of(study: Study, kind: str, side: Side | None, muscle: str) -> list[Dataset]:
    return [d for d in study.datasets if (d.kind, d.side, d.label) == (kind, side, muscle)]


def run_in_use(study: Study, kind: str, side: Side | None, muscle: str) -> Dataset | None:
    return next((run for run in reversed(runs_of(study, kind, side, muscle)) if run.included), None)


def with_runs_in_use(study: Study, runs: Sequence[Dataset], used: Sequence[Dataset]) -> Study:
    """Of `runs`, only `used` stay included, with their traces."""
    shown = {run.details.get(_TRACE): run in used for run in runs}
    datasets = tuple(replace(d, included=d in used) if d in runs else d for d in study.datasets)
    traces = [replace(trace, included=shown[trace.id]) for trace in study.traces if trace.id in shown]
    return replace(study.with_traces(traces), datasets=datasets)


def with_stage(study: Study, stage: Stage, *, included: bool = True) -> Study:
    """It takes the place of earlier runs, which stay stored, unless the stage's runs are averaged."""
    dataset, traces = _dataset(stage), stage.traces()
    if traces:
        dataset = replace(dataset, details=dataset.details | {_TRACE: traces[0].id})
    earlier = runs_of(study, dataset.kind, dataset.side, dataset.label)
    used = [run for run in earlier if run.included and (stage.averaged_over_runs or not included)]
    study = replace(study.with_traces(traces), datasets=(*study.datasets, dataset))
    return with_runs_in_use(study, [*earlier, dataset], [*used, dataset] if included else used)


def _dataset(stage: Stage) -> Dataset:
    layout = stage.layout
    group_of = {swept: number for number, members in enumerate(stage.groups()) for swept in members}
    details = {name: "" if value is None else str(value) for name, value in vars(stage.settings).items()}
    details |= {_ENDED: stage.ended_because or STOPPED, _LEVEL: str(stage.found_level or "")}
    return Dataset(
        kind=stage.kind,
        label=layout.setup.step.site,
        side=layout.setup.side,
        simulated=layout.acquisition.simulated,
        details=details,
        columns={
            _STIMULUS + layout.level_unit.lower(): np.array([swept.level for swept in stage.swept]),
            **stage.measured(),
            "outcome": np.array([swept.outcome for swept in stage.swept], dtype=np.float64),
            "group": np.array([group_of.get(swept, -1) for swept in stage.swept], dtype=np.float64),
            "sweeps_uv": np.array([swept.samples for swept in stage.swept]),
            "time_ms": layout.times_ms,
        },
    )


def is_of_a_stage(study: Study, trace: Trace) -> bool:
    return any(dataset.details.get(_TRACE) == trace.id for dataset in study.datasets)


@dataclass(frozen=True, eq=False)
class StoredStage:
    dataset: Dataset
    window_ms: tuple[float, float]

    @cached_property
    def cleaner(self) -> Cleaner:
        details = self.dataset.details
        use_after = self.dataset.kind == "increment-sweeps" and details.get("test_after") != "False"
        mains_hz = float(details.get("mains_hz") or 0)
        return Cleaner(self.dataset.columns["time_ms"], self.window_ms, mains_hz, use_after=use_after)

    @cached_property
    def swept(self) -> list[Swept]:
        raw, outcomes = self.dataset.columns["sweeps_uv"], self.dataset.columns["outcome"]
        rows = zip(levels_of(self.dataset), raw, self.cleaner.clean(raw), outcomes, strict=True)
        return [
            Swept(float(level), samples, cleaned, Outcome(int(outcome))) for level, samples, cleaned, outcome in rows
        ]

    def groups(self) -> list[list[Swept]]:
        numbers = self.dataset.columns["group"]
        return [[self.swept[n] for n in np.flatnonzero(numbers == group)] for group in range(int(numbers.max()) + 1)]
