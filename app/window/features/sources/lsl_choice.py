"""Choosing a Lab Streaming Layer stream and connecting its inputs."""

from dataclasses import dataclass, replace

from app.devices.lsl import FoundStream, LslSource, StreamName, ambiguous, find_streams
from app.devices.lsl_network import needs_restart
from app.window.features.sources.choices import (
    LOOK_FURTHER,
    Choice,
    SourceContext,
    looks_further,
    remember,
    remembered,
    scrolling,
)
from core.acquisition.source import Source, SourceError
from core.acquisition.wiring import Connections, Wiring, channels_of
from widgets.common.controls import Notice, button, choice, label, row, tick_box, tooltip
from widgets.common.dialogs import FormDialog
from widgets.sources.wiring_form import WiringForm


@dataclass(frozen=True)
class _Settings:
    stream: StreamName
    wiring: Wiring
    markers: StreamName | None = None


class _LslDialog(FormDialog):
    def __init__(self, context: SourceContext, settings: _Settings | None) -> None:
        super().__init__(LslChoice.title)
        self._occasion, self._settings = context, settings
        self._signals: list[FoundStream] = []
        self._marker_streams: list[FoundStream] = []
        self._wiring: WiringForm | None = None
        self._stream, self._markers = choice([], "Stream"), choice([], "Marker stream")
        self._stream.currentIndexChanged.connect(self._show_inputs)
        further = tick_box("Also look on other computers of this network", looks_further())
        further.setToolTip(tooltip("Streams are neither encrypted nor authenticated, and may be another room's"))
        further.toggled.connect(self._look_further)
        streams = row(self._stream, button("Search again", self.search))
        streams.setStretch(0, 1)
        self.form.addRow(label("Stream"), streams)
        self.form.addRow("", further)
        self.add("Marker stream", self._markers)
        self.form.setRowVisible(self._markers, context.protocol.stimulus.kind != "none")
        self._restart = Notice()
        self.body.addWidget(self._restart)
        self._area = scrolling(self)
        self._look_further(further.isChecked())

    def _look_further(self, wanted: bool) -> None:
        remember(LOOK_FURTHER, wanted)
        self._restart.say(
            "This takes effect when Dawson is started again." if needs_restart(look_further=wanted) else ""
        )

    def search(self) -> None:
        further = looks_further()
        self._occasion.workstation.run_task(
            "Looking for streams", lambda _: find_streams(look_further=further), self._show_streams, self.show_error
        )

    def _show_streams(self, found: list[FoundStream]) -> None:
        self._stream.clear()
        self._markers.clear()
        self._signals = [stream for stream in found if stream.rate_hz]
        self._marker_streams = [stream for stream in found if not stream.rate_hz]
        self._markers.addItems(["None", *(str(stream.name) for stream in self._marker_streams)])
        self._stream.addItems([f"{s.name} · {len(s.inputs)} inputs at {s.rate_hz:g} Hz" for s in self._signals])
        if settings := self._settings:
            self._stream.setCurrentIndex(next((n for n, s in enumerate(self._signals) if s.name == settings.stream), 0))
            names = [stream.name for stream in self._marker_streams]
            self._markers.setCurrentIndex(names.index(settings.markers) + 1 if settings.markers in names else 0)
        elif len(self._marker_streams) == 1:
            self._markers.setCurrentIndex(1)
        nothing = SourceError("No stream was found. Start the amplifier's program, then search again.")
        self.show_error(None if self._signals else nothing)

    def _show_inputs(self, index: int) -> None:
        self._wiring = None
        if index >= 0:
            stream, settings = self._signals[index], self._settings
            wiring = settings.wiring if settings and settings.stream == stream.name else None
            self._wiring = WiringForm(self._occasion.protocol, stream.inputs, wiring)
        self._area.setWidget(self._wiring or label())

    def chosen(self) -> _Settings:
        if self._wiring is None:
            raise SourceError("Choose a stream first.")
        index = self._markers.currentIndex() - 1
        markers = self._marker_streams[index].name if index >= 0 and self._wiring.stimulated else None
        stream = self._signals[self._stream.currentIndex()].name
        for name in filter(None, (stream, markers)):
            if sum(found.name == name for found in (*self._signals, *self._marker_streams)) > 1:
                raise ambiguous(name)
        return _Settings(stream, self._wiring.wiring(), markers)


def _rewired(wiring: Wiring, channel: str) -> Wiring:
    """Of one channel, under another name."""

    def renamed(connections: Connections) -> Connections:
        return replace(
            connections, leads={channel: next(iter(connections.leads.values()))} if connections.leads else {}
        )

    return replace(wiring, connections=renamed(wiring.connections), right=wiring.right and renamed(wiring.right))


class LslChoice(Choice):
    key, title, live = "lsl", "Amplifier over Lab Streaming Layer", True

    def __init__(self, context: SourceContext) -> None:
        super().__init__(context)
        self._key = f"lsl/{context.protocol.name}"
        self._key_of_kind = f"lsl of a kind/{context.protocol.modality}"
        self._settings = remembered(self._key, _Settings) or self._borrowed()

    def _borrowed(self) -> _Settings | None:
        """One pair of leads goes from nerve to nerve, so a test of one channel is wired as the last of its kind."""
        channels, last = channels_of(self.context.protocol), remembered(self._key_of_kind, _Settings)
        if last is None or len(channels) != 1:
            return None
        return replace(last, wiring=_rewired(last.wiring, channels[0].name))

    def summary(self) -> str:
        if (settings := self._settings) is None:
            return "Choose the stream and its inputs under “Set up”."
        wiring = settings.wiring
        leads = (" − ".join(filter(None, (lead.active, lead.reference))) for lead in wiring.connections.leads.values())
        parts = [str(settings.stream), ", ".join(leads)]
        if self.context.protocol.stimulus.kind != "none":
            origin = wiring.connections.trigger_input if wiring.trigger_kind else settings.markers
            parts.append(f"triggers from {origin}" if origin else "no triggers")
        return " · ".join(parts)

    @property
    def has_triggers(self) -> bool:
        return bool(self._settings and (self._settings.wiring.trigger_kind or self._settings.markers))

    def set_up(self) -> None:
        dialog = _LslDialog(self.context, self._settings)

        def keep() -> None:
            self._settings = dialog.chosen()
            remember(self._key, self._settings)
            if len(channels_of(self.context.protocol)) == 1:
                remember(self._key_of_kind, self._settings)
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog).search()

    def source(self) -> Source:
        if (settings := self._settings) is None:
            raise SourceError("Choose the amplifier's stream first, under “Set up”.")
        return LslSource(settings.stream, settings.wiring, settings.markers, look_further=looks_further())
