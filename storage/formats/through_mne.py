"""Whatever else MNE-Python reads, such as EEGLAB and FIF: continuous recordings, epochs and averages."""

import gzip
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from core.errors import DawsonError, MissingExtraError
from core.ingest.triggers import with_triggers
from core.recording import CODE, LONGEST_SWEEP_S, MICROVOLTS, Continuous, Event, Gap, Recording, Signal, Stretch
from core.trace import Acquisition, Samples, Trace
from storage.formats import eeglab, matlab
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS, MOST_LOADED_SAMPLES, MOST_SAMPLES_A_CHANNEL
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short
from storage.tables.limits import check_limit

_FIF = b"\0\0\0\x64\0\0\0\x1f"
# MNE chooses its reader by the suffix, and several of these formats have no signature.
_BINARY_SUFFIXES = (
    ".fif",
    ".set",
    ".gdf",
    ".cnt",
    ".eeg",
    ".cdt",
    ".dat",
    ".data",
    ".nedf",
    ".nxe",
    ".ns3",
    ".sqd",
    ".con",
)
_HEADER_SUFFIXES = (".lay", ".dap", ".ahdr", ".fif.gz")
_VOLTAGES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "bio")
_BREAKS = ("boundary", "-99", "-99.0", "BAD boundary", "EDGE boundary", "BAD_ACQ_SKIP")
_BLOCK_SAMPLES = 4_000_000


def recognises(file: UserFile) -> bool:
    name = file.path.name.lower()
    if file.head.startswith(_FIF) or name.endswith(_HEADER_SUFFIXES):
        return True
    return name.endswith(_BINARY_SUFFIXES) and not file.is_grid


class _Samples:
    """Channels are asked for in turn, while MNE reads them all at once; so the last stretch is kept."""

    def __init__(self, raw: Any, name: str) -> None:
        self._raw, self._name, self._lock = raw, name, threading.Lock()
        self._latest: tuple[tuple[int, int], Samples] | None = None

    def _get(self, picks: list[int] | None, start: int, stop: int) -> Samples:
        try:
            return np.asarray(self._raw.get_data(picks, start, stop, verbose="critical"), dtype=np.float64)
        except Exception as error:  # As in `read`.
            raise DawsonError(f"{self._name} is damaged or has been moved; open it again.") from error

    def reader(self, channel: int, scale: float) -> Callable[[int, int], Samples]:
        def read(start: int, stop: int) -> Samples:
            start, stop, count = max(start, 0), min(stop, int(self._raw.n_times)), len(self._raw.ch_names)
            if stop <= start:
                return np.empty(0)
            with self._lock:
                if (stop - start) * count > _BLOCK_SAMPLES:
                    return np.asarray(scale * self._get([channel], start, stop)[0])
                if self._latest is None or self._latest[0] != (start, stop):
                    self._latest = (start, stop), self._get(list(range(count)), start, stop)
                return np.asarray(scale * self._latest[1][channel])

        return read


def _continuous(raw: Any, name: str, options: ReadOptions) -> Continuous:
    rate_hz, length, samples = checked_rate(float(raw.info["sfreq"])), int(raw.n_times), _Samples(raw, name)
    check_limit(len(raw.ch_names), MOST_CHANNELS, "channels")
    check_limit(length, MOST_SAMPLES_A_CHANNEL, "samples in a channel")
    kinds, scale = raw.get_channel_types(), 1e6 * options.uv_per("uv", "its channels")
    signals = [
        Signal(
            label,
            MICROVOLTS if kind in _VOLTAGES else CODE if kind == "stim" else kind,
            rate_hz,
            length,
            samples.reader(n, scale if kind in _VOLTAGES else 1),
        )
        for n, (label, kind) in enumerate(zip(raw.ch_names, kinds, strict=True))
    ]
    try:
        signals[-1].read(length - 1, length)
    except DawsonError as error:
        raise cut_short() from error
    notes = [(float(note["onset"]) - raw.first_time, str(note["description"])) for note in raw.annotations]
    events = [Event(time_s, label) for time_s, label in notes if label not in _BREAKS]
    check_limit(len(events), MOST_EVENTS, "events")
    breaks = sorted({time_s for time_s, label in notes if label in _BREAKS and time_s > 0})
    lasting = zip(notes, raw.annotations.duration, strict=True)
    bad = [Stretch(at, at + float(s)) for (at, label), s in lasting if label.lower().startswith("bad") and s > 0]
    continuous = Continuous(tuple(signals), tuple(events), tuple(Gap(time_s, 0.0) for time_s in breaks), tuple(bad))
    coded = [signal.label for signal in signals if signal.unit == CODE]
    # Where one channel sums the trigger lines, the single lines would only repeat it.
    return with_triggers(
        continuous, [label for label in coded if label.replace(" ", "") in ("STI014", "STI101")] or coded
    )


def _traces(source: Any, volts: Samples, condition: str, sweeps: int, options: ReadOptions) -> list[Trace]:
    return [
        Trace(
            samples=1e6 * options.uv_per("uv", "its channels") * values,
            rate_hz=checked_rate(float(source.info["sfreq"])),
            start_ms=round(1000 * float(source.times[0]), 4),
            label=f"{channel} {condition}".strip(),
            site=condition,
            channel=channel,
            acquisition=Acquisition(sweeps=sweeps),
        )
        for values, channel, kind in zip(volts, source.ch_names, source.get_channel_types(), strict=True)
        if kind in _VOLTAGES
    ]


def _averages(mne: Any, file: UserFile, options: ReadOptions) -> list[Trace]:
    """Epochs have been filtered and cleaned in the program that cut them, so they are averaged as they are."""
    check_limit(file.size / 4, MOST_LOADED_SAMPLES, "samples")
    try:
        epochs = mne.read_epochs(file.path)
    except ValueError:
        evoked = mne.read_evokeds(file.path)
        return [t for e in evoked for t in _traces(e, e.data, e.comment or "", int(e.nave), options)]
    by_condition = {name: epochs.get_data()[epochs.events[:, 2] == code] for name, code in epochs.event_id.items()}
    return [
        t for name, v in by_condition.items() if len(v) for t in _traces(epochs, v.mean(axis=0), name, len(v), options)
    ]


def _check_expansion(file: UserFile) -> None:
    if matlab.recognises(file) and not matlab.is_hdf5(file):
        matlab.check_unpacked_size(file)
    elif file.path.suffix.lower() == ".gz":
        with gzip.open(file.path) as content:
            for pieces, _ in enumerate(iter(lambda: content.read(1_000_000), b"")):
                check_limit(pieces * 1_000_000, 8 * MOST_LOADED_SAMPLES, "bytes unpacked")


def read(file: UserFile, options: ReadOptions) -> Recording:
    try:
        import mne
    except ImportError as error:
        raise MissingExtraError(f"Reading {file.path.suffix} files", "formats") from error
    is_fif = file.head.startswith(_FIF) or file.path.suffix.lower() == ".gz"
    name = "FIF" if is_fif else "EEGLAB" if matlab.recognises(file) else f"{file.path.suffix[1:].upper()} (MNE)"
    file.companion(f"{file.path.stem}.fdt")
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
            _check_expansion(file)
            try:
                raw = (mne.io.read_raw_fif if is_fif else mne.io.read_raw)(file.path)
            except (TypeError, ValueError):
                if name == "FIF":
                    return Recording(format=name, traces=tuple(_averages(mne, file, options)))
                if name != "EEGLAB" or (epoched := eeglab.averages(file, options)) is None:
                    raise
                return epoched
            is_short = raw.n_times <= LONGEST_SWEEP_S * raw.info["sfreq"]
            if name == "EEGLAB" and is_short and (epoched := eeglab.averages(file, options)):
                return epoched
            continuous, recorded_at = _continuous(raw, file.path.name, options), raw.info["meas_date"]
    except DawsonError:
        raise
    except Exception as error:  # Each of MNE's readers fails in its own ways.
        cause = " ".join(str(error).split())[:160].rstrip(".")
        raise DawsonError(f"It is damaged, incomplete or not a format that Dawson reads ({cause}).") from error
    return Recording(format=name, continuous=continuous, recorded_at=recorded_at and recorded_at.replace(tzinfo=None))
