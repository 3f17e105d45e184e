from dataclasses import replace

from app.records import library
from app.services.protocols import protocol_named
from storage.library.protocol_files import shipped_protocol


def test_a_laboratorys_own_name_may_hold_a_plus(clinic):
    own = replace(shipped_protocol("baep"), name="baep+bone", title="Own")
    library.save(clinic, "protocol", own.name, own)
    assert protocol_named(clinic, "baep+bone") == own
