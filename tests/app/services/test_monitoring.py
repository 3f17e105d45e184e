"""A monitored study through files, the database, signing and exports."""

import json
import zipfile
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.records import studies, unsaved, upkeep
from app.records.corrections import swap_sides
from app.services import exporting, printing, signing
from app.services.export_formats import format_for
from app.services.monitoring import followed
from core.entries.monitoring import PAGE_ROWS, EntryKind
from core.errors import DawsonError
from core.ingest.studies import study_from
from core.monitoring.trends import trend_of
from core.recording import Continuous, Event, Recording, Selection, Signal
from core.trace import Side
from storage.database import studies as stored_studies
from storage.documents.archive import read_archive
from storage.library.protocol_files import shipped_protocol
from tests.support.files import write_table
from tests.support.monitored import BEGAN_AT, EAR, SCALP, Theatre, average, export_of
from tests.support.user import pdf_text


def monitored(dawson, *words):
    code, output, errors = dawson("monitor", *words, "--protocol", "baep", "--json")
    assert code == 0, errors
    return json.loads(output)


def test_the_command_gives_trends_alarms_and_a_report(dawson, tmp_path):
    file = export_of(tmp_path / "a.csv", [0.4, 0.4, 0.12, 0.12, 0.4, 0.4])
    found = monitored(dawson, file, "--pdf", tmp_path / "a.pdf")
    assert [row["amplitude_percent"] for row in found["trends"]] == pytest.approx([100, 100, 30, 30, 100, 100], abs=3)
    [alarm] = found["alarms"]
    assert [alarm[name] for name in ("side", "channel", "time", "kind")] == [
        "left",
        "A1-Cz",
        "2020-03-27T09:30:00",
        "amplitude",
    ]
    text = pdf_text((tmp_path / "a.pdf").read_bytes())
    for words in ("amplitude down at 09:30, recovered at 09:50", "Closing 09:50", "Monitoring: log", "operating room"):
        assert words in text


def test_a_rule_is_chosen_by_name_or_file(dawson, tmp_path):
    file = export_of(tmp_path / "a.csv", [0.4, 0.26, 0.12, 0.12])
    (rule := tmp_path / "own.toml").write_text('name="a"\ntitle="A"\nresponse="baep"\nfall_percent=30\nrepeats=1')
    assert monitored(dawson, file, "--rule", "baep-park")["alarms"] == []
    assert monitored(dawson, file, "--rule", rule)["alarms"][0]["time"].endswith("09:10:00")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--protocol", "baep", "--rule", "d-wave"], "no rule for"),
        (["--protocol", "baep", "--rule", "x"], "choose from"),
        (["--protocol", "baep", "--every", "0"], "must lie between"),
        (["--protocol", "p300"], "cannot be monitored"),
        (["--protocol", "median-sep"], "Choose another protocol"),
    ],
)
def test_bad_input_is_one_sentence(dawson, tmp_path, words, said):
    code, _, errors = dawson("monitor", export_of(tmp_path / "a.csv", [0.4] * 3), *words)
    assert (code, said in errors) == (2, True)


def test_times_of_day_hold_through_midnight_when_the_date_is_ambiguous(dawson, tmp_path):
    found = monitored(dawson, export_of(tmp_path / "a.csv", [0.4] * 8, date="1-10-2000", hour=23))
    times = [row["time"] for row in found["trends"]]
    assert (times == sorted(times), times[0][11:], times[-1][11:]) == (True, "23:00:00", "00:10:00")
    assert any("--dates" in text for text in found["warnings"])


def test_averages_without_times_are_spaced_and_that_is_said(dawson, tmp_path):
    traces = [average(EAR, 6 + n / 2, 0.4, seed=n) for n in range(3)]
    rows = zip(traces[0].times_ms, *(trace.samples for trace in traces), strict=True)
    file = write_table(tmp_path / "a.csv", [("time (ms)", *(f"L run {n} (uV)" for n in (1, 2, 3))), *rows])
    found = monitored(dawson, file)
    assert [row["latency_shift_ms"] for row in found["trends"]] == pytest.approx([0, 0.5, 1], abs=0.04)
    assert any("a minute apart" in text for text in found["warnings"])


def test_a_continuous_recording_is_cut_into_successive_averages():
    samples, times_s = np.random.default_rng(0).normal(0, 0.1, 5000 * 40), np.arange(0.5, 39.5, 0.25)
    for at_s in times_s:
        first = round(5000 * at_s) - 25
        samples[first : first + 275] += average(SCALP, 20, 2 if at_s < 20 else 0.6, noise=0).samples
    signal = Signal("CPc", "µV", 5000, len(samples), lambda start, stop: samples[start:stop])
    continuous = Continuous((signal,), tuple(Event(at_s, "S") for at_s in times_s))
    recording = Recording(
        format="EDF", continuous=continuous, selection=Selection(triggers={"S": ""}), recorded_at=BEGAN_AT
    )
    _, record = followed(None, [recording], shipped_protocol("median-sep"), every_s=10)
    assert trend_of(record.series[0]).percent == pytest.approx([100, 100, 30, 30], abs=4)
    assert [(entry.change, record.time_of(entry.at_s).second) for entry in record.log] == [("amplitude", 40)]


@pytest.mark.parametrize(
    ("levels", "minutes", "is_series"),
    [([70] * 6, 5, True), ([70] * 6, 2, False), ([70] * 3, 30, False), ([70] + [30] * 6, 5, False)],
)
def test_a_series_in_time_is_told_from_replicates_and_a_threshold_search(levels, minutes, is_series):
    count = len(levels)

    def dated(number):
        trace = average(EAR, 6, 0.4, seed=number)
        at = BEGAN_AT + timedelta(minutes=number * minutes)
        return replace(trace, level=levels[number], acquisition=replace(trace.acquisition, recorded_at=at))

    recordings = [Recording(format="table", traces=(dated(number),)) for number in range(count)]
    study = study_from(recordings, shipped_protocol("baep"), follow=True)
    assert (study.monitoring is not None, len(study.traces)) == (is_series, 0 if is_series else count)


def test_measuring_a_series_gives_each_average_and_no_value_for_a_side(dawson, tmp_path):
    found = json.loads(dawson("measure", export_of(tmp_path / "a.csv", [0.4] * 3), "--protocol", "baep", "--json")[1])
    assert (len(found["responses"]), found["values"]) == (3, {})
    assert "series-in-time" in [caution["code"] for caution in found["cautions"]]


def test_the_real_operation(dawson, real, tmp_path):
    file, database = real / "abr-human-intraoperative/sample_eclipse.csv", tmp_path / "a.db"
    found = monitored(dawson, file, "--dates", "day-first")
    left = [row["latency_shift_ms"] for row in found["trends"] if (row["side"], row["channel"]) == ("left", "A1-Cz")]
    assert (len(found["trends"]), len(left)) == (132, 13)
    assert np.std(left, ddof=1) <= 0.2
    assert {alarm["side"] for alarm in found["alarms"] if alarm["kind"] != "signal"} == {"right"}
    assert (
        dawson("import", file, "--patient", "A", "--protocol", "baep", "--dates", "day-first", "--db", database)[0] == 0
    )
    [examination] = json.loads(dawson("examinations", "--json", "--db", database)[1])["examinations"]
    assert examination["values"]["monitoring.warnings"]["value"] == len(found["alarms"])


@pytest.fixture
def theatre():
    theatre = Theatre()
    theatre.sizes(*[100] * PAGE_ROWS, 30, 30)
    theatre.record = replace(theatre.editor, who="Nurse Quill").with_note(EntryKind.TOLD, "Dr <b>Okafor</b> told")
    return theatre


def samples_of(study):
    return [each.samples.tolist() for series in study.monitoring.series for each in series.averages()]


def test_everything_is_signed_verified_and_archived(clinic, patient, theatre, tmp_path):
    [signed] = signing.sign(clinic, [studies.create(clinic, patient, theatre.study)], "A Physician")
    assert "Dr <b>Okafor</b> told" in pdf_text(printing.report(clinic, [signed]).content)
    assert upkeep.verify(clinic).faults == ()
    exporting.export(clinic, [signed.id], format_for(path := tmp_path / "a.dawson"), path)
    [whole] = read_archive(path)
    assert (samples_of(whole.study), whole.study.monitoring.log) == (samples_of(theatre.study), theatre.record.log)
    with clinic.database.transaction() as connection:
        connection.exec_driver_sql("DELETE FROM waves WHERE length(samples) > 50000")
    assert "missing" in upkeep.verify(clinic).faults[0]


def test_a_deidentified_copy_keeps_the_averages_and_no_word_or_date(clinic, patient, theatre, tmp_path):
    study = studies.create(clinic, patient, theatre.study)
    exporting.export(clinic, [study.id], format_for(path := tmp_path / "a.dawson"), path, deidentify=True)
    [whole], text = read_archive(path), zipfile.ZipFile(path).read("studies.json").decode()
    assert samples_of(whole.study) == samples_of(study)
    assert [entry.kind for entry in whole.study.monitoring.log] == [entry.kind for entry in theatre.record.log]
    assert not any(word in text for word in ("Okafor", "Quill", "2020-03"))


@pytest.mark.parametrize(
    ("name", "form"), [("a.csv", "traces"), ("a.csv", "measurements"), ("a.edf", None), ("a.svg", None)]
)
def test_exports_hold_the_averages(clinic, patient, theatre, tmp_path, name, form):
    study, path = studies.create(clinic, patient, theatre.study), tmp_path / name
    exporting.export(clinic, [study.id], format_for(path, form), path)
    assert b"#35" in path.read_bytes()


def test_the_document_grows_by_the_page_and_not_by_the_average():
    theatre, lengths = Theatre(), []
    for _ in range(3):
        theatre.sizes(*[100] * PAGE_ROWS)
        lengths.append(len(stored_studies.document_of(theatre.study)[0]))
    assert lengths[2] - lengths[1] < 300


def test_what_two_rooms_add_at_once_is_joined(clinic, patient):
    theatre = Theatre()
    stored = studies.create(clinic, patient, theatre.study)
    studies.save(clinic, replace(stored, monitoring=theatre.editor.with_note(EntryKind.EVENT, "From afar")), "Note")
    theatre.sizes(30, 30)
    joined = unsaved.store(clinic, patient, replace(stored, monitoring=theatre.record), "Record").monitoring
    assert len(joined.of(EAR).facts) == 3
    assert [entry.kind for entry in joined.log] == [EntryKind.BASELINE, EntryKind.EVENT, EntryKind.WARNING]


def test_an_amendment_that_added_to_the_log_cannot_be_withdrawn(clinic, patient):
    theatre = Theatre()
    [signed] = signing.sign(clinic, [studies.create(clinic, patient, theatre.study)], "A Physician")
    draft = signing.amend(clinic, signed, "An omission")
    draft = studies.save(clinic, replace(draft, monitoring=theatre.editor.with_note(EntryKind.EVENT, "Late")), "Note")
    with pytest.raises(DawsonError, match="would be lost"):
        signing.withdraw_amendment(clinic, draft)


def test_swapped_sides_take_their_warnings_along(clinic, patient, theatre):
    record = swap_sides(clinic, studies.create(clinic, patient, theatre.study)).monitoring
    assert {record.series[0].key.side, *(entry.series.side for entry in record.log if entry.series)} == {Side.RIGHT}
