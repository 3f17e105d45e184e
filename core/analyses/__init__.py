"""One module a method. Each defines `ANALYSIS`; its name, with dashes, is the method's name."""

import importlib
import pkgutil
from typing import Any

from core.analysis import Analysis
from core.errors import DawsonError


def method_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def analysis_named(method: str) -> Analysis[Any]:
    if method not in method_names():
        raise DawsonError(f"There is no analysis “{method}”; choose from {', '.join(method_names())}.")
    analysis: Analysis[Any] = importlib.import_module(f"{__name__}.{method.replace('-', '_')}").ANALYSIS
    return analysis
