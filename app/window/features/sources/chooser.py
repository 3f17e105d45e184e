"""The control with which the user chooses a signal source."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.devices.installed import installed_names
from app.window.features.sources.built_in import built_in_for
from app.window.features.sources.choices import Choice, InstalledChoice, SourceContext, remember, remembered
from app.window.features.sources.lsl_choice import LslChoice
from app.window.features.sources.replay_choice import ReplayChoice
from app.window.features.sources.simulated_choice import SimulatedChoice
from app.window.shell.workstation import Workstation
from core.acquisition.source import Source, SourceError
from core.acquisition.stimuli.source import StimulatedSource
from core.patient import Patient
from core.protocol import Protocol
from widgets.common.controls import Notice, button, choice, column, label, panel, row, tick_box, tooltip

_SIMULATED = "Simulated: nothing is recorded from a person, and every page will say so."
_UNCALIBRATED = "Without a recorded copy of the stimulus, latencies are uncalibrated."


class SourceChooser(QWidget):
    changed = Signal()

    def __init__(
        self, workstation: Workstation, protocol: Protocol, patient: Patient | None, key: str, held: dict[str, Any]
    ) -> None:
        """`key` is that of the kind which the examination uses already, if any."""
        super().__init__()
        context = SourceContext(workstation, protocol, patient, self._on_change, held)
        self._choices: list[Choice] = [
            LslChoice(context),
            *(InstalledChoice(context, name) for name in installed_names()),
            ReplayChoice(context),
            SimulatedChoice(context),
        ]
        self._built_in = built_in_for(context)
        self._stimuli_key = f"built in/{protocol.stimulus.kind}"
        self._source: Source | None = None
        self._training = bool(patient and patient.simulated)
        last = key or (None if self._training else remembered("chosen", str))
        first = last if last in [item.key for item in self._choices] else SimulatedChoice.key
        self.kinds = choice([(item.title, item.key) for item in self._choices], "Signal source", first)
        self.kinds.setToolTip(tooltip("Where the signal comes from"))
        self.summary, self.caution = label(role="muted", wrap=True), Notice()
        set_up = button("Set up…", lambda: workstation.attempt(self._chosen.set_up), hint="Set up this source")
        top = row(self.kinds, set_up)
        top.setStretch(0, 1)
        wanted, copied = remembered(self._stimuli_key, tuple[bool, bool]) or (False, True)
        self._stimuli = tick_box(self._built_in.title if self._built_in else "", wanted)
        self._copy = tick_box("The triggers are a recorded copy of the stimulus", copied)
        self._copy.setToolTip(tooltip("A photodiode on the screen's patch, or a lead from the sound output"))
        self._stimuli_summary = label(role="muted", wrap=True)
        stimuli = button("Set up stimuli…", lambda: workstation.attempt(self._set_up_stimuli))
        self._stimuli_details = panel(column(self._copy, self._stimuli_summary, row(stimuli, None)))
        self.setLayout(column(top, self.summary, self._stimuli, self._stimuli_details, self.caution))
        self.kinds.currentIndexChanged.connect(self._on_change)
        for box in (self._stimuli, self._copy):
            box.toggled.connect(self._on_change)
        self._describe()

    @property
    def _chosen(self) -> Choice:
        return self._choices[self.kinds.currentIndex()]

    @property
    def _stimulating(self) -> bool:
        return self._built_in is not None and self._chosen.live and self._stimuli.isChecked()

    @property
    def _recorded_copy(self) -> bool:
        return self._copy.isChecked() and self._chosen.has_triggers

    def _set_up_stimuli(self) -> None:
        if self._built_in:
            self._built_in.set_up()

    def source(self) -> Source:
        """The same one until the choice changes. Raises a `DawsonError` while its set-up is incomplete."""
        if self._source is None:
            self._source = self._made()
        return self._source

    def _made(self) -> Source:
        chosen = self._chosen
        if self._built_in and self._stimulating:
            presenter = self._built_in.presenter()
            return StimulatedSource(chosen.source(), presenter, recorded_copy=self._recorded_copy)
        source = chosen.source()
        if not chosen.has_triggers and chosen.context.protocol.stimulus.kind != "none":
            raise SourceError("Choose a marker stream or a trigger input first, under “Set up”.")
        return source

    def _on_change(self) -> None:
        if self._source:
            self._source.close()
        self._source = None
        if not self._training:  # Practice on a demo patient must not change what real ones get.
            remember("chosen", self._chosen.key)
        remember(self._stimuli_key, (self._stimuli.isChecked(), self._copy.isChecked()))
        self._describe()
        self.changed.emit()

    def _describe(self) -> None:
        chosen = self._chosen
        self.summary.setText(chosen.summary())
        self._stimuli.setVisible(self._built_in is not None and chosen.live)
        self._stimuli_details.setVisible(self._stimulating)
        self._stimuli_summary.setText(self._built_in.summary() if self._built_in else "")
        self._copy.setVisible(chosen.has_triggers)
        self.caution.say(
            _SIMULATED if isinstance(chosen, SimulatedChoice) else "",
            _UNCALIBRATED if self._stimulating and not self._recorded_copy else "",
        )
