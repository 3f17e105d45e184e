"""Undo, automatic markers, and the details of a study and its traces."""

from dataclasses import replace

from app.window.features import Command
from app.window.shell.workstation import Workstation


def _mark(workstation: Workstation) -> None:
    from core.measure.propose import propose

    workstation.edit(propose(workstation.open_study), "Automatic markers")
    count = len(workstation.scope.concerns)
    doubt = f" {count} doubtful: Ctrl+J goes to the next." if count else ""
    workstation.told.emit(f"Markers proposed; those that a person placed were left alone.{doubt}")


def _details(workstation: Workstation) -> None:
    from core.measure.propose import propose
    from widgets.editors.study_details_dialog import StudyDetailsDialog

    def save() -> None:
        study = dialog.study()
        waves_expected_elsewhere = study.earphone_delay_ms != workstation.open_study.earphone_delay_ms
        workstation.edit(propose(study) if waves_expected_elsewhere else study, "Study details")

    workstation.flushing.emit()
    dialog = StudyDetailsDialog(workstation.open_study)
    dialog.work = save
    workstation.show_dialog(dialog)


def _trace_details(workstation: Workstation) -> None:
    from core.ingest.sides import with_traces_changed
    from widgets.editors.trace_details_dialog import TraceDetailsDialog

    def save() -> None:
        changed = with_traces_changed(workstation.open_study, [trace.id for trace in traces], dialog.change())
        workstation.edit(changed, "Change side, site or level")

    lane = workstation.scope.lane
    traces = workstation.chosen_traces or (lane.response.replicates if lane else workstation.open_study.traces)
    dialog = TraceDetailsDialog(workstation.open_study, traces)
    dialog.work = save
    workstation.show_dialog(dialog)


def _stimulus_time(workstation: Workstation) -> None:
    from core.ingest.stimulus_time import with_stimulus_moved
    from core.measure.propose import propose
    from widgets.editors.trace_details_dialog import StimulusTimeDialog

    def save() -> None:
        moved = with_stimulus_moved(workstation.open_study, dialog.trace_ids(), dialog.later_ms())
        workstation.edit(propose(moved), "Move the stimulus time")

    study, scope = workstation.open_study, workstation.scope
    cursor_ms = scope.cursors.times_ms[scope.cursors.active % 2]
    dialog = StimulusTimeDialog(study, scope.lane.response.mean if scope.lane else study.traces[0], cursor_ms)
    dialog.work = save
    workstation.show_dialog(dialog)


def _has_traces(workstation: Workstation) -> bool:
    return bool(workstation.open_study.traces)


COMMANDS = (
    Command(
        "undo",
        "Undo",
        "Edit",
        10,
        Workstation.undo,
        "draft-examination",
        "Ctrl+Z",
        icon="undo",
        toolbar=110,
        enabled=lambda w: bool(w.done),
    ),
    Command(
        "redo",
        "Redo",
        "Edit",
        20,
        Workstation.redo,
        "draft-examination",
        "Ctrl+Shift+Z",
        icon="redo",
        toolbar=120,
        enabled=lambda w: bool(w.undone),
    ),
    Command("auto-mark", "Auto-mark", "Study", 10, _mark, "draft", "Ctrl+M", "Propose markers afresh", "mark", 210),
    Command(
        "next-doubtful",
        "Next doubt",
        "Study",
        15,
        lambda w: w.scope.take_next_concern(),
        "study",
        "Ctrl+J",
        "Go to the next fault or doubtful marker; A accepts it",
    ),
    Command(
        "accept-doubt",
        "Accept the doubt",
        "Study",
        16,
        lambda w: w.scope.accept_concern(),
        "draft",
        "Ctrl+Shift+A",
        "The one under the scope; who accepted it is recorded",
    ),
    Command(
        "reopen-doubts",
        "Reopen accepted doubts",
        "Study",
        17,
        lambda w: w.edit(replace(w.open_study, settled=()), "Reopen accepted doubts"),
        "draft",
        enabled=lambda w: bool(w.open_study.settled),
    ),
    Command(
        "trace-details",
        "Side, site and level…",
        "Traces",
        210,
        _trace_details,
        "draft",
        hint="Of the selected traces",
        enabled=_has_traces,
    ),
    Command(
        "stimulus-time",
        "Stimulus time…",
        "Traces",
        220,
        _stimulus_time,
        "draft",
        hint="Move time zero",
        enabled=_has_traces,
    ),
    Command("details", "Distances and details…", "Study", 20, _details, "draft", "Ctrl+D"),
)
