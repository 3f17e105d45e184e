"""Filtering and combining traces: those selected in the list, or else all that are shown."""

from collections.abc import Callable, Sequence
from functools import partial

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.processing import operations
from core.results import number_text
from core.study import Study
from core.trace import Trace
from widgets.common.controls import NumberEdit, choice
from widgets.common.dialogs import FormDialog


def _targets(workstation: Workstation) -> Sequence[Trace]:
    if (
        traces := [trace for trace in workstation.chosen_traces if trace.included]
        or workstation.open_study.included_traces
    ):
        return traces
    raise DawsonError("Tick at least one trace in the list of traces.")


def _marked(study: Study) -> Study:
    from core.measure.propose import propose

    return propose(study)


def _process(process: Callable[[Trace], Trace], what: str, workstation: Workstation) -> None:
    workstation.edit(_marked(operations.with_processed(workstation.open_study, _targets(workstation), process)), what)


def _combine(combine: Callable[[Sequence[Trace]], Trace], what: str, workstation: Workstation) -> None:
    workstation.edit(
        _marked(operations.with_combination(workstation.open_study, combine(workstation.chosen_traces))), what
    )


def _grand_average(workstation: Workstation) -> None:
    from_ms, to_ms = sorted(workstation.scope.cursors.times_ms)
    mean, rms_uv = operations.grand_average(_targets(workstation), from_ms, to_ms)
    workstation.edit(_marked(operations.with_combination(workstation.open_study, mean)), "Grand average")
    workstation.told.emit(
        f"{mean.label}: RMS error {number_text(rms_uv)} µV between the cursors, {from_ms:.2f} to {to_ms:.2f} ms."
    )


def _filter(workstation: Workstation) -> None:
    study, traces = workstation.open_study, _targets(workstation)
    dialog = FormDialog(
        "Filter", "Apply", f"Zero phase, on {len(traces)} of the traces. Leave an edge empty to keep it open."
    )
    low = NumberEdit("Low cut", study.protocol.sweep.low_cut_hz, low=0.001)
    high = NumberEdit("High cut", study.protocol.sweep.high_cut_hz, low=0.001)
    mains = choice([("Off", 0), ("50 Hz", 50), ("60 Hz", 60)], "Mains notch")
    for name, field in (("Low cut (Hz)", low), ("High cut (Hz)", high), ("Mains notch", mains)):
        dialog.add(name, field)

    def apply() -> None:
        low_hz, high_hz, mains_hz = low.value(), high.value(), mains.currentData()
        if not (low_hz or high_hz or mains_hz):
            raise DawsonError("Give a low cut, a high cut or a notch.")

        def filtered(_: object) -> Study:
            result, inputs = study, traces
            steps = [partial(operations.notched, mains_hz=mains_hz)] if mains_hz else []
            for step in steps + (
                [partial(operations.band_passed, low_hz=low_hz, high_hz=high_hz)] if low_hz or high_hz else []
            ):
                result = operations.with_processed(result, inputs, step)
                inputs = result.traces[-len(inputs) :]
            return _marked(result)

        workstation.finish_dialog(dialog, "Filtering", filtered, lambda done: workstation.edit(done, "Filter"))

    dialog.work, dialog.closes_itself = apply, False
    workstation.show_dialog(dialog)


def _back_to_raw(workstation: Workstation) -> None:
    workstation.edit(_marked(operations.with_raw_traces(workstation.open_study)), "Back to raw traces")


COMMANDS = (
    Command("filter", "Filter…", "Traces", 10, _filter, "draft", "Ctrl+B", "Band-pass and notch", "filter", 220),
    Command(
        "smooth", "Smooth", "Traces", 20, partial(_process, operations.smoothed, "Smooth"), "draft", "Ctrl+Shift+B"
    ),
    Command("invert", "Invert", "Traces", 30, partial(_process, operations.inverted, "Invert"), "draft", "Ctrl+I"),
    Command("add", "Add the selected", "Traces", 110, partial(_combine, operations.added, "Add"), "draft"),
    Command(
        "subtract",
        "Subtract the second selected",
        "Traces",
        120,
        partial(_combine, operations.subtracted, "Subtract"),
        "draft",
    ),
    Command(
        "grand-average",
        "Grand average",
        "Traces",
        130,
        _grand_average,
        "draft",
        hint="With the RMS error between the time cursors",
    ),
    Command("raw", "Back to raw traces", "Traces", 910, _back_to_raw, "draft"),
)
