"""A stored document: {"format": 2, "kind": "study", "content": …}. Format 1 was the content alone."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from core.trace import Samples, read_only
from storage.documents import codec, upgrades

Item = TypeVar("Item")
_ENVELOPE = {"format", "kind", "content"}


def write(kind: str, item: object, put_array: Callable[[Samples], Any] = np.ndarray.tolist) -> str:
    document = {"format": upgrades.FORMAT, "kind": kind, "content": codec.to_plain(item, put_array)}
    return json.dumps(document, separators=(",", ":"))


def content_of(kind: str, text: str | bytes) -> Any:
    """As plain JSON in today's format."""
    document = codec.parsed(text, kind)
    if isinstance(document, dict) and document.keys() >= _ENVELOPE:
        return upgrades.upgraded(kind, document["content"], document["format"])
    return upgrades.upgraded(kind, document, 1)


def read(kind: str, text: str | bytes, item_type: type[Item], get_array: Callable[[Any], Samples] = read_only) -> Item:
    return codec.from_plain(content_of(kind, text), item_type, get_array)
