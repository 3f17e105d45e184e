from dataclasses import replace

import numpy as np
import pytest

from app.records import studies
from core.simulation import SimulatedPatient, SimulatedSource
from tests.support.array_cases import array_case, level_series, write_table
from tests.support.user import pdf_text

TITLE = "Nerve array"


def analyse(user, title, **typed):
    user.run("analyse")
    methods = user.dialog().methods
    methods.setCurrentRow([methods.item(n).text() for n in range(methods.count())].index(title))
    for name, text in typed.items():
        user.type(name.replace("_", " "), text)
    user.click("Run")
    return user.workstation.study.analyses[-1].result


def test_a_simulated_array_is_recorded_cleaned_measured_on_and_printed(operator, user, clinic):
    source = SimulatedSource(SimulatedPatient(seed=1, noise=0.1))
    operator.open("nerve-array", source)
    velocity_m_s = source.model(operator.recording.setup).velocity_m_s
    operator.record_site(most_sweeps=6)
    text = pdf_text(operator.report())
    assert all(part in text for part in ("A response travels along the array at", "it peaks at", "SIMULATED"))

    separated = user.workstation.study.analyses[0].result
    filtered = analyse(user, "Artifact: velocity filter")
    assert separated.values["q1"].value < filtered.values["q1"].value / 2
    assert separated.values["amplitude"].value == pytest.approx(np.ptp(separated.traces[0].samples), rel=0.05)
    separated = analyse(user, "Artifact: separation (experimental)")
    assert abs(separated.values["velocity"].value - velocity_m_s) < 1
    assert separated.values["q1"].value < 15
    user.click("Measure on these traces")

    stored = studies.load(clinic, user.workstation.study.id)
    assert [trace.channel for trace in stored.included_traces if trace.cleaned] == ["25 mm"]
    assert len([trace for trace in stored.traces if trace.acquisition.sweeps != 1]) == 13
    assert not any(verdict.status == "present" for verdict in stored.verdicts)
    assert not user.errors


def test_one_pair_is_moved_along_the_nerve_and_the_test_can_be_resumed(operator, user):
    source = SimulatedSource(SimulatedPatient(seed=2, noise=0.1))
    operator.open("nerve-array", source)
    operator.more("Options")
    user.type(user.field("Positions").lineEdit(), "3")
    user.type(user.field("Spacing (mm)").lineEdit(), "7.5")
    user.choose("Recorded", "One after another, moving one pair")
    assert "Fewer than 9 positions" in user.dialog().advice.text()
    user.click("Use")
    operator.record_site(most_sweeps=4)
    number = user.workstation.study.id
    user.run("summary")

    user.workstation.load_study(number)
    operator.more("Options")
    assert not user.field("Positions").isEnabled()
    user.click("Cancel")
    assert operator.recording.site.title == "7.5 mm"
    operator.record_all(most_sweeps=4)
    user.workstation.load_study(number)
    text = pdf_text(operator.report())

    assert all(part in text for part in ("3 positions 7.5 mm apart", "Few channels", "too few positions"))
    assert [trace.site for trace in user.workstation.study.included_traces] == ["0 mm", "7.5 mm", "15 mm", "Off nerve"]
    assert analyse(user, "Artifact: adaptive canceller").values["q2"].value < 40


def test_an_array_in_a_file_takes_its_spacing_from_the_wizard(operator, user, patient, tmp_path):
    operator.open("nerve-array", patient=patient)
    user.will_pick(write_table(tmp_path / "array.csv", array_case("A").traces(reference=True)))
    operator.more("Take this site from a file")
    operator.report()
    assert user.workstation.study.analyses[0].result.values["velocity"].number == pytest.approx(50, abs=1)


def test_an_imported_array_is_compared_and_a_cleaned_trace_is_marked_in_print(user, patient, tmp_path):
    user.workstation.show_patient(patient)
    user.drop(write_table(tmp_path / "array.csv", array_case("B").traces(reference=True, truth=True)))
    user.choose("Protocol", TITLE)
    user.click("Import")
    assert len({trace.key for trace in user.workstation.study.traces}) == 13
    analyse(user, "Artifact: compare methods", Electrode_spacing="5")
    analyse(user, "Artifact: velocity filter", Electrode_spacing="5", Passes="50")
    user.click("Measure on these traces")

    text = user.save_report()

    wanted = ("7 of 8 methods", "Neural-network canceller", "cleaned (raw dashed)", "(330 m/s, 50 passes)")
    assert [part for part in wanted if part not in text] == []
    assert "was not run" not in text
    assert "The study has changed" not in text


def test_the_single_channel_methods_go_from_a_file_to_a_report(user, patient, tmp_path):
    traces = [replace(trace, label=f"{trace.level} mA") for trace in level_series(array_case("noise", start_ms=-1))]
    user.workstation.show_patient(patient)
    user.drop(write_table(tmp_path / "series.csv", traces))
    user.choose("Protocol", "Other waveform")
    user.click("Import")
    analyse(user, "Artifact: blanking")
    analyse(user, "Artifact: tail subtraction")
    analyse(user, "Artifact: sub-threshold training", Strongest_level_without_a_response="2")

    text = user.save_report()

    assert all(part in text for part in ("Blanking", "Tail subtraction", "Sub-threshold training", "Cleaned 3 of 3"))
