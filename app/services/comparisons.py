"""Values across the tests of an examination, against the laboratory's limits."""

from typing import TYPE_CHECKING

from app.services.reference_sets import all_sets
from core.conduction.comparisons import Compared, values_across
from core.patient import Patient
from core.protocol.conduction import OTHER_PLACE
from core.summary.examined import Examined
from storage.library.comparison_files import shipped_comparisons

if TYPE_CHECKING:
    from app.records.clinic import Clinic


def compared(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Compared]:
    done = {study.protocol.name.partition(OTHER_PLACE)[0] for study in examined.studies}
    rules = [rule for rule in shipped_comparisons() if done.issuperset(rule.protocols)]
    return list(values_across(examined, patient, rules, all_sets(clinic))) if rules else []
