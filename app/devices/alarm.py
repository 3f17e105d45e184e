"""The sound of a warning."""

import numpy as np

_RATE_HZ = 48_000
_TONES_HZ, _TONE_S, _LOUDNESS = (880, 0, 660, 0, 880), 0.12, 0.6


def sound_alarm() -> bool:
    """Returns at once. False if no loudspeaker can be reached."""
    try:
        import sounddevice
    except (ImportError, OSError):
        return False
    times_s = np.arange(round(_TONE_S * _RATE_HZ)) / _RATE_HZ
    fade = np.minimum(np.minimum(times_s, times_s[::-1]) / 0.01, 1)
    tones = [_LOUDNESS * fade * np.sin(2 * np.pi * hz * times_s) for hz in _TONES_HZ]
    try:
        sounddevice.play(np.concatenate(tones).astype(np.float32), _RATE_HZ)
    except sounddevice.PortAudioError:
        return False
    return True
