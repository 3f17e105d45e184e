from dataclasses import replace

from core.examination import Examination
from core.results import Section, Table
from core.summary.examined import Examined


def graded(grade):
    table = Table.of_text("Needle EMG", ("Muscle", "Fibrillations"), [["Deltoid", grade]])
    section = Section(name="needle", title="Needle EMG", place=60, tables=(table,), covers=("a study",))
    return Examined(Examination(), (), lambda _: [section])


def test_an_impression_goes_out_of_date_with_a_grade_that_only_a_section_shows():
    written = graded("2+").with_texts("", "Slight denervation.")

    assert replace(graded("2+"), examination=written).text_changes == []
    assert replace(graded("4+"), examination=written).text_changes == [
        "Needle EMG, line 1 was Deltoid 2+, and is now Deltoid 4+."
    ]
