"""The controls and readings beside a run."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from core.acquisition.collector import Tally
from widgets.common.controls import SPACE, button, column, label, row, tooltip

_GAUGE_STEPS = 1000


class LevelDial(QWidget):
    """With `largest_rise`, no one entry raises the level by more, so a slip of the finger cannot."""

    changed = Signal(float)
    refused = Signal(str)

    def __init__(self, title: str, unit: str, highest: float, steps: tuple[float, float], largest_rise: float | None):
        super().__init__()
        self._level, self._unit, self._largest_rise = 0.0, unit, largest_rise
        self._was_refused = False
        self.field = QDoubleSpinBox(decimals=1, maximum=highest, singleStep=steps[0])
        self.field.setKeyboardTracking(False)
        self.field.setAccessibleName("Level")
        self.field.setSuffix(f" {unit}".rstrip())
        self.field.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.field.valueChanged.connect(self._entered)
        self.field.setProperty("role", "reading")
        self.buttons = {change: self._button(change) for change in (-steps[1], -steps[0], *steps)}
        buttons = row(*self.buttons.values())
        buttons.setSpacing(4)
        layout = column(label(title, "heading"), self.field, buttons)
        layout.setSpacing(4)
        self.setLayout(layout)

    def _button(self, change: float) -> QPushButton:
        words = f"{'Raise' if change > 0 else 'Lower'} the level by {abs(change):g} {self._unit}".strip()
        made = button(f"{change:+g}".replace("-", "\N{MINUS SIGN}"), lambda: self.turn(change), hint=words)
        made.setAccessibleName(words)
        made.setProperty("compact", True)
        return made

    @property
    def level(self) -> float:
        return self._level

    @property
    def refusal(self) -> str:
        return f"The level rises by at most {self._largest_rise:g} {self._unit} at a time."

    def turn(self, change: float) -> None:
        if self.isEnabled():
            self.field.setValue(self._level + change)

    def confirm(self) -> bool:
        """Take a level that was typed without Enter. False if it was refused."""
        self._was_refused = False
        self.field.interpretText()
        return not self._was_refused

    def show_level(self, level: float) -> None:
        self.field.blockSignals(True)
        self.field.setValue(level)
        self.field.blockSignals(False)
        self._level = self.field.value()

    def _entered(self, level: float) -> None:
        if self._largest_rise is not None and level > self._level + self._largest_rise + 1e-9:
            self.show_level(self._level)
            self._was_refused = True
            self.refused.emit(self.refusal)
            return
        self._level = level
        self.changed.emit(level)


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
