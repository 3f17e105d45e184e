"""What the user can ask for, a module or a folder for each feature.

It may have `COMMANDS`; `WIZARDS`, the modules of special tests by the names that protocols give them;
`attach(workstation)`, called once as the window is built; and `summary_panel(workstation)`, a widget that stands
under the summary's tables, whose `show_examined(examined)` is called at each change.
`aid_recording(workstation, recorder, site_table)` may give the recorder of a routine test an `Aid`.
All are imported at start-up, so each imports its dialogs and mathematics only when used.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Literal

from app.window.shell.workstation import Workstation

Menu = Literal["File", "Patient", "Edit", "Examination", "Study", "Traces", "Laboratory", "View", "Help"]
# A monitored study has none on the scope.
_OF_TRACES = {"auto-mark", "next-doubtful", "analyse", "compare", "details", "correct-test"}


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    menu: Menu
    order: int  # Within the menu; a line separates the hundreds.
    run: Callable[[Workstation], object]
    needs: Literal["", "patient", "examination", "draft-examination", "test", "study", "draft"] = ""
    shortcut: str = ""
    hint: str = ""
    icon: str = ""
    toolbar: int | None = None  # Order on the toolbar; a line separates the hundreds.
    enabled: Callable[[Workstation], bool] = lambda workstation: True

    def available(self, workstation: Workstation) -> bool:
        study, visit = workstation.study, workstation.visit
        if study and study.monitoring and (self.menu == "Traces" or self.name in _OF_TRACES):
            return False
        is_recorded = study is not None and study.id is not None
        is_draft = visit is not None and not visit.locked
        met = {
            "": True,
            "patient": workstation.patient,
            "examination": visit,
            "draft-examination": is_draft,
            "test": is_draft and study,
            "study": is_recorded,
            "draft": is_recorded and study and not study.locked,
        }
        free = workstation.page is None or self.menu in ("Edit", "View", "Help")
        return bool(met[self.needs]) and free and self.enabled(workstation)


@cache
def feature_modules() -> list[ModuleType]:
    return [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
