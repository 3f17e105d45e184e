"""The ways of running a test, by the names that protocols give them.

A special test's module has `plan(wizard)`, for steps of its own, or `screen(workstation)`, which gives an `OwnScreen`.
Otherwise it is recorded beside the scope, and may have
 `prepared(protocol)`, `ask_options(workstation, then)` and `with_extras(study, session, setup, trial)`.
"""

import importlib
from types import ModuleType

from app.window.features import feature_modules
from core.errors import FieldError
from core.protocol import Protocol

ROUTINE = "averaging"


def _modules() -> dict[str, str]:
    return {name: module for feature in feature_modules() for name, module in getattr(feature, "WIZARDS", {}).items()}


def wizard_names() -> list[str]:
    return sorted([ROUTINE, *_modules()])


def special_module(protocol: Protocol) -> ModuleType | None:
    """None for a routine test."""
    if protocol.wizard == ROUTINE:
        return None
    if protocol.wizard not in _modules():
        choices = ", ".join(wizard_names())
        raise FieldError("wizard", f"{protocol.title} names no wizard that Dawson has; there are {choices}.")
    return importlib.import_module(_modules()[protocol.wizard])


def has_own_screen(protocol: Protocol) -> bool:
    return protocol.wizard in _modules() and hasattr(special_module(protocol), "screen")
