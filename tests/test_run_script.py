"""run.py, with the package manager and pip replaced by records of what would be run."""

import subprocess
import sys

import pytest

import run


@pytest.fixture
def called(monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "call", lambda words, **_: commands.append([str(word) for word in words]) or 0)
    return commands


@pytest.fixture
def plain_debian(monkeypatch):
    missing = {"libxcb-icccm.so.4", "libxcb-keysyms.so.1"}
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(run, "can_load", lambda library: library not in missing)
    monkeypatch.setattr(run.shutil, "which", lambda name: name == "apt-get")
    return missing


@pytest.fixture
def environment(monkeypatch, tmp_path):
    for name, path in {"ENVIRONMENT": tmp_path, "PYTHON": tmp_path / "python", "INSTALLED": tmp_path / "list"}.items():
        monkeypatch.setattr(run, name, path)
    run.PYTHON.touch()


def test_without_rights_the_exact_command_is_printed(plain_debian, called, monkeypatch):
    monkeypatch.setattr(run, "as_administrator", lambda: None)

    with pytest.raises(SystemExit, match=r"sudo apt-get install -y libxcb-icccm4 libxcb-keysyms1$"):
        run.ensure_system_libraries(run.QT_LIBRARIES)

    assert not called


def test_with_rights_only_the_missing_libraries_are_installed(plain_debian, monkeypatch):
    installed = []

    def package_manager(words, **_):
        if "install" in words:
            installed.extend(words[3:])
            plain_debian.clear()

    monkeypatch.setattr(run, "as_administrator", list)
    monkeypatch.setattr(subprocess, "call", package_manager)

    run.ensure_system_libraries(run.QT_LIBRARIES)

    assert installed == ["libxcb-icccm4", "libxcb-keysyms1"]


def test_without_a_display_the_command_line_is_pointed_to(plain_debian, called, monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)

    assert run.main([]) == 2
    assert "run.py --help" in capsys.readouterr().err
    assert not called


def test_pinned_packages_are_installed_once_and_extras_are_kept(environment, called):
    for extras in ({"dicom"}, set(), {"dicom"}, {"formats"}):
        run.ensure_environment(extras)

    installs = [words[-4:] for words in called if "install" in words]
    assert installs == [["--constraint", "constraints.txt", "--editable", p] for p in (".[dicom]", ".[dicom,formats]")]


def test_an_unknown_extra_is_refused_with_the_known_ones(called):
    with pytest.raises(SystemExit, match="live, formats"):
        run.main(["add", "everything"])
