"""The warning rules on offer, and following averages from files."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from core.entries.monitoring import MonitoringRecord, ResponseKind, WarningRule
from core.errors import DawsonError
from core.monitoring.editing import Editor
from core.monitoring.responses import MONITORING, as_monitoring, kind_of
from core.protocol import Protocol
from core.recording import LONGEST_SWEEP_S, Recording
from core.study import Study
from storage.library.monitoring_files import KIND, read_rule, shipped_rules

if TYPE_CHECKING:
    from app.records.clinic import Clinic


_INTERVALS_S = 1, 3600


def all_rules(clinic: "Clinic | None", response: ResponseKind) -> list[WarningRule]:
    """The usual one first: the laboratory's, if it has saved one."""
    own = None
    if clinic:
        from app.records import library

        own = library.find(clinic, KIND, response, WarningRule)
    shipped = (rule for rule in shipped_rules() if rule.response == response)
    return list(dict.fromkeys(filter(None, (own, *shipped))))


def save_usual_rule(clinic: "Clinic", rule: WarningRule) -> None:
    """Records hold their own copy, so none of them changes."""
    from app.records import library

    library.save(clinic, KIND, rule.response, rule)


def rule_named(name: str) -> WarningRule:
    """By name, or from the path of a TOML file."""
    if name.endswith(".toml"):
        return read_rule(Path(name))
    if (rule := next((rule for rule in shipped_rules() if rule.name == name), None)) is None:
        choices = ", ".join(rule.name for rule in shipped_rules())
        raise DawsonError(f"There is no warning rule “{name}”; choose from {choices}.")
    return rule


def with_rules(clinic: "Clinic | None", study: Study, chosen: Sequence[WarningRule] = ()) -> Study:
    """A monitored study with a rule for each response that lacks one. Any other study stays as it is."""
    protocol = study.protocol
    if protocol.wizard != MONITORING or study.locked:
        return study
    record = study.monitoring or MonitoringRecord()
    sites = dict.fromkeys((*(step.site for step in protocol.steps), *(series.key.site for series in record.series)))
    kinds = {site: kind_of(protocol, site) for site in sites}
    if unused := [rule for rule in chosen if rule.response not in kinds.values()]:
        raise DawsonError(f"“{unused[0].title}” is no rule for {protocol.title}.")
    for site, kind in kinds.items():
        if record.rule_at(site) is None:
            rule = next((rule for rule in chosen if rule.response == kind), None) or all_rules(clinic, kind)[0]
            record = Editor(protocol, record, record.last_s).with_rule(site, rule, from_start=True)
    return study if record is study.monitoring else replace(study, monitoring=record)


def _in_stretches(recording: Recording, protocol: Protocol, every_s: float | None) -> Recording:
    """A continuous recording as one average for each stretch of it. A stretch without a sweep gives none."""
    from core.ingest.epoching import selected

    if recording.continuous is None or recording.continuous.duration_s <= LONGEST_SWEEP_S:
        return recording
    every_s = every_s or protocol.sweep.count / protocol.stimulus.rate_hz
    from_s, to_s = recording.selection.span_s or (0.0, recording.continuous.duration_s)
    began_at, parts, failure = recording.recorded_at or datetime.combine(date.today(), time()), list[Recording](), None
    for start_s in np.arange(from_s, min(to_s, recording.continuous.duration_s), every_s).tolist():
        end_s = min(start_s + every_s, to_s, recording.continuous.duration_s)
        if parts and end_s - start_s < every_s / 2:
            break
        try:
            part = selected(
                replace(recording, selection=replace(recording.selection, span_s=(start_s, end_s))), protocol
            )
        except DawsonError as error:
            failure = failure or error
            continue
        at = began_at + timedelta(seconds=end_s)
        timed = (
            replace(t, acquisition=replace(t.acquisition, recorded_at=at), single_sweeps=None) for t in part.traces
        )
        parts.append(replace(part, traces=tuple(timed)))
    if not parts:
        raise failure or DawsonError(f"{recording.file_name} ends before the part that was asked for.")
    warnings = [*parts[0].warnings, *([f"Some stretches gave no average. {failure}"] if failure else [])]
    if recording.recorded_at is None:
        warnings.append(f"{recording.file_name} does not say when it began, so its times count from midnight.")
    return replace(parts[0], traces=tuple(t for part in parts for t in part.traces), warnings=tuple(warnings))


def followed(
    clinic: "Clinic | None",
    recordings: Sequence[Recording],
    protocol: Protocol,
    rules: Sequence[WarningRule] = (),
    every_s: float | None = None,
) -> tuple[Study, MonitoringRecord]:
    """The files as one monitored study. `every_s` spaces untimed averages, and cuts continuous recordings."""
    from core.ingest.studies import with_recordings

    if every_s is not None and not _INTERVALS_S[0] <= every_s <= _INTERVALS_S[1]:
        raise DawsonError(f"The time between averages must lie between {_INTERVALS_S[0]} and {_INTERVALS_S[1]} s.")
    empty = Study(protocol=as_monitoring(protocol))
    empty = replace(empty, recorded_at=next((r.recorded_at for r in recordings if r.recorded_at), empty.recorded_at))
    cut = [_in_stretches(recording, protocol, every_s) for recording in recordings]
    study = with_rules(clinic, with_recordings(empty, cut, every_s=every_s), rules)
    return study, study.monitoring or MonitoringRecord()
