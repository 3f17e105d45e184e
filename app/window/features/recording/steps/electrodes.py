"""Placing the electrodes and checking their impedance."""

from PySide6.QtWidgets import QGridLayout, QLabel, QScrollArea

from app.window.features.recording.frame.wizard import Wizard, WizardStep
from core.acquisition.collector import channels_of
from core.acquisition.impedance import LIMIT_KOHM, with_impedances
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.study import Study
from widgets.common.controls import SPACE, NumberEdit, button, column, label, panel, row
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


class ElectrodeStep(WizardStep):
    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard)
        self.instruction = f"Clean the skin and place the electrodes. {setup.step.instruction}".strip()
        self.diagram, legend = diagram_of(setup), QScrollArea(widgetResizable=True)
        legend.setWidget(ElectrodeLegend(_electrodes(setup)))
        legend.setFixedWidth(_LEGEND_WIDTH)
        legend.setAccessibleName("Electrodes")
        layout = row(self.diagram, legend)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)


class ImpedanceStep(WizardStep):
    """A high impedance does not stop the test, but the report says so."""

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard)
        self._setup, self._measures = setup, wizard.bench.capabilities(setup).measures_impedance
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
        known = wizard.study.conditions_of(setup.side).impedances_kohm
        names = [electrode.name for electrode in _electrodes(setup) if electrode.role in ("Active", "Reference")]
        if not self._measures:
            self._show({name: known.get(name) for name in (*(names or ("Active", "Reference")), "Ground")})
        again = [row(button("Measure again", self.enter), None)] if self._measures else []
        readings = panel(column(self._grid, *again, None))
        readings.setFixedWidth(_LEGEND_WIDTH)
        layout = row(diagram_of(setup), readings)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
        if self.fields:
            self.setFocusProxy(next(iter(self.fields.values()))[0])

    def enter(self) -> None:
        if self._measures:
            source = self.wizard.bench.source
            self.workstation.run_task(
                "Measuring impedances",
                lambda _: dict(source.impedances_kohm(self._setup)),
                self._show,
                lambda error: self.wizard.caution.say(str(error)),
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

    def commit(self, study: Study) -> Study:
        readings = {name: kohm for name, (field, _) in self.fields.items() if (kohm := field.value()) is not None}
        if not readings or len(readings) < len(self.fields):
            raise DawsonError("Every electrode needs its impedance. If it cannot be measured, skip the step.")
        return with_impedances(study, self._setup.side, readings)
