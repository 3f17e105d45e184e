"""Child processes that work on a database, and are killed at it."""

import gc
import hashlib
import multiprocessing
import os
import pkgutil
import random
import signal
import sys
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.records import encrypting, restoring, studies, unsaved
from app.records.clinic import Clinic
from core.ingest.studies import study_from
from core.patient import Patient
from core.study import Study
from core.trace import Trace
from storage import formats
from storage.database import migrating, schema, sqlite_file
from storage.database.failures import ConflictError
from storage.library.protocol_files import shipped_protocol
from tests.support.databases import PASSPHRASE

PATIENCE_S = 120
_PROTOCOL = shipped_protocol("waveform")
_FORMATS = [module.name for module in pkgutil.iter_modules(formats.__path__)]
_STORAGE = str(Path(migrating.__file__).parents[1])

# Forked from a process that has the modules loaded, a child starts in milliseconds.
_processes = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
if os.name != "nt":
    _LATE = (
        "alembic.command",
        "psycopg",
        "scipy.signal",
        "sqlalchemy.dialects.postgresql",
        "sqlalchemy.dialects.sqlite",
    )
    _processes.set_forkserver_preload([__name__, *_LATE, *(f"storage.formats.{name}" for name in _FORMATS)])


def _run(work, home, pipe, *arguments):
    gc.disable()  # A collection would copy all the memory that the fork shares.
    os.environ["DAWSON_HOME"] = home
    work(pipe, *arguments)


class Child:
    """Runs `work(pipe, *arguments)`."""

    def __init__(self, work, *arguments):
        self.pipe, theirs = _processes.Pipe()
        given = (work, os.environ["DAWSON_HOME"], theirs, *arguments)
        self.process = _processes.Process(target=_run, args=given, daemon=True)
        self.process.start()
        theirs.close()

    def hear(self):
        assert self.pipe.poll(PATIENCE_S)
        return self.pipe.recv()

    def last_words(self):
        """All that it says until it ends."""
        said = []
        with self.pipe, suppress(EOFError, ConnectionError):
            while True:
                said.append(self.hear())
        self.process.join(PATIENCE_S)
        return said


def samples_of(name):
    """The same in every process, so that what was stored can be checked."""
    return np.random.default_rng(list(hashlib.sha256(name.encode()).digest())).integers(-999, 999, 300) / 8


def _trace(name):
    return Trace(samples=samples_of(name), rate_hz=1000, label=name)


def _import(clinic, name, folder):
    rows = "".join(f"{ms},{uv}\n" for ms, uv in enumerate(samples_of(name)))
    (path := folder / "export.csv").write_text(f"time (ms),{name} (uV)\n{rows}")
    study = replace(study_from([formats.read_recording(path)], _PROTOCOL), uid=name)
    return studies.create(clinic, Patient(identifier=name), study, "Import")


def work_until_killed(pipe, location, name, folder):
    """Says what it begins, and then that Dawson has confirmed it, with the study as it then is."""

    def step(kind, work):
        pipe.send((kind, None))
        study = work()
        pipe.send((kind, (study.uid, [trace.label for trace in study.traces], study.findings)))
        return study

    def record(study, run):
        study = study.with_traces([_trace(run)])
        step("checkpoint", lambda: unsaved.keep(clinic, patient, study) or study)
        return step("record", lambda: unsaved.store(clinic, patient, study, "Record"))

    def visit(uid):
        study = record(Study(protocol=_PROTOCOL, uid=uid), f"{uid}first")
        record(step("edit", lambda: studies.save(clinic, replace(study, findings=uid), "Edit")), f"{uid}second")
        step("import", lambda: _import(clinic, f"{uid}file", folder))

    clinic, patient = Clinic(location), Patient(identifier=name)
    for number in range(1000):
        visit(f"{name}v{number}")


def write_beside_others(pipe, location, name, shared_id, turns):
    """Adds studies of its own, and lines to a study that all the others are editing too."""
    conflicts, pauses = 0, random.Random(name)
    with closing(Clinic(location)) as clinic:
        pipe.send("ready")
        pipe.recv()
        for turn in range(turns):
            line = f"{name}t{turn}"
            studies.create(
                clinic, Patient(identifier=line), Study(protocol=_PROTOCOL, traces=(_trace(line),), uid=line)
            )
            for _ in range(1000):
                study = studies.load(clinic, shared_id)
                pipe.poll(pauses.uniform(0, 0.004))
                try:
                    studies.save(clinic, replace(study, findings=f"{study.findings} {line}"), "Edit")
                    break
                except ConflictError:
                    conflicts += 1
    pipe.send(conflicts)


def die_at_line(pipe, last_line, work, *arguments):
    """Kills itself as the storage code reaches that line. If it survives, says how many there were."""
    lines = 0

    def count(frame, event, _):
        nonlocal lines
        if event == "line" and (lines := lines + 1) == last_line:
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return count if frame.f_code.co_filename.startswith((_STORAGE, str(migrating.SCRIPTS))) else None

    prepared = work(*arguments)
    sys.settrace(count)
    prepared()
    sys.settrace(None)
    pipe.send(lines)


def upgrading(location, scripts):
    migrating.SCRIPTS, schema.REVISION = scripts, scripts.name
    return lambda: Clinic(location).close()


def restoring_backup(location, backup):
    clinic = Clinic(location)
    return lambda: restoring.restore(clinic, backup)


def encrypting_database(location):
    sqlite_file._KEY_ROUNDS, clinic = 1, Clinic(location)
    return lambda: encrypting.encrypt(clinic, PASSPHRASE)
