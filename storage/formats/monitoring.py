"""The CSV export of an intraoperative monitor (NIM-Eclipse): a row for each average, in order of time."""

from core.caution import QUESTION, Caution
from core.entries.monitoring import MONITOR_TIME
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition, Side, Trace
from storage.formats.reading import ReadOptions, UserFile, rate_of_period
from storage.formats.settings import Settings
from storage.formats.trace_rows import row_with, traces_in_rows
from storage.tables.cells import key

_HEADINGS = ("Tr Name", "Sampl Interval", "Samples")
_MARKERS = 8


def recognises(file: UserFile) -> bool:
    return row_with(file, *_HEADINGS) is not None


def _acquisition(settings: Settings, step_ms: float, options: ReadOptions) -> Acquisition:
    delay_ms, pulse_us = settings.number("Sweep Delay") or 0.0, settings.number("Duration 1")
    marks = {n: settings.number(f"Mark{n} Index") for n in range(1, _MARKERS + 1)}
    return Acquisition(
        sweeps=settings.count("Accepted"),
        rejected=settings.count("Rejected"),
        low_cut_hz=settings.number("LFF"),
        high_cut_hz=settings.number("HFF"),
        notch=bool(settings.number("Notch")),
        stimulus=settings.text("Stim Mode").lower(),
        stimulus_rate_hz=settings.number("Stim Rate"),
        pulse_ms=pulse_us / 1000 if pulse_us else None,
        polarity=settings.text("Polarity").lower(),
        recorded_at=options.date(settings.text("Date Time")),
        details=settings.details("Mod Name")
        | ({MONITOR_TIME: moment} if (moment := settings.text("Date Time")) else {})
        | {f"Marker {n}": f"{delay_ms + index * step_ms:g} ms" for n, index in marks.items() if index is not None},
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    warnings, traces, auditory = list[str](), [], True
    moments: dict[Side | None, dict[str, int]] = {}
    for settings, samples in traces_in_rows(file, row_with(file, *_HEADINGS) or 0, "Samples", warnings):
        name, moment = settings.text("Tr Name"), settings.text("Date Time")
        prefix, _, derivation = name.rpartition(":")
        side = side_in(prefix) or side_in(settings.text("Output"))
        rate_hz = rate_of_period(1000 * (settings.number("Sampl Interval") or 0))
        is_auditory = (
            key(settings.text("Mod Name")) in ("baer", "baep", "abr") or key(settings.text("Stim Mode")) == "click"
        )
        auditory &= is_auditory
        level = settings.number("Set Intensity") or None  # Exported as 0 when unknown.
        series = moments.setdefault(side, {})
        traces.append(
            Trace(
                samples=samples * options.uv_per("uv", "its traces"),
                rate_hz=rate_hz,
                start_ms=settings.number("Sweep Delay") or 0.0,
                label=f"{name} {moment.partition(' ')[2]}".strip(),
                side=side,
                site="" if is_auditory else settings.text("Mod Name"),
                channel=derivation.strip(),
                level=level,
                level_unit="dB" if level and is_auditory else "",
                # A spreadsheet drops the seconds, so the average's own number tells neighbours apart.
                sequence=series.setdefault(f"{moment} {settings.text('Avg No')}", len(series) + 1),
                acquisition=_acquisition(settings, 1000 / rate_hz, options),
            )
        )
    dates = [trace.acquisition.recorded_at for trace in traces]
    if None in dates:
        warnings.append(
            Caution(
                "Its dates may have the day or the month first, so they were not used; say which.",
                QUESTION,
                "day_first",
            )
        )
    return Recording(
        format="intraoperative monitoring",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="baep" if auditory else "",
        recorded_at=dates[0] if dates and None not in dates else None,
    )
