"""The measurements of one study or of a cohort, one row a value."""

from collections.abc import Iterator, Sequence

from core.freshness.analyses import is_outdated
from core.measure.quality.analyses import with_doubts
from core.monitoring.summary import exported_values
from core.needle.exported import needle_values
from core.results import Value
from core.review import Judgement
from storage.exports.record import Record
from storage.exports.spreadsheet import Row

_BOUNDS = {"": "", "≥": "at least", "≤": "at most"}
HEADINGS = (
    *("Patient ID", "Family name", "Given name", "Sex", "Age (y)", "Height (cm)", "Simulated"),
    *("Study", "Date", "Protocol", "State", "Side", "From", "Name", "Measure", "Value", "Unit", "Note"),
    *("Lower limit", "Upper limit", "z", "Flag", "Reference", "Examination"),
)


def _row(side: str | None, origin: str, name: str, value: Value, notes: Sequence[str], judged: Judgement | None) -> Row:
    remarks = (
        value.text if value.number is None else _BOUNDS[value.bound],
        "doubtful" if value.doubtful else "",
        *notes,
        judged.caveat if judged else "",
    )
    note = "; ".join(filter(None, remarks))
    limits = (judged.low, judged.high, judged.z, judged.flag, judged.reference) if judged else (None,) * 5
    return (str(side or ""), origin, name, value.label or name, value.number, value.unit, note, *limits)


def _values(record: Record) -> Iterator[Row]:
    study, review = record.study, record.review
    cleaned = {trace.key for trace in study.included_traces if trace.cleaned}
    for side in review.measurements.sides:
        for name, measured in side.values.items():
            notes = [fault.words for fault in measured.faults] + (["placed by a person"] if measured.by_person else [])
            if any(key in cleaned for key, _ in measured.markers):
                notes.append("cleaned")
            yield _row(side.side, "results", name, measured.value, notes, review.judgement(name, side.side))
    for response in review.measurements.responses:
        notes = [fault.words for fault in response.faults] + (["cleaned"] if response.key in cleaned else [])
        status = Value(str(response.status), label="Response")
        for name, value in {"status": status, **response.values}.items():
            yield _row(response.key.side, response.label, name, value, notes, None)
    for series_side, label, name, value in (
        exported_values(study.protocol, study.monitoring) if study.monitoring else ()
    ):
        yield _row(series_side, label, name, value, [], None)
    for muscle_side, muscle, name, value in needle_values(study):
        yield _row(muscle_side, muscle, name, value, [], None)
    for analysis in study.analyses:
        for name, value in with_doubts(analysis, study, review.measurements).values.items():
            yield _row(
                study.side_of(analysis),
                analysis.method,
                name,
                value,
                ["out of date"] if is_outdated(study, analysis, record.patient) else [],
                None,
            )


def measurement_rows(records: Sequence[Record]) -> list[Row]:
    rows: list[Row] = [HEADINGS]
    for record in records:
        patient, study, day = record.patient, record.study, record.study.recorded_at.date()
        age_years = patient.age_years(day)
        who = (patient.identifier, patient.family_name, patient.given_name, str(patient.sex or ""))
        body = (None if age_years is None else int(10 * age_years) / 10, patient.height_cm)
        what = ("yes" if record.simulated else "no", study.id, day, study.protocol.name, str(study.state))
        rows += [(*who, *body, *what, *value, study.examination_id) for value in _values(record)]
    return rows
