"""The clips of the current muscle."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QMenu

from app.window.shell.workstation import Workstation
from core.entries.needle import MuscleScore
from core.needle import muscles
from core.study import Study
from core.trace import Side, Trace
from widgets.common.controls import caption
from widgets.common.tick_list import TickList


class ClipList(TickList[str]):
    chosen = Signal(object)
    change_wanted = Signal(object)  # Work that gives the new study and the edit's name.

    def __init__(self, workstation: Workstation, activities: Sequence[str]) -> None:
        super().__init__("Clips")
        self._workstation, self._activities = workstation, activities
        self._clips: list[Trace] = []
        self.setToolTip("Ticked clips are measured and printed. The context menu files one elsewhere.")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._open_menu)
        self.itemChanged.connect(lambda: self._use_only(self.ticked()), Qt.ConnectionType.QueuedConnection)
        self.currentRowChanged.connect(lambda place: self.chosen.emit(self._clips[place]) if place >= 0 else None)

    @property
    def _study(self) -> Study:
        return self._workstation.open_study

    @property
    def first(self) -> Trace | None:
        return next((clip for clip in self._clips if clip.included), None)

    def holds(self, clip: Trace) -> bool:
        """As it was filed, whatever its tick."""
        return any((own.id, own.key) == (clip.id, clip.key) for own in self._clips)

    def show_muscle(self, score: MuscleScore | None) -> None:
        clips = muscles.clips_of(self._study, score) if score else []
        if clips == self._clips and self.ticked() == [clip.id for clip in clips if clip.included]:
            return
        self._clips = clips
        listed = []
        for clip in clips:
            length_s = round(len(clip.samples) / clip.rate_hz, 1)
            listed.append((f"{muscles.clip_title(clip)}, {length_s:g} s", clip.id))
        self.offer(listed, [clip.id for clip in clips if clip.included])
        self.scrollToBottom()

    def mark(self, shown: Trace | None) -> None:
        with QSignalBlocker(self):
            self.setCurrentRow(next((n for n, clip in enumerate(self._clips) if shown and clip.id == shown.id), -1))

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Qt would choose the first clip, and so stop the signal or drop what is frozen."""

    def _use_only(self, ids: Sequence[str]) -> None:
        if self._study.locked:
            self.offer(
                [(self.item(n).text(), c.id) for n, c in enumerate(self._clips)],
                [c.id for c in self._clips if c.included],
            )
            return
        chosen = [replace(clip, included=clip.id in ids) for clip in self._clips]
        self.change_wanted.emit(lambda: (self._study.with_traces(chosen), "Choose the clips to use"))

    def leave_out_last(self) -> None:
        if ticked := self.ticked():
            self._use_only(ticked[:-1])

    def _move(self, clip: Trace, muscle: str, side: Side | None, site: str) -> None:
        self.change_wanted.emit(lambda: (muscles.with_clip_moved(self._study, clip, muscle, side, site), "File a clip"))

    def menu_for(self, clip: Trace) -> QMenu:
        menu, muscle = QMenu(self), muscles.muscle_of(clip)
        for site in (site for site in self._activities if site and site != clip.site):
            menu.addAction(caption(f"It is {site.lower()}"), partial(self._move, clip, muscle, clip.side, site))
        menu.addSeparator()
        for score in muscles.muscles_of(self._study):
            if score.side == clip.side and score.muscle != muscle:
                menu.addAction(caption(f"Move to {score.muscle}"), partial(self._move, clip, *score.key, clip.site))
        if clip.side:
            menu.addAction("Move to the other side", partial(self._move, clip, muscle, clip.side.opposite, clip.site))
        return menu

    def _open_menu(self, point: QPoint) -> None:
        if self.currentRow() >= 0 and not self._study.locked:
            menu = self.menu_for(self._clips[self.currentRow()])
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.popup(self.mapToGlobal(point))
