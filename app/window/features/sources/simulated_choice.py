"""Choosing what the simulated patient has."""

import zlib
from dataclasses import dataclass, replace
from datetime import date

from PySide6.QtCore import QSettings

from app.window.features.sources.choices import Choice, SourceContext, remember, remembered
from core.acquisition.source import Source
from core.anatomy.places import places_in
from core.simulation import Condition, SimulatedPatient, SimulatedSource, Variant
from core.simulation.patient import CARPAL_TUNNEL
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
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
    place: str = "ulnar-elbow"
    severity: float = 1.0
    variant: Variant | None = None


_SEVERITIES = {"Slight": 0.3, "Mild": 0.6, "Plain": 1.0, "Severe": 1.8}
_VARIANTS = {
    None: "Usual",
    Variant.MARTIN_GRUBER: "Martin-Gruber anastomosis",
    Variant.MARINACCI: "Marinacci anastomosis",
    Variant.RICHE_CANNIEU: "Riche-Cannieu anastomosis",
    Variant.ACCESSORY_FIBULAR: "Accessory deep fibular nerve",
}


def _title(words: str) -> str:
    return words[0].upper() + words[1:]


def _ailments() -> list[tuple[str, str]]:
    """The conditions, and then each place of a focal lesion by its code."""
    places = (place for place in places_in(shipped_anatomy()).values() if place.code != CARPAL_TUNNEL)
    conditions = [(_title(each), each.value) for each in Condition if each is not Condition.FOCAL_LESION]
    return [*conditions, *((_title(place.name), place.code) for place in places)]


class SimulatedChoice(Choice):
    key, title = "simulated", SimulatedSource.name

    def __init__(self, context: SourceContext) -> None:
        super().__init__(context)
        kept = remembered(self.key, _Settings)
        self._settings = kept if kept and kept.place in places_in(shipped_anatomy()) else _Settings()
        study = context.workstation.study
        self._visit = len(study.traces) if study else 0  # A resumed study must not repeat its noise.

    def summary(self) -> str:
        settings = self._settings
        side = "" if settings.condition.is_symmetric else f", mainly {settings.side}"
        ailment = f"{_title(settings.condition)}{side}"
        if settings.condition is Condition.FOCAL_LESION:
            ailment = f"Lesion of the {settings.side} {places_in(shipped_anatomy())[settings.place].name}"
        parts = (
            ailment,
            *([_VARIANTS[settings.variant]] if settings.variant else []),
            f"limbs at {settings.temperature_c:g} °C",
            "real time" if settings.real_time else "full speed",
            *(() if settings.drives_stimulator else ("stimulator set by hand",)),
        )
        return " · ".join(parts)

    def set_up(self) -> None:
        now = self._settings
        dialog = FormDialog(self.title, intro="For training. Height and age are taken from the patient's record.")
        is_focal = now.condition is Condition.FOCAL_LESION
        condition = choice(_ailments(), "Condition", now.place if is_focal else now.condition.value)
        condition.setMaxVisibleItems(24)
        severity = choice(list(_SEVERITIES.items()), "Severity", now.severity)
        variant = choice([(text, each or "") for each, text in _VARIANTS.items()], "Innervation", now.variant or "")
        side = choice([(item.capitalize(), item) for item in Side], "Side most affected", now.side)
        temperature = NumberEdit("Limb temperature (°C)", now.temperature_c, low=20, high=40)
        noise = choice([("Relaxed", 1.0), ("Tense", 2.0), ("Restless", 4.0)], "State", now.noise)
        driven = choice([("Driven by Dawson", True), ("Set by hand", False)], "Stimulator", now.drives_stimulator)
        speed = choice([("Real time", True), ("Full speed", False)], "Speed", now.real_time)
        for field in (condition, side, severity, variant, temperature, noise, driven, speed):
            dialog.add(field.accessibleName(), field)

        def keep() -> None:
            is_place = condition.currentData() in places_in(shipped_anatomy())
            self._settings = _Settings(
                condition=Condition.FOCAL_LESION if is_place else Condition(condition.currentData()),
                place=condition.currentData() if is_place else now.place,
                severity=severity.currentData(),
                variant=Variant(variant.currentData()) if variant.currentData() else None,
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
            place=settings.place,
            severity=settings.severity,
            variant=settings.variant,
            anatomy=shipped_anatomy(),
            side=settings.side,
            temperature_c=settings.temperature_c,
            noise=settings.noise,
            mains_hz=60.0 if str(QSettings().value("mains_hz")) == "60" else 50.0,
        )
        if patient := self.context.patient:
            age_years = patient.age_years(date.today())
            if age_years is not None and age_years >= 2:  # An infant's months matter.
                age_years = min(int(age_years), 130)
            simulated = replace(
                simulated,
                seed=zlib.crc32(patient.identifier.encode()),
                height_cm=patient.height_cm or simulated.height_cm,
                age_years=simulated.age_years if age_years is None else age_years,
            )
        self._visit += 1
        return SimulatedSource(
            simulated, real_time=settings.real_time, drives_stimulator=settings.drives_stimulator, visit=self._visit
        )
