"""The ways of running a test, by the names that protocols give them."""

import importlib

from app.window.features import feature_modules
from app.window.shell.workstation import Workstation
from core.errors import FieldError
from core.protocol import Protocol
from core.study import Study


def _modules() -> dict[str, str]:
    return {name: module for feature in feature_modules() for name, module in getattr(feature, "WIZARDS", {}).items()}


def wizard_names() -> list[str]:
    return sorted(_modules())


def start_wizard(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    if protocol.wizard not in _modules():
        choices = ", ".join(wizard_names())
        raise FieldError("wizard", f"{protocol.title} names no wizard that Dawson has; there are {choices}.")
    importlib.import_module(_modules()[protocol.wizard]).start(workstation, protocol, study)
