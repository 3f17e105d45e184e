"""Files damaged at random."""

from hypothesis import strategies as st

from core.errors import DawsonError
from storage.formats import read_recording
from storage.formats.reading import ReadOptions


def assert_read_or_refused(path, content, cut, edits):
    damaged = bytearray(content[: round(len(content) * min(cut, 1))])
    for share, text in edits:
        at = round(share**3 * len(damaged))  # Mostly in the header.
        damaged[at : at + len(text)] = text
    path.write_bytes(damaged)
    try:
        recording = read_recording(path, ReadOptions(unit="uV"))
        for signal in recording.continuous.signals if recording.continuous else ():
            assert len(signal.read(0, signal.length)) == signal.length
    except DawsonError as error:
        assert path.stem in str(error)  # noqa: PT017  Either outcome is right.
    finally:
        path.write_bytes(content)


JUNK = st.sampled_from([b"-1", b"0", b"9999999", b"1e308", b"nan", b"\n", b",", b'"', b"\t", b" "]) | st.binary(
    max_size=4
)


DAMAGE = {"cut": st.floats(0, 3), "edits": st.lists(st.tuples(st.floats(0, 1), JUNK), max_size=4)}
