"""One module a way of running a test, named by `protocol.wizard`.

Each has `start(workstation, protocol, study=None)`, where `study` is an interrupted one to resume.
`frame` and `steps` hold what they are built from.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from core.errors import FieldError

if TYPE_CHECKING:
    from app.window.workstation import Workstation
    from core.protocol import Protocol
    from core.study import Study

_PARTS = ("frame", "steps")


def wizard_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if module.name not in _PARTS)


def start_wizard(workstation: "Workstation", protocol: "Protocol", study: "Study | None" = None) -> None:
    if protocol.wizard not in wizard_names():
        choices = ", ".join(wizard_names())
        raise FieldError("wizard", f"{protocol.title} names no wizard that Dawson has; there are {choices}.")
    importlib.import_module(f"{__name__}.{protocol.wizard}").start(workstation, protocol, study)
