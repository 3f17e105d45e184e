"""Where liblsl is told to look. pylsl is a stand-in here: the wider search is never run."""

import configparser
import importlib.machinery
import os
import sys
from importlib.abc import Loader, MetaPathFinder
from pathlib import Path

import pytest

from app.devices import lsl_network
from core.acquisition.source import SourceError
from tests.support.examiner import Examiner


class StandIn(MetaPathFinder, Loader):
    """Notes the configuration that is in force at the moment of the import."""

    at_import = None

    def find_spec(self, name, *_):
        return importlib.machinery.ModuleSpec(name, self) if name == "pylsl" else None

    def exec_module(self, module):
        self.at_import = configparser.ConfigParser()
        self.at_import.read_string(Path(os.environ["LSLAPICFG"]).read_text())
        module.set_config_content = lambda text: None
        module.resolve_streams = lambda seconds: []


@pytest.fixture
def pylsl(monkeypatch):
    stand_in = StandIn()
    monkeypatch.setitem(sys.modules, "pylsl", None)  # Whatever was there comes back afterwards.
    del sys.modules["pylsl"]
    monkeypatch.setattr(sys, "meta_path", [stand_in, *sys.meta_path])
    monkeypatch.setattr(lsl_network, "_in_force", None)
    monkeypatch.setenv("LSLAPICFG", "left by another program")
    return stand_in


def open_streams(user):
    (examiner := Examiner(user)).open("baep")
    examiner.more("Set-up")
    user.choose("Signal source", "Amplifier over Lab Streaming Layer")
    user.click("Set up")


def test_by_default_it_is_kept_to_this_computer_before_it_loads(pylsl, user):
    open_streams(user)
    assert "No stream was found" in user.dialog().error.text()
    multicast = pylsl.at_import["multicast"]
    assert (multicast["ResolveScope"], multicast["TTLOverride"]) == ("machine", "0")
    addresses = (multicast["MachineAddresses"], multicast["AddressesOverride"], pylsl.at_import["lab"]["KnownPeers"])
    assert set(addresses) == {"{127.0.0.1}"}
    assert pylsl.at_import["ports"]["IPv6"] == "disable"


def test_looking_further_is_the_users_choice_and_waits_for_a_restart(pylsl, user):
    open_streams(user)
    user.click("Also look on other computers of this network")
    assert "started again" in user.dialog()._restart.text()
    user.click("Search again")
    assert "ResolveScope = machine" in Path(os.environ["LSLAPICFG"]).read_text()

    del sys.modules["pylsl"]  # As after a restart.
    user.click("Search again")
    assert pylsl.at_import["multicast"]["ResolveScope"] == "link"
    assert pylsl.at_import["ports"]["IPv6"] == "disable"
    user.click("Also look on other computers of this network")
    user.click("Search again")
    assert "Restart Dawson" in user.dialog().error.text()


def test_a_pylsl_that_was_loaded_unconfigured_is_not_used(pylsl):
    sys.modules["pylsl"] = object()
    with pytest.raises(SourceError, match="Restart"):
        lsl_network.library()


def test_pylsl_is_not_loaded_if_its_configuration_cannot_be_written(pylsl, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DAWSON_HOME", str(tmp_path / "file"))
    with pytest.raises(SourceError, match="cannot be written"):
        lsl_network.library()
    assert pylsl.at_import is None
