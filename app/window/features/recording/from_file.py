"""A file in place of a recording step."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from app.window.shell.workstation import Workstation
from core.acquisition.collector import stimulus_of, sweep_of
from core.acquisition.source import Setup
from core.errors import DawsonError, FieldError
from core.protocol import Protocol
from core.recording import Recording
from core.study import Study
from core.trace import Trace
from widgets.common.dialogs import ask_files, confirm


def _for_step(recording: Recording, study: Study, setup: Setup, level: float | None) -> tuple[Recording, int]:
    """The file's traces that belong to the step, and how many do not. What a file says is never overwritten."""
    from core.ingest.assignment import assign

    sites = [item.name for item in stimulus_of(setup).classes] or [setup.step.site]
    # Without a step to fall back on, a trace keeps only the site that its own labels give it.
    unnamed = replace(setup.step, site="", aliases=(), channels=())
    named = tuple(step for step in study.protocol.steps if step.site)
    stated, _ = assign(recording.traces, replace(study.protocol, steps=(unnamed, *named)))
    others = {step.site for step in named} - set(sites)

    def belongs(trace: Trace, site: str) -> bool:
        return (
            trace.side in (None, setup.side or trace.side)
            and site not in others
            and trace.level in (None, level or trace.level)
        )

    traces = tuple(
        replace(
            trace,
            side=setup.side,
            site=said.site if said.site in sites else sites[0],
            channel=trace.channel or (setup.step.channels[0] if len(setup.step.channels) == 1 else ""),
            level=trace.level if level is None else level,
            level_unit=trace.level_unit or ("" if level is None else study.protocol.stimulus.unit),
        )
        for trace, said in zip(recording.traces, stated, strict=True)
        if belongs(trace, said.site)
    )
    datasets = tuple(replace(d, side=setup.side) for d in recording.datasets if d.side in (None, setup.side))
    if recording.traces and not traces:
        raise DawsonError(f"By its own labels, {recording.file_name} holds only other sides, sites or levels.")
    return replace(recording, traces=traces, datasets=datasets), len(recording.traces) - len(traces)


def _as_recorded_in(study: Study, setup: Setup) -> Protocol:
    """A continuous file is cut and filtered as the step's own sweeps would have been."""
    return replace(study.protocol, sweep=sweep_of(setup), stimulus=stimulus_of(setup))


def _with_files(study: Study, recordings: Sequence[Recording], setup: Setup, level: float | None) -> Study:
    from core.ingest.epoching import selected
    from core.ingest.studies import with_recordings

    for recording in recordings:
        own, elsewhere = _for_step(selected(recording, _as_recorded_in(study, setup)), study, setup, level)
        held = {trace.samples.tobytes() for trace in study.traces}
        if own.traces and all(trace.samples.tobytes() in held for trace in own.traces):
            raise DawsonError(f"The traces of {own.file_name} are already in this study.")
        study = with_recordings(study, [own])
        left = f"Of {own.file_name}, only the traces of the step's own side, site and level were taken."
        study = study.with_cautions(*([left] if elsewhere else []))
    return study


def take_files(
    workstation: Workstation,
    setup: Setup,
    level: float | None,
    then: Callable[[Study], object],
    say: Callable[[str], object],
) -> None:
    """Ask for files, and hand `then` the open study with their traces in it."""
    from storage.formats import read_recording

    def add(recordings: Sequence[Recording]) -> None:
        study = workstation.open_study
        workstation.run_task("Importing", lambda _: _with_files(study, recordings, setup, level), then, refuse)

    def check_patient(recordings: Sequence[Recording]) -> None:
        from core.ingest.studies import other_patient

        patient = workstation.patient
        if doubts := [text for recording in recordings if patient and (text := other_patient(recording, patient)[0])]:
            confirm(workstation.window, doubts[0], "Use it all the same", lambda: add(recordings))
        else:
            add(recordings)

    def refuse(error: DawsonError) -> None:

        say(str(error))

    def ask() -> None:
        from app.window.features.recording.file_questions import ask_about

        ask_about(workstation, paths, _as_recorded_in(workstation.open_study, setup), check_patient, refuse)

    def read(recordings: Sequence[Recording]) -> None:
        needs_triggers = stimulus_of(setup).kind != "none" and any(recording.continuous for recording in recordings)
        is_timed = all(t.acquisition.stimulus_time_known for r in recordings for t in r.traces)
        if needs_triggers or not (is_timed or setup.protocol.modality == "emg"):
            ask()
        else:
            check_patient(recordings)

    def unread(error: DawsonError) -> None:
        if isinstance(error, FieldError):
            ask()
        else:
            refuse(error)

    if paths := ask_files(workstation.window, "Take this step from a file"):
        workstation.run_task("Reading", lambda _: [read_recording(path) for path in paths], read, unread)
