"""An examination that is being worked on: its studies as they are stored, with their reviews."""

from dataclasses import replace

from app.records import examinations, patients, studies, unsaved
from app.records.clinic import Clinic
from app.services.protocols import protocol_named
from app.services.reference_sets import all_sets
from app.services.sections import with_sections
from app.services.updating import Basis
from core.examination import Examination, PlannedTest
from core.planning.plan import covering
from core.review import Review
from core.study import Study
from core.summary.examined import Examined
from storage.database.failures import ConflictError


class OpenExamination:
    def __init__(self, clinic: Clinic, number: int) -> None:
        self._clinic = clinic
        self.examination, own = examinations.load(clinic, number)
        self._reviewed: dict[str, tuple[Study, Review]] = {}  # By uid; also those with nothing recorded yet.
        self._examined: Examined | None = None
        self._read_basis()
        for study in own:
            self.hold(study)

    def _read_basis(self) -> None:
        self.patient = patients.load(self._clinic, self.examination.patient_id or 0)
        self._sets = all_sets(self._clinic)
        self._bases: dict[str, Basis] = {}

    @property
    def examined(self) -> Examined:
        if self._examined is None:
            reviewed = tuple((study, review) for study, review in self._reviewed.values() if study.id or study.sides)
            self._examined = with_sections(self._clinic, self.patient, self.examination, reviewed)
        return self._examined

    @property
    def locked(self) -> bool:
        return self.examined.locked

    def held(self, uid: str) -> Study | None:
        return self._reviewed[uid][0] if uid in self._reviewed else None

    def first_test_of(self, study_uid: str) -> PlannedTest | None:
        study = self.held(study_uid)
        own = [test for test in self.examination.tests if test.study_uid == study_uid]
        return next((test for test in own if study and test.side in study.sides), next(iter(own), None))

    def up_to_date(self, study: Study) -> tuple[Study, Review]:
        if study.uid not in self._bases:
            self._bases[study.uid] = Basis(self._clinic, self.patient, study, self._sets)
        return self._bases[study.uid].up_to_date(study)

    def hold(self, study: Study, review: Review | None = None) -> None:
        self._reviewed[study.uid] = (study, review) if review else self.up_to_date(study)
        self._examined = None
        if any(self.examination.test(study.uid, side) is None for side in study.sides) or (
            study.id and not study.sides
        ):
            self.examination = covering(
                self.examination, [own for own, _ in self._reviewed.values() if own.id or own.sides]
            )

    def study_for(self, test: PlannedTest) -> tuple[Study, Review]:
        if test.study_uid not in self._reviewed:
            protocol = protocol_named(self._clinic, test.protocol)
            self.hold(
                Study(
                    protocol=protocol,
                    uid=test.study_uid,
                    patient_id=self.patient.id,
                    examination_id=self.examination.id,
                )
            )
        return self._reviewed[test.study_uid]

    def store(self, study: Study, what: str) -> Study:
        """A test in which nothing has been recorded is only held, so that it leaves no empty study behind."""
        study, review = self.up_to_date(study)
        if study.id:
            study = studies.save(self._clinic, study, what)
        elif study.sides:
            study = unsaved.store(self._clinic, self.patient, study, what)
        self.hold(study, review)
        return study

    def store_examination(self, examination: Examination, what: str) -> None:
        stored = examinations.save(self._clinic, examination, what)
        self.examination, self._examined = covering(stored, self.examined.studies), None

    def catch_up(self, *, with_patient: bool = False) -> list[int]:
        """Read what has been stored from elsewhere. Returns the numbers of the studies that had changed."""
        if (entry := examinations.entry_of(self._clinic, self.examination.id)) is None:
            raise ConflictError("This examination is no longer in the database.")
        stored = dict(zip(entry.study_ids, entry.study_revisions, strict=True))
        held = {study.id: study.revision for study, _ in self._reviewed.values() if study.id}
        changed = [number for number, revision in stored.items() if held.get(number) != revision]
        if changed or held.keys() - stored.keys() or entry.revision != self.examination.revision:
            self.examination, own = examinations.read(self._clinic, entry.id)
            self._reviewed = {uid: pair for uid, pair in self._reviewed.items() if pair[0].id in (None, *stored)}
            for study in own:
                if study.id in changed:
                    self.hold(study)
            self._examined = None
        if with_patient or entry.patient_id != self.patient.id:
            self._read_basis()
            for study, _ in list(self._reviewed.values()):
                self.hold(replace(study, patient_id=self.patient.id))
        return changed
