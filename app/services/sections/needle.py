"""The needle table."""

from typing import TYPE_CHECKING

from core.patient import Patient
from core.results import Section
from core.summary.examined import Examined

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"needle": "Needle EMG"}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    if not (tests := [tested for tested in examined.tests if tested.study.protocol.modality == "emg"]):
        return []
    from core.needle.summary import needle_section
    from storage.library.anatomy_files import shipped_anatomy
    from storage.library.needle_files import shipped_needle_guidance

    return [needle_section(tests, shipped_anatomy(), shipped_needle_guidance().unit_limits)]
