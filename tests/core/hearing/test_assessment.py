"""Corrections, masking, the audiogram, the microphonic and infants' limits."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from app.services.reviewing import review_of
from core.entries.ears import Earphones, HearingConditions
from core.hearing.assessment import Assessment
from core.hearing.microphonic import Finding, microphonics
from core.hearing.programme import Listener
from core.hearing.section import section_of
from core.measure.measure import measure
from core.measure.propose import propose
from core.patient import Patient
from core.response import responses_of
from core.review import Status
from core.simulation.hearing_search import simulated_search, true_threshold_db
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.studies import simulated_study
from core.study import Study, Verdict
from core.trace import Presentation, Side, Trace
from storage.library.hearing_files import shipped_programme
from storage.library.protocol_files import shipped_protocol

PROGRAMME, PROTOCOL = shipped_programme(), shipped_protocol("abr-threshold")
PRETERM = Listener(age_days=22 * 7, gestation_weeks=32, earphones=Earphones.INSERT)
PIP, BONE = Presentation(frequency_hz=1000), Presentation(frequency_hz=1000, route="bone")
TIMES_MS = np.arange(0, 12, 0.04)


def assessed(*series, listener=PRETERM, programme=PROGRAMME):
    """Each is a side, a presentation, the levels with a clear response and those without."""
    traces, verdicts = [], []
    for side, given, clear, absent in series:
        for level in (*clear, *absent):
            samples = np.random.default_rng(len(traces)).normal(0, 0.01, 500)
            trace = Trace(
                samples=samples, rate_hz=25_000, side=side, level=level, level_unit="dB nHL", presentation=given
            )
            traces.append(trace)
            verdicts.append(Verdict(trace.key, Status.PRESENT if level in clear else Status.ABSENT))
    study = Study(protocol=PROTOCOL, traces=tuple(traces), verdicts=tuple(verdicts))
    return Assessment(study, measure(study), programme, listener)


def test_a_baby_born_at_32_weeks_and_now_22_weeks_old():
    chirp = replace(PIP, chirp=True)
    found = assessed((Side.RIGHT, PIP, [50], [40]), (Side.RIGHT, chirp, [50], [40]))

    assert PRETERM.corrected_days == 98
    assert [estimate.in_ehl.text for estimate in found.estimates] == ["= 35", "= 40"]


@pytest.mark.parametrize(
    ("listener", "given", "unit", "reason"),
    [
        (replace(PRETERM, gestation_weeks=24), PIP, "dB nHL", "from memory"),
        (replace(PRETERM, gestation_weeks=None), PIP, "dB nHL", "depends on the gestation"),
        (replace(PRETERM, age_days=None), PIP, "dB nHL", "age is not known"),
        (replace(PRETERM, earphones=None), PIP, "dB nHL", "earphones are not stated"),
        (replace(PRETERM, earphones=Earphones.HEADPHONE), PIP, "dB nHL", "from memory"),
        (PRETERM, BONE, "dB nHL", "from memory"),
        (PRETERM, PIP, "dB peSPL", "only levels in dB nHL"),
        (PRETERM, Presentation(frequency_hz=3000), "dB nHL", "none for this sound"),
        (PRETERM, Presentation(chirp=True), "dB nHL", "none for this sound"),
    ],
)
def test_no_correction_is_guessed(listener, given, unit, reason):
    offset = PROGRAMME.offset(listener, given, unit)

    assert offset.db is None
    assert reason in offset.reason


def test_an_adult_needs_no_gestation():
    assert PROGRAMME.offset(Listener(age_days=9000, earphones=Earphones.INSERT), PIP, "dB nHL").db == -15


def test_a_loud_threshold_may_be_the_other_ears_until_that_is_masked_or_known_to_be_deaf():
    loud, masked = (Side.RIGHT, PIP, [70], [60]), (Side.RIGHT, replace(PIP, masked=True), [], [85])

    assert "Masking is needed" in section_of(assessed(loud), "ABR").cautions[0]
    assert not section_of(assessed(loud, (Side.LEFT, BONE, [], [45])), "ABR").cautions
    assert not section_of(assessed((Side.RIGHT, PIP, [55], [45])), "ABR").cautions
    section = section_of(assessed(loud, masked), "ABR")
    assert section.findings == ("Right ear, ABR thresholds: 1 kHz air masked > 70 dB eHL.",)
    assert [series.symbol for series in section.plots[0].series if len(series.x)] == ["triangle down-left"]


def test_the_audiogram_has_the_usual_symbols_and_one_unit_a_chart():
    four = Presentation(frequency_hz=4000)
    found = assessed(
        (Side.RIGHT, PIP, [50], [40]),
        (Side.RIGHT, four, [50], [40]),
        (Side.LEFT, four, [20], []),
        (Side.RIGHT, replace(BONE, masked=True), [20], [10]),
    )

    corrected, as_tested = found.audiograms()

    def points(plot):
        return {(s.tone, s.symbol): list(zip(s.x, s.y, strict=True)) for s in plot.series if s.symbol and len(s.x)}

    assert (corrected.y_label, corrected.invert_y, corrected.aspect) == ("dB eHL", True, 20)
    assert points(corrected) == {("left", "cross up-right"): [(2, 15)], ("right", "circle"): [(0, 35), (2, 45)]}
    assert points(as_tested)["right", "left-bracket"] == [(0, 20)]
    assert [(gap.least_db, gap.is_corrected) for gap in found.air_bone_gaps()] == [(30, False)]


def test_a_limit_flags_only_once_switched_on_and_only_what_is_known_to_be_above_it():
    series = (Side.RIGHT, PIP, [55], [45]), (Side.LEFT, PIP, [55], [])

    off, on = (
        " ".join(section_of(assessed(*series, programme=replace(PROGRAMME, limit_verification=state)), "").findings)
        for state in ("unverified", "own")
    )

    assert "raised" not in off
    assert (
        on
        == "Left ear, ABR thresholds: 1 kHz air ≤ 40 dB eHL. Right ear, ABR thresholds: 1 kHz air = 40 dB eHL (raised)."
    )


@pytest.mark.parametrize(
    ("unclamped_uv", "clamped_uv", "finding"),
    [(0.2, 0, Finding.PRESENT), (0.2, 0.2, Finding.ARTIFACT), (0.2, None, Finding.UNCONFIRMED), (0, 0, Finding.ABSENT)],
)
def test_a_microphonic_inverts_and_goes_on_clamping(unclamped_uv, clamped_uv, finding):
    rng, ringing, nerve = np.random.default_rng(1), np.sin(6 * TIMES_MS) * (TIMES_MS < 3), 0.3 * np.sin(TIMES_MS)
    traces = [
        Trace(
            samples=sign * size_uv * ringing + nerve * (not clamped) + rng.normal(0, 0.02, len(TIMES_MS)),
            rate_hz=25_000,
            level=85,
            presentation=Presentation(polarity=polarity, clamped=clamped),
        )
        for clamped, size_uv in ((False, unclamped_uv), (True, clamped_uv))
        for polarity, sign in (("rarefaction", -1), ("condensation", 1))
        for _ in range(2 * (size_uv is not None))
    ]

    (found,) = microphonics(responses_of(Study(protocol=PROTOCOL, traces=tuple(traces))), 0)

    assert found.finding is finding
    assert found.half_sum == pytest.approx(nerve, abs=0.05)
    assert found.half_difference == pytest.approx(unclamped_uv * ringing, abs=0.05)


@pytest.mark.parametrize(
    ("name", "value", "days", "gestation_weeks", "limit"),
    [
        ("baep", "V", 2, None, 7.70),
        ("baep", "V", 2, 32, None),
        ("baep", "V", 58, 32, 7.70),
        ("baep", "V", 90, None, None),
        ("baep", "V", 183, None, 7.04),
        ("pattern-vep", "P100", 90, None, None),
    ],
)
def test_an_infant_gets_the_limits_of_its_corrected_age_and_never_an_adults(name, value, days, gestation_weeks, limit):
    protocol = shipped_protocol(name)
    if name == "baep":
        protocol = replace(protocol, stimulus=replace(protocol.stimulus, level=80))
    study = propose(simulated_study(protocol, SimulatedPatient(age_years=days / 365), [Side.LEFT]))
    study = replace(study, recorded_at=datetime(2024, 6, 1), hearing=HearingConditions(gestation_weeks=gestation_weeks))
    baby = Patient(identifier="1", birth_date=date(2024, 6, 1) - timedelta(days=days))

    judgement = review_of(None, study, baby).judgement(value, Side.LEFT)

    assert (judgement.high, judgement.flag) == (limit, "")


def test_a_simulated_conductive_loss_shows_as_a_gap_in_that_ear_alone():
    baby = SimulatedPatient(seed=3, condition=Condition.CONDUCTIVE_LOSS, age_years=0.2, noise=0.5)
    study = propose(simulated_search(PROTOCOL, baby))

    found = Assessment(study, measure(study), PROGRAMME, PRETERM)

    for each in found.thresholds:
        assert 0 <= each.bracket.level - true_threshold_db(PROTOCOL, baby, each.side, each.given) < 10
    assert [(gap.side, gap.sound, gap.least_db) for gap in found.air_bone_gaps()] == [(Side.RIGHT, "4 kHz", 40)]
