"""How long a click holds up a freshly started window: the demo's examinations, tests and tabs, and the menus."""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.benchmarks import Figure, best_seconds

GOAL_S, _PAUSE_S, _READING_S = 0.1, 0.25, 4.0
_LEAVING = ("quit", "demo", "lock", "launcher")  # They end this window or write outside its folder.


def _clicks(window):
    from PySide6.QtWidgets import QApplication

    from app.records import examinations
    from app.services.protocols import all_protocols
    from core.examination import Examination
    from core.planning.plan import with_added
    from core.trace import Side

    workstation, clinic = window.workstation, window.workstation.clinic

    def go_back():
        while dialog := QApplication.activeModalWidget():
            dialog.reject()
        workstation.close_page()

    entries = [entry for entry in examinations.listed(clinic) if entry.patient_identifier.startswith("DEMO-0")]
    for entry in entries:
        yield f"opening {entry.patient_identifier}", partial(window.records.examination_chosen.emit, entry.id)
        for test in {test.study_uid: test for test in workstation.visit.examination.tests}.values():
            yield f"turning to {test.title}", partial(workstation.show_test, test)
            tabs = window.examination_page.study_page.tabs
            for index in range(1, tabs.count()):
                yield f"the tab {tabs.tabText(index)}", partial(tabs.setCurrentIndex, index)
    draft = next(entry for entry in entries if entry.patient_identifier == "DEMO-05")
    for name, action in window.commands.items():
        workstation.load_study(draft.study_ids[0])
        if action.isEnabled() and name not in _LEAVING:
            yield action.iconText(), action.trigger
            yield f"leaving {action.iconText()}", go_back
    for protocol in {p.wizard: p for p in all_protocols(clinic) if p.wizard}.values():
        examination, test = with_added(Examination(), protocol, [Side.RIGHT])
        workstation.show_examination(examinations.begin(clinic, workstation.patient, examination).id)
        yield f"beginning {protocol.title}", partial(workstation.show_test, test)
        yield f"leaving {protocol.title}", partial(workstation.show_test, None)


def _drive():
    """Takes the place of the event loop, and prints the longest of each click and the turns that follow it."""
    from PySide6.QtCore import QEvent
    from PySide6.QtWidgets import QApplication, QFileDialog

    from app.window.main_window import MainWindow
    from widgets.common.tasks import Task

    QFileDialog.getOpenFileNames = QFileDialog.getSaveFileName = lambda *_: ("", "")
    QFileDialog.getExistingDirectory = lambda *_: ""
    window = next(shown for shown in QApplication.topLevelWidgets() if isinstance(shown, MainWindow))

    def longest_turn_s(click, pause_s):
        longest_s, until = best_seconds(click, 1), time.perf_counter() + pause_s
        while time.perf_counter() < until or isinstance(QApplication.activeModalWidget(), Task):
            longest_s = max(longest_s, best_seconds(QApplication.processEvents, 1))
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.002)
        return longest_s

    idle_s = longest_turn_s(lambda: None, _READING_S)
    print(
        json.dumps([idle_s, [(longest_turn_s(click, _PAUSE_S), name) for name, click in _clicks(window)]]), flush=True
    )
    os._exit(0)


def run():
    from app.records.clinic import Clinic
    from app.services import demo

    with tempfile.TemporaryDirectory() as home:
        demo.fill(clinic := Clinic(str(Path(home, "clinic.db"))))
        clinic.close()
        printed = subprocess.check_output([sys.executable, "-m", __name__], env=os.environ | {"DAWSON_HOME": home})
    idle_s, clicks = json.loads(printed)
    slow = [f"{name} {1000 * seconds:.0f} ms" for seconds, name in sorted(clicks, reverse=True) if seconds > GOAL_S]
    measured = f"median {1000 * sorted(clicks)[len(clicks) // 2][0]:.0f} ms, most {1000 * max(clicks)[0]:.0f} ms"
    return [
        Figure(
            f"Longest pause after each of {len(clicks)} clicks", "; ".join([measured, *slow]), "", "100 ms", not slow
        ),
        Figure("Longest pause in the first seconds after the start", f"{1000 * idle_s:.0f} ms"),
    ]


if __name__ == "__main__":
    from PySide6.QtWidgets import QApplication

    from app.cli import main

    QApplication.exec = staticmethod(_drive)
    main([])
