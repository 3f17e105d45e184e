"""Monitoring in the summary and the report."""

from typing import TYPE_CHECKING

from core.patient import Patient
from core.results import Section
from core.summary.examined import Examined

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"monitoring": "Monitoring"}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    monitored = [(tested, tested.study.monitoring) for tested in examined.tests if tested.study.monitoring]
    if not monitored:
        return []
    from core.monitoring.summary import section_of

    return [section_of(tested.study, record, tested.title) for tested, record in monitored if record.has_begun]
