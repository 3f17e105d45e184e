from dataclasses import replace

import pytest

from app.records import library
from app.services.protocols import protocol_named
from core.errors import FieldError
from core.protocol import Protocol
from storage.documents.toml import from_toml, to_toml
from storage.library.protocol_files import shipped_protocol


def test_a_laboratorys_own_name_may_hold_a_plus(clinic):
    own = replace(shipped_protocol("baep"), name="baep+bone", title="Own")
    library.save(clinic, "protocol", own.name, own)
    assert protocol_named(clinic, "baep+bone") == own


@pytest.mark.parametrize(
    ("good", "bad", "said"),
    [
        ('kind = "positive"', 'kind = "up"', "“up” is not one of positive, negative, onset, offset"),
        ("length_ms = 16.0", 'length_ms = "16"', "sweep.length_ms: must be a number"),
        ('modality = "baep"', "", "“modality” is missing"),
    ],
)
def test_a_faulty_field_is_named_in_plain_words(good, bad, said):
    with pytest.raises(FieldError, match=said):
        from_toml(to_toml(shipped_protocol("baep")).replace(good, bad, 1), Protocol, "protocol")
