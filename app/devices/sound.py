"""Sounds through a sound card."""

import time
from contextlib import suppress
from types import ModuleType
from typing import Any

from core.acquisition.source import Bedside, Pulse, Setup, SourceError, Stimulator
from core.acquisition.stimuli.sound import QUIETEST_DB, TRIGGER_OUTPUT, SoundMixer
from core.acquisition.stimuli.source import Presenter
from core.analyses.emg.audio import SignalQueue
from core.errors import MissingExtraError
from core.trace import Samples, Side

_RATE_HZ = 48_000.0
_HIGHEST_LEVEL_DB = 80.0  # Above the ear's own threshold.
_LARGEST_STEP_DB = 10.0


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except ImportError as error:
        raise MissingExtraError("Playing sounds", "live") from error
    except OSError as error:
        raise SourceError("Playing sounds needs the PortAudio library. Install it with your system's tools.") from error
    module: ModuleType = sounddevice
    return module


def _stereo_outputs() -> dict[str, dict[str, Any]]:
    library = _sounddevice()
    systems = [system["name"] for system in library.query_hostapis()]
    devices = (device for device in library.query_devices() if device["max_output_channels"] >= 2)
    return {f"{device['name']} ({systems[device['hostapi']]})": device for device in devices}


def _close(stream: Any) -> None:
    if stream is not None:
        with suppress(_sounddevice().PortAudioError):  # It may have been unplugged.
            stream.close()


def sound_outputs() -> list[str]:
    return list(_stereo_outputs())


class Earphones(Presenter):
    """`trigger_output` puts a pulse on the third output with each sound. It must never lead to an earphone."""

    name = "built-in sounds"

    def __init__(self, output: str, thresholds_db: dict[Side, float], *, trigger_output: bool = False) -> None:
        self._output, self._thresholds_db = output, dict(thresholds_db)
        self._outputs = TRIGGER_OUTPUT + trigger_output
        self._mixer: SoundMixer | None = None
        self._stream: Any = None

    def stimulator(self, setup: Setup) -> Stimulator:
        ears = (setup.side,) if setup.side else tuple(Side)
        to_full_scale = min(-self._thresholds_db.get(ear, QUIETEST_DB) for ear in ears)
        return Stimulator(unit="dB SL", max_level=min(_HIGHEST_LEVEL_DB, to_full_scale), max_step=_LARGEST_STEP_DB)

    def bedside(self, setup: Setup) -> Bedside:
        return Bedside(threshold=0.0)

    def open(self, setup: Setup) -> None:
        self.close()
        library = _sounddevice()
        if (device := _stereo_outputs().get(self._output)) is None:
            raise SourceError(f"The sound output “{self._output}” is not connected.")
        stimulus = setup.step.stimulus or setup.protocol.stimulus
        mixer = SoundMixer(stimulus, setup.side, self._thresholds_db, _RATE_HZ, self._outputs)

        def fill(buffer: Any, frames: int, times: Any, status: object) -> None:
            ahead_s = min(max(times.outputBufferDacTime - times.currentTime, 0), 1)
            buffer[:] = mixer.render(frames, time.monotonic() + ahead_s)

        try:
            self._stream = library.OutputStream(
                samplerate=_RATE_HZ, device=device["index"], channels=self._outputs, dtype="float32", callback=fill
            )
            self._stream.start()
        except library.PortAudioError as error:
            self.close()
            raise SourceError(f"“{self._output}” cannot play {self._outputs} channels at 48 kHz ({error}).") from error
        self._mixer = mixer

    def _playing(self) -> SoundMixer:
        mixer, stream = self._mixer, self._stream
        if mixer is None or stream is None or not stream.active:
            raise SourceError(f"The sound output “{self._output}” has stopped. Check its connection.")
        return mixer

    def schedule(self, time_s: float, pulse: Pulse) -> None:
        self._playing().schedule(time_s, pulse)

    def given(self) -> list[tuple[float, Pulse]]:
        return self._playing().given()

    def halt(self) -> None:
        if mixer := self._mixer:
            mixer.silence()

    def close(self) -> None:
        self.halt()
        stream, self._stream, self._mixer = self._stream, None, None
        _close(stream)


class Loudspeaker:
    """Plays a signal as it arrives, on the computer's usual output. Any thread may call `play`."""

    def __init__(self) -> None:
        self.full_scale_uv = 1000.0
        self._queue = SignalQueue(_RATE_HZ)
        self._stream: Any = None

    def open(self) -> None:
        self.close()
        library = _sounddevice()

        def fill(buffer: Any, frames: int, times: Any, status: object) -> None:
            buffer[:, 0] = self._queue.render(frames)

        try:
            self._stream = library.OutputStream(samplerate=_RATE_HZ, channels=1, dtype="float32", callback=fill)
            self._stream.start()
        except library.PortAudioError as error:
            self.close()
            raise SourceError("No loudspeaker answers. Connect one and restart Dawson.") from error

    def play(self, samples_uv: Samples, rate_hz: float) -> None:
        if self._stream is not None:
            self._queue.add(samples_uv / self.full_scale_uv, rate_hz)

    def close(self) -> None:
        stream, self._stream, self._queue = self._stream, None, SignalQueue(_RATE_HZ)
        _close(stream)
