"""The monitoring screen: its keys, its warnings, and the one-key log."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QLineEdit, QPushButton

from app.devices.alarm import sound_alarm
from app.records.clinic import Action
from app.services.monitoring import all_rules, save_usual_rule
from app.window.features.monitoring.monitor import Monitor
from app.window.features.recording.equipment import SetUpNeededError, equipment_of
from app.window.features.recording.own_screen import OwnScreen
from app.window.shell.workstation import Workstation
from core.entries.monitoring import EntryKind, MonitoringRecord, SeriesKey, State
from core.errors import DawsonError
from core.monitoring.baselines import has_emerged, is_unfollowed, latest_usable
from core.monitoring.editing import LONGEST_TEXT, Editor
from core.monitoring.log import QuickEntry, calling
from core.monitoring.overview import calm_text, standing_text
from core.monitoring.responses import kind_of, monitored
from core.monitoring.rotation import turn_name
from core.monitoring.wording import KINDS, UNTRIED, series_name
from core.results import Origin
from storage.library.monitoring_files import quick_entries
from widgets.common.controls import SPACE, button, caption, choice, column, label, row, small_button, tooltip
from widgets.examination.keys import Key, key_of
from widgets.monitoring.banner import WarningBanner
from widgets.monitoring.board import Board
from widgets.monitoring.settings_dialog import SettingsDialog

_SOUND_EVERY_MS = 3000
_SAID_MS = 8000
_LIVE_SPAN = "30 minutes"
_TYPED_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d) +(.*)")


def _play_alarm() -> None:
    if not sound_alarm():
        QApplication.beep()


class MonitoringScreen(OwnScreen):
    """It opens no message box, since any would stop the stimuli."""

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self.monitor = workstation, Monitor(workstation, self)
        self.board, self.banner = Board(self.monitor.study.protocol), WarningBanner()
        self._said, self._asks_to_renew = "", False
        self._heard: set[str] = set()
        self._sounding = QTimer(self, interval=_SOUND_EVERY_MS)
        self._saying = QTimer(self, interval=_SAID_MS, singleShot=True)
        self.status = label()
        self.status.setMinimumWidth(1)
        self.keys = {key: button("", partial(self.press, key)) for key in (Key.RUN, Key.KEEP, Key.STIMULATE)}
        self._key_names = {key: key_of(key) for key in self.keys}
        self.keys[Key.RUN].setProperty("primary", True)
        self.keys[Key.RUN].setMinimumWidth(112)
        self._acknowledge = button(f"Acknowledge  {key_of(Key.DISCARD)}", partial(self.press, Key.DISCARD))
        self._settings = button("Stimuli and rules…", partial(self._attempt, self._ask_settings))
        self._source = button("Set-up…", partial(self._attempt, self._ask_source))
        self._end = button("End", partial(self._attempt, self._finish), hint="End the monitoring, and go on")
        top = row(*self.keys.values(), self.status, self._settings, self._source, self._end)
        top.setStretch(len(self.keys), 1)
        warnings = row(self.banner, self._acknowledge)
        warnings.setStretch(0, 1)
        self.note = QLineEdit(maxLength=LONGEST_TEXT, placeholderText="N  A note; “10:42 …” dates it back")
        self.note.setAccessibleName("Note")
        kinds = (EntryKind.EVENT, EntryKind.TOLD, EntryKind.ACTION)
        self.note_kind = choice([(KINDS[kind], kind) for kind in kinds], "Kind of note")
        self.note_kind.setMinimumContentsLength(4)
        self._quick = {entry: self._quick_button(entry) for entry in quick_entries()}
        events = row(*(made for entry, made in self._quick.items() if entry.kind is EntryKind.EVENT), None)
        answers = row(*(made for entry, made in self._quick.items() if entry.kind is not EntryKind.EVENT))
        answers.addWidget(self.note_kind)
        answers.addWidget(self.note, 1)
        page = column(top, warnings, self.board, events, answers)
        page.setContentsMargins(0, 0, SPACE, 0)
        page.setStretch(2, 1)
        for layout in (page, events, answers):
            layout.setSpacing(4)
        self.setLayout(page)
        self.setFocusProxy(self.board)
        self._connect()

    def _shortcut(self, key: str, pressed: Callable[[], object]) -> None:
        shortcut = QShortcut(QKeySequence(key), self)
        shortcut.setAutoRepeat(False)
        shortcut.activated.connect(pressed)

    def _quick_button(self, entry: QuickEntry) -> QPushButton:
        log = partial(self._attempt, partial(self._log, entry.kind, entry.text))
        self._shortcut(entry.key, log)
        return small_button(f"{entry.key}  {entry.text}", log, f"Log “{entry.text}” (key {entry.key})")

    def _connect(self) -> None:
        workstation, board = self._workstation, self.board
        workstation.changed.connect(self._refresh)
        workstation.flushing.connect(board.trace.flush)
        workstation.interrupting.connect(self.monitor.pause)
        self.monitor.progressed.connect(self._refresh_controls)
        self._sounding.timeout.connect(_play_alarm)
        self._saying.timeout.connect(partial(self._say, ""))
        self._shortcut("N", self.note.setFocus)
        self.note.returnPressed.connect(partial(self._attempt, self._log_note))
        board.marked.connect(self._mark)
        board.baseline_marked.connect(self._mark_baseline)
        board.judged.connect(self._judge)
        board.baseline_asked.connect(self._take_as_baseline)
        board.watching_toggled.connect(self._toggle_watching)

    def begin(self) -> None:
        self._attempt(self.monitor.prepare)
        if self.monitor.is_current:
            self.board.span.setCurrentText(_LIVE_SPAN)
        self._refresh()
        self.setFocus()

    def show_origin(self, origin: Origin) -> None:
        if origin.marker:
            response = origin.marker[0]
            if series := self.monitor.record.of(SeriesKey(response.side, response.site, response.channel)):
                self.board.choose(series.key, float(series.times_s[(response.sequence or 0) - 1]))

    def _say(self, text: str) -> None:
        self._said, self._asks_to_renew = text, False
        self._saying.start()
        self._refresh_controls()

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except SetUpNeededError as error:
            equipment_of(self._workstation).ask(self.monitor.study.protocol, None, partial(self._attempt, work), error)
        except DawsonError as error:
            self._say(str(error))

    # Keys.

    def press(self, key: Key) -> bool:
        actions: dict[Key, Callable[[], object]] = {Key.DISCARD: self._acknowledge_all}
        if self.monitor.can_run:
            actions |= {
                Key.RUN: self._start_or_pause,
                Key.KEEP: self._baseline,
                Key.STIMULATE: self.monitor.stimulate_motor,
            }
            actions |= dict.fromkeys((Key.RAISE, Key.LOWER, Key.RAISE_MORE, Key.LOWER_MORE), self._ask_settings)
        if self.monitor.is_running:
            actions[Key.NEXT_SITE] = self.monitor.next_stimulus
        if key in actions:
            if key is not Key.KEEP:
                self._say("")
            self._attempt(actions[key])
        return key in actions or key is Key.OTHER_SIDE

    def _start_or_pause(self) -> None:
        if self.monitor.is_running:
            self.monitor.pause()
            return
        self.monitor.connect_source()
        if self.monitor.record.series:
            self.monitor.start()
        else:  # Nobody is stimulated at intensities that were never shown.
            self._ask_settings(then_start=True)

    def _baseline(self) -> None:
        """A response that is new gets its first baseline at one press, and the others keep theirs."""
        renew, protocol = self._asks_to_renew, self.monitor.study.protocol
        if renew or self._lacks_baselines() or any(has_emerged(protocol, s) for s in self.monitor.record.series):
            self._say("")
            self.monitor.edit(lambda editor: editor.with_baselines(renew=renew), "Set the baselines")
        elif not any(series.baselines for series in self.monitor.record.series):
            raise DawsonError("There is no usable average to take as a baseline yet.")
        else:
            self._say(f"{key_of(Key.KEEP)} again renews every baseline. Changes are then judged from the new ones.")
            self._asks_to_renew = True

    def _lacks_baselines(self) -> bool:
        return any(not each.baselines and latest_usable(each) for each in self.monitor.record.series)

    def _acknowledge_all(self) -> None:
        if calling(self.monitor.record):
            self.monitor.edit(Editor.acknowledged, "Acknowledge a warning")

    def halt(self) -> None:
        self.monitor.pause()

    def busy(self) -> bool:
        return self.monitor.is_running

    def _finish(self) -> None:
        self.monitor.end()
        self.finished.emit()

    def leave(self) -> bool:
        """A stray click must not end the watch over a patient."""
        if self.monitor.is_running:
            self._say(f"Monitoring is running. Pause it with {key_of(Key.RUN)}, or end it, before you leave.")
            return False
        if self.note.text().strip():
            self._attempt(self._log_note)
        if not self.monitor.may_leave():
            return False
        self._sounding.stop()
        self._saying.stop()
        self._workstation.changed.disconnect(self._refresh)
        self._workstation.flushing.disconnect(self.board.trace.flush)
        self._workstation.interrupting.disconnect(self.monitor.pause)
        return True

    # The log.

    def _log(self, kind: EntryKind, text: str, at_s: float | None = None) -> None:
        """On review, an entry is of the time of the chosen average."""
        if at_s is None and not self.monitor.is_current:
            at_s = self.board.at_s
        self.monitor.edit(lambda editor: editor.with_note(kind, text, at_s), "Add to the log")

    def _log_note(self) -> None:
        text, at_s, record = self.note.text().strip(), None, self.monitor.record
        if found := _TYPED_TIME.fullmatch(text):
            moment = datetime.combine(record.began_at, time(int(found[1]), int(found[2])))
            moment += timedelta(days=moment < record.began_at - timedelta(minutes=1))  # After midnight.
            text, at_s = found[3], max((moment - record.began_at).total_seconds(), 0.0)
        self._log(EntryKind(self.note_kind.currentData()), text, at_s)
        self.note.clear()
        self.note_kind.setCurrentIndex(0)
        self.setFocus()

    # Corrections.

    def _correct(self, change: Callable[[Editor, SeriesKey, int], MonitoringRecord], what: str) -> None:
        if key := self.board.key:
            index = self.board.index
            self._attempt(lambda: self.monitor.edit(lambda editor: change(editor, key, index), what))

    def _mark(self, latency_ms: float, trough_ms: float | None) -> None:
        self._correct(lambda editor, key, index: editor.with_marker(key, index, latency_ms, trough_ms), "Move a marker")

    def _mark_baseline(self, latency_ms: float, trough_ms: float | None) -> None:
        at_s = self.board.at_s
        self._correct(
            lambda editor, key, _: editor.with_baseline_marker(key, at_s, latency_ms, trough_ms),
            "Move a baseline's marker",
        )

    def _judge(self, state: State | None) -> None:
        self._correct(lambda editor, key, index: editor.with_verdict(key, index, state), "Judge an average")

    def _take_as_baseline(self) -> None:
        self._correct(Editor.with_baseline_at, "Set a baseline")

    def _toggle_watching(self) -> None:
        wanted = not (self.board.series and self.board.series.is_watched)
        self._correct(lambda editor, key, _: editor.with_watching(key, is_watched=wanted), "Switch warnings")

    # Settings.

    def _ask_source(self) -> None:
        self.monitor.pause()
        equipment_of(self._workstation).ask(self.monitor.study.protocol, None, self._refresh_controls)

    def _ask_settings(self, *, then_start: bool = False) -> None:
        monitor, clinic = self.monitor, self._workstation.clinic
        protocol, record, is_review = monitor.study.protocol, monitor.record, not monitor.is_current
        is_review &= not then_start
        turns = [
            turn if turn.level else replace(turn, level=monitor.session.bedside(monitor.rotation.setup_of(turn)).level)
            for turn in (() if is_review else record.turns)
        ]
        in_force = {each.site: rule for each in record.rules if (rule := record.rule_at(each.site))}
        rules = {site: (rule, all_rules(clinic, kind_of(protocol, site))) for site, rule in in_force.items()}
        dialog = SettingsDialog(protocol, turns, rules, "Start" if then_start else "Use")
        if not is_review:
            dialog.buttons.insertWidget(0, button("Try the warning sound", _play_alarm))
        dialog.usual.setEnabled(clinic.may(Action.CONFIGURE))

        def changed(editor: Editor) -> MonitoringRecord:
            if turns:
                editor = replace(editor, record=editor.with_turns(dialog.turns()))
            for site, form in dialog.forms.items():
                editor = replace(editor, record=editor.with_rule(site, form.rule(), from_start=not turns))
            return editor.record

        def use() -> None:
            monitor.require_within_reach(dialog.turns())
            monitor.edit(changed, "Change the stimuli and rules")
            for form in dialog.forms.values() if dialog.usual.isChecked() else ():
                save_usual_rule(clinic, form.rule())
            if then_start:
                monitor.start()
            monitor.catch_up_with_turns()

        dialog.work = use
        self._workstation.show_dialog(dialog)

    # Showing.

    def _call(self, record: MonitoringRecord) -> None:
        """A new warning brings its response into sight, unless somebody is looking at an earlier average."""
        alarms = [] if self.monitor.study.locked else calling(record)
        if new := [alarm.entry for alarm in alarms if alarm.entry.id not in self._heard]:
            if self.board.chosen_s is None:
                self.board.choose(new[0].series, None)
            self._sounding.start()
            _play_alarm()
            QApplication.alert(self.window())
        elif not alarms:
            self._sounding.stop()
        self._heard = {alarm.entry.id for alarm in alarms}
        self._acknowledge.setEnabled(bool(alarms))

    def _refresh(self) -> None:
        study, record = self.monitor.study, self.monitor.record
        self.board.timeline.placeholder = (
            f"{key_of(Key.RUN)} starts the stimuli, each in its turn. Once the responses are steady, "
            f"{key_of(Key.KEEP)} sets the baselines.\n\n{UNTRIED}"
        )
        self.board.show_record(record, is_editable=not study.locked)
        self._call(record)
        for each in (*self._quick.values(), self.note, self.note_kind, self._settings):
            each.setEnabled(not study.locked)
        self._show_banner(record)
        self._refresh_controls()

    def _show_banner(self, record: MonitoringRecord) -> None:
        monitor, waiting = self.monitor, ""
        if monitor.is_current and record.has_begun and not monitor.is_running:
            waiting = f"Paused: nothing is being monitored. {key_of(Key.RUN)} resumes, on the same baselines."
        elif monitor.is_current and self._lacks_baselines():
            some = "Some responses have no baseline" if any(s.baselines for s in record.series) else "No baseline yet"
            waiting = f"{some}, so no change would be announced. {key_of(Key.KEEP)} sets it."
        elif monitor.is_current and (unmarked := [series_name(s.key) for s in record.series if is_unfollowed(s)]):
            waiting = f"No response was found in the baseline of {', '.join(unmarked)}.\n"
            waiting += f"Mark it, or press {key_of(Key.KEEP)} once one shows."
        if text := standing_text(record):
            self.banner.show_warning(text, is_calling=bool(self._heard))
        elif waiting:
            self.banner.show_warning(waiting, is_calling=False)
        else:
            self.banner.show_calm(calm_text(record))

    def _status_text(self) -> tuple[str, bool]:
        """And whether it is a caution."""
        monitor, rotation = self.monitor, self.monitor.rotation
        if self._said or monitor.problem:
            return self._said or monitor.problem, True
        if not monitor.is_running:
            is_paused = monitor.is_current and monitor.record.has_begun
            return ("Paused: nothing is being monitored." if is_paused else ""), is_paused
        if rotation.turn is None:
            return f"{key_of(Key.STIMULATE)} gives a motor stimulus.", False
        tally, rejected = rotation.tally, sum(rotation.tally.rejections.values())
        parts = [turn_name(rotation.turn), f"{tally.accepted} of {tally.planned}" if tally.planned else ""]
        parts += [f"{rejected} rejected" if rejected else "", rotation.notice]
        parts += [] if rotation.is_driven else [f"{key_of(Key.NEXT_SITE)} once your stimulator has moved on"]
        return " · ".join(filter(None, parts)), False

    def _refresh_controls(self) -> None:
        monitor, record, can_run = self.monitor, self.monitor.record, self.monitor.can_run
        text, is_caution = self._status_text()
        if text != self.status.text():
            self.status.setText(text)
            self.status.setToolTip(tooltip(text))
        if (role := "caution" if is_caution else "") != self.status.property("role"):
            self.status.setProperty("role", role)
            self.status.style().polish(self.status)
        texts = {Key.RUN: "Pause" if monitor.is_running else "Resume" if record.has_begun else "Start"}
        texts[Key.KEEP] = "Baseline"
        if motor := monitor.rotation.schedule.next_motor(record):
            unit = monitored(monitor.study.protocol, SeriesKey(motor.side, motor.site)).stimulus.unit
            texts[Key.STIMULATE] = f"{turn_name(motor)} {f'{motor.level:g} {unit}' if motor.level else ''}".strip()
        for key, made in self.keys.items():
            made.setVisible(can_run and key in texts)
            made.setText(caption(f"{texts.get(key, '')}  {self._key_names[key]}"))
        self._source.setVisible(can_run)
        self._end.setVisible(can_run)
        self._settings.setText("Stimuli and rules…" if monitor.is_current else "Warning rules…")


def screen(workstation: Workstation) -> MonitoringScreen:
    return MonitoringScreen(workstation)
