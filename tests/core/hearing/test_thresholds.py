"""The verdict at a level and the threshold of a series, against the rules of the BSA's procedure."""

import json
from dataclasses import replace

import numpy as np
import pytest

from core.acquisition.stimuli.sound import lead_s, sound_of
from core.hearing.search import suggest
from core.measure.hearing.clear_response import decide, gap_uv
from core.measure.measure import measure
from core.measure.propose import propose
from core.measure.values.thresholds import bracket_of, thresholds_of
from core.protocol.recording import Stimulus
from core.response import responses_of
from core.review import Status
from core.study import Study
from core.trace import Presentation, Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.files import bump

PROTOCOL = shipped_protocol("abr-threshold")
CR, RA, INC = Status.PRESENT, Status.ABSENT, Status.INCONCLUSIVE
TIMES_MS = np.arange(0, 25, 0.04)


def runs(signal, seed, *, noise_uv=0.012, level=60.0, unit="dB nHL", **given):
    rng, kernel = np.random.default_rng(seed), np.hanning(15) / np.linalg.norm(np.hanning(15))
    return [
        Trace(
            samples=signal + noise_uv * np.convolve(rng.normal(size=len(TIMES_MS)), kernel, "same"),
            rate_hz=25_000,
            side=Side.RIGHT,
            level=level,
            level_unit=unit,
            presentation=Presentation(**given),
        )
        for _ in range(2)
    ]


def wave_v(at_ms, size_uv=0.3):
    return size_uv / 2 * (bump(TIMES_MS, at_ms, 0.5) - bump(TIMES_MS, at_ms + 1.8, 0.7))


def burst(hz, from_ms, size_uv):
    cycles = (TIMES_MS - from_ms) * hz / 1000
    return size_uv * np.clip(np.minimum(cycles, 5 - cycles) / 2, 0, 1) * np.sin(2 * np.pi * cycles)


def measured(*traces):
    study = propose(Study(protocol=PROTOCOL, traces=traces))
    return study, measure(study)


@pytest.mark.parametrize(
    ("tested", "size_nv", "gap_nv", "verdict"),
    [
        (CR, 120, 30, CR),
        (CR, 60, 24, INC),
        (INC, 60, 24, INC),
        (CR, 35, 10, INC),
        (RA, None, 20, RA),
        (RA, None, 35, INC),
        (INC, 30, 20, RA),
        (INC, 200, 20, INC),
    ],
)
def test_clear_absent_or_inconclusive(tested, size_nv, gap_nv, verdict):
    assert decide(PROTOCOL.sweep, tested, size_nv and size_nv / 1000, gap_nv / 1000)[0] is verdict


def test_the_gap_is_the_mean_distance_between_replicates_that_are_laid_over_each_other():
    apart = 0.02 * np.pi / 2 * np.sin(2 * np.pi * TIMES_MS / 4.7)
    first, second = runs(0 * TIMES_MS, 0, noise_uv=0)
    study = Study(protocol=PROTOCOL, traces=(first, replace(second, samples=apart + 3)))

    assert gap_uv(responses_of(study)[0]) == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize(
    ("statuses", "text"),
    [
        ({60: CR, 50: CR, 40: RA}, "= 50"),
        ({50: CR, 40: INC, 30: RA}, "≤ 50 and > 30"),
        ({50: CR, 40: INC}, "≤ 50"),
        ({90: INC, 80: RA, 60: RA}, "> 80"),
        ({50: INC}, "inconclusive"),
        ({60: CR, 50: RA, 40: CR}, "= 60"),
        ({60: RA, 40: CR}, "in conflict"),
    ],
)
def test_the_threshold_follows_from_the_verdicts(statuses, text):
    assert bracket_of(statuses).text == text


def test_a_conflict_makes_the_threshold_doubtful_and_is_named():
    study, found = measured(
        *runs(wave_v(6.5), 1, level=60), *runs(0 * TIMES_MS, 2, level=50), *runs(wave_v(7.2), 3, level=40)
    )

    (threshold,) = thresholds_of(study, found.responses)
    assert (threshold.text, threshold.doubtful, threshold.bracket.conflicts) == ("= 60 dB nHL", True, (40,))
    assert "threshold-conflict" in [caution.code for caution in found.warnings]


def test_units_routes_and_frequencies_never_share_a_threshold():
    study, found = measured(
        *runs(wave_v(6.5), 1, level=60),
        *runs(0 * TIMES_MS, 2, level=50, unit="dB peSPL"),
        *runs(wave_v(7), 3, level=30, route="bone"),
        *runs(wave_v(9), 4, level=60, frequency_hz=1000),
    )

    texts = {(each.stimulus, each.text) for each in thresholds_of(study, found.responses)}
    assert texts == {
        ("click, air", "≤ 60 dB nHL"),
        ("click, air", "> 50 dB peSPL"),
        ("click, bone", "≤ 30 dB nHL"),
        ("1 kHz, air", "≤ 60 dB nHL"),
    }
    assert found.sides[0].values["threshold"].value.value is None


@pytest.mark.parametrize(("hz", "from_ms"), [(500, 0), (1000, 5), (2000, 6)])
@pytest.mark.parametrize("size_uv", [0.06, 0.3, 5])
def test_a_tones_artifact_is_never_a_response_and_hides_none_after_it(hz, from_ms, size_uv):
    artifact = burst(hz, from_ms, size_uv)

    alone = measured(*runs(artifact, 5, frequency_hz=hz))[1].responses[0]
    beside = measured(*runs(artifact + wave_v(14), 5, frequency_hz=hz))[1].responses[0]

    assert alone.status is not CR
    assert "stimulus artifact left out" in alone.evidence
    assert beside.status is CR
    assert beside.markers["V"].latency_ms == pytest.approx(14, abs=0.3)
    assert beside.markers["V"].doubtful or not from_ms


@pytest.mark.parametrize("threshold", range(15, 100, 10))
def test_the_suggested_levels_bracket_any_threshold_in_a_few_runs_and_stay_safe(threshold):
    statuses, last = {}, None
    while (last := suggest(statuses, dict.fromkeys(statuses, 1), last, 40, 85).level) is not None:
        assert last not in statuses
        statuses[last] = CR if last >= threshold else RA

    found = bracket_of(statuses)
    assert max(statuses) <= 85
    assert len(statuses) <= 5
    assert (found.relation, found.level) == ((">", 85) if threshold > 85 else ("=", min(threshold + 5, 85)))


def test_an_inconclusive_level_is_repeated_but_not_for_ever():
    assert [suggest({40: INC}, {40: count}, 40, 40, 85).level for count in (1, 4)] == [40, 60]


@pytest.mark.parametrize("hz", [None, 500, 4000])
def test_a_chirp_sends_its_low_frequencies_first_and_ends_by_its_trigger(hz):
    stimulus = Stimulus(kind="tone" if hz else "click", frequency_hz=hz, chirp=True)
    sound = sound_of(stimulus, "", 48_000)
    spectrum, timed = (np.fft.rfft(values, 48_000) for values in (sound, sound * np.arange(len(sound)) / 48))
    low, high = (round(0.8 * hz), round(1.25 * hz)) if hz else (500, 8000)

    arrivals_ms = np.real(timed / spectrum)[[low, high]]

    assert arrivals_ms[1] - arrivals_ms[0] == pytest.approx(92 * (low**-0.4356 - high**-0.4356), rel=0.15)
    assert arrivals_ms[1] < 1000 * lead_s(stimulus)
    assert not hz or abs(spectrum[3 * hz]) < 0.1 * abs(spectrum[hz])


def test_real_tones_give_a_named_threshold_at_each_frequency(dawson, real):
    code, output, errors = dawson("measure", real / "abr-human-earndb/N1", "--protocol", "abr-threshold", "--json")

    assert code == 0, errors
    rows = json.loads(output)["thresholds"]
    assert [(row["name"], row["frequency_hz"], row["relation"], row["unit"]) for row in rows] == [
        ("Right ear, 1 kHz, air", 1000, "≤", "dB peSPL"),
        ("Right ear, 4 kHz, air", 4000, "≤", "dB peSPL"),
    ]


def test_wave_v_is_doubtful_at_every_level_below_a_jump():
    latencies_ms = {60: 6.0, 55: 6.15, 50: 6.3, 45: 8.4, 40: 8.55}
    found = measured(*(t for db, ms in latencies_ms.items() for t in runs(wave_v(ms), db, level=db)))[1]

    marked = {r.key.level: (round(r.markers["V"].latency_ms), r.markers["V"].doubtful) for r in found.responses}
    assert [marked[db][1] for db in (60, 55, 45, 40)] == [False, False, True, True]


def test_a_long_microphonic_is_no_wave_v_once_both_polarities_are_recorded():
    ringing = 0.3 * np.sin(4 * TIMES_MS) * (TIMES_MS < 9)

    found = measured(*runs(ringing, 1, polarity="rarefaction"), *runs(-ringing, 2, polarity="condensation"))[1]

    assert [response.status for response in found.responses] == [RA, RA]
