"""`dawson measure` on public recordings, against the figures published with them."""

import csv
import json
from dataclasses import replace

import pytest

from storage.documents.toml import to_toml
from storage.library.protocol_files import shipped_protocol
from tests.support.user import pdf_text


@pytest.fixture
def measured(dawson, real):
    def run(pattern, protocol, *options):
        code, output, errors = dawson(
            "measure", *sorted(real.glob(pattern)), "--protocol", protocol, *options, "--json"
        )
        assert code == 0, errors
        found = json.loads(output)
        return found | {name: own["value"] for name, own in found["values"].items()}

    return run


def test_smartep_wave_v_and_its_report(measured, tmp_path):
    found = measured("abr-human-smartep/P8/TEMP-08-60db.TXT", "baep", "--pdf", tmp_path / "out.pdf")

    assert found["responses"][0]["markers"]["V"]["latency_ms"] == pytest.approx(5.7, abs=0.2)
    assert (found["responses"][0]["status"], found["warnings"]) == ("present", [])
    assert f"{found['V']:.2f}" in pdf_text((tmp_path / "out.pdf").read_bytes())
    delayed = measured("abr-human-smartep/P8/TEMP-08-60db.TXT", "baep", "--earphone-delay", 0.3)
    assert delayed["V"] == pytest.approx(found["V"] - 0.3, abs=0.02)


def test_smartep_threshold_is_that_of_the_experts(measured):
    assert measured("abr-human-smartep/P3/*.TXT", "abr-threshold")["threshold"] == pytest.approx(10, abs=5)


def test_n20_of_a_real_sep(measured):
    options = ("--unit", "uV", "--rate", 2048, "--start-ms", -50, "--layout", "rows", "--channel", "row 54")

    assert measured("sep-median-256ch/*sep_data.csv", "median-sep", *options)["N20"] == pytest.approx(19.3, abs=0.5)


@pytest.mark.parametrize("name", ["SEP.mat", "SEP_10Hz.mat"])
def test_a_hundred_sweeps_are_too_few_for_an_sep(measured, name):
    pytest.importorskip("h5py")
    found = measured(
        f"sep-median-single-trials/{name}", "median-sep", "--unit", "uV", "--rate", 5000, "--start-ms", -500
    )

    assert [response["status"] for response in found["responses"]] == ["inconclusive"]


def test_mouse_sweeps_respond_from_20_db_and_not_at_0(measured, tmp_path):
    protocol = shipped_protocol("abr-threshold")
    by_test_alone = replace(protocol, sweep=replace(protocol.sweep, clear_uv=None, clear_gaps=None))
    (path := tmp_path / "mouse.toml").write_text(to_toml(by_test_alone), encoding="utf-8")

    def present(name):
        found = measured("abr-mouse-sweeps/*.mat", name, "--unit", "V", "--rate", 24414, "--start-ms", 0)
        return {r["level"]: r["status"] == "present" for r in found["responses"]}

    assert present(path) == {70: True, 30: True, 20: True, 0: False}
    assert present("abr-threshold") == {70: True, 30: True, 20: False, 0: False}  # 2.6 times the gap at 20 dB.


def test_onsets_of_traced_motor_and_sensory_responses(measured):
    options = ("--time-unit", "s", "--distance")
    motor = measured("ncs-digitised-cmap-snap/*cmap*.txt", "motor-ulnar", "--unit", "V", *options, "above elbow=100")
    sensory = measured("ncs-digitised-cmap-snap/*snap_*.txt", "sensory-median", "--unit", "mV", *options, 140)

    onsets = [motor["distal_latency"], motor["proximal_latency"], motor["upper_latency"], sensory["onset_latency"]]
    assert onsets == pytest.approx([2.4, 6.4, 8.2, 2.3], abs=0.3)
    assert (motor["across_velocity"], sensory["velocity"]) == pytest.approx((100 / 1.8, 140 / 2.3), rel=0.1)
    assert motor["distal_amplitude"] == pytest.approx(10_080, rel=0.05)


def test_h_to_m_ratio_of_a_recruitment_series(measured):
    found = measured(
        "ncs-h-reflex-recruitment/example-waveforms.csv", "recruitment", "--unit", "mV", "--time-unit", "ms"
    )

    assert found["h_m_ratio"] == pytest.approx(0.68, abs=0.03)


def test_cadwell_m_waves_and_reflex_agree_with_the_laboratory(measured, real):
    with (real / "ncs-cadwell-m-h-waves/labels.csv").open(encoding="utf-8") as file:
        labels = [row for row in csv.DictReader(file) if "/pre/" in row["file"]]
    for row in labels:
        found = measured(f"ncs-cadwell-m-h-waves/{row['file']}", "recruitment")
        assert found["m_max"] == pytest.approx(float(row["lab_pp_uV"]), rel=0.1)
        assert found["m_latency"] == pytest.approx(float(row["lab_latency_ms"]), abs=1)
        assert any("found from the artifact" in warning for warning in found["warnings"])
    reflex = measured("ncs-cadwell-m-h-waves/subject-c/week5/right_flexors_dec.csv", "recruitment")
    assert (reflex["h_max"], reflex["h_latency"]) == pytest.approx((14_184, 21.7), rel=0.05)


@pytest.mark.parametrize(
    ("protocol", "option", "complaint"),
    [
        ("motor-median", ("--distance", "80"), "where the site is Wrist or Elbow"),
        ("motor-median", ("--distance", "Elbow=far"), "not “far”"),
        ("motor-median", ("--distance", "Elbow=nan"), "between 1 and 2500 mm"),
        ("motor-median", ("--temperature", "90"), "between 10 and 45"),
        ("motor-median", ("--earphone-delay", "0.9"), "has no earphone delay"),
        ("baep", ("--distance", "80"), "takes no distance"),
    ],
)
def test_impossible_conditions_get_one_sentence(dawson, tmp_path, protocol, option, complaint):
    (path := tmp_path / "table.csv").write_text("time (ms),a (uV)\n" + "".join(f"{n},{n % 3}\n" for n in range(40)))

    code, output, errors = dawson("measure", path, "--protocol", protocol, *option)

    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert complaint in errors
