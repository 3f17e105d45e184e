from dataclasses import replace

import numpy as np
import pytest

from core.analyses.artifact.metrics import prd
from core.errors import DawsonError
from tests.support.array_cases import WINDOWS, analysed, array_case


@pytest.fixture(scope="module")
def case():
    return array_case("A")


def filtered(traces, **settings):
    return analysed("velocity-filter", traces, **{"spacing_mm": 5, "passes": 20} | settings)


def said(result):
    return " ".join(result.cautions)


def response_error(case, result):
    window = (case.times_ms >= WINDOWS.response_ms[0]) & (case.times_ms < WINDOWS.response_ms[1])
    return prd(case.truth[window], result.traces[0].samples[window])


def test_the_cleaned_trace_is_marked_names_its_sources_and_is_shown_beside_the_raw_one(case):
    traces = case.traces()
    result = filtered(traces)
    (cleaned,) = result.traces
    assert (cleaned.cleaned, cleaned.label) == (True, "channel 6, cleaned")
    assert set(cleaned.derivation.sources) == {trace.id for trace in traces}
    assert [series.label for series in result.brief.plots[1].series][:2] == ["Raw", "Cleaned"]
    assert "q1" not in result.values
    assert sum(plot.image is not None for plot in result.plots) == 2


def test_the_error_is_given_where_the_truth_is_known(case):
    result = filtered(case.traces(truth=True))
    assert result.values["q1"].value == pytest.approx(prd(case.truth, result.traces[0].samples))


@pytest.mark.parametrize("velocity", [32, 50, 70])
@pytest.mark.parametrize("rate_hz", [25_000, 50_000])
def test_the_separation_finds_its_own_windows_and_the_velocity(velocity, rate_hz):
    case = array_case("A", velocity=velocity, rate_hz=rate_hz, start_ms=-1)
    result = analysed("artifact-separation", case.traces(truth=True), spacing_mm=5)
    assert result.values["velocity"].value == pytest.approx(velocity, abs=1)
    assert result.values["q1"].value < 12
    assert "experimental" in result.title


@pytest.mark.parametrize("name", ["ideal", "noise", "A", "B", "random"])
def test_there_is_no_velocity_without_a_response(name):
    result = analysed("artifact-separation", array_case(name, response=0).traces(), spacing_mm=5)
    assert result.values["velocity"].value is None
    assert result.values["response"].value == "not detected"


@pytest.mark.parametrize(("kind", "most"), [("linear", 30), ("volterra", 30), ("network", 20)])
def test_each_canceller_uncovers_the_response_and_repeats_exactly(case, kind, most):
    first, second = (
        analysed("artifact-canceller", case.traces(reference=True), spacing_mm=5, canceller=kind) for _ in range(2)
    )
    assert response_error(case, first) < most
    assert np.array_equal(first.traces[0].samples, second.traces[0].samples)


def test_a_canceller_needs_only_one_position_and_its_reference(case):
    traces = [case.trace(case.rows[5], "wrist"), case.trace(case.reference, "off nerve")]
    assert response_error(case, analysed("artifact-canceller", traces)) < 20
    with pytest.raises(DawsonError, match="no off-nerve reference"):
        analysed("artifact-canceller", traces[:1])


def test_only_the_volterra_canceller_follows_a_squared_artifact(case):
    smooth = 2 * np.exp(-case.times_ms / 3) * (1 - np.exp(-case.times_ms / 0.3))
    traces = [case.trace(smooth + smooth**2 + case.truth, "wrist"), case.trace(smooth, "reference")]
    linear, volterra = (
        response_error(case, analysed("artifact-canceller", traces, canceller=kind, early_ms=2.1, taps=1))
        for kind in ("linear", "volterra")
    )
    assert volterra < 5 < linear


def test_the_comparison_scores_what_applies_and_says_why_the_rest_does_not(case):
    result = analysed("artifact-comparison", case.traces(truth=True), spacing_mm=5)
    scored, refused = ([row[0].text for row in table.rows] for table in (*result.brief.tables, *result.tables))
    assert scored == ["Raw", "Velocity filter", "Separation (experimental)", "Blanking", "Tail subtraction"]
    assert "Linear canceller" in refused[0]
    assert result.values["separation_q1"].value < result.values["velocity_filter_q1"].value
    assert not result.traces


def test_too_few_channels_are_named(case):
    with pytest.raises(DawsonError, match=r"Too few channels.* at least 3 .* are 2"):
        filtered(case.traces()[:2])
    with pytest.raises(DawsonError, match=r"Too few channels.* at least 5"):
        analysed("artifact-separation", case.traces()[:4], spacing_mm=5)
    assert "Few channels: 4" in said(even := filtered(case.traces()[:4]))
    assert "no centre" in said(even)


def test_unequal_spacing_stops_the_filter_but_not_the_separation(case):
    traces = [case.trace(row, f"{150 + 5 * n} mm") for n, row in enumerate(case.rows) if n != 8]
    with pytest.raises(DawsonError, match="unequal: “185 mm” and “195 mm” are 10 mm apart"):
        filtered(traces)
    result = analysed("artifact-separation", traces)
    assert "unequal" in said(result)
    assert result.values["velocity"].value == pytest.approx(50, abs=1)


def test_the_spacing_is_never_guessed(case):
    with pytest.raises(DawsonError, match="give the electrode spacing"):
        analysed("velocity-filter", case.traces())
    with pytest.raises(DawsonError, match="10 mm apart, not 5 mm"):
        filtered([case.trace(row, f"{n} cm") for n, row in enumerate(case.rows)])


def test_unequal_lengths_are_named_and_the_shared_part_is_used(case):
    traces = case.traces()
    result = filtered([replace(traces[0], samples=traces[0].samples[:500]), *traces[1:]])
    assert "unequal lengths" in said(result)
    assert len(result.traces[0].samples) == 500


def test_unequal_levels_are_named_and_no_position_is_dropped(case):
    result = filtered([replace(trace, level=6 if n else 7) for n, trace in enumerate(case.traces())])
    assert "unequal stimulus levels (6, 7)" in said(result)
    assert "11 positions" in result.brief.trust


def test_a_clipped_artifact_is_named(case):
    traces = case.traces()
    assert not filtered(traces).cautions
    traces[2] = replace(traces[2], samples=np.clip(traces[2].samples, -10, 10))
    assert "clipped in “channel 3”" in said(filtered(traces))


def test_reversed_leads_are_named_and_allowed_for(case):
    result = analysed("artifact-separation", replace(case, rows=case.rows[::-1]).traces(truth=True), spacing_mm=5)
    assert "channel order is reversed" in said(result)
    assert result.values["velocity"].value == pytest.approx(50, abs=0.5)
    assert result.values["q1"].value < 6
    assert "listed in reversed order" in said(filtered(case.traces()[::-1]))


def test_an_early_window_that_takes_in_the_response_is_named(case):
    assert "inside the early window" in said(analysed("artifact-separation", case.traces(), spacing_mm=5, early_ms=4))


def test_positions_against_a_common_reference_are_not_taken_for_the_off_nerve_one(case):
    assert (
        "11 positions" in filtered([case.trace(row, f"EMG {n}-Ref") for n, row in enumerate(case.rows, 1)]).brief.trust
    )


@pytest.mark.parametrize("method", ["velocity-filter", "artifact-separation", "artifact-comparison", "artifact-tail"])
@pytest.mark.parametrize("length", [2, 9, 200])
@pytest.mark.parametrize("size", [0, 1])
def test_flat_and_tiny_arrays_give_a_result_or_a_sentence(case, method, length, size):
    rows = size * np.random.default_rng(0).normal(size=(5, length))
    settings = {} if method == "artifact-tail" else {"spacing_mm": 5}
    try:
        result = analysed(method, replace(case, rows=rows).traces(), **settings)
    except DawsonError as error:
        outcome = str(error)
    else:
        outcome = result.headline
        assert all(value.number is None or np.isfinite(value.number) for value in result.values.values())
        assert "velocity" not in result.values or result.values["velocity"].value is None
    assert outcome.endswith(".")
