"""Placing the electrodes and checking their impedance."""

from collections.abc import Callable

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QScrollArea, QWidget

from app.window.features.recording.wizard import Wizard, WizardStep
from app.window.shell.workstation import Workstation
from core.acquisition.collector import channels_of
from core.acquisition.impedance import LIMIT_KOHM, with_impedances
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.study import Study
from widgets.common.controls import SPACE, NumberEdit, button, column, label, panel, row
from widgets.common.dialogs import FormDialog
from widgets.examination.anatomy import Electrode, electrodes_of
from widgets.examination.diagram import ElectrodeDiagram, ElectrodeLegend

_LEGEND_WIDTH = 340
_TOWARD_THE_CORD = ("sep", "four-site", "f-wave", "recruitment", "array")  # The cathode is then the proximal pole.


def _electrodes(setup: Setup) -> list[Electrode]:
    return electrodes_of(setup.protocol, setup.step, channels_of(setup), setup.side)


def diagram_of(setup: Setup) -> ElectrodeDiagram:
    distal = setup.protocol.modality not in _TOWARD_THE_CORD
    return ElectrodeDiagram(
        _electrodes(setup), setup.side, setup.step.nerve or setup.protocol.nerve, cathode_distal=distal
    )


def placement_of(setup: Setup) -> QWidget:
    """The diagram with its legend."""
    legend = QScrollArea(widgetResizable=True)
    legend.setWidget(ElectrodeLegend(_electrodes(setup)))
    legend.setFixedWidth(_LEGEND_WIDTH)
    legend.setAccessibleName("Electrodes")
    layout = row(diagram_of(setup), legend)
    layout.setSpacing(2 * SPACE)
    return panel(layout)


class ElectrodeStep(WizardStep):
    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard)
        self.instruction = f"Clean the skin and place the electrodes. {setup.step.instruction}".strip()
        self.setLayout(column(placement_of(setup)))


def impedance_dialog(
    workstation: Workstation, session: RecordingSession, setup: Setup, keep: Callable[[Study], object]
) -> FormDialog:
    """For a routine test, in which impedances are looked at when they are needed."""
    form = ImpedanceForm(workstation, session, setup)
    dialog = FormDialog("Impedance", "Keep", form.instruction)
    dialog.body.addWidget(form)
    dialog.work = lambda: keep(form.applied_to(workstation.open_study))
    form.failed.connect(dialog.show_error)
    dialog.resize(820, 460)
    QTimer.singleShot(0, form, form.measure)
    return dialog


class ImpedanceStep(WizardStep):
    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard)
        self.form = ImpedanceForm(wizard.workstation, wizard.session, setup)
        self.instruction = self.form.instruction
        self.form.failed.connect(lambda error: wizard.caution.say(str(error)))
        self.setLayout(column(self.form))

    def enter(self) -> None:
        self.form.measure()

    def commit(self, study: Study) -> Study:
        return self.form.applied_to(study)


class ImpedanceForm(QWidget):
    """A high impedance does not stop the test, but the report says so."""

    failed = Signal(object)

    def __init__(self, workstation: Workstation, session: RecordingSession, setup: Setup) -> None:
        super().__init__()
        self.workstation, self._session = workstation, session
        self._setup, self._measures = setup, session.capabilities(setup).measures_impedance
        how = "" if self._measures else "Read each electrode's impedance on your amplifier and enter it. "
        self.instruction = (
            f"{how}Each should be {LIMIT_KOHM:g} kΩ or less; otherwise clean the skin and apply it again."
        )
        self.fields: dict[str, tuple[NumberEdit, QLabel]] = {}
        self._grid = QGridLayout()
        self._grid.setSpacing(SPACE)
        self._grid.setColumnMinimumWidth(2, 110)
        for place, title in enumerate(("Electrode", "kΩ", "Result")):
            self._grid.addWidget(label(title, "heading"), 0, place)
        known = workstation.open_study.conditions_of(setup.side).impedances_kohm
        names = [electrode.name for electrode in _electrodes(setup) if electrode.role in ("Active", "Reference")]
        if not self._measures:
            self._show({name: known.get(name) for name in (*(names or ("Active", "Reference")), "Ground")})
        again = [row(button("Measure again", self.measure), None)] if self._measures else []
        readings = panel(column(self._grid, *again, None))
        readings.setFixedWidth(_LEGEND_WIDTH)
        layout = row(diagram_of(setup), readings)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
        if self.fields:
            self.setFocusProxy(next(iter(self.fields.values()))[0])

    def measure(self) -> None:
        if self._measures:
            source = self._session.source
            self.workstation.run_task(
                "Measuring impedances",
                lambda _: dict(source.impedances_kohm(self._setup)),
                self._show,
                self.failed.emit,
            )

    def _show(self, readings: "dict[str, float] | dict[str, float | None]") -> None:
        for name, kohm in readings.items():
            if name not in self.fields:
                field, verdict = self.fields[name] = NumberEdit(f"Impedance of {name}", low=0, high=100_000), label()
                field.setReadOnly(self._measures)
                field.textChanged.connect(self._judge)
                for place, part in enumerate((label(name), field, verdict)):
                    self._grid.addWidget(part, len(self.fields), place)
            self.fields[name][0].set_value(kohm and round(kohm, 1))

    def _judge(self) -> None:
        for field, verdict in self.fields.values():
            kohm = field.valid_value()
            verdict.setText("" if kohm is None else "✓ Good" if kohm <= LIMIT_KOHM else "▲ Too high")
            field.setProperty("invalid", kohm is not None and kohm > LIMIT_KOHM)
            field.style().polish(field)

    def applied_to(self, study: Study) -> Study:
        readings = {name: kohm for name, (field, _) in self.fields.items() if (kohm := field.value()) is not None}
        if not readings or len(readings) < len(self.fields):
            raise DawsonError("Every electrode needs its impedance.")
        return with_impedances(study, self._setup.side, readings)
