"""Imported conduction studies keep their muscle and stimulus."""

import json

import numpy as np
import pytest

from core.ingest.studies import study_from
from storage.formats import read_recording
from storage.library.protocol_files import shipped_protocol
from tests.support.conduction import examined
from tests.support.files import write_table
from tests.support.stated_values import wave

TIBIALIS = "ncs-cadwell-m-h-waves/subject-a/pre/right_ta.csv"


def imported(path, protocol):
    return study_from([read_recording(path)], shipped_protocol(protocol))


def rising(path, heading):
    times_ms, rng = np.arange(-50, 400) / 10, np.random.default_rng(0)
    sizes_uv = {10: 1000, 20: 5000, 30: 8000, 40: 8000}
    columns = [wave(times_ms, 3.5, size_uv, 6) + rng.normal(0, 3, len(times_ms)) for size_uv in sizes_uv.values()]
    headings = ["time (ms)", *(f"R Wrist {heading} {level} mA (uV)" for level in sizes_uv)]
    return write_table(path, [headings, *zip(times_ms, *columns, strict=True)])


@pytest.mark.parametrize(
    ("file", "heading", "channel", "has_limit"),
    [
        ("a.csv", "", "ADM", True),
        ("a.csv", "abductor digiti minimi", "ADM", True),
        ("a.csv", "FDI", "FDI", False),
        ("ulnar_fdi.csv", "", "FDI", False),
    ],
)
def test_one_maximal_response_is_measured_under_the_muscle_that_is_named(tmp_path, file, heading, channel, has_limit):
    study = imported(rising(tmp_path / file, heading), "motor-ulnar")

    amplitude = examined(study).tests[0].review.judgement("distal_amplitude", study.sides[0])
    assert [(trace.channel, trace.level) for trace in study.included_traces] == [(channel, 40)]
    assert len(study.traces) == 4
    assert (amplitude.number, amplitude.has_limit) == (pytest.approx(8, abs=0.1), has_limit)


def test_a_real_tibialis_anterior_is_not_averaged_or_called_edb(real):
    study = imported(real / TIBIALIS, "motor-fibular")

    [trace] = study.included_traces
    assert (trace.channel, trace.level, trace.acquisition.pulse_ms) == ("TA", 100, 0.35)
    assert not any(judgement.has_limit for judgement in examined(study).tests[0].review.judgements)


def test_it_gets_no_limit_of_the_soleus_and_its_curve_goes_by_charge(real):
    review = examined(imported(real / TIBIALIS, "recruitment")).tests[0].review

    assert not any(judgement.has_limit for judgement in review.judgements)
    assert "µC" in review.measurements.plots[0].x_label


def test_a_real_silent_period(real, dawson):
    code, output, _ = dawson("measure", real / "mep-tms-reviewed/silent-period.csv", "--protocol", "mep", "--json")

    values = json.loads(output)["values"]
    assert code == 0
    assert values["cortex_latency"]["value"] == pytest.approx(22.4, abs=2)
    assert values["silent_period"]["value"] == pytest.approx(154.2 - 22.4, abs=15)


def table_of(path, times_ms, waves):
    rng = np.random.default_rng(0)
    columns = [sum(wave(times_ms, *each) for each in own) + rng.normal(0, 1, len(times_ms)) for own in waves.values()]
    return write_table(
        path, [["time (ms)", *(f"{name} (uV)" for name in waves)], *zip(times_ms, *columns, strict=True)]
    )


def test_imported_trains_are_read_as_a_series(tmp_path):
    sizes_mv = {"Rest": (8, 7.3, 6.9, 6.8), "After exercise": (8.4, 8.2, 8.1, 8)}
    waves = {f"R {site} #{n}": [(3, 1000 * mv, 6)] for site, own in sizes_mv.items() for n, mv in enumerate(own, 1)}
    study = imported(table_of(tmp_path / "a.csv", np.arange(-50, 300) / 10, waves), "repetitive-stimulation")

    assert "It is repaired after exercise" in examined(study).findings


def test_an_imported_blink_reflex_is_measured_on_both_channels(tmp_path):
    def late(onset_ms):
        return [(onset_ms + 4 * n, 200, 2) for n in range(8)]

    waves = {"R ipsi": [(11, 300, 2.5), *late(31)], "R contra": late(34)}
    study = imported(table_of(tmp_path / "a.csv", np.arange(-200, 1000) / 10, waves), "blink-reflex")

    review = examined(study).tests[0].review
    found = [review.judgement(name, study.sides[0]).number for name in ("r1", "r2_ipsilateral", "r2_contralateral")]
    assert found == pytest.approx([11, 31, 34], abs=0.6)
