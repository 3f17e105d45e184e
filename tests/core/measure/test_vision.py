"""The visual tests: their markers, lateral channels, and the display's delay."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.sections import lateral_channels, with_sections
from core.acquisition.stimuli.checkerboard import Viewing, frames
from core.acquisition.stimuli.display_delay import change_ms
from core.examination import Examination
from core.measure.measure import measure
from core.measure.propose import propose
from core.reference.judging import judge
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.studies import simulated_study, true_latencies
from core.study import Marker, Study
from core.trace import Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.files import bump

TIMES_MS = np.arange(255) / 1.7
ERG = 3 * bump(TIMES_MS, 52, 9) - bump(TIMES_MS, 29, 6) - 2.5 * bump(TIMES_MS, 100, 18)


def eye(signal, seed=0, runs=2):
    rng = np.random.default_rng(seed)
    traces = (Trace(samples=signal + rng.normal(0, 0.25, 255), rate_hz=1700) for _ in range(runs))
    return propose(Study(protocol=shipped_protocol("pattern-erg"), traces=tuple(traces)))


@pytest.mark.parametrize("name", ["pattern-vep-iscev", "onset-vep", "flash-vep", "pattern-erg", "pattern-erg-vep"])
def test_each_wave_of_a_simulated_patient_is_found(name):
    protocol, patient = shipped_protocol(name), SimulatedPatient(seed=2)
    study = propose(simulated_study(protocol, patient))

    for key, truth in true_latencies(protocol, patient).items():
        assert {wave: study.marker(key, wave).latency_ms for wave in truth} == pytest.approx(truth, rel=0.08)
    assert all(v.value.number is not None for side in measure(study).sides for v in side.values.values())


def test_the_pattern_erg_is_measured_through_drift_and_hum():
    disturbed = ERG - 0.01 * TIMES_MS + 1.5 * np.sin(2 * np.pi * TIMES_MS / 20 + 1)

    values = {name: own.value.number for name, own in measure(eye(ERG)).sides[0].values.items()}
    markers = {marker.name: marker.latency_ms for marker in eye(disturbed).markers}

    assert (values["P50_amplitude"], values["N95_amplitude"]) == pytest.approx((3.8, 5.4), abs=0.5)
    assert values["N95_P50_ratio"] == pytest.approx(values["N95_amplitude"] / values["P50_amplitude"])
    assert markers == pytest.approx({"N35": 29, "P50": 52, "N95": 101}, abs=4)


@pytest.mark.parametrize("runs", [1, 2])
@pytest.mark.parametrize("drift", [0, 0.02, -0.05])
def test_a_flat_eye_has_no_peaks(drift, runs):
    for seed in range(8):
        study = eye(drift * TIMES_MS + np.sin(2 * np.pi * TIMES_MS / 20), seed, runs)

        assert all(marker.latency_ms is None for marker in study.markers)
        assert study.verdicts[0].status in (("absent", "inconclusive") if runs > 1 else ("inconclusive",))


def test_a_persons_p50_gets_its_troughs():
    study = eye(0.1 * ERG, runs=1)
    study = propose(study.with_marker(Marker(study.traces[0].key, "P50", 53.0, by_person=True)))

    assert {marker.name for marker in study.markers if marker.latency_ms} == {"N35", "P50", "N95"}


@pytest.mark.parametrize(("condition", "count"), [(Condition.NORMAL, 0), (Condition.CHIASMAL_LESION, 2)])
def test_a_lesion_of_the_chiasm_gives_a_crossed_asymmetry(condition, count):
    patient = SimulatedPatient(seed=4, condition=condition, noise=0.4)
    study = propose(simulated_study(shipped_protocol("pattern-vep-iscev"), patient))
    examined = with_sections(None, None, Examination(), [(study, judge(study))])

    (section,) = lateral_channels.sections(None, None, examined)

    assert len(section.tables[0].rows) == 4
    said = "over the right from the left eye and over the left from the right eye: a crossed asymmetry"
    assert [said in finding for finding in section.findings] == [True] * count
    drawn_uv = np.concatenate([series.y for series in section.appendix[0].plots[0].series])
    assert np.ptp(drawn_uv) >= float(section.tables[0].rows[0][2].text) - 0.1  # Noise is not blown up.


def test_a_pattern_appears_from_a_grey_of_its_own_mean_brightness():
    viewing = Viewing(width_px=400, height_px=400, width_mm=400, distance_mm=1146)

    grey, pattern = ((f[:160, :, 1] / 255) ** 2.2 for f in frames(viewing, 1, 1.0, from_grey=True))

    assert (np.ptp(grey), np.ptp(pattern)) == (0, 1)
    assert grey.mean() == pytest.approx(pattern.mean(), abs=0.01)


@pytest.mark.parametrize("step_uv", [300, -300, 0])
def test_the_moment_at_which_the_light_changes(step_uv):
    times_ms = np.arange(-30, 120, 0.5)
    light = step_uv * np.clip((times_ms - 15) / 6, 0, 1) + np.random.default_rng(0).normal(40, 2, len(times_ms))

    assert change_ms(times_ms, light) == (pytest.approx(18, abs=0.3) if step_uv else None)


def test_the_displays_delay_comes_off_each_peak_time():
    late = replace(eye(np.interp(TIMES_MS - 17, TIMES_MS, ERG)), earphone_delay_ms=17)

    assert measure(propose(late)).sides[0].values["P50"].value.number == pytest.approx(52, abs=1.5)
