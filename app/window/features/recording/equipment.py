"""The source of an examination, which is chosen once and then connected for each test."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QLocale, QObject, QSettings
from PySide6.QtWidgets import QFormLayout, QWidget

from app.window.features.sources.chooser import SourceChooser
from app.window.features.sources.simulated_choice import SimulatedChoice
from app.window.shell.workstation import Workstation
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup, Source
from core.errors import DawsonError
from core.measure import EARPHONE_DELAYS_MS
from core.patient import Patient
from core.protocol import Protocol
from core.protocol.recording import SOUND_KINDS, Step
from core.trace import Side
from widgets.common.controls import SPACE, NumberEdit, choice, label, row, tick_box
from widgets.common.dialogs import FormDialog

_AT_60_HZ = {"US", "CA", "MX", "BR", "CO", "VE", "PE", "EC", "KR", "TW", "PH", "SA"}  # A first guess only.


class SetUpNeededError(DawsonError):
    """The source cannot be connected as it is set up."""


def mains_hz() -> float:
    usual = "60" if QLocale().name()[-2:] in _AT_60_HZ else "50"
    return 60.0 if str(QSettings().value("mains_hz", usual)) == "60" else 50.0


def earphone_delay_ms() -> float:
    try:
        return float(str(QSettings().value("earphone_delay_ms", 0)))
    except ValueError:
        return 0.0


def stimulus_delay_ms(kind: str, *, simulated: bool) -> float:
    """From the trigger to the sound or the picture. The simulated patient's screen has no delay."""
    if kind == "checkerboard" and not simulated:
        try:
            return float(str(QSettings().value("display_delay_ms", 0)))
        except ValueError:
            return 0.0
    return earphone_delay_ms() if kind in SOUND_KINDS else 0.0


class EquipmentForm(QWidget):
    def __init__(self, equipment: "Equipment", protocol: Protocol, patient: Patient, *, is_new: bool = False) -> None:
        """`is_new` is for an examination that has not begun, which takes over nothing of the open one."""
        super().__init__()
        self._held = {} if is_new else equipment.held
        self._equipment, self._patient = equipment, patient
        self.chooser = SourceChooser(equipment.workstation, protocol, patient, equipment.key, self._held)
        self.mains = choice([("50 Hz", "50"), ("60 Hz", "60")], "Mains", f"{mains_hz():g}")
        self.delay = NumberEdit("Earphone delay", earphone_delay_ms() or None, low=0, high=EARPHONE_DELAYS_MS[1])
        self.delay.setPlaceholderText("inserts 0.9")
        self.training = tick_box(
            "This is a training run: file simulated traces under this real patient",
            equipment.is_training and not is_new,
        )
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(SPACE)
        self._holder = row(self.chooser)
        form.addRow(label("Signal source"), self._holder)
        form.addRow(label(), self.training)
        form.addRow(label("Mains"), row(self.mains, label("Earphone delay (ms)"), self.delay))
        self.chooser.changed.connect(self._offer_training)
        self._offer_training()

    def show_protocol(self, protocol: Protocol) -> None:
        old, key = self.chooser, self.chooser.kinds.currentData()
        self.chooser = SourceChooser(self._equipment.workstation, protocol, self._patient, key, self._held)
        self.chooser.changed.connect(self._offer_training)
        self._holder.replaceWidget(old, self.chooser)
        old.hide()
        old.deleteLater()

    def check(self) -> None:
        self.delay.value()

    def _offer_training(self) -> None:
        self.training.setVisible(
            self.chooser.kinds.currentData() == SimulatedChoice.key and not self._patient.simulated
        )

    def apply(self, examination_uid: str) -> None:
        settings = QSettings()
        settings.setValue("earphone_delay_ms", self.delay.value() or 0.0)
        settings.setValue("mains_hz", self.mains.currentData())
        self._equipment.choose(examination_uid, self.chooser.kinds.currentData(), is_training=self.training.isChecked())
        self._equipment.held = self._held


class Equipment(QObject):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__(workstation)
        self.workstation, self.session = workstation, RecordingSession()
        self.key, self.is_training = "", False
        self._examination_uid = ""
        self.held: dict[str, Any] = {}  # See `SourceContext`.
        self._protocol: Protocol | None = None
        self._chooser: SourceChooser | None = None  # It owns the window or the sound output of built-in stimuli.
        self._given: Source | None = None

    @property
    def is_chosen(self) -> bool:
        return bool(self._examination_uid)

    def choose(self, examination_uid: str, key: str, *, is_training: bool) -> None:
        self.disconnect_source()
        self._examination_uid, self.key, self.is_training, self._given = examination_uid, key, is_training, None

    def use(self, source: Source) -> None:
        """Record the open examination from a source that was made elsewhere."""
        self.choose(self.workstation.open_visit.examination.uid, self.key, is_training=self.is_training)
        self._given = source

    def forget_unless_open(self) -> None:
        """The next examination is asked afresh, and a training run never carries over to another patient."""
        visit = self.workstation.visit
        if visit is None or visit.examination.uid != self._examination_uid:
            self.choose("", "", is_training=False)
            self.held = {}

    def disconnect_source(self) -> None:
        self.session.disconnect()
        self._protocol = None

    def _made_for(self, protocol: Protocol) -> Source:
        self._chooser = SourceChooser(self.workstation, protocol, self.workstation.patient, self.key, self.held)
        return self._chooser.source()

    def connect_for(self, protocol: Protocol, side: Side | None) -> RecordingSession:
        if self.session.is_connected and protocol == self._protocol:
            return self.session
        visit = self.workstation.open_visit
        if visit.examination.uid != self._examination_uid:
            raise SetUpNeededError("Choose the signal source for this examination.")
        level = self.session.level
        self.disconnect_source()
        try:
            source = self._given or self._made_for(protocol)
            simulated = source.capabilities(
                Setup(protocol=protocol, step=next(iter(protocol.steps), Step()), side=side)
            ).simulated
        except DawsonError as error:
            raise SetUpNeededError(str(error)) from error
        if simulated and not (visit.patient.simulated or self.is_training):
            raise SetUpNeededError(
                f"The source is a simulation, but {visit.patient.name} is a real patient. "
                "Choose another source, or tick “This is a training run”."
            )
        self.session.connect(source, simulated=simulated)
        self.session.mains_hz, self.session.level, self._protocol = mains_hz(), level, protocol
        return self.session

    def ask(
        self, protocol: Protocol, side: Side | None, then: Callable[[], object], reason: DawsonError | None = None
    ) -> None:
        visit = self.workstation.open_visit
        dialog, form = FormDialog("Set-up", "Connect"), EquipmentForm(self, protocol, visit.patient)

        def connect() -> None:
            form.apply(visit.examination.uid)
            try:
                self.connect_for(protocol, side)
            except SetUpNeededError:
                form.training.setVisible(not visit.patient.simulated)
                raise
            then()

        dialog.body.addWidget(form)
        dialog.setMinimumWidth(640)
        dialog.work = connect
        dialog.show_error(reason if self._examination_uid else None)
        self.workstation.show_dialog(dialog)


def equipment_of(workstation: Workstation) -> Equipment:
    return workstation.findChild(Equipment) or Equipment(workstation)
