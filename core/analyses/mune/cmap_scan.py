"""The number of motor units from a CMAP scan."""

from dataclasses import dataclass

from core.analysis import Analysis, Subject, parameter
from core.errors import CancelledError, DawsonError
from core.results import Result


@dataclass(frozen=True, kw_only=True)
class Options:
    spread_percent: float = parameter(
        1.65,
        "Threshold spread",
        unit="%",
        minimum=0.5,
        maximum=5,
        hint="How much an axon's threshold wavers from one stimulus to the next. Where units overlap, the count rises "
        "with this; keep it the same from visit to visit.",
    )
    smallest_unit_uv: float = parameter(
        25.0, "Smallest unit", unit="µV", minimum=5, maximum=200, hint="Nothing smaller counts as a motor unit."
    )
    fit_spread: bool = parameter(
        False,
        "Always take the spread from the scan",
        hint="For a nerve whose spread may be unusual. The count is then less biased, but repeats less well.",
    )


def run(subject: Subject, options: Options) -> Result:
    from core.analyses.mune.naming import combined, of_muscle
    from core.analyses.mune.scan.fit import fit_scan
    from core.analyses.mune.scan.pool import Assumptions
    from core.analyses.mune.scan.result import scan_name, scan_points, scan_result

    scans = [dataset for dataset in subject.study.datasets if dataset.kind == "cmap-scan" and dataset.included]
    if not scans:
        raise DawsonError("There is no CMAP scan; use a Qtrac .MEM file or a table “stimulus (mA),amplitude (mV)”.")
    assumed = Assumptions(
        spread=options.spread_percent / 100, smallest_uv=options.smallest_unit_uv, fits_spread=options.fit_spread
    )
    results, failures = [], []
    for done, scan in enumerate(scans):

        def progress(fraction: float, done: int = done) -> None:
            subject.progress((done + fraction) / len(scans))

        try:
            fit = fit_scan(*scan_points(scan), assumed, progress)
        except CancelledError:
            raise
        except DawsonError as error:  # One spoiled scan must not cost the others their counts.
            failures.append(of_muscle(scan_name(scan), str(error)))
        else:
            results.append(scan_result(scan, fit, assumed))
    return combined(results, failures)


ANALYSIS = Analysis(
    title="Motor units from the CMAP scan",
    summary="Fits a pool of motor units to the scan and gives their number, their sizes and D50.",
    options=Options,
    run=run,
    modalities=("cmap-scan",),
    protocol="cmap-scan",
)
