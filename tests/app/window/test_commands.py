"""What holds for all menu entries."""

import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.records import studies
from app.window.features import feature_modules
from app.window.shell import preloading
from tests.support.examples import baep_study


def test_no_name_shortcut_or_place_is_given_twice():
    commands = [command for module in feature_modules() for command in getattr(module, "COMMANDS", ())]

    claims = Counter(
        claim
        for command in commands
        for claim in (command.name, command.shortcut, (command.menu, command.order), command.toolbar)
        if claim
    )

    assert [claim for claim, count in claims.items() if count > 1] == []


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
def test_the_desktop_entry_starts_this_installation(user, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/opt/my $lab/100%/python")

    user.run("launcher")

    entry = dict(line.split("=", 1) for line in (tmp_path / "applications/dawson.desktop").read_text().splitlines()[1:])
    assert entry["Exec"] == r'"/opt/my \\$lab/100%%/python" -P -m app %F'
    assert Path(entry["Icon"]).is_file()


def test_the_scope_takes_the_room_of_the_lists_and_gives_it_back(user, clinic, patient):
    user.workstation.show_study(studies.create(clinic, patient, baep_study()))
    user.settle()
    scope = user.window.examination_page.study_page.scope
    usual = scope.size()

    user.run("large-scope")
    assert scope.width() * scope.height() > 1366 * 730 / 2
    user.run("large-scope")
    assert scope.size() == usual


def test_everything_that_is_loaded_ahead_exists(user, monkeypatch):
    loaded = []
    monkeypatch.setattr(
        preloading, "importlib", SimpleNamespace(import_module=lambda name: loaded.append(find_spec(name)))
    )

    preloading.warm_up(user.workstation)

    user.wait(lambda: len(loaded) == len(preloading._MODULES))
    assert all(loaded)
