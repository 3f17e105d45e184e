"""Stands in for sounddevice, so that a test can take the samples that a sound card would."""

import sys
from types import SimpleNamespace

import numpy as np


class PortAudioError(Exception):
    pass


class _Stream:
    def __init__(self, channels, callback):
        self.channels, self._callback, self.active = channels, callback, False

    def start(self):
        self.active = True

    def close(self):
        self.active = False

    def play(self, frames):
        buffer = np.full((frames, self.channels), np.nan, dtype=np.float32)
        self._callback(buffer, frames, SimpleNamespace(outputBufferDacTime=0.01, currentTime=0.0), None)
        return buffer


def install_sound_card(monkeypatch):
    card = SimpleNamespace(streams=[], PortAudioError=PortAudioError, query_hostapis=lambda: [{"name": "test"}])
    card.query_devices = lambda: [{"name": "Card", "hostapi": 0, "index": 0, "max_output_channels": 2}]

    def output_stream(*, channels, callback, **_):
        if channels > 2:
            raise PortAudioError("Invalid number of channels")
        card.streams.append(_Stream(channels, callback))
        return card.streams[-1]

    card.OutputStream = output_stream
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    return card
