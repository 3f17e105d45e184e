"""One washout of all electrodes with the circumstances of its recording, and its form in a study."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core.analyses.blood_flow.clearance import Clearance, FitWindow, fit_washout
from core.errors import DawsonError
from core.recording import Dataset
from core.study import Study
from core.trace import Samples

MODALITY = "blood-flow"
WASHOUT = "washout"
TIME_COLUMN = "time (min)"
BASELINE, COOLED, REWARMED = CONDITIONS = "baseline", "cooled", "rewarmed"
SADDLE, CONTROL = SITES = "saddle", "control"
# Each is stored under its key and shown under its label.
TEMPERATURES = {"body": "Body", "saddle": "Saddle", "control": "Control site", "saddle_end": "Saddle at the end"}
_SLOWEST_TRACE_HZ = 1.0
_THERMOMETER = re.compile(r"(?<![a-z])temp|°\s*C|\((deg\s*)?C\)", re.IGNORECASE)
_IDENTIFIER = re.compile(r"(subject|animal|dog|trial|run|id)[\s_]*(id|no\.?|number|#)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Electrode:
    name: str
    readings: Samples
    unit: str = "mV"
    site: str = ""  # One of SITES; empty if not stated.
    zero: float | None = None  # The reading before any hydrogen; None if not known.

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def heights(self) -> Samples:
        return self.readings - (self.zero or 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    name: str
    times_min: Samples  # From the change to room air; saturation comes before zero.
    electrodes: tuple[Electrode, ...]
    subject: str = ""  # Only where one set of files holds several; otherwise it is the study's.
    condition: str = ""  # One of CONDITIONS; empty if not stated.
    temperatures_c: dict[str, float] = field(default_factory=dict)
    window: FitWindow = field(default_factory=FitWindow)
    left_out: bool = False
    source: str = ""
    simulated: bool = False

    @cached_property
    def clearances(self) -> tuple[Clearance, ...]:
        return tuple(fit_washout(self.times_min, e.readings, e.zero or 0, self.window) for e in self.electrodes)

    def dataset(self) -> Dataset:
        details: dict[str, object] = {
            "condition": self.condition,
            "source": self.source,
            "from_min": self.window.from_min,
            "to_min": self.window.to_min,
            "floor_percent": self.window.floor_percent,
            **{f"{place}_c": celsius for place, celsius in self.temperatures_c.items()},
            **{f"site {electrode.name}": electrode.site for electrode in self.electrodes},
            **{f"zero {electrode.name}": electrode.zero for electrode in self.electrodes},
        }
        return Dataset(
            kind=WASHOUT,
            label=self.name,
            columns={TIME_COLUMN: self.times_min, **{e.heading: e.readings for e in self.electrodes}},
            simulated=self.simulated,
            included=not self.left_out,
            details={key: str(value) for key, value in details.items() if value is not None},
        )


def word_in(text: str, words: Iterable[str]) -> str:
    """The one of the words that the text holds; empty for none or several."""
    found = [word for word in words if word in text.casefold()]
    return found[0] if len(found) == 1 else ""


def name_and_unit(heading: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+?)\s*\(([^()]*)\)", heading)
    return (found[1], found[2]) if found else (heading, "")


def _temperatures_in(name: str, column: Samples) -> dict[str, float]:
    """A thermometer that names no place is taken as the saddle's, whose drift matters most."""
    known = column[np.isfinite(column)].tolist()
    place = word_in(name.casefold().replace("rectal", "body"), ("body", *SITES)) or SADDLE
    ending = {"saddle_end": known[-1]} if place == SADDLE and len(known) > 1 else {}
    return {place: known[0], **ending} if known else {}


def trial_of(dataset: Dataset) -> Trial:
    """What the details do not say is read from the names of the file and its columns."""
    details = dataset.details

    def number(key: str) -> float | None:
        return float(details[key]) if key in details else None

    electrodes, temperatures_c = [], {place: c for place in TEMPERATURES if (c := number(f"{place}_c")) is not None}
    for heading, readings in dataset.columns.items():
        name, unit = name_and_unit(heading)
        if _THERMOMETER.search(heading):
            temperatures_c |= _temperatures_in(name, readings)
        elif heading != TIME_COLUMN and not _IDENTIFIER.fullmatch(name):
            site = details.get(f"site {name}", word_in(name, SITES))
            electrodes.append(Electrode(name, readings, unit, site, number(f"zero {name}")))
    times_min = dataset.columns[TIME_COLUMN]
    if not electrodes or not len(times_min) or not np.isfinite(times_min).all() or (np.diff(times_min) < 0).any():
        raise DawsonError(
            f"{dataset.label} needs times that rise and a column of readings; give each trial a file of its own."
        )
    floor = number("floor_percent")
    return Trial(
        name=dataset.label,
        times_min=times_min,
        electrodes=tuple(electrodes),
        condition=details.get("condition", word_in(dataset.label, CONDITIONS)),
        temperatures_c=temperatures_c,
        window=FitWindow(number("from_min"), number("to_min"), FitWindow.floor_percent if floor is None else floor),
        left_out=not dataset.included,
        source=details.get("source", ""),
        simulated=dataset.simulated,
    )


def trials_of(study: Study) -> list[Trial]:
    """Slow traces count too: a table without a time column arrives as such."""
    trials = [trial_of(dataset) for dataset in study.datasets if dataset.kind == WASHOUT]
    slow = [trace for trace in study.included_traces if trace.rate_hz <= _SLOWEST_TRACE_HZ]
    for base in dict.fromkeys((t.acquisition.source, t.rate_hz, len(t.samples)) for t in slow):
        own = [t for t in slow if (t.acquisition.source, t.rate_hz, len(t.samples)) == base]
        columns = {f"{t.label or number} (mV)": t.samples / 1000 for number, t in enumerate(own, 1)}
        times = {TIME_COLUMN: own[0].times_ms / 60_000}
        simulated = own[0].acquisition.simulated
        trials.append(
            trial_of(Dataset(kind=WASHOUT, label=base[0] or "Trial", columns=times | columns, simulated=simulated))
        )
    return trials


def with_trials(study: Study, trials: Iterable[Trial]) -> Study:
    """The study with these in place of all the trials that `trials_of` gives."""
    others = (dataset for dataset in study.datasets if dataset.kind != WASHOUT)
    traces = (replace(t, included=t.included and t.rate_hz > _SLOWEST_TRACE_HZ) for t in study.traces)
    return replace(study, datasets=(*others, *(trial.dataset() for trial in trials)), traces=tuple(traces))


def with_sites(trial: Trial, sites: Mapping[str, str]) -> Trial:
    """`sites` is by electrode name; an electrode that it lacks keeps its own."""
    return replace(trial, electrodes=tuple(replace(e, site=sites.get(e.name, e.site)) for e in trial.electrodes))
