"""The study archive: a zip of one JSON document and the arrays that it names by SHA-256."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from core.errors import DawsonError
from core.trace import Samples, read_only
from storage.documents import codec, upgrades
from storage.documents.whole_study import WholeStudy
from storage.files import naming_file

_DOCUMENT = "studies.json"
_LARGEST_DOCUMENT_BYTES = 256 << 20
_LARGEST_TOTAL_BYTES = 4 << 30


@dataclass(frozen=True, eq=False)
class Archive:
    version: int
    studies: tuple[WholeStudy, ...]


def _check_size(archive: zipfile.ZipFile) -> None:
    """Reading stops at the declared sizes, so these bound what an archive can expand to."""
    total = sum(member.file_size for member in archive.infolist())
    if total > _LARGEST_TOTAL_BYTES or archive.getinfo(_DOCUMENT).file_size > _LARGEST_DOCUMENT_BYTES:
        raise DawsonError("An archive may hold 4 GB in all and 256 MB of text; export fewer studies at a time.")


def archive_bytes(studies: Sequence[WholeStudy]) -> bytes:
    content, written = io.BytesIO(), set()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def put(array: Samples) -> dict[str, Any]:
            raw = array.astype("<f8").tobytes()
            if (digest := hashlib.sha256(raw).hexdigest()) not in written:
                written.add(digest)
                archive.writestr(zipfile.ZipInfo(f"waves/{digest}"), raw, zipfile.ZIP_DEFLATED, 1)
            return {"sha256": digest, "shape": array.shape}

        document = codec.to_json(Archive(upgrades.FORMAT, tuple(studies)), put)
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), document, zipfile.ZIP_DEFLATED)
        _check_size(archive)
    return content.getvalue()


def _read(archive: zipfile.ZipFile) -> tuple[WholeStudy, ...]:
    def member(name: str) -> bytes:
        with archive.open(name) as file:
            return file.read(archive.getinfo(name).file_size + 1)

    @cache
    def wave(digest: str, shape: tuple[int, ...]) -> Samples:
        raw = member(f"waves/{digest}")
        if hashlib.sha256(raw).hexdigest() != digest:
            raise DawsonError("It is damaged: a trace does not match its checksum. Export it again.")
        return read_only(np.frombuffer(raw, "<f8").reshape(shape))

    _check_size(archive)
    plain = json.loads(member(_DOCUMENT))
    upgrades.upgraded("archive", plain, plain["version"])
    return codec.from_plain(plain, Archive, lambda named: wave(named["sha256"], tuple(named["shape"]))).studies


def read_archive(path: Path) -> tuple[WholeStudy, ...]:
    with naming_file(path):
        try:
            with zipfile.ZipFile(path) as archive:
                return _read(archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise DawsonError("It is not a study archive, or it is damaged; export it again.") from error
