"""The report as a FHIR R4 bundle: the patient, a DiagnosticReport and an Observation for each value."""

import base64
import json
import uuid
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from core.freshness.texts import out_of_date
from core.measure.quality.analyses import with_doubts
from core.results import Lack, Section
from core.review import Judgement, SideValue
from core.study import StudyState
from core.trace import Side
from storage.exports.record import Record, Report

Resource = dict[str, Any]
_TERMS = "http://terminology.hl7.org/CodeSystem"
_STATUS = {StudyState.DRAFT: "preliminary", StudyState.SIGNED: "final", StudyState.AMENDED: "amended"}
_INTERPRETATIONS = {"high": "H", "low": "L", "absent": "A", "": "N"}
_COMPARATORS = {"≥": ">=", "≤": "<="}
_UCUM = {"ms": "ms", "µV": "uV", "mV": "mV", "m/s": "m/s", "%": "%", "µV·ms": "uV.ms", "mV·ms": "mV.ms", "": "1"}


def _pruned(node: Any) -> Any:
    """FHIR forbids nulls, empty strings and empty lists."""
    if isinstance(node, dict):
        return {key: kept for key, value in node.items() if (kept := _pruned(value)) not in (None, "", [], {})}
    if isinstance(node, list):
        return [kept for value in node if (kept := _pruned(value)) not in (None, "", [], {})]
    return node


def _coded(system: str, code: str, text: str = "") -> Resource:
    return {"coding": [{"system": f"{_TERMS}/{system}", "code": code}], "text": text}


def _instant(moment: datetime) -> str:
    return moment.astimezone().isoformat(timespec="seconds")


def _quantity(number: float | None, unit: str) -> Resource | None:
    coded = {"system": "http://unitsofmeasure.org", "code": _UCUM[unit]} if unit in _UCUM else {}
    return None if number is None else {"value": number, "unit": unit, **coded}


def _observation(measured: SideValue, judgement: Judgement, notes: list[str]) -> Resource:
    value = measured.value
    number = None if value.number is None else round(value.number, 4 if value.decimals is None else value.decimals)
    is_text = measured.absent or isinstance(value.value, str)
    # Without a limit there is no interpretation: no reference is not "normal". Nor is a value in doubt.
    is_sure = not (measured.doubtful or judgement.caveat)
    is_judged = judgement.flag or (judgement.has_limit and number is not None and is_sure)
    limits = {"low": _quantity(judgement.low, value.unit), "high": _quantity(judgement.high, value.unit)}
    remarks = ("placed by a person" if measured.by_person else "", measured.doubt_text, judgement.caveat)
    notes = [*notes, *(remark[0].upper() + remark[1:] for remark in remarks if remark)]
    quantity = _quantity(number, value.unit)
    return {
        "resourceType": "Observation",
        "category": [_coded("observation-category", "procedure")],
        "code": {"text": value.label or judgement.name},
        "bodySite": {"text": judgement.side},
        "valueQuantity": quantity and quantity | {"comparator": _COMPARATORS.get(value.bound)},
        "valueString": value.text if number is None and is_text else None,
        "dataAbsentReason": None
        if number is not None or is_text
        else _coded("data-absent-reason", "unknown", value.text),
        "interpretation": [_coded("v3-ObservationInterpretation", _INTERPRETATIONS[judgement.flag])]
        if is_judged
        else [],
        "referenceRange": [limits | {"text": judgement.reference}] if judgement.has_limit else [],
        "note": [{"text": note} for note in notes],
    }


def _observations(record: Record) -> list[Resource]:
    study, review = record.study, record.review
    cleaned = {trace.key for trace in study.included_traces if trace.cleaned}
    found = []
    for side in review.measurements.sides:
        for name, measured in side.values.items():
            notes = (
                ["Measured after stimulus artifact removal"]
                if any(key in cleaned for key, _ in measured.markers)
                else []
            )
            found.append(_observation(measured, review.judgement(name, side.side), notes))
    for analysis in (analysis for analysis in study.analyses if analysis.in_report):
        result = with_doubts(analysis, study, review.measurements)
        for name, value in result.values.items():
            bare = Judgement(name=name, side=study.side_of(analysis))
            found.append(
                _observation(SideValue(value, doubtful=value.doubtful), bare, [result.title, *result.cautions])
            )
    return found


def _section_observations(section: Section) -> Iterator[Resource]:
    """Values across tests, whose names begin with their side if they have one."""
    for name, value in section.values.items():
        side = next((side for side in Side if name.startswith(f"{side}.")), None)
        measured = SideValue(value, doubtful=value.doubtful, absent=value.lack is Lack.ABSENT)
        yield _observation(measured, Judgement(name=name, side=side), []) | {"method": {"text": section.title}}


def _conclusion(report: Report) -> str:
    examined = report.examined
    texts = (
        "The attached report has been superseded by an amended one." if report.superseded else "",
        out_of_date(examined.text_changes) if examined.text_changes else "",
        examined.impression,
        examined.findings,
        *examined.comments,
    )
    return "\n\n".join(text.strip() for text in texts if text.strip())


def fhir_bytes(whole: Report) -> bytes:
    record, pdf = whole.first, whole.pdf
    patient, study = record.patient, record.study
    signature = study.signature if study.locked else None

    def address(name: object) -> str:
        return uuid.uuid5(uuid.NAMESPACE_OID, f"{study.uid}/{name}").urn

    shared = {
        "status": _STATUS[whole.examined.state],
        "subject": {"reference": address("patient")},
        "effectiveDateTime": _instant(study.recorded_at),
    }
    found = [
        each | {"method": {"text": own.study.protocol.title}} for own in whole.records for each in _observations(own)
    ]
    found += (each for section in whole.examined.sections for each in _section_observations(section))
    observations = {address(number): each | shared for number, each in enumerate(found)}
    report = {
        "resourceType": "DiagnosticReport",
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": address("report")}],
        "category": [_coded("v2-0074", "EN")],
        "code": {"text": whole.title},
        "issued": _instant(signature.signed_at) if signature else None,
        "performer": [{"display": whole.examined.examination.technologist or study.technician}],
        "resultsInterpreter": [{"display": signature.signer if signature else ""}],
        "result": [{"reference": reference} for reference in observations],
        "conclusion": _conclusion(whole),
        "presentedForm": [{"contentType": "application/pdf", "data": base64.b64encode(pdf).decode()}],
    }
    person = {
        "resourceType": "Patient",
        "identifier": [{"value": patient.identifier}],
        "name": [{"family": patient.family_name, "given": [patient.given_name]}],
        "gender": patient.sex,
        "birthDate": patient.birth_date and patient.birth_date.isoformat(),
    }
    tested = {"meta": {"security": _coded("v3-ActReason", "HTEST")["coding"]}} if record.simulated else {}
    resources: dict[str, Resource] = {address("report"): report | shared, address("patient"): person, **observations}
    bundle = {
        "resourceType": "Bundle",
        "type": "collection",
        "timestamp": _instant(datetime.now()),
        "entry": [{"fullUrl": url, "resource": resource | tested} for url, resource in resources.items()],
    }
    return json.dumps(_pruned(bundle), indent=1, ensure_ascii=False).encode()
