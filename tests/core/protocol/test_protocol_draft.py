import pytest

from app.services.protocols import protocol_named
from core.errors import FieldError
from core.protocol import Protocol
from core.protocol.draft import Typed, built, draft_of, slots_of
from core.protocol.recordable import require_recordable
from storage.documents.toml import to_toml
from storage.library.protocol_files import parse_protocol, shipped_protocol, shipped_protocol_names, write_protocol


def retyped(kind, draft):
    """As if every field had been typed in again as the form shows it."""
    for slot in slots_of(kind):
        value = draft[slot.name]
        if slot.is_part:
            for part in value if slot.many else filter(None, [value]):
                retyped(slot.kind, part)
        elif slot.kind is not bool:
            draft[slot.name] = Typed(slot.text_of(value))
    return draft


def test_every_shipped_protocol_passes_through_the_form_and_a_file_unchanged(tmp_path):
    for protocol in map(shipped_protocol, shipped_protocol_names()):
        require_recordable(protocol)
        assert built(Protocol, retyped(Protocol, draft_of(protocol))) == protocol
        write_protocol(path := tmp_path / "protocol.toml", protocol)
        assert protocol_named(None, str(path)) == protocol


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ("count = 500", "cuont = 500", "sweep.cuont"),
        ("count = 500", 'count = "many"', "sweep.count"),
        ("rate_hz = 4.7", "rate_hz = 470", "stimulus.rate_hz"),
        ("pulse_ms = 0.2", "pulse_ms = 200", "stimulus.pulse_ms"),
        ('unit = "mA"', 'unit = "A"', "stimulus.unit"),
        ('name = "Neck"', 'name = "Scalp"', "channels[1].name"),
    ],
)
def test_a_faulty_file_names_its_field(old, new, field):
    with pytest.raises(FieldError) as refusal:
        parse_protocol(to_toml(shipped_protocol("median-sep")).replace(old, new))
    assert refusal.value.field == field
    assert str(refusal.value).startswith(field)
