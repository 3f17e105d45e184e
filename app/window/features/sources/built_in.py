"""Setting up the computer's own checkerboard and sounds."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication

from app.devices.screen import Checkerboard, screen_named, viewing_of
from app.devices.sound import Earphones, sound_outputs
from app.window.features.sources.choices import SourceContext, remember, remembered
from core.acquisition.source import Pulse, Setup, SourceError
from core.acquisition.stimuli.checkerboard import SMALLEST_FIELD_DEG, USUAL_CHECK_DEG, Viewing
from core.acquisition.stimuli.sound import QUIETEST_DB
from core.acquisition.stimuli.source import Presenter
from core.errors import DawsonError
from core.protocol.recording import Step
from core.results import number_text
from core.trace import Side
from widgets.common.controls import Notice, NumberEdit, button, choice, label, row, tick_box, tooltip
from widgets.common.dialogs import FormDialog

_FIRST_LEVEL_DB = -90.0
_LOUDEST_THRESHOLD_DB = -20.0
_STEP_DB = 5.0
_FASTEST_SAMPLE_HZ = 10.0
_SLOWEST_SAMPLE_HZ = 1.5


class BuiltIn(ABC):
    title: str

    def __init__(self, context: SourceContext) -> None:
        self.context = context

    @abstractmethod
    def summary(self) -> str: ...

    @abstractmethod
    def set_up(self) -> None: ...

    @abstractmethod
    def presenter(self) -> Presenter: ...


@dataclass(frozen=True)
class _ScreenSettings:
    screen: str
    width_mm: float
    distance_mm: float


class _ScreenDialog(FormDialog):
    def __init__(self, check_deg: float, settings: _ScreenSettings | None) -> None:
        intro = "Measure the picture with a ruler: screens often report a wrong size. The photodiode goes bottom left."
        super().__init__("Built-in checkerboard", intro=intro)
        self._check_deg, screens = check_deg, QGuiApplication.screens()
        named = [
            (f"{s.name() or f'Screen {n}'} ({s.size().width()} × {s.size().height()})", s.name())
            for n, s in enumerate(screens, 1)
        ]
        self._screen = choice(named, "Patient's screen", settings.screen if settings else screens[-1].name())
        self._width = NumberEdit("Picture width (cm)", low=5, high=1000)
        self._distance = NumberEdit(
            "Viewing distance (cm)", settings.distance_mm / 10 if settings else 100, low=20, high=1000
        )
        self._outcome, self._caution = label(), Notice()
        for field in (self._screen, self._width, self._distance):
            self.add(field.accessibleName(), field)
        self.form.addRow("", self._outcome)
        self.body.addWidget(self._caution)
        self._screen.currentIndexChanged.connect(self._offer_width)
        for edit in (self._width, self._distance):
            edit.textChanged.connect(self._show_outcome)
        self._offer_width()
        if settings and settings.screen == self._screen.currentData():
            self._width.set_value(settings.width_mm / 10)

    def _offer_width(self) -> None:
        self._width.set_value(round(screen_named(self._screen.currentData()).physicalSize().width()) / 10)

    def chosen(self) -> tuple[_ScreenSettings, Viewing]:
        width_cm, distance_cm = self._width.value(), self._distance.value()
        if not width_cm or not distance_cm:
            raise DawsonError("Enter the picture's width and the viewing distance.")
        settings = _ScreenSettings(self._screen.currentData(), 10 * width_cm, 10 * distance_cm)
        viewing = viewing_of(screen_named(settings.screen), settings.width_mm, settings.distance_mm)
        viewing.check_px(self._check_deg)
        return settings, viewing

    def _show_outcome(self) -> None:
        try:
            viewing = self.chosen()[1]
        except DawsonError:
            self._outcome.clear()
            self._caution.say()
            return
        pixels = viewing.check_px(self._check_deg)
        check_mm = pixels * viewing.width_mm / viewing.width_px
        self._outcome.setText(
            f"Checks of {viewing.degrees(pixels):.2f}° ({check_mm:.1f} mm) in a field of {viewing.field_deg:.1f}°"
        )
        small = viewing.field_deg < SMALLEST_FIELD_DEG
        self._caution.say(f"The field is under {SMALLEST_FIELD_DEG:g}°. Seat the patient closer." if small else "")


class BuiltInCheckerboard(BuiltIn):
    title = "Show the checkerboard on this computer"

    def __init__(self, context: SourceContext) -> None:
        super().__init__(context)
        self._settings = remembered("checkerboard", _ScreenSettings)

    def summary(self) -> str:
        if (settings := self._settings) is None:
            return "Choose the screen and the viewing distance."
        return f"Screen {settings.screen}, {settings.width_mm / 10:g} cm wide, at {settings.distance_mm / 10:g} cm"

    def set_up(self) -> None:
        dialog = _ScreenDialog(self.context.protocol.stimulus.check_deg or USUAL_CHECK_DEG, self._settings)

        def keep() -> None:
            self._settings = dialog.chosen()[0]
            remember("checkerboard", self._settings)
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog)

    def presenter(self) -> Presenter:
        if (settings := self._settings) is None:
            raise SourceError("Choose the checkerboard's screen first, under “Set up stimuli”.")
        return Checkerboard(screen_named(settings.screen), settings.width_mm, settings.distance_mm)


@dataclass(frozen=True)
class _SoundSettings:
    output: str
    trigger_output: bool = False


class _SoundDialog(FormDialog):
    """Plays the protocol's own sound to one ear at a time, from far below hearing."""

    def __init__(
        self, context: SourceContext, settings: _SoundSettings | None, thresholds_db: dict[Side, float]
    ) -> None:
        intro = "Find the quietest level that each ear hears. Leave the computer's volume as it is from then on."
        super().__init__("Built-in sounds", intro=intro)
        self._protocol, self.thresholds_db = context.protocol, dict(thresholds_db)
        self._earphones: Earphones | None = None
        self._level_db = _FIRST_LEVEL_DB
        self.output = choice([(n, n) for n in sound_outputs()], "Sound output", settings and settings.output)
        self.trigger_output = tick_box(
            "Send a trigger pulse on the third output", bool(settings and settings.trigger_output)
        )
        self.trigger_output.setToolTip(tooltip("It is loud. Lead it to the amplifier, never to an earphone."))
        self._ear = choice([(side.capitalize(), side) for side in Side], "Ear")
        self._level, self._found = label(role="heading"), label()
        self._play = button("Play", self._toggle)
        self._heard = button("Just heard", self._keep_threshold, hint="Take this level as the ear's threshold")
        quieter, louder = (
            button("Quieter", lambda: self._step(-_STEP_DB)),
            button("Louder", lambda: self._step(_STEP_DB)),
        )
        self._while_playing = (quieter, louder, self._heard)
        self.add("Sound output", self.output)
        self.form.addRow("", self.trigger_output)
        self.add("Ear", self._ear)
        self.form.addRow(label("Level"), self._level)
        self.form.addRow("", row(self._play, quieter, louder, self._heard))
        self.form.addRow(label("Thresholds"), self._found)
        rate_hz = min(max(self._protocol.stimulus.rate_hz, _SLOWEST_SAMPLE_HZ), _FASTEST_SAMPLE_HZ)
        self._timer = QTimer(self, interval=round(1000 / rate_hz))
        self._timer.timeout.connect(self._sound)
        self.output.currentIndexChanged.connect(self._forget_thresholds)
        self._ear.currentIndexChanged.connect(self._stop)
        self._stop()

    def _toggle(self) -> None:
        if self._earphones:
            self._stop()
            return
        earphones = Earphones(self.output.currentText(), dict.fromkeys(Side, QUIETEST_DB))
        unmasked = Step(stimulus=replace(self._protocol.stimulus, masking_db=None))
        try:
            earphones.open(Setup(protocol=self._protocol, step=unmasked, side=Side(self._ear.currentData())))
        except DawsonError as error:
            self.show_error(error)
            return
        self._earphones = earphones
        self._timer.start()
        self._show_state()

    def _sound(self) -> None:
        try:
            if self._earphones:
                self._earphones.given()
                classes = self._protocol.stimulus.classes
                commonest = max(classes, key=lambda item: item.probability).name if classes else ""
                pulse = Pulse(at_s=0, level=self._level_db - QUIETEST_DB, label=commonest)
                self._earphones.schedule(time.monotonic(), pulse)
        except DawsonError as error:
            self._stop()
            self.show_error(error)

    def _stop(self) -> None:
        self._timer.stop()
        if self._earphones:
            self._earphones.close()
        self._earphones, self._level_db = None, _FIRST_LEVEL_DB
        self._show_state()

    def _step(self, change_db: float) -> None:
        self._level_db = min(max(self._level_db + change_db, QUIETEST_DB), _LOUDEST_THRESHOLD_DB)
        self._show_state()

    def _keep_threshold(self) -> None:
        ear = Side(self._ear.currentData())
        self.thresholds_db[ear] = self._level_db
        self._stop()
        if ear.opposite not in self.thresholds_db:
            self._ear.setCurrentIndex(1 - self._ear.currentIndex())

    def _forget_thresholds(self) -> None:
        self.thresholds_db.clear()
        self._stop()

    def _show_state(self) -> None:
        self._play.setText("Stop" if self._earphones else "Play")
        for control in self._while_playing:
            control.setEnabled(self._earphones is not None)
        self._level.setText(f"{-self._level_db:g} dB below full scale")
        self._found.setText(_thresholds_text(self.thresholds_db))

    def done(self, result: int) -> None:
        self._stop()
        super().done(result)


def _thresholds_text(thresholds_db: dict[Side, float]) -> str:
    found = (f"{s} {number_text(thresholds_db[s], 0)} dB" if s in thresholds_db else f"{s} not yet found" for s in Side)
    return ", ".join(found)


class BuiltInSounds(BuiltIn):
    """Thresholds belong to one patient and one setting of the volume, so they last for one examination."""

    title = "Play the sounds from this computer"

    def __init__(self, context: SourceContext) -> None:
        super().__init__(context)
        self._settings = remembered("sound", _SoundSettings)
        self._thresholds_db: dict[Side, float] = context.held.setdefault(f"thresholds/{context.protocol.name}", {})

    def summary(self) -> str:
        if not (self._settings and self._thresholds_db):
            return "Choose the output and find the hearing thresholds."
        return f"{self._settings.output} · thresholds: {_thresholds_text(self._thresholds_db)}"

    def set_up(self) -> None:
        if not sound_outputs():
            raise SourceError("This computer has no stereo sound output. Connect one and restart Dawson.")
        dialog = _SoundDialog(self.context, self._settings, self._thresholds_db)

        def keep() -> None:
            if not dialog.thresholds_db:
                raise DawsonError("Press “Play”, go louder until the patient hears it, then press “Just heard”.")
            self._settings = _SoundSettings(dialog.output.currentText(), dialog.trigger_output.isChecked())
            self._thresholds_db.clear()
            self._thresholds_db.update(dialog.thresholds_db)
            remember("sound", self._settings)
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog)

    def presenter(self) -> Presenter:
        if not (self._settings and self._thresholds_db):
            raise SourceError("Find the hearing thresholds first, under “Set up stimuli”.")
        return Earphones(self._settings.output, self._thresholds_db, trigger_output=self._settings.trigger_output)


def built_in_for(context: SourceContext) -> BuiltIn | None:
    kind = context.protocol.stimulus.kind
    if kind == "checkerboard":
        return BuiltInCheckerboard(context)
    return BuiltInSounds(context) if kind in ("click", "tone", "oddball") else None
