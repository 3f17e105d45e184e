"""Reopening the examination, at its test and site, after the window was cut off."""

import json
from contextlib import suppress

from PySide6.QtCore import QSettings

from app.records import unsaved
from app.records.locations import folder_name
from app.window.shell.workstation import Workstation
from core.errors import DawsonError


def _key(workstation: Workstation) -> str:
    return f"open_examination/{folder_name(workstation.clinic.database.name)}"


def remember(workstation: Workstation, site_code: str = "") -> None:
    visit, test, settings = workstation.visit, workstation.test, QSettings()
    if visit is None or visit.locked:
        settings.remove(_key(workstation))
    else:
        place = [visit.examination.id, visit.examination.uid, *(test.key if test else ("", None)), site_code]
        settings.setValue(_key(workstation), json.dumps(place))
    settings.sync()


def forget(workstation: Workstation) -> None:
    QSettings().remove(_key(workstation))


def reopen(workstation: Workstation) -> str:
    """With the run that was in progress. Returns the code of the site, or nothing."""
    with suppress(DawsonError, ValueError, TypeError):  # The patients' list is then shown, as at any other start.
        number, uid, study_uid, side, site_code = json.loads(str(QSettings().value(_key(workstation), "")))
        workstation.show_examination(number)
        if (examination := workstation.open_visit.examination).uid != uid:  # The database has been exchanged.
            workstation.show_patient(None)
            return ""
        own = {test.study_uid for test in examination.tests}
        for kept in unsaved.waiting(workstation.clinic):
            if kept.recording and kept.recording.study.uid in own:
                unsaved.recover(workstation.clinic, kept)
        workstation.refresh()
        workstation.show_test(examination.test(study_uid, side))
        workstation.told.emit("The examination has been reopened where it was interrupted.")
        return str(site_code)
    return ""
