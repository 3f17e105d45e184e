"""Cohorts of the laboratory's stored studies. The groups that their cases were put into are remembered."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from app.records import library, studies
from app.records.clinic import Action, Clinic
from core.analyses.cohort.cases import Cohort, Group
from core.analyses.cohort.features import Templates
from core.analyses.cohort.of_studies import Records, StudyCohort, cohort_of
from core.analysis import Progress, no_progress
from core.patient import ANIMAL_RESEARCH
from storage.exports.spreadsheet import csv_bytes, xlsx_bytes
from storage.outputs import write_output
from storage.tables.cohort_table import cohort_rows

_GROUPS = "cohort groups"
_LOADED_AT_ONCE = 25


@dataclass(frozen=True)
class StoredTest:
    protocol: str
    title: str
    count: int


def stored_tests(clinic: Clinic) -> list[StoredTest]:
    """Those with a finished study, the most frequent first. Animal research gives no norms."""
    finished = (entry for entry in studies.of_protocol(clinic) if not entry.in_progress)
    entries = [entry for entry in finished if not entry.protocol_name.startswith(ANIMAL_RESEARCH)]
    titles = {entry.protocol_name: entry.title for entry in reversed(entries)}
    counts = Counter(entry.protocol_name for entry in entries)
    return [StoredTest(name, titles[name], counts[name]) for name in sorted(counts, key=lambda n: (-counts[n], n))]


def load_records(clinic: Clinic, protocol: str, progress: Progress = no_progress) -> Records:
    numbers = [entry.id for entry in studies.of_protocol(clinic, protocol) if not entry.in_progress]
    records = []
    for first in range(0, len(numbers), _LOADED_AT_ONCE):
        progress(first / len(numbers))
        records += studies.load_many(clinic, numbers[first : first + _LOADED_AT_ONCE], "Open in the cohort workbench")
    return records


def _remembered(clinic: Clinic, protocol: str) -> dict[str, Group]:
    return library.find(clinic, _GROUPS, protocol, dict[str, Group]) or {}


def grouped_cohort(
    clinic: Clinic, records: Records, templates: Templates, progress: Progress = no_progress
) -> StudyCohort:
    source = cohort_of(records, templates, progress)
    return replace(source, cohort=source.cohort.regrouped(_remembered(clinic, source.cohort.protocol)))


def regroup(clinic: Clinic, cohort: Cohort, groups: Mapping[str, Group | None]) -> Cohort:
    """A table's groups stay as its file has them."""
    if cohort.protocol:
        kept = {key: group for key, group in {**_remembered(clinic, cohort.protocol), **groups}.items() if group}
        library.save(clinic, _GROUPS, cohort.protocol, kept, Action.CHANGE)
    return cohort.regrouped(groups)


def export_cases(clinic: Clinic, cohort: Cohort, path: Path) -> None:
    rows = cohort_rows(cohort)
    with clinic.doing(Action.EXPORT, f"Export the features of {len(cohort.cases)} cases"):
        write_output(path, xlsx_bytes(rows, "Cases") if path.suffix.lower() == ".xlsx" else csv_bytes(rows))
