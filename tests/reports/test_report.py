"""The printed page."""

import io
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

from app.services.reporting import report_of, save_letterhead
from core.display.layout import lay_out, view_of
from core.display.letterhead import Letterhead
from core.measure.propose import propose
from core.patient import Patient
from core.reference.judging import judge
from core.response import responses_of
from core.results import Table
from core.simulation import SimulatedPatient, simulated_study
from core.study import Study
from core.trace import Side, Trace
from core.view import View
from reports import style
from reports.fonts import BOLD, Typesetter
from reports.scope_drawing import ScopeDrawing, Text
from reports.tables import table_flowables
from storage.library.protocol_files import shipped_protocol
from tests.support.examples import baep_study, baep_trace
from tests.support.user import pdf_pages, pdf_text

PATIENT = Patient(identifier="T-1", family_name="Test")


def test_a_routine_study_fits_one_vector_page(patient):
    content = report_of(None, patient, [replace(baep_study(0.9), findings="Three\nshort\nlines")]).content

    pages = PdfReader(io.BytesIO(content)).pages
    assert (len(pages), len(pages[0].images)) == (1, 0)
    assert all(part in pdf_text(content) for part in ("DRAFT", "Signature", "L − R", "not a certified medical device"))


@pytest.mark.parametrize(("paper", "size"), [("A4", (595, 842)), ("Letter", (612, 792))])
def test_every_page_has_the_identity_letterhead_and_number(clinic, paper, size):
    save_letterhead(clinic, Letterhead(laboratory="Test <lab> & co", paper=paper))
    study = replace(baep_study(), interpretation="A long text. " * 900)

    content = report_of(clinic, replace(PATIENT, simulated=True), [study, baep_study()]).content

    pages, box = pdf_pages(content), PdfReader(io.BytesIO(content)).pages[0].mediabox
    assert (round(box.width), round(box.height)) == size
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert all(
            part in page for part in ("ID T-1", "Test <lab> & co", f"Page {number} of {len(pages)}", "SIMULATED")
        )


@pytest.mark.parametrize("text", ["Łukasz Nguyễn", "Παπαδόπουλος", "Щербакова", "µ ≥ ≤ Δ", "<b>x</b> &amp; <font>"])
def test_names_signs_and_markup_print_as_typed(text):
    pdf = report_of(None, replace(PATIENT, family_name=text), [replace(baep_study(), findings=text)])

    assert pdf_text(pdf.content).replace("μ", "µ").replace("∆", "Δ").count(text) == 2
    assert not pdf.warnings


def test_another_script_uses_a_system_font_or_is_warned_of():
    pdf = report_of(None, replace(PATIENT, family_name="山田"), [baep_study()])

    assert ("山田" in pdf_text(pdf.content)) != any("U+5C71" in warning for warning in pdf.warnings)


def test_a_character_that_no_font_has_is_warned_of_and_leaves_a_mark():
    pdf = report_of(None, replace(PATIENT, family_name="A\U0010fffdB"), [baep_study()])

    assert "U+10FFFD" in pdf.warnings[0]
    assert "A□B" in pdf_text(pdf.content)


def test_traces_are_printed_at_the_stated_scale():
    ramp = Trace(samples=np.linspace(-20, 20, 81), rate_hz=10_000, start_ms=1, side=Side.RIGHT)
    study = Study(protocol=shipped_protocol("waveform"), traces=(ramp,), view=View(uv_per_div=10, ms_per_div=1))

    content = report_of(None, PATIENT, [study]).content

    steps = PdfReader(io.BytesIO(content)).pages[0].get_contents().operations
    strokes = "".join({b"m": "m", b"l": "l"}.get(operator, " ") for _, operator in steps)
    first = strokes.index("m" + "l" * 80)
    start_pt, end_pt = (np.array(steps[index][0], dtype=float) for index in (first, first + 80))
    assert "One division is 17 mm × 6 mm" in pdf_text(content)
    assert (end_pt - start_pt) / 72 * 25.4 == pytest.approx([8 * 17, 4 * 6], abs=0.01)


def panels_of(study):
    return lay_out(study, responses := responses_of(study), view_of(study, responses))


def test_a_crowded_series_shows_its_odd_and_even_runs_and_says_so():
    traces = [
        replace(baep_trace(seed=10 * level + run), level=level) for level in range(30, 80, 10) for run in range(8)
    ]
    study = Study(protocol=shipped_protocol("abr-threshold"), traces=tuple(traces))

    (panel,) = panels_of(study)

    odd, even = (trace.samples for trace in panel.thin_lines(panel.lanes[-1]))
    np.testing.assert_allclose(odd, np.mean([trace.samples for trace in traces[0:8:2]], axis=0))
    np.testing.assert_allclose(even, np.mean([trace.samples for trace in traces[1:8:2]], axis=0))
    assert "thin: odd and even runs" in pdf_text(report_of(None, PATIENT, [study]).content)
    assert "thin:" not in pdf_text(report_of(None, PATIENT, [baep_study()]).content)


@pytest.mark.parametrize("name", ["f-wave-median", "median-four-site", "recruitment"])
def test_no_response_leaves_the_frame(name):
    (panel,) = panels_of(propose(simulated_study(shipped_protocol(name), SimulatedPatient(), [Side.RIGHT])))

    for lane in panel.lanes:
        x_div, y_div = lane.curve(lane.response.mean)
        assert np.abs(y_div[x_div > lane.x_div(2.0)] - 5).max() < 5


def test_f_waves_are_printed_as_a_raster_without_a_row_for_each_sweep():
    study = propose(simulated_study(shipped_protocol("f-wave-median"), SimulatedPatient(seed=5), [Side.RIGHT]))

    text = pdf_text(report_of(None, PATIENT, [study]).content)

    assert "shortest F" in text
    assert "by sweep" not in text


def test_a_long_title_and_the_scales_keep_within_a_narrow_drawing():
    study = simulated_study(shipped_protocol("f-wave-tibial"), SimulatedPatient(seed=5), [Side.RIGHT])
    setter = Typesetter()
    drawing = ScopeDrawing(setter, study, judge(study), width=241, title="A rather long title for one half")

    texts = [shape for shape in drawing.shapes(on_paper=True) if isinstance(shape, Text)]

    for line in (min(t.baseline for t in texts), max(t.baseline for t in texts)):
        assert sum(setter.width(t.text, t.size, BOLD) for t in texts if t.baseline == line) <= 241.01


def test_a_line_never_breaks_between_a_number_and_its_unit():
    paragraph = style.paragraph(Typesetter(), "aaaa bbbb limit 72 %")

    paragraph.wrap(Typesetter().width("aaaa bbbb limit 72 ", style.BODY.fontSize), 100)

    assert paragraph.blPara.lines[0][1] == ["aaaa", "bbbb"]


def test_the_note_of_a_table_goes_to_the_next_page_with_its_last_row():
    grid = table_flowables(Typesetter(), Table.of_text("", ("A", "B"), [["1", "2"]] * 5, "A note"))[-1]
    _, height = grid.wrap(style.WIDTH, 1000)

    _, rest = grid.split(style.WIDTH, height - 2)

    assert rest._nrows == 3  # The heading, the last row and the note.
