"""Choosing a recording to replay."""

from collections.abc import Callable
from functools import partial

from app.window.features.sources.choices import Choice, scrolling
from core.acquisition.replay import ReplaySource, continuous_of, inputs_of
from core.acquisition.source import Source, SourceError
from core.patient import fold
from core.recording import Recording
from storage.formats import read_recording
from widgets.common.controls import Notice, choice, label
from widgets.common.dialogs import FormDialog, ask_files
from widgets.sources.wiring_form import WiringForm


class ReplayChoice(Choice):
    """The file is never remembered: next time it would be another patient's."""

    key, title = "replay", "Replay of a recording"

    @property
    def _held_as(self) -> str:
        return f"replay/{self.context.protocol.name}"

    def summary(self) -> str:
        held = self.context.held.get(self._held_as)
        return held[1] if held else "Choose a continuous recording under “Set up”."

    def set_up(self) -> None:
        workstation = self.context.workstation
        if paths := ask_files(workstation.window, "Recording to replay"):
            workstation.run_task("Reading", lambda _: read_recording(paths[0]), self._connect)

    def _connect(self, recording: Recording) -> None:
        continuous, name = continuous_of(recording), recording.file_name
        dialog, cautions = FormDialog(self.title), Notice()
        speed = choice([("Real time", True), ("Full speed", False)], "Speed")
        dialog.add("File", label(name, wrap=True))
        dialog.add("Speed", speed)
        whose = " ".join(filter(None, (recording.patient_name, recording.patient_identifier)))
        cautions.say(
            *recording.warnings, whose and f"The file names its patient as {whose}. Check that it is this one."
        )
        dialog.body.addWidget(cautions)
        form = WiringForm(self.context.protocol, inputs_of(continuous), None, [e.label for e in continuous.events])
        scrolling(dialog, form)

        def keep() -> None:
            wiring = form.wiring()
            if form.stimulated and not wiring.trigger_kind and not continuous.events:
                raise SourceError("The file has no markers. Take the triggers from one of its inputs.")
            known = {fold(marker) for marker in continuous.event_counts}
            named = (code for kind, codes in wiring.codes.items() for code in codes or (kind,) if code)
            unknown = [code for code in named if fold(code) not in known]
            if form.stimulated and not wiring.trigger_kind and unknown:
                raise SourceError(f"The file has no marker “{unknown[0]}”. Use those that are listed.")
            simulated = recording.simulated
            make = partial(ReplaySource, continuous, wiring, name, real_time=speed.currentData(), simulated=simulated)
            self.context.held[self._held_as] = make, f"{name} · {speed.currentText().lower()}"
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog)

    def source(self) -> Source:
        if self._held_as not in self.context.held:
            raise SourceError("Choose the recording to replay first, under “Set up”.")
        make: Callable[[], Source] = self.context.held[self._held_as][0]
        return make()
