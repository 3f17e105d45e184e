"""Where Lab Streaming Layer looks for streams. liblsl reads this once, and left to itself asks the whole network."""

import os
import sys
import threading
from types import ModuleType

from app.records.locations import data_folder
from core.acquisition.source import SourceError
from core.errors import MissingExtraError

DISCOVERY_PORT = 16571  # Streams take the 32 ports after it.
_lock = threading.RLock()
_in_force: tuple[bool, str] | None = None  # Whether it looks further, and the configuration that says so.


def configuration(*, look_further: bool) -> str:
    """Unless the user has asked otherwise, nothing is sent to any address but 127.0.0.1."""
    only_here = ["AddressesOverride = {127.0.0.1}", "ListenAddress = 127.0.0.1", "TTLOverride = 0"]
    scope = ["ResolveScope = link"] if look_further else ["ResolveScope = machine", *only_here]
    lines = [
        "[ports]", "IPv6 = disable", f"MulticastPort = {DISCOVERY_PORT}", f"BasePort = {DISCOVERY_PORT + 1}",
        "[multicast]", "MachineAddresses = {127.0.0.1}", *scope,
        # A query to the discovery port reaches only one of several streams on a computer; this asks each.
        "[lab]", "KnownPeers = {127.0.0.1}",
        "[tuning]", "MulticastMinRTT = 0.1",  # Seconds before it does so, which every run waits for.
        "[log]", "level = -3",
    ]  # fmt: skip
    return "\n".join(lines) + "\n"


def configure(*, look_further: bool) -> None:
    """To be called before anything that may load pylsl. Once that is loaded, it changes nothing."""
    global _in_force
    with _lock:
        if "pylsl" in sys.modules:
            return
        text = configuration(look_further=look_further)
        path = data_folder() / ("lsl-network.cfg" if look_further else "lsl-this-computer.cfg")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.is_file() or path.read_bytes() != text.encode():  # Another Dawson may be reading it.
                path.write_bytes(text.encode())
        except OSError as error:
            raise SourceError(f"{path} cannot be written ({error.strerror}). Check the disk and the folder.") from error
        os.environ["LSLAPICFG"] = str(path)
        _in_force = look_further, text


def needs_restart(*, look_further: bool) -> bool:
    """Whether liblsl is already running with another setting."""
    return "pylsl" in sys.modules and (_in_force is None or _in_force[0] != look_further)


def library(*, look_further: bool = False) -> ModuleType:
    """pylsl, configured. Every use of it goes through here. It never looks further than it is asked to."""
    with _lock:
        configure(look_further=look_further)
        if _in_force is None or (_in_force[0] and not look_further):
            raise SourceError("Restart Dawson to change where it looks for streams.")
        try:
            import pylsl
        except (ImportError, RuntimeError, OSError) as error:
            raise MissingExtraError("Lab Streaming Layer", "live") from error
        try:  # liblsl passes over a file that it cannot open, as under some Windows user names.
            pylsl.set_config_content(_in_force[1])
        except (AttributeError, NotImplementedError) as error:
            raise SourceError("This pylsl cannot be kept to one computer. Install pylsl 1.18.6 or later.") from error
    module: ModuleType = pylsl
    return module
