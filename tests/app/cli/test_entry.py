"""What holds for every command."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from app.cli.streams import write_plainly
from storage.exports.trace_table import table_bytes
from tests.support.examples import baep_study
from tests.support.user import pdf_text

ROOT = Path(__file__).resolve().parents[3]
_LIST_MODULES = "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules)); runpy.run_module('app')"


def modules_loaded(*words):
    command = [sys.executable, "-c", _LIST_MODULES, *map(str, words)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True, encoding="utf-8")
    return set(done.stdout.splitlines()[-1].split())


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "baep.csv"
    path.write_bytes(table_bytes(baep_study().traces))
    return path


def test_help_loads_no_heavy_library():
    assert not modules_loaded("--help") & {"numpy", "scipy", "sqlalchemy", "PySide6", "reportlab"}


def test_a_report_is_made_without_qt(table, tmp_path):
    loaded = modules_loaded("measure", table, "--protocol", "baep", "--pdf", tmp_path / "out.pdf")

    assert "PySide6" not in loaded
    assert "I–V" in pdf_text((tmp_path / "out.pdf").read_bytes())


def test_import_prints_the_number_that_report_takes(dawson, table, tmp_path):
    database = "--db", tmp_path / "new.db"

    code, number, notices = dawson("import", table, "--patient", "T-9", "--protocol", "baep", *database)

    assert (code, number) == (0, "1\n")
    assert all(part in notices for part in ("database", "T-9"))
    assert dawson("report", number.strip(), "-o", tmp_path / "out.pdf", *database)[0] == 0
    assert "ID T-9" in pdf_text((tmp_path / "out.pdf").read_bytes())


@pytest.mark.parametrize(
    "words",
    [
        "frobnicate",
        "inspect missing.csv",
        "measure baep.csv",
        "measure baep.csv --protocol none",
        "measure baep.csv --protocol baep --pdf missing/out.pdf",
        "analyze none baep.csv",
        "analyze dispersion baep.csv --set nonsense",
        "report 1 -o out.pdf --db missing.db",
        "export 1 -o out.xyz --db missing.db",
    ],
)
def test_bad_input_exits_with_2_and_one_line_and_writes_nothing(dawson, table, monkeypatch, words):
    monkeypatch.chdir(table.parent)

    code, _, errors = dawson(*words.split())

    assert (code, errors.count("\n")) == (2, 1)
    assert list(table.parent.iterdir()) == [table]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_without_a_display_the_window_points_to_the_command_line(dawson, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)

    code, _, errors = dawson()

    assert code == 2
    assert "dawson --help" in errors


def test_a_closed_pipe_ends_a_command_quietly(table):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [sys.executable, "-m", "app", "inspect", table], cwd=ROOT, stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_windows_code_page_gets_plain_signs(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), "cp1252", write_through=True))
    write_plainly()
    print("−0.1 µV ≤ 2 Łódź", end="")
    assert output.getvalue() == b"-0.1 \xb5V <= 2 \\u0141\xf3dz"


def test_a_command_that_measures_nothing_says_so(dawson, table):
    assert "Nothing was measured" in dawson("measure", table, "--protocol", "waveform")[2]
