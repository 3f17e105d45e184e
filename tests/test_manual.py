"""The manual's links lead somewhere, and its examples work."""

import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from core.analysis import Subject
from core.study import Study
from core.trace import Trace
from storage import formats
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.support.files import bump, write_table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


@pytest.fixture(params=["today", "first release"])
def examples(request):
    """Gives the code blocks of a page. What a release showed must go on working as it was written."""

    def of(page, language):
        path = f"docs/{page}" if request.param == "today" else "tests/released/examples_0001.md"
        return re.findall(rf"```{language}\n(.*?)```", text_of(path), re.DOTALL)

    return of


def module_of(code, monkeypatch):
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    exec(code, vars(module))
    return module


def test_every_link_has_its_page_and_heading():
    def exists(page, link):
        path, _, anchor = link.partition("#")
        if not (target := page.parent / path if path else page).exists():
            return False
        headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE) if anchor else ()
        return not anchor or anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^):]+)\)", text_of(page))]

    assert [(page.name, link) for page, link in links if not exists(page, link)] == []
    assert set(PAGES[1:]) <= {(page.parent / link).resolve() for page, link in links if page == PAGES[0]}


def test_every_protocol_is_listed():
    guide = " ".join(map(text_of, (ROOT / "docs/guide").glob("*.md")))
    assert [name for name in shipped_protocol_names() if f"`{name}`" not in guide] == []


def test_the_example_protocol_measures_a_response(examples, dawson, tmp_path):
    (protocol := tmp_path / "own.toml").write_text(examples("protocols.md", "toml")[0], encoding="utf-8")
    times_ms = np.arange(-2, 15, 0.04)
    samples = -12 * bump(times_ms, 3.8, 0.4) + np.random.default_rng(0).normal(0, 0.05, len(times_ms))
    table = write_table(tmp_path / "a.csv", [("time (ms)", "R (uV)"), *zip(times_ms.round(2), samples, strict=True)])

    code, output, _ = dawson("measure", table, "--protocol", protocol, "--distance", 140)

    assert code == 0
    assert float(re.search(r"Velocity \(m/s\) +([\d.]+)", output)[1]) == pytest.approx(140 / 3.1, rel=0.1)


def test_the_example_analysis_runs(examples, monkeypatch):
    example = module_of(examples("architecture.md", "python")[0], monkeypatch)
    trace = Trace(samples=np.array([9.0, 3, -3, 3]), rate_hz=1000, start_ms=-1)

    result = example.ANALYSIS.run(Subject(Study(protocol=shipped_protocol("waveform")), (trace,)), example.Options())

    assert result.values["rms"].value == 3


def test_the_example_format_is_read(examples, monkeypatch, tmp_path):
    example = module_of(examples("architecture.md", "python")[1], monkeypatch)
    monkeypatch.setattr(formats, "_FORMATS", (example, *formats._FORMATS))
    (path := tmp_path / "a.bin").write_bytes(b"ACME" + np.array([1, 2, 3], "<f4").tobytes())

    assert formats.read_recording(path).traces[0].samples.tolist() == [1, 2, 3]
