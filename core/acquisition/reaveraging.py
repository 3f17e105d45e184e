"""Averaging the kept sweeps of a run again, with other settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.acquisition.averager import Averager
from core.acquisition.averaging import as_average
from core.acquisition.runs import by_run
from core.analysis import Progress, no_progress, parameter
from core.errors import DawsonError, FieldError
from core.processing.operations import lineage
from core.protocol.recording import Sweep
from core.study import Study
from core.trace import Derivation, Trace, new_id

OPERATION = "re-average"
_POLARITIES = ("condensation", "rarefaction")  # By phase.


@dataclass(frozen=True)
class Reaveraging:
    weighting: str = parameter("plain", "Weighting", choices=("plain", "noise"), hint="“noise” favours quiet sweeps")
    reject_uv: float | None = parameter(None, "Reject above", unit="µV", minimum=0.1, hint="Empty rejects no more")
    first: int = parameter(1, "From sweep", minimum=1)
    last: int | None = parameter(None, "To sweep", minimum=1, hint="Empty for the last")
    polarity: str = parameter("both", "Polarity", choices=("both", *_POLARITIES), hint="Of an alternating stimulus")

    @property
    def description(self) -> str:
        parts = (
            "noise-weighted" if self.weighting == "noise" else "plain",
            f"limit ±{self.reject_uv:g} µV" if self.reject_uv else "",
            f"sweeps {self.first} to {self.last or 'last'}" if self.first > 1 or self.last else "",
            "" if self.polarity == "both" else self.polarity,
        )
        return f"averaged again ({', '.join(filter(None, parts))})"


def with_all_sweeps(study: Study, trace: Trace) -> Trace:
    """The trace as it was before it was averaged again, so that a looser setting gets its sweeps back."""
    chain = lineage(study, trace)
    return next((t for t in chain if t.derivation is None or t.derivation.operation != OPERATION), chain[-1])


def has_both_polarities(trace: Trace) -> bool:
    """Only a stimulator that Dawson drove says which sweep had which."""
    settings = trace.acquisition
    return trace.sweep_phases is not None and settings.polarity == "alternating" and bool(settings.stimulus_rate_hz)


def _rules(study: Study, trace: Trace, options: Reaveraging) -> Sweep:
    step = study.protocol.step_for(trace.site)
    rules = (step and step.sweep) or study.protocol.sweep
    rules = replace(rules, reject_uv=options.reject_uv, keep_sweeps=True)
    return replace(rules, weighting="noise" if options.weighting == "noise" else "plain")


def _again(study: Study, channels: Sequence[Trace], options: Reaveraging) -> list[Trace]:
    """Channels of one run: a sweep that is rejected on one is rejected on all."""
    sources = [with_all_sweeps(study, trace) for trace in channels]
    first, sweeps = sources[0], np.stack([t.single_sweeps for t in sources if t.single_sweeps is not None], axis=1)
    phases = np.zeros(len(sweeps)) if first.sweep_phases is None else first.sweep_phases
    chosen = np.arange(len(sweeps))[options.first - 1 : options.last]
    if options.polarity != "both":
        if not has_both_polarities(first):
            raise FieldError("polarity", f"The sweeps of {first.label} are not of two known polarities.")
        chosen = chosen[phases[chosen] == _POLARITIES.index(options.polarity)]
    if not len(chosen):
        raise FieldError("first", f"That leaves none of the {len(sweeps)} sweeps of {first.label}; widen the range.")
    rules, balanced = _rules(study, first, options), first.sweep_phases is not None and options.polarity == "both"
    averager = Averager(rules, first.times_ms, len(sources), balanced=balanced)
    for index in chosen:
        averager.add(sweeps[index], int(phases[index]))
    if not (average := averager.average()).accepted:
        raise FieldError("reject_uv", f"Every sweep of {first.label} exceeds that limit; raise it.")
    parameters = {name: value for name, value in vars(options).items() if value is not None}
    made = []
    for row, source in enumerate(sources):
        new, before = as_average(source, average, row, rules, rules.reject_uv), source.acquisition
        settings = replace(
            new.acquisition,
            rejected=average.rejected + (before.rejected or 0),
            polarity=before.polarity if options.polarity == "both" else options.polarity,
            details=before.details | new.acquisition.details,
        )
        made.append(
            replace(
                new,
                acquisition=settings,
                single_sweeps=averager.single_sweeps(row),
                sweep_phases=averager.sweep_phases(),
                derivation=Derivation(OPERATION, options.description, (source.id,), parameters),
                included=True,
                id=new_id(),
            )
        )
    return made


def with_reaveraged(
    study: Study, traces: Sequence[Trace], options: Reaveraging, progress: Progress = no_progress
) -> Study:
    """New averages in place of those of the traces that have kept sweeps. The recordings stay."""
    groups: dict[object, list[Trace]] = {}
    for number, run in enumerate(by_run(traces)):
        for trace in run:
            if (sweeps := with_all_sweeps(study, trace).single_sweeps) is not None:
                groups.setdefault((number, trace.site, trace.level, sweeps.shape), []).append(trace)
    if not groups:
        raise DawsonError(
            "These traces have no single sweeps. Before recording, tick “Keep single sweeps” in Settings."
        )
    made = []
    for done, channels in enumerate(groups.values()):
        progress(done / len(groups))
        made += _again(study, channels, options)
    replaced = [trace for channels in groups.values() for trace in channels]
    sources = {source for trace in study.traces if trace.derivation for source in trace.derivation.sources}
    # An earlier attempt gives way altogether, unless something has been made from it.
    attempts = {t.id for t in replaced if t is not with_all_sweeps(study, t) and t.id not in sources}
    study = study.with_traces([*(replace(trace, included=False) for trace in replaced), *made])
    return replace(study, traces=tuple(trace for trace in study.traces if trace.id not in attempts))
