"""LabChart's MATLAB export: one vector of samples, and matrices of channels × blocks that cut it up."""

import math
import warnings
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.recording import Event, Recording
from storage.formats import matlab
from storage.formats.blocks import Block, recording_of_blocks
from storage.formats.limits import MOST_EVENTS, MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave
from storage.tables.cells import plain_unit
from storage.tables.limits import check_limit

_NEEDED = {"data", "datastart", "dataend", "samplerate"}
_DAY_OF_1970 = 719_529  # As MATLAB counts days.


def _shapes(file: UserFile) -> dict[str, tuple[int, ...]]:
    from scipy.io import whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            return {name: shape for name, shape, _ in whosmat(file.path, appendmat=False)}
    except Exception:  # The reader of other MATLAB files says what is wrong.
        return {}


def recognises(file: UserFile) -> bool:
    is_version_4 = file.head[20:24] == b"data" and not file.head_text  # It has no signature.
    return (is_version_4 or (matlab.recognises(file) and not matlab.is_hdf5(file))) and _shapes(file).keys() >= _NEEDED


def _texts(variables: dict[str, Any], name: str) -> list[str]:
    return ["".join(np.ravel(item)).strip() for item in np.ravel(variables.get(name, []))]


def _comments(variables: dict[str, Any]) -> dict[int, list[Event]]:
    """By block. A row gives the channel, the block, the tick, the type and the number of the text."""
    rows, texts, found = variables.get("com", np.empty((0, 5))), _texts(variables, "comtext"), dict[int, list[Event]]()
    check_limit(len(rows), MOST_EVENTS, "comments")
    for _, block, tick, _, text in rows if rows.size else ():
        time_s = float(tick) / float(variables["tickrate"].ravel()[int(block) - 1])
        found.setdefault(int(block) - 1, []).append(Event(time_s, texts[int(text) - 1]))
    return found


def _blocks(variables: dict[str, Any]) -> list[Block]:
    data, starts, ends = variables["data"].ravel(), variables["datastart"], variables["dataend"]
    check_limit(starts.size, MOST_TRACES, "traces")
    check_limit(float(np.maximum(ends - starts, 0).sum()), MOST_LOADED_SAMPLES, "samples")
    if ends.max() > len(data):
        raise cut_short()
    titles = distinct((_texts(variables, "titles") + [""] * len(starts))[: len(starts)])
    units, comments, blocks = _texts(variables, "unittext"), _comments(variables), []
    days = np.ravel(variables.get("blocktimes", [])) - _DAY_OF_1970
    for block in range(starts.shape[1]):
        waves = []
        for channel in np.flatnonzero(starts[:, block] > 0):
            at = channel, block
            values = data[int(starts[at]) - 1 : int(ends[at])].astype(np.float64)
            if "scaleunits" in variables:  # Exported as 16-bit numbers.
                values = (values + variables["scaleoffset"][at]) * variables["scaleunits"][at]
            unit = int(variables["unittextmap"][at]) if units else 0
            base = TimeBase(checked_rate(float(variables["samplerate"][at])), None)
            stated = plain_unit(units[unit - 1]) if unit > 0 else ""
            waves.append(Wave(label=titles[channel], values=values, unit=stated, base=base))
        is_dated = block < len(days) and 0 < days[block] < 50_000
        began = datetime(1970, 1, 1) + timedelta(seconds=round(86_400 * days[block])) if is_dated else None
        blocks.append(Block(waves, comments.get(block, []), began))
    return blocks


def read(file: UserFile, options: ReadOptions) -> Recording:
    from scipy.io import loadmat

    if matlab.recognises(file):
        matlab.check_unpacked_size(file)
    check_limit(sum(map(math.prod, _shapes(file).values())), MOST_LOADED_SAMPLES, "samples")
    try:
        with warnings.catch_warnings(action="ignore"):
            blocks = _blocks(loadmat(file.path, appendmat=False))
    except DawsonError:
        raise
    except Exception as error:  # scipy's errors, and those of matrices that do not fit one another.
        raise DawsonError("It is damaged or cut short; export it from LabChart again.") from error
    return recording_of_blocks("LabChart MATLAB", blocks, options, [])
