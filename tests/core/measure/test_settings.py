"""No number of `core.measure` changes unnoticed, and each setting says why it is what it is.

After a deliberate change, run the benchmarks `measure`, `faults` and `labelled_recordings`, and then
`python -m tests.core.measure.test_settings` to pin the new values.
"""

import ast
from pathlib import Path

import core.measure

FOLDER = Path(core.measure.__file__).parent
PINNED = Path(__file__).with_name("settings.txt")


def constants():
    """The place, source and explanation of each module constant that holds a number."""
    for path in sorted(FOLDER.rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        lines = text.splitlines()
        for node in ast.parse(text).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper():
                numbers = [n for n in ast.walk(node) if isinstance(n, ast.Constant) and type(n.value) in (int, float)]
                is_explained = "  # " in lines[node.end_lineno - 1] or lines[node.lineno - 2].startswith("#")
                if numbers:
                    yield path.relative_to(FOLDER).as_posix(), ast.unparse(node), is_explained


def listing():
    return [f"{place}: {source}" for place, source, _ in constants()]


def test_every_number_is_as_it_was_when_the_benchmarks_were_run():
    assert set(listing()) ^ set(PINNED.read_text(encoding="utf-8").splitlines()) == set()


def test_every_setting_has_its_source_or_reason():
    assert [source for _, source, explained in constants() if not explained] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(listing()) + "\n", encoding="utf-8")
