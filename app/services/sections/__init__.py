"""What an examination shows beyond its single tests, a module for each kind.

Each has `sections(clinic, patient, examined)`, which must be quick where it has nothing to say, and `TITLES`, the
titles of its sections by their names. Clinic and patient are None for files that are measured without a database.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

from core.examination import Examination
from core.patient import Patient
from core.results import Section
from core.review import Review
from core.study import Study
from core.summary.examined import Examined

if TYPE_CHECKING:
    from app.records.clinic import Clinic


@cache
def _modules() -> list[ModuleType]:
    return [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]


def section_titles() -> dict[str, str]:
    return {name: title for module in _modules() for name, title in module.TITLES.items()}


def with_sections(
    clinic: "Clinic | None", patient: Patient | None, examination: Examination, reviewed: Sequence[tuple[Study, Review]]
) -> Examined:
    def find(examined: Examined) -> list[Section]:
        return [section for module in _modules() for section in module.sections(clinic, patient, examined)]

    return Examined(examination, tuple(reviewed), find)
