"""Running an analysis on the open study."""

from app.records import library
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.study import StoredAnalysis


def store_analysis(workstation: Workstation, analysis: StoredAnalysis) -> None:
    from app.services.analysing import with_analysis

    workstation.edit(with_analysis(workstation.open_study, analysis), analysis.result.title)
    workstation.analysis_stored.emit(analysis.id)


def analyse(workstation: Workstation, method: str = "") -> None:
    from app.services.analysing import run_analysis
    from core.analyses import analysis_named, method_names
    from widgets.analyses.analysis_dialog import AnalysisDialog

    clinic, study, patient = workstation.clinic, workstation.open_study, workstation.patient
    offered = {name: analysis for name in method_names() if (analysis := analysis_named(name)).suits(study)}
    if not offered:
        raise DawsonError(f"There is no analysis for a study of {study.protocol.title}.")
    last_used = {analysis.method: analysis.parameters for analysis in study.analyses}
    dialog = AnalysisDialog(study, offered, last_used, lambda kind: library.names(clinic, kind))
    dialog.choose(method)

    def run() -> None:
        name, settings, traces = dialog.method, dialog.settings.texts(), dialog.traces()
        workstation.finish_dialog(
            dialog,
            offered[name].title,
            lambda progress: run_analysis(
                clinic, study, name, settings, patient=patient, traces=traces, progress=progress
            ),
            lambda analysis: store_analysis(workstation, analysis),
        )

    dialog.work, dialog.closes_itself = run, False
    workstation.show_dialog(dialog)


COMMANDS = (
    Command("analyse", "Analyse…", "Study", 110, analyse, "draft", "Ctrl+L", "Run an analysis", "analyse", 230),
)
