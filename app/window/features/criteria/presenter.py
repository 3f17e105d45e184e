"""What the criteria panel shows, and what its controls do."""

from dataclasses import replace

from PySide6.QtCore import Qt

from app.services import criteria
from app.services.protocols import protocol_named
from app.window.shell.workstation import Workstation
from core.criteria.outcome import NextTest
from core.entries.needle import with_muscle
from core.errors import DawsonError
from core.examination import Examination
from core.planning import plan
from core.results import Origin
from core.summary.examined import Examined
from widgets.common.controls import NumberEdit
from widgets.examination.criteria_panel import CriteriaPanel
from widgets.examination.summary_view import SummaryView


def take_up(workstation: Workstation, wanted: NextTest) -> None:
    """Go to the test, which is added unless the examination has it already."""
    if not workstation.leave_test():
        return
    visit = workstation.open_visit
    own = [t for t in visit.examination.tests if (t.protocol, t.side) == (wanted.protocol, wanted.side)]
    test = visit.examination.test(wanted.study_uid, wanted.side) or next(reversed(own), None)
    if test is None:
        protocol = protocol_named(workstation.clinic, wanted.protocol)
        examination, test = plan.with_added(visit.examination, protocol, [wanted.side])
        workstation.edit_examination(examination, "add a test")
    elif test.skipped_because:
        resumed = plan.with_replaced(visit.examination, test, replace(test, skipped_because=""))
        workstation.edit_examination(resumed, "take a test up again")
    if wanted.muscle:
        study, _ = visit.study_for(test)
        visit.store(replace(study, muscles=with_muscle(study.muscles, wanted.muscle, wanted.side)), "Add a muscle")
    workstation.show_test(test)
    workstation.told.emit(wanted.text)


class ExaminationCriteria(CriteriaPanel):
    """Hidden once the examination is signed, whose summary then shows only what was signed."""

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation = workstation
        later = Qt.ConnectionType.QueuedConnection  # Each of these rebuilds the control that it came from.
        self.reported.connect(self._report, later)
        self.answered.connect(self._answer, later)
        self.days_typed.connect(lambda field: workstation.attempt(lambda: self._set_days(field)))
        self.next_chosen.connect(self._take_up, later)
        self.value_chosen.connect(self._lead_on)

    def show_examined(self, examined: Examined) -> None:
        visit = self._workstation.open_visit
        found = () if examined.locked else criteria.outcomes(self._workstation.clinic, visit.patient, examined)
        self.show_outcomes(found, examined.examination)

    def _edit(self, examination: Examination, what: str) -> None:
        if examination != self._workstation.open_visit.examination:
            self._workstation.attempt(lambda: self._workstation.edit_examination(examination, what))

    def _report(self, key: str, reported: bool) -> None:
        examination = self._workstation.open_visit.examination
        self._edit(criteria.with_reported(examination, key, reported=reported), "choose criteria for the report")

    def _answer(self, key: str, answer: bool | None) -> None:
        self._edit(criteria.with_answer(self._workstation.open_visit.examination, key, answer), "judge a response")

    def _set_days(self, field: NumberEdit) -> None:
        days = field.value()
        examination = replace(
            self._workstation.open_visit.examination, days_since_onset=None if days is None else round(days)
        )
        self._edit(examination, "enter the days since onset")

    def _take_up(self, wanted: NextTest) -> None:
        self._workstation.attempt(lambda: take_up(self._workstation, wanted))

    def _lead_on(self, origin: Origin) -> None:
        if summary := self._workstation.window.findChild(SummaryView):
            summary.value_chosen.emit(origin)


def bring_into_view(workstation: Workstation) -> None:
    workstation.show_test(None)
    summary, shown = workstation.window.findChild(SummaryView), workstation.window.findChild(ExaminationCriteria)
    if workstation.test is not None or summary is None or shown is None:
        return
    if shown.isHidden():
        raise DawsonError("No rule applies to what has been recorded so far.")
    if page := summary.widget():
        page.adjustSize()
    summary.verticalScrollBar().setValue(shown.y())
    shown.setFocus()


def add_suggested(workstation: Workstation) -> None:
    """That of the line that is chosen in the summary, or else of the first line that has one."""
    visit, shown = workstation.open_visit, workstation.window.findChild(ExaminationCriteria)
    found = criteria.outcomes(workstation.clinic, visit.patient, visit.examined)
    chosen = [shown.chosen] if shown and shown.chosen and workstation.test is None else []
    relevant = [outcome for outcome in found if outcome.is_relevant(visit.examination)]
    wanted = next((outcome.next[0] for outcome in (*chosen, *relevant) if outcome.next), None)
    if wanted is None:
        raise DawsonError("No rule asks for a further test.")
    take_up(workstation, wanted)
