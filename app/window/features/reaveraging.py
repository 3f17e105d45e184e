"""Averaging kept sweeps again: those of the traces selected in the list, or else of all that are shown."""

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.analysis import parameters_of, parse_options
from widgets.common.dialogs import FormDialog


def _average_again(workstation: Workstation) -> None:
    from core.acquisition.reaveraging import Reaveraging, has_both_polarities, with_all_sweeps, with_reaveraged
    from core.measure.propose import propose
    from widgets.common.parameter_form import ParameterForm

    study = workstation.open_study
    chosen = [trace for trace in workstation.chosen_traces if trace.included and trace.single_sweeps is not None]
    traces = chosen or [trace for trace in study.included_traces if trace.single_sweeps is not None]
    sources = [with_all_sweeps(study, trace) for trace in traces]
    most = max(len(source.single_sweeps) for source in sources if source.single_sweeps is not None)
    intro = f"From the kept sweeps, up to {most} a run, of {len(traces)} of the traces. The recordings stay."
    dialog, polarities = FormDialog("Average again", "Average", intro), all(map(has_both_polarities, sources))
    offered = [item for item in parameters_of(Reaveraging) if item.name != "polarity" or polarities]
    last = {} if traces[0] is sources[0] or not traces[0].derivation else traces[0].derivation.parameters
    texts = {name: str(value).removesuffix(".0") for name, value in last.items()}
    form = ParameterForm(offered, {"weighting": study.protocol.sweep.weighting} | texts)
    dialog.body.addWidget(form)

    def average() -> None:
        options = parse_options(Reaveraging, form.texts(), lambda *_: None)
        workstation.finish_dialog(
            dialog,
            "Averaging",
            lambda progress: propose(with_reaveraged(study, traces, options, progress)),
            lambda done: workstation.edit(done, "Average again"),
        )

    dialog.work, dialog.closes_itself = average, False
    workstation.show_dialog(dialog)


COMMANDS = (
    Command(
        "average-again",
        "Average again…",
        "Traces",
        40,
        _average_again,
        "draft",
        hint="Other weighting, rejection or sweeps, for runs whose single sweeps were kept",
        enabled=lambda workstation: any(t.single_sweeps is not None for t in workstation.open_study.included_traces),
    ),
)
