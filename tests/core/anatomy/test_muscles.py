import pytest

from storage.library.anatomy_files import shipped_anatomy
from storage.library.needle_files import shipped_needle_guidance

ANATOMY = shipped_anatomy()


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("fdi", "First dorsal interosseous"),
        ("TA", "Tibialis anterior"),
        ("tib p", "Tibialis posterior"),
        ("peroneus", "Fibularis longus"),
        ("bic", "Biceps"),
        ("gastroc", "Medial gastrocnemius"),
        ("axillary", "Deltoid"),
    ],
)
def test_a_few_letters_find_a_muscle(typed, name):
    assert ANATOMY.matching(typed)[0].name == name


def test_a_muscle_knows_its_way_from_the_roots():
    muscle = ANATOMY.muscle("apb")
    assert (muscle.nerve, muscle.roots_text, muscle.trunks, muscle.cords) == (
        "median",
        "C8–T1",
        ("lower",),
        ("medial",),
    )
    assert ANATOMY.muscle("Rhomboids").trunks == ()


def test_a_lesion_reaches_only_the_branches_beyond_it():
    def beyond(*place):
        return {target.name for target in ANATOMY.supplied_by(*place)}

    assert {"Flexor carpi ulnaris", "Dorsal ulnar cutaneous"} <= beyond("ulnar", "elbow") - beyond("ulnar", "wrist")
    assert "Biceps femoris short head" in beyond("sciatic") - beyond("fibular")
    assert "Flexor pollicis longus" in beyond("median") - beyond("median", "wrist")


def test_no_name_is_given_twice_and_the_guidance_names_known_muscles():
    names = [name.casefold() for muscle in ANATOMY.muscles for name in (muscle.name, *muscle.aliases)]
    assert len(names) == len(set(names))
    guidance = shipped_needle_guidance()
    named = {name for each in guidance.lists for name in each.muscles} | set(guidance.bleeding.deep_muscles)
    assert named | {limits.muscle for limits in guidance.unit_limits.muscles} <= {m.name for m in ANATOMY.muscles}
