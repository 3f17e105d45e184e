"""A module or a folder for each method.

A method's module defines `ANALYSIS`, and its name, with dashes, is the method's. A folder holds all the mathematics
of its methods, and lists them as `METHODS`.
"""

import importlib
import pkgutil
from functools import cache
from typing import Any

from core.analysis import Analysis
from core.errors import DawsonError


def _modules() -> dict[str, str]:
    return _modules_in(tuple(__path__))


@cache
def _modules_in(folders: tuple[str, ...]) -> dict[str, str]:
    """By method. None of the mathematics is loaded."""
    found = {}
    for module in pkgutil.iter_modules(folders):
        place = f"{__name__}.{module.name}"
        if not module.ispkg or hasattr(importlib.import_module(place), "ANALYSIS"):
            found[module.name.replace("_", "-")] = place
            continue
        for method in getattr(importlib.import_module(place), "METHODS", ()):
            found[method] = f"{place}.{method.replace('-', '_')}"
    return found


def method_names() -> list[str]:
    return sorted(_modules())


def analysis_named(method: str) -> Analysis[Any]:
    if (module := _modules().get(method)) is None:
        raise DawsonError(f"There is no analysis “{method}”; choose from {', '.join(method_names())}.")
    analysis: Analysis[Any] = importlib.import_module(module).ANALYSIS
    return analysis
