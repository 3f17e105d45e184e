import csv
from dataclasses import replace

import numpy as np
import pytest

from core.analyses.mune.scan.curve import d50
from core.analyses.mune.scan.fit import fit_scan
from core.analyses.mune.scan.pool import Assumptions
from core.errors import CancelledError, DawsonError
from storage.formats import read_recording
from tests.support.motor_units import fitted, simulated_scan


def test_few_units_are_told_apart_with_their_sizes():
    sizes_uv = np.array([60.0, 90, 150, 220, 300, 450, 700, 1200])
    fit = fit_scan(*simulated_scan(8, 0, sizes_uv=lambda *_: sizes_uv), Assumptions())
    assert fit.resolved
    assert np.sort(fit.pool.sizes_uv) == pytest.approx(sizes_uv, abs=12)


def test_many_units_lie_within_the_range_and_the_same_scan_gives_the_same_fit():
    stimulus, amplitude_uv = simulated_scan(120, 0)
    first, second = (fit_scan(stimulus, amplitude_uv, Assumptions()) for _ in range(2))
    assert first.count.low <= 120 <= first.count.high
    assert first.count == second.count
    assert np.array_equal(first.pool.sizes_uv, second.pool.sizes_uv)


def test_progress_rises_and_can_cancel_the_fit():
    told = []

    def progress(fraction):
        told.append(fraction)
        if fraction > 0.1:
            raise CancelledError

    with pytest.raises(CancelledError):
        fit_scan(*simulated_scan(20, 0), Assumptions(), progress)
    assert told == sorted(told)
    assert len(told) > 10


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x, y: (x[:30], y[:30]), "needs 50 to"),
        (lambda x, y: (-x, y), "below zero"),
        (lambda x, y: (np.round(x), y), "stimulus levels"),
        (lambda x, y: (x, 1000 * y), "check their unit"),
        (lambda x, y: (x, y / 1000), "clear of the noise"),
        (lambda x, y: (x, y[::-1]), "clear of the noise"),
    ],
)
def test_what_is_not_a_scan_is_refused_with_the_cause(spoil, words):
    with pytest.raises(DawsonError, match=words):
        fit_scan(*spoil(*simulated_scan(60, 0)), Assumptions())


def test_a_scan_that_stops_short_at_either_end_says_so():
    stimulus, amplitude_uv = simulated_scan(120, 0)
    middle = (stimulus > 10) & (stimulus < 14)
    cautions = " ".join(fitted(stimulus[middle], amplitude_uv[middle]).cautions)
    assert "still growing" in cautions
    assert "still a response" in cautions


def test_d50_is_that_of_the_recording_laboratory(real):
    folder = real / "ncs-cmap-scans-qtrac"
    with (folder / "labels.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    found = [d50(read_recording(folder / row["file"]).datasets[0].columns["amplitude_uv"]) for row in rows]
    assert np.median(np.abs(np.array(found) - [int(row["D50_authors"]) for row in rows])) <= 1


def test_the_count_in_a_qtrac_file_is_shown_as_the_other_programs_and_never_used(real):
    from app.services.analysing import run_analysis
    from core.ingest.studies import study_from
    from storage.library.protocol_files import shipped_protocol

    recording = read_recording(real / "ncs-cmap-scans-qtrac" / "MSCC00128A_OM2.MEM")
    bare = replace(recording, datasets=(replace(recording.datasets[0], details={}),))
    whole, without = (
        run_analysis(None, study_from([each], shipped_protocol("cmap-scan")), "cmap-scan", {}).result.values
        for each in (recording, bare)
    )
    assert whole.pop("mscanfit_units").value == "94"
    assert whole == without
    assert whole["motor_units"].label == "APB: motor units"
