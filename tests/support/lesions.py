"""A simulated patient's examination, marked and judged as a real one is, a test at a time."""

from dataclasses import replace
from datetime import date

from app.services import criteria
from app.services.reviewing import review_of
from app.services.sections import with_sections
from core.examination import Examination
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.simulation.needle_scores import simulated_score
from core.study import Study
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol


def lesioned(what, seed=1, **changes):
    """`what` is a condition, or the code of a place."""
    condition, place = (what, "") if isinstance(what, Condition) else (Condition.FOCAL_LESION, what)
    return replace(SimulatedPatient.drawn(seed, condition, place=place, anatomy=shipped_anatomy()), **changes)


class Visit:
    def __init__(self, simulated, question=""):
        self.simulated, self.examination, self.reviewed = simulated, Examination(question=question), []
        self.patient = Patient(
            identifier="T",
            family_name="Test",
            birth_date=date(date.today().year - int(simulated.age_years), 1, 1),
            sex=Sex.FEMALE if simulated.seed % 2 else Sex.MALE,
            height_cm=simulated.height_cm,
        )

    def _add(self, study):
        self.reviewed.append((study, review_of(None, study, self.patient)))
        return self

    def record(self, *names, sides=None):
        for name in names:
            self._add(propose(simulated_study(shipped_protocol(name), self.simulated, sides or [self.simulated.side])))
        return self

    def needle(self, *muscles, side=None):
        names = (shipped_anatomy().muscle(muscle).name for muscle in muscles)
        scores = tuple(simulated_score(self.simulated, name, side or self.simulated.side) for name in names)
        return self._add(Study(protocol=shipped_protocol("emg"), muscles=scores))

    def follow(self, test):
        if test.muscle:
            return self.needle(test.muscle, side=test.side)
        return self.record(test.protocol, sides=[test.side])

    @property
    def examined(self):
        return with_sections(None, self.patient, self.examination, self.reviewed)

    def outcomes(self, name=""):
        return [o for o in criteria.outcomes(None, self.patient, self.examined) if name in ("", o.rule.name)]
