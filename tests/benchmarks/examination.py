"""A large examination in the real window: from a sweep to its numbers, opening, changing test, and the report."""

import io
import time
from dataclasses import replace
from functools import partial
from itertools import cycle, islice

import numpy as np
from pypdf import PdfReader
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication
from reportlab.platypus import Paragraph, SimpleDocTemplate

from app.records import examinations, studies
from app.services import printing
from app.window.features.recording.equipment import equipment_of
from core.acquisition.series import ShockCollector
from core.examination import Examination
from core.measure.propose import propose
from core.patient import Patient
from core.simulation import SimulatedPatient, SimulatedSource, simulated_study
from core.trace import Side, new_id
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure, best_seconds
from tests.benchmarks._operating import operating
from widgets.examination.keys import Key

TESTS, TRIALS_A_TEST, SHOCKS = 30, 20, 60
_PROTOCOLS = [f"{kind}-{nerve}" for kind in ("motor", "sensory") for nerve in ("median", "ulnar")]
_PROTOCOLS += ["motor-fibular", "motor-tibial", "sensory-sural", "sensory-radial"]


def _with_trials(study):
    """With weaker trials that are left out, as a work-up leaves them."""
    spare = islice(cycle(study.traces), 2 * TRIALS_A_TEST - len(study.traces))
    weaker = [
        replace(trace, samples=trace.samples * (0.5 + n / 100), included=False, id=new_id())
        for n, trace in enumerate(spare)
    ]
    return propose(study.with_traces(weaker))


def large_examination(clinic):
    """A test is one side of a study, as in the list on the left."""
    patient = Patient(identifier="LARGE", family_name="Simulated", height_cm=170, simulated=True)
    number = examinations.begin(clinic, patient, Examination()).id
    patient = replace(patient, id=examinations.entry_of(clinic, number).patient_id)
    for seed, name in enumerate(islice(cycle(_PROTOCOLS), TESTS // 2)):
        study = simulated_study(shipped_protocol(name), SimulatedPatient(seed=seed), tuple(Side))
        studies.create(clinic, patient, replace(_with_trials(study), examination_id=number))
    return number


def _drawn(work):
    work()
    QApplication.processEvents()


class _Paintings(QObject):
    """When the window first finished painting with each number of traces in the study on show."""

    def __init__(self, workstation, window):
        super().__init__(window)
        self.first_at, self._scope = {}, workstation.scope
        window.installEventFilter(self)

    def eventFilter(self, window, event):
        if event.type() != QEvent.Type.UpdateRequest:
            return False
        window.event(event)
        self.first_at.setdefault(len(self._scope.study.traces), time.perf_counter())
        return True


def _sweeps_to_numbers_ms(operator):
    """From the moment at which the source's thread has the whole sweep: until it is painted, and until it is stored."""
    ended_at, took_ms, take = [], [], ShockCollector.take
    paintings = _Paintings(operator.workstation, operator.page.window())

    def noting(*arguments, **options):
        ended_at.append(time.perf_counter())
        return take(*arguments, **options)

    ShockCollector.take = noting
    operator.set_intensity(9)
    for shock in range(SHOCKS):
        if shock and not shock % (TRIALS_A_TEST // 2):
            operator.key("F9" if shock % TRIALS_A_TEST else "F12")
            operator.set_intensity(9)
        before = len(operator.workstation.study.traces)
        paintings.first_at.clear()
        operator.page.press(Key.STIMULATE)
        while len(operator.workstation.study.traces) == before:
            time.sleep(0.001)
            QApplication.processEvents()
        QApplication.processEvents()
        moments = paintings.first_at[len(operator.workstation.study.traces)], time.perf_counter()
        took_ms.append([1000 * (moment - ended_at[-1]) for moment in moments])
    ShockCollector.take = take
    return np.transpose(took_ms)


def run():
    with operating() as operator:
        workstation, clinic = operator.workstation, operator.workstation.clinic
        number = large_examination(clinic)

        def open_afresh():
            workstation.show_patient(None)
            _drawn(partial(workstation.show_examination, number))

        open_afresh()
        open_ms = 1000 * best_seconds(open_afresh)
        own = workstation.visit.examined.studies
        load_ms = 1000 * best_seconds(lambda: examinations.read(clinic, number))
        name = f"Opening an examination of {TESTS} tests and {sum(len(study.traces) for study in own)} trials"
        yield Figure(name, f"{open_ms:.0f} ms", f"reading it alone: {load_ms:.0f} ms", "300 ms", open_ms <= 300)

        turns = [partial(_drawn, partial(workstation.show_test, test)) for test in workstation.visit.examination.tests]
        turn_ms = [1000 * best_seconds(turn, 1) for turn in turns]
        most_ms = np.percentile(turn_ms, 95)
        yield Figure(
            "Changing test, 95th percentile",
            f"{most_ms:.0f} ms",
            f"median {np.median(turn_ms):.0f} ms",
            "100 ms",
            most_ms <= 100,
        )

        pages = len(PdfReader(io.BytesIO(printing.report(clinic, own).content)).pages)
        report_s = best_seconds(lambda: printing.report(clinic, own), 3)
        plain_s = best_seconds(lambda: SimpleDocTemplate(io.BytesIO()).build([Paragraph("Some text. " * 1000)]))
        beside = f"reportlab, two pages of text: {plain_s:.2f} s"
        yield Figure(f"Its report, {pages} pages", f"{report_s:.2f} s", beside, "1 s", report_s <= 1)

        equipment_of(workstation).use(SimulatedSource(SimulatedPatient(seed=1), real_time=True))
        workstation.show_test(workstation.visit.examination.tests[0])
        operator.command("repeat-test")
        shown_ms, stored_ms = _sweeps_to_numbers_ms(operator)
        most_ms = np.percentile(shown_ms, 95)
        name = f"End of a sweep to its numbers on screen, in that examination: 95th percentile of {SHOCKS}"
        yield Figure(name, f"{most_ms:.0f} ms", f"median {np.median(shown_ms):.0f} ms", "50 ms", most_ms <= 50)
        name, beside = "The same until it is stored and listed", f"median {np.median(stored_ms):.0f} ms"
        yield Figure(name, f"{np.percentile(stored_ms, 95):.0f} ms", beside)
