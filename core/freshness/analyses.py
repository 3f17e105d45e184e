"""What a stored analysis rests on, and whether that has changed."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

from core.patient import Patient
from core.review import DOUBTFUL_BELOW
from core.study import SideConditions, StoredAnalysis, Study
from core.trace import Presentation, ResponseKey

_PATIENT_FIELDS = frozenset(field.name for field in fields(Patient))
_CLINICAL_FIELDS = ("birth_date", "sex", "height_cm", "weight_kg")
_WORDS = {"birth_date": "age", "height_cm": "height", "weight_kg": "weight"}


def _text(item: object) -> str:
    """The same before and after storing, which turns a level of 70 into 70.0."""
    return json.dumps(json.loads(json.dumps(item, default=float), parse_int=float), sort_keys=True)


def _key(key: ResponseKey) -> dict[str, object]:
    parts = {"side": key.side, "site": key.site, "channel": key.channel, "level": key.level, "sequence": key.sequence}
    usual = vars(Presentation())
    return parts | {name: value for name, value in vars(key.presentation).items() if value != usual[name]}


def _conditions(conditions: SideConditions) -> dict[str, object]:
    return {
        "side": conditions.side,
        "distances_mm": conditions.distances_mm,
        "temperature_c": conditions.temperature_c,
        "threshold": conditions.threshold,
        "threshold_unit": conditions.threshold_unit,
        "impedances_kohm": conditions.impedances_kohm,
    }


def input_digest(study: Study) -> str:
    """Changes whenever something in the study that an analysis may have read does.

    Digests are stored, so every part is spelled out here. A new one may count only where it is not its default.
    """
    markers = [(_key(m.response), m.name, m.latency_ms and round(m.latency_ms, 6)) for m in study.markers]
    verdicts = [(_key(verdict.response), verdict.status) for verdict in study.verdicts]
    inputs = (
        [(trace.id, _key(trace.key), trace.start_ms) for trace in study.included_traces],
        [_conditions(conditions) for conditions in study.conditions],
        study.earphone_delay_ms,
        [dataset.side if dataset.included else "out" for dataset in study.datasets],
    )
    text = f"{_text(inputs)}{sorted(map(_text, markers))}{sorted(map(_text, verdicts))}"
    unsure = [(_key(m.response), m.name) for m in study.markers if not m.by_person and m.confidence < DOUBTFUL_BELOW]
    doubts = f"{sorted(map(_text, unsure))}{sorted((doubt.code, doubt.subject) for doubt in study.settled)}"
    return f"{_hashed(text)}+{_hashed(doubts)}"


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def has_changed(study: Study, digest: str) -> bool:
    """A digest of format 1 lacks the part on doubts, and is compared without it."""
    return bool(digest) and not input_digest(study).startswith(digest)


def watched(patient: Patient, read: set[str]) -> Patient:
    """The patient, noting in `read` each field that is asked for, so that no analysis need declare them."""

    class Watched(Patient):
        def __getattribute__(self, name: str) -> Any:
            if name in _PATIENT_FIELDS:
                read.add(name)
            return super().__getattribute__(name)

    return Watched(**vars(patient))


def patient_facts(study: Study, patient: Patient, names: Iterable[str]) -> dict[str, str]:
    """The age stands for the birth date, so a corrected date of the study counts too."""
    values = vars(patient) | {"birth_date": patient.age_years(study.recorded_at.date())}
    return {name: f"{value:g}" if isinstance(value := values[name], int | float) else str(value) for name in names}


def with_unknown_facts_of(study: Study, patient: Patient) -> Study:
    """For analyses of a release that did not note what they read."""
    facts = patient_facts(study, patient, _CLINICAL_FIELDS)
    analyses = (replace(a, patient_facts=facts) if a.patient_facts is None else a for a in study.analyses)
    return replace(study, analyses=tuple(analyses))


def outdated_because(study: Study, analysis: StoredAnalysis, patient: Patient | None) -> str:
    """Empty while it is up to date. What was signed stays as it was, whatever becomes of the patient's record."""
    if has_changed(study, analysis.input_digest):
        return "The study has changed"
    if patient and analysis.patient_facts and not study.locked:
        present = patient_facts(study, patient, analysis.patient_facts)
        if changed := [name for name, fact in analysis.patient_facts.items() if present[name] != fact]:
            words = " and ".join(_WORDS.get(name, name.replace("_", " ")) for name in changed)
            return f"The patient's {words} {'has' if len(changed) == 1 else 'have'} changed"
    return ""


def is_outdated(study: Study, analysis: StoredAnalysis, patient: Patient | None = None) -> bool:
    return bool(outdated_because(study, analysis, patient))


def outdated_caution(study: Study, analysis: StoredAnalysis, patient: Patient | None) -> str:
    reason = outdated_because(study, analysis, patient)
    return reason and f"{reason} since this analysis was run; run it again."
