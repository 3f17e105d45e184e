"""The warning rules on offer, and following averages from files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from core.entries.monitoring import MonitoringRecord, ResponseKind, WarningRule
from core.errors import DawsonError
from core.monitoring.editing import Editor
from core.monitoring.responses import MONITORING, kind_of
from core.study import Study
from storage.library.monitoring_files import KIND, read_rule, shipped_rules

if TYPE_CHECKING:
    from app.records.clinic import Clinic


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
