"""Words about patients and studies that the window and the report share."""

from collections.abc import Callable, Iterable
from datetime import date

from core.patient import Patient
from core.processing.operations import band_text, processing_text
from core.protocol.recording import LIGHT_KINDS, SHOCK_KINDS
from core.response import responses_of
from core.results import date_text
from core.study import Study
from core.trace import OTHER_MUSCLE, STIMULUS_FORM, Trace

NOT_A_DEVICE = "Dawson is not a certified medical device. It flags values; a physician diagnoses."
SIMULATED = "Simulated data: not a real patient"


def patient_facts(patient: Patient, on: date) -> list[str]:
    facts = [
        f"ID {patient.identifier}",
        patient.sex.capitalize() if patient.sex else "",
        f"born {date_text(patient.birth_date)} ({patient.age_text(on) or 'after this study'})"
        if patient.birth_date
        else "",
        f"{patient.height_cm:g} cm" if patient.height_cm else "",
        f"{patient.weight_kg:g} kg" if patient.weight_kg else "",
    ]
    return [fact for fact in facts if fact]


def _span(values: Iterable[float | None], unit: str) -> str:
    known = sorted({value for value in values if value is not None})
    if not known:
        return ""
    return f"{known[0]:g}{unit}" if len(known) == 1 else f"{known[0]:g}–{known[-1]:g}{unit}"


def _listed(texts: Iterable[str], separator: str = ", ", most: int = 6) -> str:
    distinct = [text for text in dict.fromkeys(texts) if text]
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return separator.join(distinct[:most]) + more


def _by_side(traces: Iterable[Trace], describe: Callable[[list[Trace]], str]) -> str:
    sides: dict[str, list[Trace]] = {}
    for trace in traces:
        sides.setdefault(trace.side or "side not stated", []).append(trace)
    texts = {side: describe(own) for side, own in sorted(sides.items())}
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return "; ".join(f"{side}: {text}" for side, text in texts.items() if text)


def _level_unit(trace: Trace) -> str:
    return "dB (kind not stated)" if trace.level_unit == "dB" else trace.level_unit


def _stimulus(traces: list[Trace]) -> str:
    units = dict.fromkeys(map(_level_unit, traces))
    settings = [trace.acquisition for trace in traces]
    parts = [
        _listed(s.stimulus for s in settings),
        _listed(s.polarity for s in settings),
        _span((s.pulse_ms for s in settings), " ms"),
        _listed(_span((t.level for t in traces if _level_unit(t) == unit), f" {unit}".rstrip()) for unit in units),
        _span((s.stimulus_rate_hz and round(s.stimulus_rate_hz, 2) for s in settings), "/s"),
        _listed((s.details.get(STIMULUS_FORM, "") for s in settings), " / ", most=8),
    ]
    return _listed(parts)


def _recording(traces: list[Trace]) -> str:
    settings = [trace.acquisition for trace in traces]
    parts = [
        _listed(trace.channel for trace in traces),
        _listed(band_text(s.low_cut_hz, s.high_cut_hz) for s in settings),
        "mains notch on" if any(s.notch for s in settings) else "",
        _span((float(f"{trace.rate_hz:.5g}") for trace in traces), " samples/s"),
    ]
    return _listed(parts, "; ")


def _conditions(study: Study) -> list[tuple[str, str]]:
    described = {step.site: step.distance_label for step in study.protocol.steps}
    rows = []
    for side in study.conditions:
        distances_mm = {} if study.protocol.modality in ("motor", "sensory") else side.distances_mm  # Else tabulated.
        parts = [f"{described.get(site) or site} {mm:g} mm".strip() for site, mm in distances_mm.items()]
        if side.threshold is not None:
            kind = "stimulus" if study.protocol.stimulus.kind in SHOCK_KINDS else "behavioural"
            parts.append(f"{kind} threshold {side.threshold:g} {side.threshold_unit}".strip())
        if side.acuity or side.correction:
            parts += [f"acuity {side.acuity or 'not stated'}", f"correction {side.correction or 'not stated'}"]
        parts += [f"impedances ≤ {max(side.impedances_kohm.values()):.2g} kΩ"] if side.impedances_kohm else []
        rows.append((side.side.capitalize() if side.side else "Conditions", "; ".join(parts)))
    return rows


def technique(study: Study) -> list[tuple[str, str]]:
    """What was done, from the traces themselves; nothing is filled in from the protocol's intentions."""
    responses = responses_of(study)
    traces = [trace for response in responses for trace in response.replicates]

    def averaging(own: list[Trace]) -> str:
        runs = [len(r.replicates) for r in responses if r.key.side == own[0].side]
        sweeps = _span((trace.acquisition.sweeps for trace in own), "")
        if sweeps == "1" or not sweeps:
            return "single sweeps" if sweeps else ""
        rejected = _span((trace.acquisition.rejected for trace in own), " rejected")
        return _listed([f"{_span(runs, '')} × {sweeps} sweeps", rejected])

    delay_name = "Display delay" if study.protocol.stimulus.kind in LIGHT_KINDS else "Earphone delay"
    rows = [
        ("Stimulus", _by_side(traces, _stimulus)),
        ("Recording", _by_side(traces, _recording)),
        ("Averaging", "" if study.protocol.modality == "emg" else _by_side(traces, averaging)),
        ("Nerve", _nerve(study)),
        ("Processing", _by_side(traces, lambda own: _listed((processing_text(study, t) for t in own), "; "))),
        ("Grey traces", f"study of {date_text(study.comparison.recorded_at)}" if study.comparison else ""),
        (delay_name, f"{study.earphone_delay_ms:g} ms" if study.earphone_delay_ms else ""),
        ("Earphones", study.hearing.earphones or ""),
        ("Born at", f"{study.hearing.gestation_weeks:g} weeks" if study.hearing.gestation_weeks else ""),
        *_conditions(study),
        *study.details.items(),
        ("Skipped", "; ".join(_skipped(study))),
    ]
    return [(name, text) for name, text in rows if text]


def _skipped(study: Study) -> list[str]:
    return [f"{s.side or ''} {s.step} ({s.skipped_because})".strip() for s in study.steps if s.skipped_because]


def _nerve(study: Study) -> str:
    """Unless the title says it, or another muscle was recorded, which may have another nerve."""
    is_other = any(OTHER_MUSCLE in trace.acquisition.details for trace in study.included_traces)
    return "" if is_other or study.protocol.nerve in study.protocol.brief_title.casefold() else study.protocol.nerve
