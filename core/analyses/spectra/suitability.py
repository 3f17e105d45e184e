"""Whether a BAEP was recorded as those were that the published models describe."""

from dataclasses import dataclass, field

from core.analyses.common.subject import as_recorded
from core.analyses.published.kamath import LATEST_WAVE_I_MS, SENSATION_LEVEL_DB
from core.patient import Patient
from core.response import Response
from core.review import Status
from core.study import Study

_LEVEL_WITHIN_DB = 5.0
_NORMAL_HEARING_DB = 10.0  # The threshold that a level may be taken to lie above when none was measured.
_FASTEST_HZ = 15.0
_MATURE_YEARS = 2.0
_LOW_CUTS_HZ = (100.0, 200.0)


@dataclass
class Suitability:
    refusals: list[str] = field(default_factory=list)  # Both models are withheld.
    band_refusals: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def _check_level(found: Suitability, study: Study, response: Response, stated_db: float | None) -> None:
    trace, conditions = response.replicates[0], study.conditions_of(response.key.side)
    unit, assumed = trace.level_unit.casefold().replace(" ", ""), f"{SENSATION_LEVEL_DB:g} dB above hearing threshold"
    threshold_unit = conditions.threshold_unit.casefold().replace(" ", "")
    same_scale = unit.startswith("db") and threshold_unit in (unit, "db", "")
    if stated_db is not None:
        above_db = stated_db
    elif trace.level is None or not unit.startswith("db"):
        found.refusals.append(f"the click level is not stated, and the models assume {assumed}")
        return
    elif unit == "dbsl":
        above_db = trace.level
    elif conditions.threshold is not None and same_scale:
        above_db = trace.level - conditions.threshold
    elif "spl" not in unit and 0 <= trace.level - SENSATION_LEVEL_DB <= _NORMAL_HEARING_DB:
        found.cautions.append(
            f"no hearing threshold is recorded, so {trace.level:g} {trace.level_unit} is taken to be the {assumed} "
            "that the models assume; this holds only if hearing is normal."
        )
        return
    else:
        found.refusals.append(f"the click was {trace.level:g} {trace.level_unit}, and the models assume {assumed}")
        return
    if not -_LEVEL_WITHIN_DB <= above_db - SENSATION_LEVEL_DB <= _NORMAL_HEARING_DB:
        found.refusals.append(f"the click was {above_db:g} dB above threshold, and the models assume {assumed}")
    elif abs(above_db - SENSATION_LEVEL_DB) > _LEVEL_WITHIN_DB:
        found.cautions.append(f"the click was {above_db:g} dB above threshold, a little louder than the models assume.")


def suitability(study: Study, response: Response, patient: Patient | None, stated_db: float | None) -> Suitability:
    found, settings = Suitability(), as_recorded(study, response).replicates[0].acquisition
    _check_level(found, study, response, stated_db)
    wave_i, delay_ms = study.marker(response.key, "I"), study.earphone_delay_ms
    if delay_ms:
        found.cautions.append(f"the models assume no earphone delay, so {delay_ms:g} ms has been subtracted.")
    if wave_i is None or wave_i.latency_ms is None:
        found.cautions.append("without wave I, an earphone delay or a hearing loss cannot be ruled out.")
    elif wave_i.latency_ms - delay_ms > LATEST_WAVE_I_MS:
        found.refusals.append(
            f"wave I is late ({wave_i.latency_ms - delay_ms:.2f} ms), as with insert earphones or hearing loss, and "
            "the models assume neither; enter any earphone delay in the study's details"
        )
    age_years = patient.age_years(study.recorded_at.date()) if patient else None
    verdict = study.verdict(response.key)
    refusals = {
        f"the stimulus was “{settings.stimulus}”, and the models are for clicks": any(
            word in settings.stimulus.casefold() for word in ("tone", "chirp", "hz", "pip", "burst")
        ),
        f"the rate was {settings.stimulus_rate_hz or 0:.3g}/s, and the models assume 9.8/s": (
            (settings.stimulus_rate_hz or 0) > _FASTEST_HZ
        ),
        "the models are for adults, and latencies mature at about two years": (
            age_years is not None and age_years < _MATURE_YEARS
        ),
        "the time of the stimulus is not known exactly": not (
            settings.stimulus_time_known and settings.latency_calibrated
        ),
        "the response is absent, which is a finding in itself": bool(verdict and verdict.status is Status.ABSENT),
    }
    found.refusals += [reason for reason, holds in refusals.items() if holds]
    if verdict is None or verdict.status is Status.INCONCLUSIVE:
        found.cautions.append("the response has not been shown to be reproducible, so this may be a call on noise.")
    if settings.low_cut_hz is None:
        found.cautions.append("the low cut is not stated, and the band powers hold only near 150 Hz.")
    elif not _LOW_CUTS_HZ[0] <= settings.low_cut_hz <= _LOW_CUTS_HZ[1]:
        found.band_refusals.append(f"the low cut was {settings.low_cut_hz:g} Hz, and the band powers assume 150 Hz")
    return found
