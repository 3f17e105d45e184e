"""A document's arrays, kept apart from it under their SHA-256 and checked on every read."""

import hashlib
import re
import weakref
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from core.trace import Samples, read_only
from storage.database.failures import DamagedError
from storage.documents import versioned

_REFERENCE = re.compile(r'\{"wave":"([0-9a-f]{64})","shape":\[')
_OPTIONAL = ("halves", "single_sweeps", "sweep_phases", "image")
_digests: dict[int, str] = {}


def checksum(content: bytes | str) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def is_intact(content: object, digest: str) -> bool:
    """Damage may have turned the cell into any type."""
    return isinstance(content, bytes | str) and checksum(content) == digest


def to_bytes(array: Samples) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def _remember(array: Samples, digest: str) -> None:
    """So that moving a marker does not hash every sweep again."""
    if not array.flags.writeable and array.base is None:
        _digests[id(array)] = digest
        weakref.finalize(array, _digests.pop, id(array), None)


def digest_of(array: Samples) -> str:
    if (digest := _digests.get(id(array))) is None:
        _remember(array, digest := checksum(to_bytes(array)))
    return digest


def split(kind: str, item: object) -> tuple[str, dict[str, Samples]]:
    """The item's document, and the arrays that it names by digest."""
    arrays: dict[str, Samples] = {}

    def put(array: Samples) -> dict[str, Any]:
        arrays[digest := digest_of(array)] = array
        return {"wave": digest, "shape": array.shape}

    return versioned.write(kind, item, put), arrays


def named_in(document: str) -> set[str]:
    return set(_REFERENCE.findall(document))


def getter(stored: Mapping[str, bytes], owner: str) -> Callable[[dict[str, Any]], Samples]:
    """Turns the references of a document back into arrays."""

    def get(reference: dict[str, Any]) -> Samples:
        content = stored.get(digest := reference["wave"])
        if content is None or checksum(content) != digest:
            raise DamagedError(f"A trace of {owner} is damaged. Restore it from a backup.")
        array = read_only(np.frombuffer(content, "<f8").reshape(reference["shape"]))
        _remember(array, digest)
        return array

    return get


def _is_among(node: Any, digests: Collection[str]) -> bool:
    """Whether it is one of those arrays, or cannot exist without one."""
    if not isinstance(node, dict):
        return False
    return str(node.get("wave")) in digests or any(_is_among(v, digests) for k, v in node.items() if k not in _OPTIONAL)


def without(plain: Any, digests: Collection[str]) -> Any:
    """A document without the traces, datasets and curves that need one of those arrays."""
    if isinstance(plain, list):
        return [without(item, digests) for item in plain if not _is_among(item, digests)]
    if isinstance(plain, dict):
        return {key: None if _is_among(value, digests) else without(value, digests) for key, value in plain.items()}
    return plain
