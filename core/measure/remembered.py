"""What follows from samples alone is worked out once, since samples never change."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from core.trace import Trace

Rest = ParamSpec("Rest")
Found = TypeVar("Found")


def remembered(
    work: Callable[Concatenate[Sequence[Trace], Rest], Found],
) -> Callable[Concatenate[Sequence[Trace], Rest], Found]:
    """Keeps each result for as long as its traces' samples live. It must not refer to them itself."""
    results: dict[Hashable, tuple[Found, list[Any]]] = {}

    @wraps(work)
    def recall(traces: Sequence[Trace], /, *rest: Rest.args, **named: Rest.kwargs) -> Found:
        own = [
            (id(t.samples), id(t.halves), id(t.single_sweeps), t.start_ms, t.rate_hz, t.acquisition.sweeps)
            for t in traces
        ]
        key = (*own, rest, *named.items())
        if (known := results.get(key)) is None:
            arrays = (array for t in traces for array in (t.samples, t.halves, t.single_sweeps) if array is not None)
            watchers = [weakref.ref(array, lambda _: results.pop(key, None)) for array in arrays]
            known = results[key] = work(traces, *rest, **named), watchers
        return known[0]

    return recall
