"""MATLAB files: versions 5 to 7 through scipy, and 7.3 (HDF5) through h5py."""

import math
import os
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from core.errors import DawsonError, MissingExtraError
from core.recording import Recording
from storage.formats.arrays import Array, recording_of_arrays
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, cut_short
from storage.tables.limits import check_limit

_HEADER_BYTES = 128
_COMPRESSED = 15
_DEEPEST = 4
_PIECE_BYTES = 16_000  # Inflates to 16 MB at most.


def recognises(file: UserFile) -> bool:
    return file.head.startswith(b"MATLAB") and file.head[126:128] in (b"IM", b"MI")


def is_hdf5(file: UserFile) -> bool:
    return file.head.startswith(b"MATLAB 7.3")


def check_unpacked_size(file: UserFile) -> None:
    """Inflate each variable once without keeping it, since scipy sets no bound."""
    tag, unpacked = struct.Struct("<2I" if file.head[126:128] == b"IM" else ">2I"), 0
    with file.path.open("rb") as content:
        content.seek(_HEADER_BYTES)
        while len(head := content.read(tag.size)) == tag.size:
            kind, size = tag.unpack(head)
            if content.tell() + size > file.size:
                raise cut_short("bytes")
            if kind != _COMPRESSED:
                content.seek(size, os.SEEK_CUR)
                unpacked += max(size, 10_000)
            inflater = zlib.decompressobj()
            for done in range(0, size if kind == _COMPRESSED else 0, _PIECE_BYTES):
                try:
                    unpacked += len(inflater.decompress(content.read(min(_PIECE_BYTES, size - done))))
                except zlib.error as error:
                    raise DawsonError("It is damaged; copy or save it again.") from error
                check_limit(unpacked, 8 * MOST_LOADED_SAMPLES, "bytes unpacked")
            check_limit(unpacked, 8 * MOST_LOADED_SAMPLES, "bytes unpacked")


def _loaded_arrays(name: str, element: str, value: Any, depth: int = 0) -> Iterator[Array]:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return
    if value.dtype.kind in "iuf":
        check_limit(value.size, MOST_LOADED_SAMPLES, "samples")
        yield Array(name, value.astype(np.float64), element)
    elif value.dtype.names or value.dtype.kind == "O":
        for place, item in enumerate(value.ravel(order="F"), 1):
            inner = f"{element}{{{place}}}" if value.size > 1 else element
            parts = [(f"{name}.{field}", item[field]) for field in value.dtype.names or ()] or [(name, item)]
            for part_name, part in parts:
                yield from _loaded_arrays(part_name, inner, part, depth + 1)


def _version_5(file: UserFile) -> Iterator[Array]:
    from scipy.io import loadmat, whosmat

    check_unpacked_size(file)
    for _, shape, _ in whosmat(file.path, appendmat=False):
        check_limit(math.prod(shape), MOST_LOADED_SAMPLES, "samples")
    for name, value in loadmat(file.path, appendmat=False).items():
        if not name.startswith("__"):
            yield from _loaded_arrays(name, "", value)


def _version_7_3(file: UserFile) -> Iterator[Array]:
    try:
        import h5py
    except ImportError as error:
        raise MissingExtraError("Reading MATLAB 7.3 files", "formats") from error

    def walk(name: str, element: str, node: Any, depth: int) -> Iterator[Array]:
        if depth > _DEEPEST:
            return
        if isinstance(node, h5py.Group):
            for field in node:
                # Links, like external and virtual storage below, could lead into other files.
                if not field.startswith("#") and isinstance(node.get(field, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{field}".lstrip("."), element, node[field], depth + 1)
        elif not node.external and not node.is_virtual and node.attrs.get("MATLAB_class") != b"char":
            check_limit(node.size, MOST_LOADED_SAMPLES, "samples")
            if node.dtype.kind in "iuf":
                yield Array(name, np.asarray(node[()], dtype=np.float64).T, element)
            elif h5py.check_ref_dtype(node.dtype):
                check_limit(node.size, MOST_TRACES, "cells")
                for place, reference in enumerate(node[()].ravel(), 1):
                    yield from walk(name, f"{element}{{{place}}}", node.file[reference], depth + 1)

    with h5py.File(file.path, "r") as content:
        yield from walk("", "", content, 0)


def arrays_in(file: UserFile) -> list[Array]:
    arrays, samples = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for array in _version_7_3(file) if is_hdf5(file) else _version_5(file):
                samples += max(array.values.size, 100)
                check_limit(samples, MOST_LOADED_SAMPLES, "samples")
                arrays.append(array)
    except DawsonError:
        raise
    except Exception as error:  # Both libraries raise whatever the damage happens to cause.
        raise DawsonError("It is damaged or cut short; copy or save it again.") from error
    return arrays


def read(file: UserFile, options: ReadOptions) -> Recording:
    return recording_of_arrays("MATLAB", arrays_in(file), options)
