"""The traces, readings and buttons of a special test's run."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QLayout, QProgressBar, QPushButton, QWidget

from core.acquisition.collector import Tally
from widgets.common.controls import SPACE, button, column, label, panel, row, tooltip
from widgets.examination.keys import Key, key_of

_GAUGE_STEPS = 1000
_SIDE_WIDTH = 236


class TallyPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.count, self.note = label(), label(role="muted", wrap=True)
        self.count.setAccessibleName("Accepted sweeps")
        self.count.setProperty("role", "reading")
        self._progress, self._confidence = (QProgressBar(maximum=_GAUGE_STEPS, textVisible=False) for _ in range(2))
        self._progress.setAccessibleName("Progress of the run")
        self._confidence.setAccessibleName("Response confidence")
        self._confidence.setToolTip("Fills as the evidence for a response grows. It is not a probability.")
        grid = QGridLayout()
        grid.setVerticalSpacing(SPACE // 2)
        self._rows: dict[str, tuple[QLabel, QLabel]] = {}
        for place, name in enumerate(("Rejected", "Residual noise", "Response")):
            self._rows[name] = label(name, "muted"), label()
            self._rows[name][1].setAccessibleName(name)
            grid.addWidget(self._rows[name][0], place, 0)
            grid.addWidget(self._rows[name][1], place, 1, Qt.AlignmentFlag.AlignRight)
        layout = column(
            row(label("Sweeps", "heading"), None, self.count), self._progress, grid, self._confidence, self.note
        )
        layout.setSpacing(SPACE // 2)
        self.setLayout(layout)

    def _show_row(self, name: str, text: str) -> None:
        for part in self._rows[name]:
            part.setVisible(bool(text))
        self._rows[name][1].setText(text)

    def show_tally(self, tally: Tally) -> None:
        rejected = sum(tally.rejections.values())
        self.count.setText(f"{tally.accepted} / {tally.planned}" if tally.planned else str(tally.accepted))
        self._progress.setVisible(bool(tally.planned))
        self._progress.setValue(min(_GAUGE_STEPS * tally.accepted // (tally.planned or 1), _GAUGE_STEPS))
        self._show_row("Rejected", str(rejected) if rejected or (tally.planned or 0) > 1 else "")
        self._rows["Rejected"][1].setToolTip(tooltip("\n".join(f"{n} {why}" for why, n in tally.rejections.items())))
        self._show_row("Residual noise", "" if tally.noise_uv is None else f"{tally.noise_uv:#.3g} µV")
        detected = "✓ Detected" if tally.confidence == 1 else "Not detected"
        self._show_row("Response", "" if tally.confidence is None else detected)
        self._confidence.setVisible(tally.confidence is not None)
        self._confidence.setValue(round(_GAUGE_STEPS * (tally.confidence or 0)))
        self.note.setText(tally.note)
        self.note.setVisible(bool(tally.note))


class RunView(QWidget):
    """A subclass fills `side`, and gives `arrange` what stands to the left of it."""

    start_asked, pause_asked, keep_asked, discard_asked = Signal(), Signal(), Signal(), Signal()

    def __init__(self) -> None:
        super().__init__()
        self.notice, self.side, self._keys = label(wrap=True), column(), QGridLayout()
        self._keys.setSpacing(SPACE // 2)
        self.start_button = self._button(self.start_asked.emit, "Start, or go on", primary=True)
        self.pause_button = self._button(self.pause_asked.emit, "Hold the stimuli; Esc stops them")
        self.keep_button = self._button(self.keep_asked.emit, "End the run and store it")
        self.discard_button = self._button(self.discard_asked.emit, "Drop the run; Keep brings it back")
        self.pause_button.setText(f"Pause  {key_of(Key.RUN)}")
        self.discard_button.setText(f"Discard  {key_of(Key.DISCARD)}")

    def _button(self, pressed: Callable[[], object], hint: str, *, primary: bool = False) -> QPushButton:
        made = button("", pressed, primary=primary, hint=hint)
        made.setMinimumHeight(34)
        self._keys.addWidget(made, *divmod(self._keys.count(), 2))
        return made

    def arrange(self, traces: QLayout) -> None:
        side = panel(column(self.side, None, self._keys))
        side.setFixedWidth(_SIDE_WIDTH)
        layout = row(traces, side)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
