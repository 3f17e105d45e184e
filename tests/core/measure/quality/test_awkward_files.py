"""Files that a technician would reject at a glance, and real recordings with and without a fault."""

import json

import pytest


@pytest.fixture
def measured(dawson, shared_data):
    def run(name, protocol, *options):
        code, output, errors = dawson("measure", shared_data / name, "--protocol", protocol, *options, "--json")
        assert code == 0, errors
        found = json.loads(output)
        return found | {"codes": {caution["code"] for caution in found["cautions"]}}

    return run


@pytest.mark.parametrize(
    ("name", "protocol", "code", "value"),
    [
        ("awkward/clipped-block.csv", "motor-median", "clipping", "amplitude_drop"),
        ("awkward/artifact-only.csv", "motor-median", "artifact", "distal_latency"),
        ("awkward/f-late-hum.csv", "f-wave-median", "mains", "persistence"),
        ("awkward/vep-inverted.csv", "pattern-vep", "polarity", "P100"),
    ],
)
def test_the_fault_is_named_and_its_value_is_doubtful(measured, name, protocol, code, value):
    found = measured(name, protocol)

    assert (code in found["codes"], found["values"][value]["doubtful"]) == (True, True)


def test_a_clipped_amplitude_is_given_as_a_bound(measured):
    assert measured("awkward/clipped-block.csv", "motor-median")["values"]["distal_amplitude"]["bound"] == "≥"


def test_a_late_wave_v_is_found_and_sure(measured):
    wave_v = measured("awkward/baep-late.csv", "baep")["values"]["V"]

    assert (wave_v["value"], wave_v["doubtful"]) == (pytest.approx(7.8, abs=0.1), False)


@pytest.mark.parametrize(("name", "lab_ms"), [("mid/left_ta", 5.8), ("post/left_gastroc", 5.0)])
def test_an_onset_hidden_by_the_artifact_is_near_the_laboratorys_and_doubtful(measured, name, lab_ms):
    onset = measured(f"real/ncs-cadwell-m-h-waves/subject-a/{name}.csv", "recruitment")["values"]["m_latency"]

    assert (onset["value"], onset["doubtful"]) == (pytest.approx(lab_ms, abs=0.3), True)
