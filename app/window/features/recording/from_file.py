"""A file in place of a recording step."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.window.features.importing import ask_about, read_files
from app.window.shell.workstation import Workstation
from core.acquisition.collector import stimulus_of
from core.acquisition.source import Setup
from core.errors import DawsonError, FieldError
from core.study import Study
from widgets.common.dialogs import ask_files, confirm

if TYPE_CHECKING:
    from app.services.importing.choices import Preview
    from app.services.importing.importer import Importer
    from app.services.importing.offer import Offer


def _leaves_a_question(preview: "Preview", setup: Setup) -> bool:
    recordings = preview.batch.recordings
    is_untimed = not all(trace.acquisition.stimulus_time_known for each in recordings for trace in each.traces)
    needs_triggers = stimulus_of(setup).kind != "none" and any(recording.continuous for recording in recordings)
    is_unsaid = isinstance(preview.problem, FieldError) or bool(preview.batch.skipped and not preview.problem)
    return is_unsaid or needs_triggers or preview.has_unlike_traces or (is_untimed and setup.protocol.modality != "emg")


def take_files(
    workstation: Workstation,
    setup: Setup,
    level: float | None,
    then: Callable[[Study], object],
    say: Callable[[str], object],
) -> None:
    """Ask for files, and hand `then` the open study with their traces in it. The dialog opens only if it must."""
    from app.services.importing.choices import Choices

    def refuse(error: DawsonError) -> None:
        say(str(error))

    def prepare(importer: "Importer", offer: "Offer") -> None:
        study = workstation.open_study
        step = Choices(protocol=study.protocol, patient=workstation.patient, onto=study, step=setup, level=level)

        def take(preview: "Preview") -> None:
            grave, slight = preview.doubts_of_patient([])
            if _leaves_a_question(preview, setup):
                ask_about(workstation, importer, offer, step, then)
            elif preview.problem:
                refuse(preview.problem)
            elif doubts := grave or slight:
                confirm(workstation.window, doubts[0], "Use it all the same", lambda: then(preview.studies[0][0]))
            else:
                then(preview.studies[0][0])

        workstation.run_task("Importing", partial(importer.prepare, step), take, refuse)

    if paths := ask_files(workstation.window, "Take this step from a file"):
        read_files(workstation, paths, prepare, refuse)
