"""Marker methods that one modality needs for itself, a module for each.

Its `METHODS` gives by modality a function like `mark_evoked`, which is handed the responses of one side.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from core.response import Response
from core.study import Marker, Study, Verdict

Method = Callable[[Study, Sequence[Response]], Iterable[tuple[Verdict, Iterable[Marker]]]]


@cache
def own_methods() -> dict[str, Method]:
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {modality: method for module in modules for modality, method in module.METHODS.items()}
