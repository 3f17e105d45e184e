"""Blood flow by hydrogen clearance."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.analyses.blood_flow.clearance import FitWindow
from core.analyses.blood_flow.cohort import cohort_result
from core.analyses.blood_flow.conditions import AGREEMENT_PERCENT, flows_by_electrode
from core.analyses.blood_flow.results import subject_result
from core.analyses.blood_flow.trials import CONDITIONS, MODALITY, SITES, Trial, trials_of
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError, FieldError
from core.results import Result

_OWN = "If empty, each trial's own"


@dataclass(frozen=True)
class Options:
    from_min: float | None = parameter(None, "Fit from", unit="min", hint=f"{_OWN}, which is 1 min unless moved.")
    to_min: float | None = parameter(None, "Fit to", unit="min", hint=f"{_OWN}.")
    floor_percent: float | None = parameter(
        None, "Stop below", unit="% of peak", minimum=0, maximum=90, hint=f"{_OWN}, which is 10 % unless changed."
    )
    zero: str = parameter(
        "", "Zero level", unit="mV", hint=f"One for all electrodes or one each, between spaces. {_OWN}."
    )
    sites: str = parameter("", "Sites", hint=f"“saddle” or “control” for each electrode. {_OWN}.")
    conditions: str = parameter("", "Conditions", hint=f"“baseline”, “cooled” or “rewarmed” for each trial. {_OWN}.")
    subjects: str = parameter("", "Subjects", hint="A name for each trial, to test files of several subjects.")
    agreement_percent: float = parameter(AGREEMENT_PERCENT, "Two trials agree within", unit="%", minimum=0, maximum=200)


def _each(name: str, words: list[str], count: int, things: str, allowed: Sequence[str] = ()) -> list[str]:
    """One word for all, or one each; empty words if none was given."""
    if len(words) not in (0, 1, count):
        raise FieldError(name, f"Give {name} once, or once for each of the {count} {things}; there are {len(words)}.")
    if allowed and (unknown := [word for word in words if word not in allowed]):
        raise FieldError(name, f"Each of {name} must be one of {', '.join(allowed)}, not “{unknown[0]}”.")
    return words if len(words) == count else (words or [""]) * count


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _zero_levels(text: str, count: int) -> list[float | None]:
    """A lone comma between digits is a decimal mark, unless that leaves too few levels for two electrodes."""
    words = [word.strip(",") for word in re.findall(r"[^\s;]+", text)]
    if len(words) == 1 and ("." in text or text.count(",") > 1):
        words = _words(text)
    elif len(words) == 1 and count == 2 and "," in words[0]:
        raise FieldError(
            "zero", f"“{text}” could be one zero level or two; use a decimal point, or a space between two."
        )
    try:
        levels = [float(word.replace(",", ".")) if word else None for word in _each("zero", words, count, "electrodes")]
    except FieldError:
        raise
    except ValueError:
        levels = [math.nan]
    if not all(level is None or math.isfinite(level) for level in levels):
        raise FieldError("zero", f"Zero level (zero) must be numbers, not “{text}”.")
    return levels


def _as_set(trial: Trial, options: Options, condition: str, subject: str) -> Trial:
    own, count = trial.window, len(trial.electrodes)
    window = FitWindow(
        own.from_min if options.from_min is None else options.from_min,
        own.to_min if options.to_min is None else options.to_min,
        own.floor_percent if options.floor_percent is None else options.floor_percent,
    )
    if window.from_min is not None and window.to_min is not None and window.from_min >= window.to_min:
        raise FieldError("to_min", "The fit must end (to_min) later than it starts (from_min).")
    sites = _each("sites", _words(options.sites.casefold()), count, "electrodes", SITES)
    electrodes = tuple(
        replace(electrode, site=site or electrode.site, zero=electrode.zero if zero is None else zero)
        for electrode, site, zero in zip(trial.electrodes, sites, _zero_levels(options.zero, count), strict=True)
    )
    return replace(trial, window=window, electrodes=electrodes, condition=condition or trial.condition, subject=subject)


def run(subject: Subject, options: Options) -> Result:
    if not (trials := trials_of(subject.study)):
        raise DawsonError("There is no washout: it needs a table with time in minutes and a column for each electrode.")
    conditions = _each("conditions", _words(options.conditions.casefold()), len(trials), "trials", CONDITIONS)
    names = _each("subjects", _words(options.subjects), len(trials), "trials")
    by_subject: dict[str, list[Trial]] = {}
    for trial, condition, name in zip(trials, conditions, names, strict=True):
        by_subject.setdefault(name, []).append(_as_set(trial, options, condition, name))
    results = {name: subject_result(own, options.agreement_percent) for name, own in by_subject.items()}
    if len(results) == 1:
        return results[names[0]]
    cohort = cohort_result({name: flows_by_electrode(own) for name, own in by_subject.items()})
    cautions = [f"{name}: {caution}" for name, result in results.items() for caution in result.cautions]
    return replace(cohort, cautions=(*cohort.cautions, *cautions))


ANALYSIS = Analysis(
    title="Blood flow",
    summary="Research only. Flow, half-time and r from hydrogen washouts, and each condition against baseline.",
    options=Options,
    run=run,
    modalities=(MODALITY,),
    protocol="blood-flow",
)
