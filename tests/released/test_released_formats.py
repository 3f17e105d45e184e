"""What each release has written opens whole in this one."""

import json
import lzma
import shutil
import zipfile
from dataclasses import make_dataclass, replace
from pathlib import Path

import pytest

from app.records import accounts, examinations, library, patients, restoring, studies, transfer, unsaved, upkeep
from app.services import exporting, models, printing, signing
from core.analyses.cohort.cases import Group
from core.analyses.cohort.models import MODEL_TYPES, description
from core.display.letterhead import Letterhead, ReportTemplate
from core.errors import DawsonError
from core.freshness.analyses import input_digest
from core.planning.starting_lists import StartingList
from core.protocol import Protocol
from core.reference.sets import ReferenceSet
from core.study import SideConditions
from core.trace import Side
from storage.database import schema, versions
from storage.database.audit import Entry
from storage.database.studies import document_of
from storage.database.waves import checksum
from storage.documents import codec
from storage.documents.archive import archive_bytes, read_archive
from storage.documents.upgrades import FORMAT
from tests.released.fields import FIELDS, stored_fields
from tests.released.make import ARCHIVE, DATABASE, FACTS, LOGIN, PASSWORD, UNSAVED, facts_of
from tests.support.databases import both_engines, run_sql
from tests.support.examples import baep_study
from tests.support.user import pdf_text

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob(f"*/{FACTS}"))
SETTINGS = {"letterhead": Letterhead, "access": accounts.AccessPolicy, "report template": ReportTemplate}
KINDS = {
    "protocol": Protocol,
    "test list": StartingList,
    "reference set": ReferenceSet,
    "cohort groups": dict[str, Group],
    **MODEL_TYPES,
}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def old_database(release, tmp_path):
    (path := tmp_path / "released.db").write_bytes(lzma.decompress((release / DATABASE).read_bytes()))
    return path


def dropped(stored, read, place=""):
    """The places in a stored document that reading lost or changed. An unknown field is skipped without a word."""
    if isinstance(stored, str) and isinstance(read, dict):  # A caution has got a code.
        read = read["text"]
    if isinstance(stored, dict) and isinstance(read, dict):
        return [lost for key in stored for lost in dropped(stored[key], read.get(key, ...), f"{place}.{key}")]
    if isinstance(stored, list) and isinstance(read, list) and len(stored) == len(read):
        return [lost for pair in zip(stored, read, strict=True) for lost in dropped(*pair, f"{place}[]")]
    return [] if stored == read or json.dumps(stored) == json.dumps(read, default=str) else [place]


def content(document):
    plain = json.loads(document)
    return plain["content"] if plain.keys() >= {"format", "kind", "content"} else plain


def lost_from(stored, read):
    return sorted(set(dropped(content(stored), content(read))))


def assert_holds_the_studies(clinic, release):
    wholes = [transfer.export_study(clinic, entry.id) for entry in studies.of_protocol(clinic)]
    assert {whole.study.uid: facts_of(whole) for whole in wholes} == json.loads((release / FACTS).read_text())
    assert upkeep.verify(clinic).faults == ()


def test_the_format_of_this_version_is_among_them():
    assert schema.REVISION in [folder.name for folder in RELEASES], "run: python -m tests.released.make"


@both_engines
def test_the_database_opens_whole(release, old_database, location, room):
    restoring.restore_lost(location, None, old_database)
    accounts.log_in(clinic := room(), LOGIN, PASSWORD)
    assert_holds_the_studies(clinic, release)
    assert patients.with_identifier(clinic, "SIM-2").identifier == "SIM-1"
    assert [patient.identifier for patient in patients.search(clinic, "ηρα", archived=True)] == ["SIM-1", "SIM-3"]


@both_engines
def test_studies_of_the_first_release_become_examinations(location, room, tmp_path):
    (old := tmp_path / "released.db").write_bytes(lzma.decompress((RELEASES[0] / DATABASE).read_bytes()))
    restoring.restore_lost(location, None, old)
    accounts.log_in(clinic := room(), LOGIN, PASSWORD)

    entries = examinations.listed(clinic)

    assert sorted(n for entry in entries for n in entry.study_ids) == sorted(e.id for e in studies.of_protocol(clinic))
    for entry in entries:
        _, own = examinations.read(clinic, entry.id)
        assert len({(study.patient_id, study.locked, study.recorded_at.date()) for study in own}) == 1
        if own[0].locked:
            assert printing.report(clinic, own).content == signing.signed_versions(clinic, own[0])[-1].pdf


def test_no_stored_field_is_lost_in_reading_and_all_can_be_shown(release, old_database, room):
    accounts.log_in(clinic := room(old_database), LOGIN, PASSWORD)
    for number, document in run_sql(clinic, "SELECT id, document FROM studies"):
        study = studies.load(clinic, number)
        assert lost_from(document, document_of(study)[0]) == []
        assert "simulated" in pdf_text(printing.report(clinic, [study]).content).lower()
    for number, version, document in run_sql(clinic, "SELECT study_id, version, document FROM signed_versions"):
        with clinic.reading() as connection:
            assert lost_from(document, document_of(versions.load(connection, number, version).study)[0]) == []
    for kind, name, document in run_sql(clinic, "SELECT kind, name, document FROM library"):
        item = library.load(clinic, kind, name, SETTINGS[name] if kind == "setting" else KINDS[kind])
        assert lost_from(document, codec.to_json(item)) == []
    assert len([description(model) for model in models.all_models(clinic)]) == 3


def test_the_archive_opens_whole(release, clinic, tmp_path):
    assert exporting.import_archive(clinic, release / ARCHIVE).refusals == ()
    assert_holds_the_studies(clinic, release)
    (again := tmp_path / ARCHIVE).write_bytes(archive_bytes(read_archive(release / ARCHIVE)))
    stored, read = (zipfile.Path(path, "studies.json").read_bytes() for path in (release / ARCHIVE, again))
    assert set(lost_from(stored, read)) <= {".version"}


def test_the_unsaved_recording_is_taken_in(release, clinic, tmp_path):
    study = unsaved.recover(clinic, unsaved.Kept(Path(shutil.copy(release / UNSAVED, tmp_path)), None))
    assert (study.protocol.name, patients.load(clinic, study.patient_id).identifier) == ("sensory-sural", "SIM-5")
    assert study.traces
    assert study.markers


def test_stored_analyses_are_still_up_to_date(release, old_database, room):
    accounts.log_in(clinic := room(old_database), LOGIN, PASSWORD)
    stored = [studies.load(clinic, entry.id) for entry in studies.of_protocol(clinic)]
    digests = [(analysis.input_digest, input_digest(study)) for study in stored for analysis in study.analyses]
    assert len(digests) >= 3
    assert all(was in (now, now.partition("+")[0]) for was, now in digests)


def test_a_new_field_with_a_default_changes_no_digest():
    """The digests name what they cover, and do not follow the classes."""

    def grown(item):
        larger = make_dataclass("Grown", [("added", int, 1)], bases=(type(item),), frozen=True, kw_only=True)
        return larger(**vars(item))

    study = baep_study().with_conditions(SideConditions(side=Side.LEFT, temperature_c=33))
    markers = tuple(replace(marker, response=grown(marker.response)) for marker in study.markers)
    later = replace(study, markers=markers, conditions=tuple(map(grown, study.conditions)))
    entry = Entry(number=1, at="2026-01-01", who="test", workstation="room", action="view", what="Open")

    assert input_digest(later) == input_digest(study)
    assert grown(entry).digest_after("") == entry.digest_after("")


def test_no_stored_field_has_changed_unannounced():
    """A change needs a new FORMAT with its step in `upgrades`, and then `python -m tests.released.make`."""
    assert stored_fields() == (Path(__file__).with_name(schema.REVISION) / FIELDS).read_text().splitlines()


@pytest.mark.parametrize("kind", ["study", "protocol"])
def test_a_document_of_a_newer_release_is_refused(clinic, draft, kind):
    newer = json.dumps({"format": FORMAT + 1, "kind": kind, "content": {}})
    run_sql(clinic, "INSERT INTO library VALUES ('protocol', 'own', '')")
    with clinic.database.transaction() as connection:
        connection.execute(schema.studies.update().values(document=newer, checksum=checksum(newer)))
        connection.execute(schema.library.update().values(document=newer))

    with pytest.raises(DawsonError, match=f"This {kind} was written by a newer version"):
        studies.load(clinic, draft.id) if kind == "study" else library.load(clinic, kind, "own", Protocol)
