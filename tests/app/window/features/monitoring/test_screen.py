"""Monitoring with real keys, on a simulated patient at full speed."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt

from app.records import studies, unsaved
from app.services import signing
from app.services.monitoring import all_rules
from app.services.protocols import save_protocol
from app.window.features.monitoring import monitor, screen
from app.window.features.recording.equipment import equipment_of
from core.entries.monitoring import EntryKind, State
from core.monitoring.log import alarms_of, calling
from core.simulation.operation import Operation
from core.trace import Side
from storage.database.failures import StorageError
from storage.library.protocol_files import shipped_protocol
from tests.support.bench_source import WatchedSource
from tests.support.monitored import EAR, Theatre, export_of
from tests.support.user import pdf_text


class Watcher:
    def __init__(self, examiner):
        self.examiner, self.user, self.key = examiner, examiner.user, examiner.key

    @property
    def screen(self):
        return self.examiner.page.own_screen

    @property
    def record(self):
        return self.screen.monitor.record

    @property
    def averages(self):
        return sum(len(series.facts) for series in self.record.series)

    def start(self, source):
        self.examiner.open("monitor-baep", source)
        self.key("F6")
        self.key("Return")
        self.user.window.activateWindow()
        self.user.wait(lambda: len(self.record.series) == 4)
        self.key("F7")

    def texts(self, kind):
        return [entry.text for entry in self.record.log if entry.kind is kind]


@pytest.fixture
def sounds(monkeypatch):
    played = []
    monkeypatch.setattr(screen, "sound_alarm", lambda: played.append(True) or True)
    return played


@pytest.fixture
def watcher(examiner, clinic, sounds):
    usual = shipped_protocol("monitor-baep")
    save_protocol(clinic, replace(usual, sweep=replace(usual.sweep, count=40)), is_new=False)
    made = Watcher(examiner)
    yield made
    made.key("Esc")


@pytest.fixture
def reviewed(watcher, clinic, patient):
    """A finished record with a delay that stands."""
    theatre = Theatre()
    theatre.sizes(100, 100)
    theatre.see(7.2, 0.4, times=2)
    study = studies.create(clinic, patient, replace(theatre.study, monitoring=theatre.editor.acknowledged()))
    watcher.user.workstation.show_study(study)
    watcher.user.settle()
    return watcher


def test_from_the_first_click_through_a_warning_to_the_signed_report(watcher, monkeypatch, sounds):
    watcher.start(source := WatchedSource())
    watcher.key("2")
    monkeypatch.setattr(monitor, "Operation", lambda: Operation(injury_s=(-1000, 1e9)))
    watcher.user.wait(lambda: calling(watcher.record))
    assert watcher.screen.banner.is_calling
    assert sounds
    assert watcher.screen.board.key.side is Side.RIGHT
    watcher.user.workstation.show_test(None)
    assert watcher.screen.busy()  # It cannot be left while it runs.
    watcher.key("S")
    watcher.key("Esc")
    given = len(source.levels)
    watcher.key("F8")
    assert watcher.screen.banner.is_warning
    assert not watcher.screen.banner.is_calling
    assert alarms_of(watcher.record)[0].told
    watcher.user.click("End")
    watcher.examiner.sign()
    text = pdf_text(watcher.examiner.report())
    assert len(source.levels) == given
    for words in (
        "not recovered",
        "Surgeon told",
        "Incision",
        "Monitoring ended",
        "SIMULATED",
        "Signed electronically",
    ):
        assert words in text


def test_after_an_interruption_it_resumes_on_the_same_baselines(watcher, clinic):
    watcher.start(WatchedSource())
    workstation, old = watcher.user.workstation, watcher.screen.monitor
    old.is_running = False  # As a kill would: nothing more is stored.
    old._timer.stop()
    old.session.halt()
    before = watcher.record
    workstation.show_examination(workstation.visit.examination.id, workstation.study.uid)
    assert not before.holds_more_than(watcher.record)
    assert "Paused" in watcher.screen.banner.text
    count = watcher.averages
    watcher.key("F6")
    watcher.user.wait(lambda: watcher.averages >= count + 4)
    for series, was in zip(watcher.record.series, before.series, strict=True):
        assert [baseline.id for baseline in series.baselines] == [baseline.id for baseline in was.baselines]
        assert series.average(-1).reading.state is State.FOLLOWED
    assert watcher.texts(EntryKind.STARTED)[-1].endswith("after an interruption")


def test_renewing_takes_a_second_press(watcher):
    watcher.start(WatchedSource())
    watcher.key("F7")
    assert len(watcher.record.series[0].baselines) == 1
    watcher.key("F7")
    assert len(watcher.record.series[0].baselines) == 2


def test_a_source_that_fails_stops_the_stimuli_and_sounds(watcher, sounds):
    watcher.start(source := WatchedSource())
    source.read = lambda timeout_s: 1 / 0
    watcher.user.wait(lambda: not watcher.screen.busy())
    assert "monitoring has stopped" in watcher.screen.banner.text
    assert sounds
    equipment_of(watcher.user.workstation).use(WatchedSource())
    watcher.key("F6")
    assert watcher.screen.busy()
    assert not any(alarm.stands for alarm in alarms_of(watcher.record))


def test_monitoring_goes_on_while_the_database_fails_and_loses_nothing(watcher, clinic, monkeypatch):
    def refuse(*_):
        raise StorageError("The disk is gone.")

    watcher.start(WatchedSource())
    with monkeypatch.context() as broken:
        broken.setattr(unsaved, "_file", refuse)
        count = watcher.averages
        watcher.user.wait(lambda: watcher.averages >= count + 4)
        assert "A copy is safe" in watcher.screen.status.text()
    watcher.key("Esc")
    stored = studies.load(clinic, watcher.screen.monitor.study.id)
    assert not watcher.record.holds_more_than(stored.monitoring)
    assert unsaved.files(clinic) == []


def test_signing_in_another_room_stops_it_loudly_and_leaves_one_record_to_go_on_with(watcher, clinic):
    watcher.start(WatchedSource())
    first = watcher.screen.monitor.study
    signing.sign(clinic, [studies.load(clinic, first.id)], "A Physician")
    watcher.user.wait(lambda: watcher.user.workstation.study.uid != first.uid)
    watcher.user.settle()
    assert (watcher.screen.busy(), watcher.screen.banner.is_calling) == (False, True)
    assert not first.monitoring.holds_more_than(watcher.record)
    assert len(studies.of_patient(clinic, first.patient_id)) == 2


def test_a_point_leads_to_its_trace_where_the_marker_is_dragged(reviewed, clinic):
    board, user = reviewed.screen.board, reviewed.user
    user.qtbot.mouseClick(board.timeline, Qt.MouseButton.LeftButton, pos=QPoint(350, int(board.timeline.y_of(240.0))))
    assert (board.index, board.trace.shown.reading.latency_ms) == (3, pytest.approx(7.2, abs=0.05))
    user.drag(board.trace, (float(board.trace.x_of(7.2)), 50), (float(board.trace.x_of(6.5)), 50))
    record = studies.load(clinic, user.workstation.study.id).monitoring
    reading = record.of(EAR).average(3).reading
    assert (reading.latency_ms, reading.by_person) == (pytest.approx(6.5, abs=0.05), True)
    assert alarms_of(record)[0].is_withdrawn
    assert record.last_s == 300  # A review does not lengthen the operation.


def test_a_rule_is_edited_and_made_the_usual_one(reviewed, clinic):
    user = reviewed.user
    user.click("Warning rules")
    user.type("Delay in ms", "soon")
    user.click("Use")
    assert "must be a number" in user.dialog().error.text()
    user.type("Delay in ms", "1,5")
    user.click("Make these the laboratory's usual rules")
    user.click("Use")
    assert reviewed.screen.banner.text == "No warning stands."
    usual = all_rules(clinic, "baep")[0]
    assert (usual.delay_ms, usual.checked, usual.title) == (1.5, "", "BAEP, traditional, edited")


def test_a_monitors_export_that_is_dropped_on_the_window_opens_as_monitoring(watcher, tmp_path):
    watcher.user.drop(export_of(tmp_path / "a.csv", [0.4, 0.4, 0.1, 0.1]))
    watcher.user.click("Import")
    watcher.user.wait(lambda: watcher.screen)
    assert "Amplitude down" in watcher.screen.banner.text
    assert not watcher.screen.banner.is_calling


def test_a_typed_note_is_no_shortcut_and_can_be_dated_back(reviewed):
    reviewed.key("N")
    reviewed.examiner.type("9:02 suture 3")
    reviewed.key("Return")
    entry = reviewed.record.log[-1]
    assert (entry.at_s, reviewed.texts(EntryKind.EVENT), reviewed.texts(EntryKind.TOLD)) == (120, ["suture 3"], [])


def test_a_warning_in_the_summary_leads_to_its_average_and_a_signed_record_is_only_read(reviewed):
    user, examiner = reviewed.user, reviewed.examiner
    user.workstation.show_test(None)
    examiner.sign()
    warnings = examiner.page.summary.tables[1]
    warnings.clicked.emit(warnings.model().index(0, 0))
    user.settle()
    before, board = reviewed.record.log, reviewed.screen.board
    assert board.chosen_s == 300
    user.drag(board.trace, (100, 50), (140, 50))
    for key in ("2", "F6", "F7"):
        reviewed.key(key)
    assert (reviewed.record.log, reviewed.screen.busy()) == (before, False)
