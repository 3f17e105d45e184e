"""Comparing a study with the same patient's earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from app.records import studies
from app.records.clinic import Clinic
from app.services.reference_sets import sets_in_use
from app.services.reviewing import review_against
from core.errors import DawsonError
from core.freshness.analyses import input_digest
from core.patient import Patient
from core.reference.follow_up import METHOD, Course, comparison_with, courses, follow_up
from core.results import Result
from core.review import Review
from core.study import StoredAnalysis, Study

_KEYS = "values"
_WITHOUT_A_FLAG = 2


class NothingToCompareError(DawsonError):
    """The patient has no earlier study of the kind."""


@dataclass(frozen=True, eq=False)
class History:
    """A study and the earlier ones of its protocol, newest first."""

    visits: tuple[tuple[Study, Review], ...]

    @property
    def earlier(self) -> list[Study]:
        return [study for study, _ in self.visits[1:]]

    @cached_property
    def courses(self) -> dict[str, Course]:
        return courses(self.visits)

    def usual_keys(self) -> list[str]:
        """Those that were chosen for this study before; else all that were ever flagged; else the first ones."""
        stored = (analysis for analysis in self.visits[0][0].analyses if analysis.method == METHOD)
        chosen = [key for analysis in stored for key in analysis.parameters.get(_KEYS, "").splitlines()]
        flagged = [key for key, course in self.courses.items() if course.flagged]
        return [key for key in chosen if key in self.courses] or flagged or list(self.courses)[:_WITHOUT_A_FLAG]

    def result(self, keys: Sequence[str]) -> Result:
        result = follow_up([self.courses[key] for key in keys], [study.recorded_at for study, _ in self.visits])
        unsigned = sum(not study.locked for study in self.earlier)
        return replace(result, source=f"Of the earlier studies, {unsigned} had not been signed." if unsigned else "")

    def refreshed(self, analysis: StoredAnalysis) -> StoredAnalysis | None:
        """A stored follow-up, from the data as they are now. None if there is nothing left to compare."""
        if _KEYS in analysis.parameters:
            keys = [key for key in analysis.parameters[_KEYS].splitlines() if key in self.courses]
        else:
            titles = {plot.title for plot in analysis.result.plots}
            keys = [key for key, course in self.courses.items() if course.label in titles]
        if not keys or not self.earlier:
            return None
        digest = input_digest(self.visits[0][0])
        return replace(analysis, parameters={_KEYS: "\n".join(keys)}, result=self.result(keys), input_digest=digest)


def history_of(clinic: Clinic, patient: Patient, study: Study) -> History:
    entries = [entry for entry in studies.of_patient(clinic, patient.id or 0) if entry.recorded_at < study.recorded_at]
    loaded = studies.load_many(clinic, [entry.id for entry in entries if entry.protocol_name == study.protocol.name])
    earlier = [
        other
        for _, other in loaded
        if other.simulated == study.simulated and other.examination_id != study.examination_id
    ]
    if not earlier:
        raise NothingToCompareError(f"This patient has no earlier study of {study.protocol.title} to compare with.")
    sets = sets_in_use(clinic, study.protocol.name)
    return History(tuple((each, review_against(sets, each, patient)) for each in (study, *earlier)))


def with_follow_up(study: Study, overlaid: Study | None, history: History, keys: Sequence[str]) -> Study:
    """In place of any comparison made before."""
    analyses = [analysis for analysis in study.analyses if analysis.method != METHOD]
    if keys:
        analyses.append(
            StoredAnalysis(
                method=METHOD,
                parameters={_KEYS: "\n".join(keys)},
                result=history.result(keys),
                input_digest=input_digest(study),
            )
        )
    comparison = comparison_with(study, overlaid) if overlaid else None
    if comparison and not comparison.traces:
        raise DawsonError("That study has no trace of the same side, site and level to lay under these.")
    return replace(study, comparison=comparison, analyses=tuple(analyses))
