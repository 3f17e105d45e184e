"""Searching and opening among 10,000 and 100,000 simulated patients with a study each, on both engines."""

import os
import random
import statistics
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from app.records import patients, studies
from app.records.clinic import Clinic
from core.examination import Examination
from core.measure.propose import propose
from core.patient import Patient
from core.simulation import SimulatedPatient, simulated_study
from storage.database import copying, schema, waves
from storage.database import patients as stored_patients
from storage.database import studies as stored_studies
from storage.documents import versioned
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure, best_seconds
from tests.support.databases import Server

SIZES = 10_000, 100_000
WHOLE_STUDIES, SEARCHED_PATIENTS, BATCH = 40, 30, 5000
_SYLLABLES = [first + vowel for first in "bdfgklmnprstvz" for vowel in "aeiouéö"]


def _names(chance, count):
    """Made-up names, and Zipf weights: a few names are very common."""
    names = ["".join(chance.choices(_SYLLABLES, k=chance.randint(2, 4))).capitalize() for _ in range(count)]
    return names, [1 / (rank + 5) for rank in range(count)]


def _people(size):
    chance = random.Random(1)
    family, given = (chance.choices(*_names(chance, count), k=size) for count in (20_000, 1000))
    for number, names in enumerate(zip(family, given, strict=True), 1):
        born = date(1930, 1, 1) + timedelta(chance.randrange(33_000))
        identifier = f"S{number * 7_919 % 10**7:07}"
        yield Patient(id=number, identifier=identifier, family_name=names[0], given_name=names[1], birth_date=born)


def _rows(people, whole):
    """Those that registering, recording and signing would leave. Only the studies in `whole` have their content."""
    tables = schema.patients, schema.search_terms, schema.examinations, schema.studies, schema.waves
    rows, visit = {table: [] for table in tables}, versioned.write("examination", Examination().portable)
    for person in people:
        row = stored_patients.row_of(replace(person, simulated=True)) | {"id": person.id}
        rows[schema.patients].append(row)
        terms = stored_patients.terms_of(row["folded_name"], [person.identifier])
        rows[schema.search_terms] += [{"term": term, "patient_id": person.id} for term in terms]
        rows[schema.examinations].append(
            {"id": person.id, "revision": 1, "uid": f"{person.id:032}", "patient_id": person.id}
            | {"began_at": datetime(2025, 1, 1), "document": visit, "checksum": waves.checksum(visit)}
        )
        document, arrays = whole.get(person.id, ("{}", {}))
        rows[schema.studies].append(
            {"id": person.id, "revision": 1, "uid": f"{person.id:032}", "patient_id": person.id, "in_progress": False}
            | {"protocol_name": "baep", "title": "BAEP", "recorded_at": datetime(2025, 1, 1), "amendment_reason": ""}
            | {"state": "draft" if person.id % 50 == 0 else "signed", "examination_id": person.id}
            | {"document": document, "checksum": waves.checksum(document)}
        )
        stored = {digest: waves.to_bytes(array) for digest, array in arrays.items()}
        stored = stored or {f"{n:064}": b"" for n in range(4)}
        rows[schema.waves] += [{"study_id": person.id, "digest": d, "samples": s} for d, s in stored.items()]
    return rows


def _fill(clinic, people):
    study = propose(simulated_study(shipped_protocol("baep"), SimulatedPatient()))
    numbers = range(1, len(people), len(people) // WHOLE_STUDIES)
    whole = dict.fromkeys(numbers, stored_studies.document_of(study))
    for first in range(0, len(people), BATCH):
        with clinic.database.transaction() as connection:
            for table, rows in _rows(people[first : first + BATCH], whole).items():
                connection.execute(table.insert(), rows)
    with clinic.database.transaction() as connection:
        copying.continue_numbering(connection, connection)
        if clinic.database.path is None:
            connection.exec_driver_sql("ANALYZE")  # As the server does by itself within a minute.
    return numbers


def _keystrokes(people):
    for person in random.Random(2).sample(people, SEARCHED_PATIENTS):
        for text in (f"{person.family_name} {person.given_name}", person.identifier, person.identifier[-4:]):
            yield from (text[:length] for length in range(1, len(text) + 1))


def _ms(work, cases):
    """The median and the worst over the cases. The best of three for each takes out what else the machine does."""
    times = [1000 * best_seconds(lambda case=case: work(case), 3) for case in cases]
    return statistics.median(times), max(times)


def _opening_in_the_window(clinic, numbers):
    from PySide6.QtWidgets import QApplication

    from app.window.main_window import MainWindow
    from widgets.common.theme import apply_theme

    apply_theme(application := QApplication.instance() or QApplication([]), "light")
    (window := MainWindow(clinic)).show()
    times = []
    for number in numbers:
        start = time.perf_counter()
        window.workstation.load_study(number)
        application.processEvents()
        times.append(1000 * (time.perf_counter() - start))
        assert window.workstation.study.id == number
    window.hide()
    return statistics.median(times), max(times)


def _measure(location, size):
    people = list(_people(size))
    with closing(Clinic(location)) as clinic:
        numbers, typed = _fill(clinic, people), list(_keystrokes(people))

        def scan(text):
            names = schema.patients.c.folded_name
            with clinic.database.reading() as connection:
                connection.execute(schema.patients.select().where(sa.func.lower(names).contains(text)).limit(100)).all()

        return {
            "Search, each keystroke": _ms(lambda text: patients.search(clinic, text), typed),
            "scan": _ms(scan, [text.lower() for text in typed[::20]]),
            "Read a study and log it": _ms(lambda number: studies.load(clinic, number), numbers),
            "Open a study in the window": _opening_in_the_window(clinic, numbers),
        }


def _text(times):
    return "median {:.1f} ms, worst {:.1f} ms".format(*times)


def run():
    with ExitStack() as stack:
        os.environ["DAWSON_HOME"] = home = stack.enter_context(tempfile.TemporaryDirectory())
        places = {"SQLite": [str(Path(home, f"{size}.db")) for size in SIZES]}
        if address := os.environ.get("DAWSON_TEST_POSTGRESQL"):
            server = stack.enter_context(closing(Server(address)))
            places["PostgreSQL"] = [server.new_database() for _ in SIZES]
        else:
            yield Figure("PostgreSQL", "not run: DAWSON_TEST_POSTGRESQL is not set")
        for engine, locations in places.items():
            small, large = map(_measure, locations, SIZES)
            scan = large.pop("scan")
            for name, times in large.items():
                goal_ms = 50 if name.startswith("Search") else 200
                beside = f"10,000: {_text(small[name])}" + f"; unindexed scan: {_text(scan)}" * (goal_ms == 50)
                met = times[1] <= goal_ms and times[0] <= 2 * small[name][0]
                goal = f"worst ≤ {goal_ms} ms; median within twice that of 10,000"
                yield Figure(f"{name}, 100,000 patients, {engine}", _text(times), beside, goal, met)
