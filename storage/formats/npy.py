"""NumPy .npy arrays. Arrays of objects are pickles, and are never loaded."""

import numpy as np

from core.errors import DawsonError
from core.recording import Recording
from storage.formats.arrays import Array, recording_of_arrays
from storage.formats.limits import MOST_LOADED_SAMPLES
from storage.formats.reading import ReadOptions, UserFile
from storage.tables.limits import check_limit


def recognises(file: UserFile) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def arrays_in(file: UserFile) -> list[Array]:
    try:
        # Mapping checks the header against the file's size before any memory is taken.
        stored = np.load(file.path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in Python's own parser, with any of its errors.
        raise DawsonError("It is damaged, cut short or holds Python objects; save a plain array of numbers.") from error
    if stored.dtype.kind not in "iuf":
        raise DawsonError(f"It holds {stored.dtype.name} values; save a plain array of real numbers.")
    check_limit(stored.size, MOST_LOADED_SAMPLES, "samples")
    with np.errstate(invalid="ignore"):
        return [Array("trace", np.array(stored, dtype=np.float64))]


def read(file: UserFile, options: ReadOptions) -> Recording:
    return recording_of_arrays("NumPy", arrays_in(file), options)
