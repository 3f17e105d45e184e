"""Storing what was recorded, and running the analyses that its protocol asks for."""

from dataclasses import replace
from datetime import datetime

from app.records import unsaved
from app.window.shell.rescue import store_recording
from app.window.shell.workstation import Workstation
from core.analysis import Progress, no_progress
from core.freshness.analyses import is_outdated
from core.planning.plan import with_limb_temperature
from core.study import Study
from widgets.common.dialogs import confirm

_CONTROL_RUNS = "control-runs"


class Keeper:
    """Stores the open test as it is recorded. What the database refuses is held, and stored with the next change."""

    def __init__(self, workstation: Workstation) -> None:
        self._workstation = workstation
        self.refused = False

    def store(self, study: Study, what: str) -> bool:
        workstation = self._workstation
        if not (study.id or study.sides):
            workstation.hold(study)
            return True
        examination = workstation.open_visit.examination
        if study.id is None:
            study = replace(study, recorded_at=datetime.now(), technician=examination.technologist)
        if workstation.test:
            study = with_limb_temperature(study, workstation.test.side, examination)
        self.refused = True
        return store_recording(workstation, study, what, self._stored)

    def _stored(self, _: Study) -> None:
        self.refused = False

    def may_leave(self) -> bool:
        """Not while a recording is on no disk, unless the user gives it up."""
        workstation = self._workstation
        if not self.refused or unsaved.is_kept(workstation.clinic, workstation.open_study):
            return True
        if self.store(workstation.open_study, "Keep a run"):
            return True
        question = "This recording is on no disk. It is lost if you leave the examination."
        confirm(workstation.window, question, "Let me leave", lambda: self._stored(workstation.open_study))
        return False


def analysed(workstation: Workstation, study: Study, progress: Progress = no_progress) -> Study:
    """With the protocol's analyses and that of any control runs. The same study if they are up to date."""
    from app.services.analysing import run_analysis, with_analysis, with_protocol_analyses

    wanted, patient = set(study.protocol.analyses), workstation.patient
    settings = {analysis.method: analysis.parameters for analysis in study.analyses}  # The operator's choices stay.
    stale = [a for a in study.analyses if a.method in {*wanted, _CONTROL_RUNS} and is_outdated(study, a, patient)]
    if stale:
        study = replace(study, analyses=tuple(a for a in study.analyses if a not in stale))
    done = {analysis.method for analysis in study.analyses}
    if not wanted <= done:
        study = with_protocol_analyses(workstation.clinic, study, patient, progress, settings)
    if _CONTROL_RUNS not in done and any(trace.control for trace in study.included_traces):
        study = with_analysis(study, run_analysis(workstation.clinic, study, _CONTROL_RUNS, {}))
    return study
