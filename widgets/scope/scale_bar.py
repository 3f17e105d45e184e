"""Buttons for the scope's scales."""

from functools import partial

from PySide6.QtWidgets import QWidget

from widgets.common.controls import label, row, small_button
from widgets.scope.state import ScopeState


class ScaleBar(QWidget):
    def __init__(self, state: ScopeState) -> None:
        super().__init__()
        self._state = state
        self._superimpose = small_button("Superimpose", state.toggle_superimposed, "Superimpose or stack (S)")
        self._superimpose.setCheckable(True)
        layout = row(
            label("Gain", "muted"),
            small_button("−", partial(state.step_gain, -1), "Smaller traces (−)"),
            small_button("+", partial(state.step_gain, 1), "Taller traces (+)"),
            label("  Sweep", "muted"),
            small_button("−", partial(state.step_sweep, -1), "Shorter sweep (,)"),
            small_button("+", partial(state.step_sweep, 1), "Longer sweep (.)"),
            label(" "),
            small_button("Zoom", state.zoom_to_cursors, "Zoom to the time cursors (X), or drag with Shift"),
            small_button("Fit", state.fit, "Fit the traces (Home)"),
            self._superimpose,
        )
        layout.setSpacing(4)
        self.setLayout(layout)
        state.changed.connect(self._refresh)

    def _refresh(self) -> None:
        self._superimpose.setChecked(self._state.view.superimposed)
