"""Choosing what the simulated patient has."""

import zlib
from dataclasses import dataclass, replace
from datetime import date

from PySide6.QtCore import QSettings

from app.window.features.sources.choices import Choice, SourceContext, remember, remembered
from core.acquisition.source import Source
from core.simulation import Condition, SimulatedPatient, SimulatedSource
from core.trace import Side
from widgets.common.controls import NumberEdit, choice
from widgets.common.dialogs import FormDialog


@dataclass(frozen=True, kw_only=True)
class _Settings:
    condition: Condition = Condition.NORMAL
    side: Side = Side.RIGHT
    temperature_c: float = 33.0
    noise: float = 1.0
    drives_stimulator: bool = True
    real_time: bool = True


class SimulatedChoice(Choice):
    key, title = "simulated", SimulatedSource.name

    def __init__(self, context: SourceContext) -> None:
        super().__init__(context)
        self._settings = remembered(self.key, _Settings) or _Settings()
        study = context.workstation.study
        self._visit = len(study.traces) if study else 0  # A resumed study must not repeat its noise.

    def summary(self) -> str:
        settings = self._settings
        side = "" if settings.condition is Condition.NORMAL else f", mainly {settings.side}"
        parts = (
            f"{settings.condition.capitalize()}{side}",
            f"limbs at {settings.temperature_c:g} °C",
            "real time" if settings.real_time else "full speed",
            *(() if settings.drives_stimulator else ("stimulator set by hand",)),
        )
        return " · ".join(parts)

    def set_up(self) -> None:
        now = self._settings
        dialog = FormDialog(self.title, intro="For training. Height and age are taken from the patient's record.")
        condition = choice([(item.capitalize(), item) for item in Condition], "Condition", now.condition)
        side = choice([(item.capitalize(), item) for item in Side], "Side most affected", now.side)
        temperature = NumberEdit("Limb temperature (°C)", now.temperature_c, low=20, high=40)
        noise = choice([("Relaxed", 1.0), ("Tense", 2.0), ("Restless", 4.0)], "State", now.noise)
        driven = choice([("Driven by Dawson", True), ("Set by hand", False)], "Stimulator", now.drives_stimulator)
        speed = choice([("Real time", True), ("Full speed", False)], "Speed", now.real_time)
        for field in (condition, side, temperature, noise, driven, speed):
            dialog.add(field.accessibleName(), field)

        def keep() -> None:
            self._settings = _Settings(
                condition=Condition(condition.currentData()),
                side=Side(side.currentData()),
                temperature_c=temperature.value() or _Settings.temperature_c,
                noise=noise.currentData(),
                drives_stimulator=driven.currentData(),
                real_time=speed.currentData(),
            )
            remember(self.key, self._settings)
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog)

    def source(self) -> Source:
        settings = self._settings
        simulated = SimulatedPatient(
            condition=settings.condition,
            side=settings.side,
            temperature_c=settings.temperature_c,
            noise=settings.noise,
            mains_hz=60.0 if str(QSettings().value("mains_hz")) == "60" else 50.0,
        )
        if patient := self.context.patient:
            age_years = patient.age_years(date.today())
            simulated = replace(
                simulated,
                seed=zlib.crc32(patient.identifier.encode()),
                height_cm=patient.height_cm or simulated.height_cm,
                age_years=simulated.age_years if age_years is None else min(int(age_years), 130),
            )
        self._visit += 1
        return SimulatedSource(
            simulated, real_time=settings.real_time, drives_stimulator=settings.drives_stimulator, visit=self._visit
        )
