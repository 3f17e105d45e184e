"""The examination: its tests on the left, and the summary, the scope or a special test's steps beside them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QWidget

from app.window.features import feature_modules
from app.window.features.examination import planning, resuming
from app.window.features.measuring.study_page import StudyPage
from app.window.features.recording.electrodes import placement_of
from app.window.features.recording.equipment import equipment_of
from app.window.features.recording.extras import Extras
from app.window.features.recording.own_screen import OwnScreen
from app.window.features.recording.recorder import Recorder
from app.window.features.recording.wizard import Wizard
from app.window.features.recording.wizards import has_own_screen, special_module
from app.window.shell.workstation import Workstation
from core.anatomy.limbs import limb_name
from core.examination import PlannedTest
from core.freshness import texts
from core.planning.sites import Completion, Site, completion_of
from core.results import Origin
from widgets.common.controls import SPACE, button, column, panel, row
from widgets.examination.keys import Key, KeyWatcher
from widgets.examination.plan_view import PLAN_WIDTH, PlanLine, PlanView
from widgets.examination.recording_panel import RecordingPanel
from widgets.examination.summary_view import SummaryView

_OF_A_TEST = ("skip-test", "repeat-test", "mirror-test", "test-up", "test-down", "remove-test", "resume-test")


class ExaminationPage(QWidget):
    def __init__(self, workstation: Workstation, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self._workstation, self._commands = workstation, commands
        self.recorder: Recorder | None = None
        self.wizard: Wizard | None = None
        self.own_screen: OwnScreen | None = None
        self._screen_is_locked = False
        self._placement: QWidget | None = None
        self.plan, self.study_page = PlanView(), StudyPage(workstation)
        self.study_page.scope.setLayout(over_scope := column())
        self._over_scope = over_scope
        self.plan.addActions([commands[name] for name in _OF_A_TEST])
        texts_of = {"add-test": "+ Add test", "examination-details": "Details…", "sign": "Sign…", "report": "Report…"}
        self._buttons = {name: button(text, commands[name].trigger) for name, text in texts_of.items()}
        self.summary = SummaryView(*list(self._buttons.values())[1:])
        makers = (module.summary_panel for module in feature_modules() if hasattr(module, "summary_panel"))
        self.summary_panels: list[Any] = [make(workstation) for make in makers]
        for made in self.summary_panels:
            self.summary.panels.addWidget(made)
        self._left = panel(column(self.plan, self._buttons["add-test"]))
        self._left.setFixedWidth(PLAN_WIDTH)
        self._centre = QStackedWidget()
        self._centre.addWidget(self.summary)
        self._centre.addWidget(self.study_page)
        self.setLayout(row(self._left, self._centre))
        self.setContentsMargins(SPACE, 0, 0, 0)
        self._keys = KeyWatcher(self, self.press, self._halt)
        self._connect()

    def _connect(self) -> None:
        workstation, editor = self._workstation, self.summary.texts
        self.plan.chosen.connect(self._choose)
        self.plan.temperature_typed.connect(self._set_temperature)
        self.plan.refused.connect(workstation.show_error)
        self.summary.value_chosen.connect(self._show_origin, Qt.ConnectionType.QueuedConnection)
        self.study_page.sites.site_chosen.connect(self._choose_site)
        editor.typed.connect(self._typed)
        editor.draft_asked.connect(lambda: self._typed("", workstation.open_visit.examination.impression))
        editor.confirmed.connect(lambda: workstation.attempt(self._confirm_texts))
        workstation.test_changed.connect(self.take_up_test)
        workstation.changed.connect(self.refresh)
        for signal in (workstation.changed, workstation.previewed):
            signal.connect(self._uncover_scope)
        workstation.flushing.connect(editor.flush)
        workstation.flushing.connect(self.plan.flush)
        workstation.interrupting.connect(self._interrupt_wizard)
        workstation.large_scope_toggled.connect(self._toggle_large_scope)

    def _toggle_large_scope(self) -> None:
        is_large = not self._left.isHidden()
        self._left.setHidden(is_large)
        self.study_page.review.setHidden(is_large)

    def _choose(self, test: PlannedTest | None) -> None:
        workstation = self._workstation
        if workstation.visit and (test and test.key) != (workstation.test and workstation.test.key):
            workstation.attempt(lambda: workstation.show_test(test))
            self.refresh()

    def _drop_activity(self) -> None:
        if old := self.recorder.panel if self.recorder else self.wizard or self.own_screen:
            if (place := self.study_page.side.indexOf(old)) >= 0:
                self.study_page.side.removeTab(place)
            else:
                self._centre.removeWidget(old)
            old.hide()
            old.deleteLater()
        self.wizard = self.recorder = self.own_screen = None
        self._show_placement()

    def take_up_test(self, *, with_steps: bool = False) -> None:
        """`with_steps` opens a special test's steps even though it is done."""
        workstation = self._workstation
        self._drop_activity()
        equipment_of(workstation).forget_unless_open()
        test, study = workstation.test, workstation.study
        self._keys.watch(wanted=test is not None)
        self._centre.setCurrentWidget(self.study_page if test else self.summary)
        if self._left.isHidden() and test is None:
            self._toggle_large_scope()
        resuming.remember(workstation)
        if study and has_own_screen(study.protocol):
            workstation.attempt(self._show_own_screen)
        elif test and study and study.protocol.wizard and not study.locked:
            is_done = completion_of(test, study) is Completion.DONE
            workstation.attempt(lambda: self._begin_recording(is_done=is_done and not with_steps))
        elif workstation.visit:
            self.summary.verticalScrollBar().setValue(0)
            (self.study_page if test else self.summary).setFocus()

    def _go_on(self) -> None:
        self._workstation.attempt(lambda: planning.next_test(self._workstation))

    def _show_own_screen(self) -> None:
        workstation = self._workstation
        special: Any = special_module(workstation.open_study.protocol)
        self.own_screen = workstation.activity = screen = special.screen(workstation)
        screen.finished.connect(self._go_on, Qt.ConnectionType.QueuedConnection)
        if screen.is_beside_scope:
            self.study_page.side.setCurrentIndex(self.study_page.side.insertTab(0, screen, "Record"))
            self.study_page.show_current()
        else:
            self._centre.setCurrentIndex(self._centre.addWidget(screen))
        self._screen_is_locked = workstation.open_study.locked
        screen.begin()

    def _begin_recording(self, *, is_done: bool) -> None:
        workstation = self._workstation
        special = special_module(workstation.open_study.protocol)
        if special and hasattr(special, "plan"):
            if not is_done:
                self.wizard = workstation.activity = Wizard(workstation, special.plan)
                self.wizard.finished.connect(self._show_result, Qt.ConnectionType.QueuedConnection)
                self._centre.setCurrentIndex(self._centre.addWidget(self.wizard))
                self.wizard.begin()
            return
        if special and hasattr(special, "prepared") and not (study := workstation.open_study).sides:
            workstation.hold(replace(study, protocol=special.prepared(study.protocol)))
        recording_panel = RecordingPanel()
        recording_panel.setContentsMargins(4, 4, 4, 4)
        self.study_page.side.insertTab(0, recording_panel, "Record")
        is_being_read = is_done and not equipment_of(workstation).is_chosen
        self.study_page.side.setCurrentIndex(1 if is_being_read or workstation.open_study.files else 0)
        self.recorder = workstation.activity = Recorder(workstation, recording_panel, special)
        Extras(workstation, self.recorder, special)
        recording_panel.pressed.connect(self.press, Qt.ConnectionType.QueuedConnection)
        self.recorder.site_changed.connect(self._show_site)
        self.recorder.finished.connect(self._go_on, Qt.ConnectionType.QueuedConnection)
        self.recorder.restart_wanted.connect(self._show_result, Qt.ConnectionType.QueuedConnection)
        for module in feature_modules():
            if hasattr(module, "aid_recording"):
                module.aid_recording(workstation, self.recorder, self.study_page.sites)
        self.study_page.show_current()
        self.recorder.begin()

    def shut(self) -> None:
        """The window closes in good order."""
        self._keys.watch(wanted=False)
        self._drop_activity()
        equipment_of(self._workstation).disconnect_source()
        resuming.forget(self._workstation)

    def _show_result(self) -> None:
        self._workstation.attempt(lambda: self._workstation.show_test(self._workstation.test))

    def _show_placement(self) -> None:
        """In the room of the scope, until that has something to show."""
        if self._placement:
            self._placement.hide()
            self._placement.deleteLater()
        self._placement = None
        if self.recorder and not self._workstation.scope.responses:
            self._placement = placement_of(self.recorder.recording.setup)
            self._placement.setAutoFillBackground(True)
            self._over_scope.addWidget(self._placement)

    def _uncover_scope(self) -> None:
        if self._placement and self._workstation.scope.responses:
            self._show_placement()

    def _show_site(self, site: Site) -> None:
        self._show_placement()
        self.study_page.sites.show_site(site)
        resuming.remember(self._workstation, site.code)
        if self._workstation.open_study.files or not self.study_page.sites.focus_on(site):
            self.study_page.scope.setFocus()

    def _choose_site(self, site: Site) -> None:
        if recorder := self.recorder:
            recorder.attempt(lambda: recorder.go_to(site))
        else:
            self.study_page.sites.show_site(None)

    def press(self, key: Key) -> None:
        workstation = self._workstation
        if self.own_screen and self.own_screen.press(key):
            return
        if self.wizard and (self.wizard.busy() or key not in (Key.NEXT_TEST, Key.OTHER_SIDE)):
            self.wizard.press(key)
        elif key is Key.OTHER_SIDE:
            workstation.attempt(lambda: planning.mirror(workstation))
        elif key is Key.NEXT_TEST or (key is Key.NEXT_SITE and self.recorder is None):
            workstation.attempt(lambda: planning.next_test(workstation))
        elif self.recorder:
            if key in (Key.STIMULATE, Key.RUN, Key.RAISE, Key.RAISE_MORE):  # The intensity must be in sight.
                self.study_page.side.setCurrentWidget(self.recorder.panel)
            self.recorder.press(key)

    def _halt(self) -> None:
        if active := self.wizard or self.recorder or self.own_screen:
            active.halt()

    def _interrupt_wizard(self) -> None:
        if self.wizard and self.wizard.busy():
            self.wizard.halt()

    def _set_temperature(self, limb: str, celsius: float | None) -> None:
        """For the test on show and those to come. Earlier ones keep what they were recorded at."""
        workstation = self._workstation

        def store() -> None:
            examination = workstation.open_visit.examination
            others = {name: c for name, c in examination.temperatures_c.items() if name != limb}
            temperatures_c = others if celsius is None else others | {limb: celsius}
            workstation.edit_examination(replace(examination, temperatures_c=temperatures_c), "enter a temperature")
            planning.apply_temperatures(workstation)
            test, study = workstation.test, workstation.study
            if test and study and study.id and limb_name(test.nerve, test.side) == limb:
                conditions = replace(study.conditions_of(test.side), temperature_c=celsius)
                workstation.edit(study.with_conditions(conditions), "Enter the temperature")

        workstation.attempt(store)

    def _typed(self, findings: str, impression: str) -> None:
        workstation = self._workstation
        if (visit := workstation.visit) and (
            typed := visit.examined.with_texts(findings, impression)
        ) != visit.examination:
            workstation.attempt(lambda: workstation.edit_examination(typed, "edit the text"))

    def _confirm_texts(self) -> None:
        visit = self._workstation.open_visit
        for tested in visit.examined.tests:
            if texts.text_changes(tested.study, tested.review):
                visit.store(texts.confirmed(tested.study, tested.review), "Confirm the text")
        self._workstation.edit_examination(visit.examined.confirmed(), "confirm the text")

    def _show_origin(self, origin: Origin) -> None:
        workstation = self._workstation
        if workstation.visit and (test := workstation.visit.examination.test(origin.study_uid, origin.side)):
            self._choose(test)
            if self.own_screen and not self.own_screen.is_beside_scope:
                self.own_screen.show_origin(origin)
                return
            self.study_page.side.setCurrentWidget(self.study_page.measuring)
            if origin.marker:
                workstation.scope.select(origin.marker[0])
                workstation.scope.choose_marker(origin.marker[1])
            self.study_page.scope.setFocus()

    def refresh(self) -> None:
        workstation = self._workstation
        if (visit := workstation.visit) is None:
            return
        examined = visit.examined
        was_locked = self.own_screen is not None and self._screen_is_locked
        if workstation.activity and workstation.study and workstation.study.locked != was_locked:  # Signed or amended.
            self._show_result()
            return
        tests = {tested.study.uid: tested for tested in examined.tests}
        lines = []
        for test in visit.examination.tests:
            tested = tests.get(test.study_uid)
            completion = completion_of(test, tested.study if tested else None)
            if completion is not Completion.OPEN or not examined.locked:
                lines.append(PlanLine(test, completion, tested is not None and tested.is_flagged(test.side)))
        self.plan.show_plan(lines, workstation.test, visit.examination.temperatures_c, locked=examined.locked)
        for name, made in self._buttons.items():
            made.setEnabled(self._commands[name].isEnabled())
        if workstation.test is None:
            for view in (self.summary, *self.summary_panels):
                view.show_examined(examined)
