"""Where Lab Streaming Layer looks for streams. liblsl reads this once, before its first use."""

import threading
from types import ModuleType

from core.acquisition.source import SourceError
from core.errors import MissingExtraError

_USUAL_PORT = 16571  # For discovery; streams take the 32 ports after it.
_lock = threading.Lock()
_looks_further: bool | None = None  # None until liblsl has been configured.


def configuration(*, look_further: bool, port: int = _USUAL_PORT) -> str:
    """Unless the user has asked otherwise, nothing is sent to any address but 127.0.0.1."""
    here = "MachineAddresses = {127.0.0.1}"
    scope = ["ResolveScope = link", here] if look_further else ["ResolveScope = machine", here]
    only_here = (
        [] if look_further else ["AddressesOverride = {127.0.0.1}", "ListenAddress = 127.0.0.1", "TTLOverride = 0"]
    )
    lines = [
        "[ports]", "IPv6 = disable", f"MulticastPort = {port}", f"BasePort = {port + 1}",
        "[multicast]", *scope, *only_here,
        # A query to the discovery port reaches only one of several streams on a computer; this asks each.
        "[lab]", "KnownPeers = {127.0.0.1}",
        "[log]", "level = -3",
    ]  # fmt: skip
    return "\n".join(lines) + "\n"


def library(*, look_further: bool = False, port: int = _USUAL_PORT) -> ModuleType:
    """pylsl, configured. Every use of it goes through here."""
    global _looks_further
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise MissingExtraError("Lab Streaming Layer", "live") from error
    with _lock:
        if _looks_further is None:
            try:
                pylsl.set_config_content(configuration(look_further=look_further, port=port))
            except (AttributeError, NotImplementedError) as error:
                raise SourceError(
                    "This pylsl cannot be kept to one computer. Install pylsl 1.18.6 or later."
                ) from error
            _looks_further = look_further
        elif _looks_further != look_further:
            raise SourceError("Restart Dawson to change where it looks for streams.")
    module: ModuleType = pylsl
    return module
