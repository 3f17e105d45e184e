"""A simulated patient's studies, marked and judged as a real one's are."""

from datetime import date

from app.services.reviewing import review_of
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.simulation import simulated_study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol

# The protocols that have published limits.
JUDGED = (
    "baep", "pattern-vep", "median-sep", "tibial-sep", "median-four-site", "field-screen", "recruitment",
    "repetitive-stimulation",
    *(f"{test}-{nerve}" for test in ("motor", "f-wave") for nerve in ("median", "ulnar", "fibular", "tibial")),
    *(f"sensory-{nerve}" for nerve in ("median", "ulnar", "radial", "sural")),
)  # fmt: skip


def review(name, simulated, sides=tuple(Side)):
    patient = Patient(
        identifier="T",
        family_name="Test",
        birth_date=date(date.today().year - int(simulated.age_years), 1, 1),
        sex=Sex.FEMALE if simulated.seed % 2 else Sex.MALE,
        height_cm=simulated.height_cm,
    )
    return review_of(None, propose(simulated_study(shipped_protocol(name), simulated, sides)), patient)


def flagged(judged):
    return {judgement.name for judgement in judged.judgements if judgement.flag}
