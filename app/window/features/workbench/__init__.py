"""The cohort workbench."""

from collections.abc import Callable

from app.window.features import Command
from app.window.shell.workstation import Workstation


def _open(workstation: Workstation) -> None:
    clinic, study = workstation.clinic, workstation.study

    def prepare(_: object) -> Callable[[], None]:
        import scipy.special  # noqa: F401  # For the t tests; loading it at a click would stall the window.

        from app.services.cohorts import stored_tests
        from app.services.models import all_models
        from app.services.protocols import all_protocols
        from app.window.features.workbench.page import Workbench

        tests, models = stored_tests(clinic), all_models(clinic)
        titles = {protocol.name: protocol.title for protocol in all_protocols(clinic)}

        def show() -> None:
            workstation.show_page(page := Workbench(workstation, tests, models, titles))
            # The open study's test, unless it has too few studies to be what the user came for.
            own = [test for test in tests if study and test.protocol == study.protocol.name and test.count > 4]
            if own or tests:
                page.open_test((own or tests)[0].protocol)

        return show

    workstation.run_task("Opening the workbench", prepare, lambda show: show())


COMMANDS = (
    Command(
        "workbench",
        "Cohort workbench…",
        "Laboratory",
        30,
        _open,
        shortcut="Ctrl+Shift+W",
        hint="Build templates and train classifiers on your own cases",
    ),
)
