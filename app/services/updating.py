"""Keeping the untouched draft of the findings, and the follow-up table, in step with the data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from app.records import studies
from app.records.clinic import Clinic
from app.services.reference_sets import all_sets, usable
from app.services.reviewing import review_against
from app.services.sections import with_sections
from core.examination import Examination
from core.freshness.texts import tracked
from core.patient import Patient
from core.planning.plan import covering
from core.reference.sets import ReferenceSet
from core.review import Review
from core.study import Study
from core.summary.examined import Examined


class Basis:
    """All beside the study that its results rest on. Read once, and not at each move of a marker."""

    def __init__(
        self, clinic: Clinic, patient: Patient | None, study: Study, sets: Sequence[ReferenceSet] | None = None
    ) -> None:
        self._clinic, self._patient, self._study = clinic, patient, study
        self.sets = usable(all_sets(clinic) if sets is None else sets, study.protocol.name)

    def review(self, study: Study) -> Review:
        return review_against(self.sets, study, self._patient)

    @cached_property
    def _earlier(self) -> list[tuple[Study, Review]]:
        return [(other, self.review(other)) for other in studies.earlier_of_its_kind(self._clinic, self._study)]

    def _with_current_follow_up(self, study: Study, review: Review) -> Study:
        from app.services.following_up import History
        from core.reference.follow_up import METHOD

        if all(analysis.method != METHOD for analysis in study.analyses):
            return study
        history = History(((study, review), *(v for v in self._earlier if v[0].recorded_at < study.recorded_at)))
        analyses = (history.refreshed(a) if a.method == METHOD else a for a in study.analyses)
        return replace(study, analyses=tuple(filter(None, analyses)))

    def up_to_date(self, study: Study) -> tuple[Study, Review]:
        """The study as it is to be shown, stored, printed, exported or signed. A signed one stays as it is."""
        review = self.review(study)
        if study.locked:
            return study, review
        if study.analyses:
            study = self._with_current_follow_up(study, review)
        return tracked(study, review), review


def examined_now(clinic: Clinic, patient: Patient | None, examination: Examination, own: Sequence[Study]) -> Examined:
    sets = all_sets(clinic)
    return with_sections(
        clinic,
        patient,
        covering(examination, own),
        tuple(Basis(clinic, patient, study, sets).up_to_date(study) for study in own),
    )
