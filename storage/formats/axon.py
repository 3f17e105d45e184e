"""Axon ABF files, through pyabf. Sweeps follow one another with a gap between them."""

from itertools import pairwise

import numpy as np

from core.errors import DawsonError, MissingExtraError
from core.ingest.labels import distinct
from core.recording import LONGEST_SWEEP_S, Continuous, Event, Gap, Recording, Stretch
from storage.formats.binary import loaded_signal, unit_and_scale
from storage.formats.limits import MOST_LOADED_SAMPLES
from storage.formats.reading import ReadOptions, UserFile, cut_short
from storage.tables.limits import check_limit


def recognises(file: UserFile) -> bool:
    return file.head.startswith((b"ABF ", b"ABF2")) and not file.head_text


def read(file: UserFile, options: ReadOptions) -> Recording:
    try:
        import pyabf
    except ImportError as error:
        raise MissingExtraError("Reading Axon files", "formats") from error
    check_limit(file.size / 2, MOST_LOADED_SAMPLES, "samples")
    try:
        header = pyabf.ABF(file.path, loadData=False)
        if header.dataByteStart + header.dataPointCount * header.dataPointByteSize > file.size:
            raise cut_short()
        abf = pyabf.ABF(file.path)
    except DawsonError:
        raise
    except Exception as error:  # pyabf raises whatever the damage happens to cause.
        raise DawsonError("It is damaged or cut short; copy it again.") from error
    signals = []
    for values, label, stated in zip(abf.data, distinct(abf.adcNames), abf.adcUnits, strict=True):
        unit, scale = unit_and_scale(stated, options, label)
        signals.append(loaded_signal(label, unit, abf.dataRate, scale * np.asarray(values, dtype=np.float64)))
    listed = getattr(getattr(abf, "_synchArraySection", None), "lLength", [])  # pyabf offers them no other way.
    lengths = [length // abf.channelCount for length in listed]
    if len(lengths) != abf.sweepCount or sum(lengths) != signals[0].length:
        lengths = [abf.sweepPointCount] * abf.sweepCount
    edges_s = (np.cumsum([0, *lengths]) / abf.dataRate).tolist() if abf.sweepCount > 1 else []
    events, gaps = tuple(Event(at, "sweep") for at in edges_s[:-1]), tuple(Gap(at, 0.0) for at in edges_s[1:-1])
    are_short = max(lengths, default=0) <= LONGEST_SWEEP_S * abf.dataRate
    sweeps = tuple(Stretch(*ends) for ends in pairwise(edges_s)) if are_short else ()
    recorded_at = abf.abfDateTime if getattr(abf.abfDateTime, "year", 0) > 1980 else None
    return Recording(
        format="Axon", continuous=Continuous(tuple(signals), events, gaps, sweeps=sweeps), recorded_at=recorded_at
    )
