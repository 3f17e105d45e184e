"""Dataclasses as plain JSON. What is to be stored goes through `versioned`."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
import numpy as np

from core.caution import Caution
from core.errors import DawsonError
from core.trace import Samples, read_only

Item = TypeVar("Item")


def to_plain(item: object, put_array: Callable[[Samples], Any] = np.ndarray.tolist) -> Any:
    """`put_array` returns what stands in the document for an array; by default its numbers."""

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return put_array(value)
        if isinstance(value, Caution):
            return {"code": value.code, "subject": value.subject, "text": value.text}
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{type(value).__name__} cannot be stored")

    return msgspec.to_builtins(item, enc_hook=encode)


def from_plain(plain: Any, item_type: type[Item], get_array: Callable[[Any], Samples] = read_only) -> Item:
    def decode(kind: type, value: Any) -> Any:
        return Caution(**value) if kind is Caution else get_array(value)

    try:
        return msgspec.convert(plain, item_type, dec_hook=decode)
    except msgspec.ValidationError as error:
        raise DawsonError(f"This is not a valid {item_type.__name__}: {error}.") from error


def to_json(item: object, put_array: Callable[[Samples], Any] = np.ndarray.tolist) -> str:
    return json.dumps(to_plain(item, put_array), separators=(",", ":"))


def parsed(text: str | bytes, noun: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DawsonError(f"This is not a valid {noun}: it is not JSON ({error}).") from error
