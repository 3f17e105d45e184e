"""The pattern of the blink reflex. Its latencies stand in the test's own table."""

from typing import TYPE_CHECKING

from core.conduction.blink import pattern_of
from core.conduction.readings import last_test
from core.patient import Patient
from core.results import Section, Value
from core.summary.examined import Examined
from core.trace import Side

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"blink": "Pattern of the blink reflex"}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    found = {side: last_test(examined, side, lambda protocol: protocol.modality == "blink") for side in Side}
    if not (tests := {side: tested for side, tested in found.items() if tested}):
        return []
    pattern = pattern_of(tests)
    is_known, code = pattern.code != "unknown", " ".join(filter(None, (pattern.side, pattern.code)))
    return [
        Section(
            name="blink",
            title=TITLES["blink"],
            place=45,
            findings=(f"Blink reflex. {pattern.text}",) if is_known and pattern.code != "normal" else (),
            cautions=() if is_known else (f"Blink reflex. {pattern.text}",),
            values={"blink_pattern": Value(code if is_known else None, label=TITLES["blink"], reason=pattern.text)},
            sources=("The patterns of the blink reflex are those of usual teaching, from memory.",),
        )
    ]
