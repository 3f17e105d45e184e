"""Made-up recordings, written byte by byte so that they can be as long, sloppy or damaged as a test needs."""

import numpy as np


def edf_header(signals, records, *, kind="EDF+C", patient="X X X X", unit="uV"):
    """Records last a second. `signals` maps a label to its samples in a record; one step is 0.1 of `unit`."""
    count = len(signals)
    fields = [("0", 8), (patient, 80), ("Startdate 03-MAR-2020 X X X", 80), ("03.03.20", 8), ("09.30.00", 8)]
    fields += [(256 * (count + 1), 8), (kind, 44), (records, 8), (1, 8), (count, 4)]
    fields += [(label, 16) for label in signals]
    for field in (("", 80), (unit, 8), (-3276.8, 8), (3276.7, 8), (-32768, 8), (32767, 8), ("", 80)):
        fields += [field] * count
    fields += [(samples, 8) for samples in signals.values()] + [("", 32)] * count
    return b"".join(str(text).encode("latin-1").ljust(width) for text, width in fields)


def write_edf(path, labels, rate_hz, seconds, second, events=(), *, starts_s=None, encoding="utf-8", **header):
    """`second(n)` gives that record's µV as channels × samples; `events` are pairs of a time in s and a text."""
    starts_s = list(starts_s or range(seconds))
    notes = [f"+{start_s}\x14\x14\0".encode() for start_s in starts_s]
    for time_s, text in events:
        notes[np.searchsorted(starts_s, time_s, "right") - 1] += f"+{time_s:.6f}\x14{text}\x14\0".encode(encoding)
    width = max(map(len, notes)) // 2 + 1
    with path.open("wb") as file:
        file.write(edf_header(dict.fromkeys(labels, rate_hz) | {"EDF Annotations": width}, seconds, **header))
        for n, note in enumerate(notes):
            file.write(np.round(10 * np.asarray(second(n))).astype("<i2").tobytes() + note.ljust(2 * width, b"\0"))
    return path


def bump(times_ms, at_ms, width_ms):
    return np.exp(-(((times_ms - at_ms) / width_ms) ** 2))


def write_oddball(path, seconds=40, **header):
    """Cz, Pz and A1 at 250 Hz with a stimulus a second. Every fourth is rare, and adds 20 µV at 320 ms to Pz."""
    times_ms, random = 4.0 * np.arange(250) - 200, np.random.default_rng(1)

    def second(n):
        wave = 20 * bump(times_ms, 320, 60) * (n % 4 == 0) - 6 * bump(times_ms, 100, 25)
        return np.outer([0.5, 1, 0], wave) + random.normal(0, 1, (3, 250))

    events = [(n + 0.2, "S2" if n % 4 == 0 else "S1") for n in range(seconds)]
    return write_edf(path, ["Cz", "Pz", "A1"], 250, seconds, second, events, **header)


def write_table(path, rows, separator=",", encoding="utf-8"):
    path.write_bytes("".join(separator.join(map(str, row)) + "\n" for row in rows).encode(encoding))
    return path


def write_brainstem(path, headings=("time (ms)", "L 70 dB run 1 (uV)", "L 70 dB run 2 (uV)"), seed=0):
    """Two replicates with wave V at 5.65 ms, from −1 ms at 25 kHz. With no headings it has no times either."""
    from tests.support.examples import baep_trace

    traces = [baep_trace(seed=2 * seed + run) for run in (1, 2)]
    columns = [traces[0].times_ms] * bool(headings) + [trace.samples for trace in traces]
    return write_table(path, [headings] * bool(headings) + np.column_stack(columns).round(5).tolist())
