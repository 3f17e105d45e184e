from dataclasses import replace

from core.examination import Examination
from core.results import Section, Table
from core.summary.examined import Examined
from core.summary.site_values import column_title, columns_of
from storage.library.protocol_files import shipped_protocol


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


def test_the_site_row_of_an_evoked_potential_names_its_main_wave():
    protocol = shipped_protocol("median-sep-high-resolution")

    assert column_title(protocol, columns_of(protocol)[0]).startswith("N20")
