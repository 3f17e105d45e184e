"""Electrode impedances. A high one does not stop a test, but the report says so."""

from dataclasses import replace

from core.caution import IMPEDANCE, Caution
from core.study import Study
from core.trace import Side

LIMIT_KOHM = 5.0  # ACNS guideline 9D.


def with_impedances(study: Study, side: Side | None, readings_kohm: dict[str, float]) -> Study:
    conditions = study.conditions_of(side)
    readings_kohm = conditions.impedances_kohm | readings_kohm
    study = study.with_conditions(replace(conditions, impedances_kohm=readings_kohm))
    study = study.without_cautions(IMPEDANCE, side or "")
    if high := ", ".join(f"{name} ({kohm:g})" for name, kohm in readings_kohm.items() if kohm > LIMIT_KOHM):
        opening = f"{side.capitalize()} impedance" if side else "Impedance"
        return study.with_cautions(Caution(f"{opening} above {LIMIT_KOHM:g} kΩ at {high}.", IMPEDANCE, str(side or "")))
    return study
