"""An array along a nerve, whose positions are recorded together or one after another."""

from collections.abc import Callable
from dataclasses import replace

from app.window.shell.workstation import Workstation
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup
from core.acquisition.trials import Trial, is_single
from core.analyses.artifact.geometry import Geometry, geometry_of, with_geometry
from core.protocol import Protocol
from core.simulation import SimulatedSource
from core.simulation.modalities.nerve_array import NerveArray
from core.study import Study
from widgets.analyses.array_dialog import ArrayDialog


def prepared(protocol: Protocol) -> Protocol:
    return protocol if geometry_of(protocol) else with_geometry(protocol, Geometry())


def ask_options(workstation: Workstation, then: Callable[[], object]) -> None:
    dialog = ArrayDialog(workstation.open_study)

    def use() -> None:
        if not (study := workstation.open_study).traces:
            workstation.hold(replace(study, protocol=with_geometry(study.protocol, dialog.chosen())))
            then()

    dialog.work = use
    workstation.show_dialog(dialog)


def with_extras(study: Study, session: RecordingSession, setup: Setup, trial: Trial) -> Study:
    """The simulated patient's true response is stored with each average, so that the methods can be scored."""
    model = session.source.model(setup) if isinstance(session.source, SimulatedSource) else None
    if not isinstance(model, NerveArray) or not trial[0].level or is_single(trial):
        return study
    return replace(study, datasets=(*study.datasets, model.truth(trial[0].level, trial[0].times_ms)))
