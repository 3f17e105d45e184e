"""EEGLAB's epochs and averages. MNE would lose an average's start, and name an epoch after every event in it."""

from typing import Any

import numpy as np

from core.ingest.labels import distinct
from core.recording import Recording
from core.trace import Acquisition, Samples, Trace
from storage.formats import matlab
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short
from storage.tables.limits import check_limit


def _field(structures: Any, name: str) -> list[Any]:
    """Of each element of a structure array, in whichever way the library gives it."""
    if isinstance(structures, dict):
        values = structures.get(name, [])
        return values if isinstance(values, list) else [values]
    return [each.get(name) for each in structures]


def _loaded(file: UserFile) -> dict[str, Any]:
    if matlab.is_hdf5(file):
        from pymatreader import read_mat

        variables = read_mat(file.path)
    else:
        from scipy.io import loadmat

        variables = loadmat(file.path, appendmat=False, simplify_cells=True)
    return dict(variables.get("EEG", variables))


def _samples(file: UserFile, data: Any, shape: tuple[int, int, int]) -> Samples:
    """Channels × samples × epochs."""
    if isinstance(data, str):
        stored = file.companion(f"{file.path.stem}.fdt", data)
        if stored is None or stored.size < 4 * np.prod(shape):
            raise cut_short()
        data = np.fromfile(stored.path, "<f4", int(np.prod(shape)))
    return np.asarray(data, dtype=np.float64).reshape(shape, order="F")


def _conditions(eeg: dict[str, Any], epochs: int, length: int, zero: float) -> list[str]:
    """An epoch belongs to the event at its zero. Latencies count samples from 1, through all epochs."""
    names, events = [""] * epochs, eeg.get("event", [])
    for kind, latency in zip(_field(events, "type"), _field(events, "latency"), strict=False):
        epoch, within = divmod(round(float(latency)) - 1, length)
        if 0 <= epoch < epochs and abs(within - zero) <= 1 and not names[epoch]:
            names[epoch] = kind.strip() if isinstance(kind, str) else f"{kind:g}"
    return names


def averages(file: UserFile, options: ReadOptions) -> Recording | None:
    """None for a continuous recording. Epochs have been cleaned where they were cut, so all are averaged."""
    eeg = _loaded(file)
    channels, length, epochs = int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg["trials"])
    rate_hz, start_s = checked_rate(float(eeg["srate"])), float(eeg["xmin"])
    if epochs == 1 and not start_s < 0:
        return None
    check_limit(channels * length * epochs, MOST_LOADED_SAMPLES, "samples")
    values = options.uv_per("uv", "its channels") * _samples(file, eeg["data"], (channels, length, epochs))
    labels = distinct(
        ([str(label) for label in _field(eeg.get("chanlocs", []), "labels")] + [""] * channels)[:channels]
    )
    by_condition: dict[str, list[int]] = {}
    for epoch, condition in enumerate(_conditions(eeg, epochs, length, -start_s * rate_hz)):
        by_condition.setdefault(condition, []).append(epoch)
    check_limit(len(by_condition) * channels, MOST_TRACES, "traces")
    traces = [
        Trace(
            samples=rows.mean(axis=1),
            halves=np.array([rows[:, ::2].mean(axis=1), rows[:, 1::2].mean(axis=1)]) if len(own) > 1 else None,
            rate_hz=rate_hz,
            start_ms=round(1000 * start_s, 4),
            label=f"{label} {condition}".strip(),
            site=condition,
            channel=label,
            acquisition=Acquisition(sweeps=len(own) if epochs > 1 else None),
        )
        for condition, own in by_condition.items()
        for label, rows in zip(labels, values[:, :, own], strict=True)
    ]
    return Recording(format="EEGLAB", traces=tuple(traces))
