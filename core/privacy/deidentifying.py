"""A patient's studies without what says who the patient is.

The copy is built from a list of what may pass: numbers, the protocol's own words, and a fixed vocabulary. Any other
text is replaced by a numbered name, and is never searched for what it might give away.
"""

import math
import re
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from core.analyses.blood_flow import temperature, trials
from core.anatomy.muscles import Anatomy
from core.anatomy.scalp import is_scalp_channel
from core.caution import Caution
from core.conduction.trains import AFTER_EFFORT_S, EFFORT_S
from core.display.layout import gain_name, row_name
from core.entries.doubts import SettledDoubt
from core.entries.needle import MuscleScore
from core.errors import DawsonError
from core.freshness.analyses import input_digest, is_outdated
from core.patient import Patient, fold
from core.privacy.monitoring import nameless_monitoring
from core.protocol.conduction import OTHER_PLACE
from core.recording import Dataset
from core.results import Result, Value
from core.study import Marker, SideConditions, StoredAnalysis, Study, Verdict
from core.trace import OTHER_MUSCLE, Acquisition, Derivation, ResponseKey, Trace, new_id
from core.view import View

FIRST_DAY = datetime(2000, 1, 1)  # Each patient's first study moves here; the others keep their distance in days.
_OLDEST_YEARS = 90  # Higher ages are rare enough to point to a person.
_HIGHEST_SEQUENCE = 999  # A higher number may be a date or a record's.
_STIMULUS = re.compile(r"electrical|magnetic|click|chirp|oddball|checkerboard|flash|([\d.]{1,6} Hz )?tone")
_PLACE = re.compile(r"-?[\d.]{1,5} mm|Off nerve|(Sum|Difference|Grand average|channel)( \d\d?)?")
_UNIT = re.compile(r"mA|V|%(MSO)?|dB( (nHL|HL|peSPL|SPL|SL))?")
_TIMES = (EFFORT_S, AFTER_EFFORT_S)
_POLARITY = re.compile("rarefaction|condensation|alternating")
_COLUMN = re.compile(r"stimulus_ma|amplitude_uv|time \(ms\)|temperature \(°C\)|-?[\d.]{1,5} mm")
_DESCRIBED_BY_NUMBERS = ("band-pass", "notch", "smooth", "invert")


def _if_matching(vocabulary: re.Pattern[str], text: str) -> str:
    return text if vocabulary.fullmatch(text) else ""


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]{3,}", fold(text)))


class _Copier:
    """Copies one study, giving each withheld name the same stand-in wherever it occurs."""

    def __init__(self, patient: Patient, study: Study, anatomy: Anatomy | None) -> None:
        self._patient, self._study = patient, study
        protocol = study.protocol
        electrodes = (
            name for channel in protocol.channels for name in (channel.name, channel.active, channel.reference)
        )
        named = [score.muscle for score in study.muscles] + [trace.channel for trace in study.traces]
        muscles = (name for name in named if anatomy and anatomy.muscle(name))
        self._own_names = {"", *(step.site for step in protocol.steps), *electrodes, *muscles}
        self._stand_ins: dict[str, dict[str, str]] = {}
        self._ids = {trace.id: new_id() for trace in study.traces}
        sequences = sorted({trace.sequence for trace in study.traces if trace.sequence is not None})
        is_counting = all(0 <= number <= _HIGHEST_SEQUENCE for number in sequences)
        self._sequences = {number: number if is_counting else rank for rank, number in enumerate(sequences, 1)}

    def _name(self, noun: str, text: str) -> str:
        if text in self._own_names or is_scalp_channel(text) or _PLACE.fullmatch(text) or _STIMULUS.fullmatch(text):
            return text
        given = self._stand_ins.setdefault(noun, {})
        return given.setdefault(text, f"{noun} {len(given) + 1}")

    def _key(self, key: ResponseKey) -> ResponseKey:
        sequence = None if key.sequence is None else self._sequences.get(key.sequence)
        site, channel, given = self._name("Site", key.site), self._name("Channel", key.channel), key.presentation
        presentation = replace(
            given,
            polarity=_if_matching(_POLARITY, given.polarity) or self._name("Polarity", given.polarity),
            variant=given.variant and self._name("Stimulus", given.variant),
        )
        return ResponseKey(key.side, site, channel, key.level, sequence, presentation)

    def _derivation(self, made: Derivation) -> Derivation:
        description = made.description if made.operation in _DESCRIBED_BY_NUMBERS else made.operation
        numbers = {name: value for name, value in made.parameters.items() if not isinstance(value, str)}
        return Derivation(made.operation, description, self._known_ids(made.sources), dict(numbers))

    def _known_ids(self, ids: Sequence[str]) -> tuple[str, ...]:
        return tuple(self._ids[old] for old in ids if old in self._ids)

    def _trace(self, trace: Trace, number: int) -> Trace:
        was, key = trace.acquisition, self._key(trace.key)
        details = {name: was.details[name] for name in _TIMES if was.details.get(name, "").isdigit()}
        if OTHER_MUSCLE in was.details:  # Or the copy would get the limits of the protocol's own muscle.
            details[OTHER_MUSCLE] = key.channel or "another muscle"
        settings = Acquisition(
            sweeps=was.sweeps,
            rejected=was.rejected,
            low_cut_hz=was.low_cut_hz,
            high_cut_hz=was.high_cut_hz,
            notch=was.notch,
            stimulus=_if_matching(_STIMULUS, was.stimulus),
            stimulus_rate_hz=was.stimulus_rate_hz,
            pulse_ms=was.pulse_ms,
            polarity=_if_matching(_POLARITY, was.polarity),
            simulated=was.simulated,
            stimulus_time_known=was.stimulus_time_known,
            latency_calibrated=was.latency_calibrated,
            details=details,
        )
        return Trace(
            samples=trace.samples,
            rate_hz=trace.rate_hz,
            start_ms=trace.start_ms,
            label=f"Trace {number}",
            side=key.side,
            site=key.site,
            channel=key.channel,
            level=key.level,
            level_unit=_if_matching(_UNIT, trace.level_unit),
            sequence=key.sequence,
            presentation=key.presentation,
            acquisition=settings,
            halves=trace.halves,
            single_sweeps=trace.single_sweeps,
            sweep_phases=trace.sweep_phases,
            derivation=trace.derivation and self._derivation(trace.derivation),
            included=trace.included,
            control=trace.control,
            cleaned=trace.cleaned,
            id=self._ids.get(trace.id) or new_id(),
        )

    def _washout(self, dataset: Dataset, label: str) -> Dataset:
        trial = trials.trial_of(dataset)
        electrodes = tuple(
            replace(
                e,
                name=self._name("Electrode", e.name),
                unit="mV" if e.unit == "mV" else "",
                site=trials.word_in(e.site, trials.SITES),
            )
            for e in trial.electrodes
        )
        condition = trials.word_in(trial.condition, trials.CONDITIONS)
        return replace(trial, name=label, electrodes=electrodes, condition=condition, source="").dataset()

    def _column(self, dataset: Dataset, heading: str) -> str:
        if _COLUMN.fullmatch(heading):
            return heading
        name, unit = trials.name_and_unit(heading)
        if dataset.kind == temperature.ELECTRODE_TEST and unit == "mV":
            return f"{self._name('Electrode', name)} (mV)"
        return self._name("Column", heading)

    def _datasets(self) -> Iterator[Dataset]:
        sites = {step.site for step in self._study.protocol.steps} - {""}
        for number, dataset in enumerate(self._study.datasets, 1):
            label = f"Series {number}"
            if dataset.label in sites and not self._study.files:  # Recorded here, so no file has worded any of it.
                yield replace(
                    dataset, details={name: self._ids.get(text, text) for name, text in dataset.details.items()}
                )
            elif dataset.kind == trials.WASHOUT:
                try:
                    yield self._washout(dataset, label)
                except DawsonError:
                    continue
            else:
                columns = {self._column(dataset, heading): values for heading, values in dataset.columns.items()}
                yield Dataset(
                    kind=dataset.kind,
                    label=label,
                    columns=columns,
                    side=dataset.side,
                    simulated=dataset.simulated,
                    included=dataset.included,
                )

    def _conditions(self, was: SideConditions) -> SideConditions:
        return SideConditions(
            side=was.side,
            distances_mm={self._name("Site", site): mm for site, mm in was.distances_mm.items()},
            temperature_c=was.temperature_c,
            threshold=was.threshold,
            threshold_unit=_if_matching(_UNIT, was.threshold_unit),
            impedances_kohm={self._name("Electrode", name): kohm for name, kohm in was.impedances_kohm.items()},
        )

    def _score(self, was: MuscleScore) -> MuscleScore:
        """All else in it is a grade or a number."""
        units = tuple(replace(unit, clip=self._ids[unit.clip]) for unit in was.units if unit.clip in self._ids)
        return replace(was, muscle=self._name("Channel", was.muscle), comment="", units=units)

    def _view(self, view: View) -> View:
        keys = {trace.key: self._key(trace.key) for trace in self._study.traces}
        gains = {
            gain_name(new): view.gains[name] for old, new in keys.items() if (name := gain_name(old)) in view.gains
        }
        offsets = {
            row_name(new): view.offsets[name] for old, new in keys.items() if (name := row_name(old)) in view.offsets
        }
        return replace(view, gains=gains, offsets=offsets)

    def _withheld_words(self) -> set[str]:
        study, patient = self._study, self._patient
        texts = [patient.name, patient.identifier, *(file.name for file in study.files)]
        texts += [recorded.label for recorded in study.traces] + [recorded.label for recorded in study.datasets]
        texts += [text for given in self._stand_ins.values() for text in given]
        texts += [text for analysis in study.analyses for text in analysis.parameters.values()]
        return _words(" ".join(texts)) - _words(" ".join(["left right run", *self._own_names]))

    def _analyses(self, digest: str) -> Iterator[StoredAnalysis]:
        """An analysis words the names of its values itself, but may quote a label in them. Tables and plots do."""
        withheld = self._withheld_words()
        for analysis in self._study.analyses:
            values = {
                name: Value(
                    value.number, value.unit, value.label, value.decimals, doubtful=value.doubtful, bound=value.bound
                )
                for name, value in analysis.result.values.items()
                if value.number is not None and withheld.isdisjoint(_words(f"{name} {value.label} {value.unit}"))
            }
            if values and not is_outdated(self._study, analysis, self._patient):
                yield StoredAnalysis(
                    method=analysis.method,
                    parameters={},
                    result=Result(title=analysis.method.replace("-", " ").capitalize(), values=values),
                    sources=self._known_ids(analysis.sources),
                    input_digest=digest,
                    in_report=analysis.in_report,
                )

    def _require_nameless_protocol(self) -> None:
        """The protocol passes whole, and a site or muscle that was typed on the spot is a part of it."""
        protocol = self._study.protocol
        typed = [protocol.name.partition(OTHER_PLACE)[2], *(step.site for step in protocol.steps if step.optional)]
        if _words(" ".join(typed)) & _words(f"{self._patient.name} {self._patient.identifier}"):
            raise DawsonError(f"A site or muscle of {protocol.title} bears the patient's name or ID, which would pass.")

    def study(self, recorded_at: datetime) -> Study:
        study = self._study
        self._require_nameless_protocol()
        marker_names = {rule.name for rule in study.protocol.markers}
        copy = Study(
            protocol=study.protocol,
            recorded_at=recorded_at,
            traces=tuple(self._trace(trace, number) for number, trace in enumerate(study.traces, 1)),
            datasets=tuple(self._datasets()),
            markers=tuple(
                Marker(self._key(m.response), m.name, m.latency_ms, m.by_person, m.confidence)
                for m in study.markers
                if m.name in marker_names
            ),
            verdicts=tuple(Verdict(self._key(v.response), v.status, by_person=v.by_person) for v in study.verdicts),
            conditions=tuple(map(self._conditions, study.conditions)),
            earphone_delay_ms=study.earphone_delay_ms,
            muscles=tuple(map(self._score, study.muscles)),
            settled=tuple(SettledDoubt(code=own.code, subject=own.subject) for own in study.settled),
            monitoring=study.monitoring
            and nameless_monitoring(study.monitoring, recorded_at, self._key, lambda trace: self._trace(trace, 1)),
            hearing=study.hearing,
            view=study.view and self._view(study.view),
            cautions=(Caution("De-identified: the dates are shifted, and notes made while recording are left out."),),
        )
        return replace(copy, analyses=tuple(self._analyses(input_digest(copy))))


def deidentified(
    patient: Patient, studies: Sequence[Study], anatomy: Anatomy | None = None
) -> tuple[Patient, list[Study]]:
    """Sex, height, weight and the age to the month stay, since limits depend on them. The ID is random."""
    first = min(study.recorded_at for study in studies)
    born = None
    if (age_years := patient.age_years(first.date())) is not None:
        months = math.floor(12 * min(age_years, _OLDEST_YEARS))
        born = (FIRST_DAY - timedelta(days=math.ceil(months * 365.25 / 12) + 1)).date()
    nameless = Patient(
        identifier=f"anon-{secrets.token_hex(5)}",
        birth_date=born,
        sex=patient.sex,
        height_cm=patient.height_cm,
        weight_kg=patient.weight_kg,
        simulated=patient.simulated,
    )
    return nameless, [
        _Copier(patient, study, anatomy).study(FIRST_DAY + (study.recorded_at.date() - first.date()))
        for study in studies
    ]
