"""dawson measure"""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from app.cli.file_arguments import add_files, read_files
from core.errors import DawsonError
from core.measure import DISTANCES_MM, EARPHONE_DELAYS_MS, TEMPERATURES_C

if TYPE_CHECKING:
    from core.protocol import Protocol
    from core.review import Measurements
    from core.study import Study


def register(commands: Commands) -> None:
    parser = commands.add_parser("measure", help="place markers on the traces in files and print the results")
    add_files(parser)
    parser.add_argument("--protocol", required=True, metavar="NAME", help="a protocol's name or TOML file")
    measured = parser.add_argument_group("what the operator measured (for every side in the files)")
    measured.add_argument(
        "--distance", action="append", default=[], metavar="[SITE=]MM", help="as the protocol describes it; repeatable"
    )
    measured.add_argument("--temperature", type=float, metavar="CELSIUS", help="of the limb")
    measured.add_argument(
        "--earphone-delay", type=float, default=0.0, metavar="MS", help="subtracted from latencies; inserts add 0.9"
    )
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _distances_mm(texts: list[str], protocol: "Protocol") -> dict[str, float]:
    sites = {step.site.casefold(): step.site for step in protocol.steps if step.distance_label}
    distances = {}
    for text in texts:
        site, _, number = text.rpartition("=")
        site = site.strip().casefold() or (next(iter(sites)) if len(sites) == 1 else "")
        if not sites:
            raise DawsonError(f"{protocol.title} takes no distance; leave out --distance.")
        if site not in sites:
            raise DawsonError(f"Give --distance as SITE=MM, where the site is {' or '.join(sites.values())}.")
        try:
            distances[sites[site]] = _within("--distance", float(number), DISTANCES_MM, "mm")
        except ValueError:
            raise DawsonError(f"--distance needs a number of millimetres, not “{number}”.") from None
    return distances


def _within(option: str, number: float, limits: tuple[float, float], unit: str) -> float:
    if not limits[0] <= number <= limits[1]:
        raise DawsonError(f"{option} must lie between {limits[0]:g} and {limits[1]:g} {unit}.")
    return number


def _with_conditions(study: "Study", arguments: argparse.Namespace) -> "Study":
    from core.measure.propose import propose

    distances_mm, celsius = _distances_mm(arguments.distance, study.protocol), arguments.temperature
    if celsius is not None:
        _within("--temperature", celsius, TEMPERATURES_C, "°C")
    for side in dict.fromkeys(trace.side for trace in study.traces) if distances_mm or celsius else ():
        study = study.with_conditions(
            replace(study.conditions_of(side), distances_mm=distances_mm, temperature_c=celsius)
        )
    if delay_ms := _within("--earphone-delay", arguments.earphone_delay, EARPHONE_DELAYS_MS, "ms"):
        if study.protocol.stimulus.kind not in ("click", "tone"):
            raise DawsonError(f"{study.protocol.title} has no earphone delay; leave out --earphone-delay.")
        study = propose(replace(study, earphone_delay_ms=delay_ms))
    return study


def _as_json(measurements: "Measurements") -> dict[str, Any]:
    from app.cli.output import values_json

    # Always under the side's name, and bare as well where there is only one side to mean.
    values = {f"{s.side}.{name}": v.value for s in measurements.sides if s.side for name, v in s.values.items()}
    if len(measurements.sides) == 1:
        values = {name: v.value for name, v in measurements.sides[0].values.items()} | values
    responses = [
        {
            "label": response.label,
            "side": response.key.side,
            "site": response.key.site,
            "channel": response.key.channel,
            "level": response.key.level,
            "sequence": response.key.sequence,
            "status": response.status,
            "evidence": response.evidence,
            "markers": {
                name: {
                    "latency_ms": m.latency_ms,
                    "amplitude_uv": m.amplitude_uv,
                    "confidence": m.confidence,
                    "doubtful": m.doubtful,
                }
                for name, m in response.markers.items()
            },
            "values": values_json(response.values),
        }
        for response in measurements.responses
    ]
    return {"responses": responses, "values": values_json(values)}


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import cautions_json, print_json, print_table, print_warnings, write_pdf
    from app.services.protocols import protocol_named
    from app.services.reviewing import review_of
    from core.ingest.studies import study_from
    from core.results import Table

    with named_clinic(arguments) as clinic:
        protocol = protocol_named(clinic, arguments.protocol)
        study = _with_conditions(study_from(read_files(arguments), protocol), arguments)
        review = review_of(clinic, study, None)
        if arguments.pdf:
            from app.services.reporting import report_of

            write_pdf(arguments.pdf, report_of(clinic, None, [study]))
    warnings = list(dict.fromkeys([*study.cautions, *review.measurements.warnings]))
    if arguments.json:
        print_json(_as_json(review.measurements) | cautions_json(warnings))
        return
    measured = review.measurements
    verdicts = [[r.label, r.status, r.evidence] for r in measured.responses if r.evidence]
    responses = Table.of_text("Responses", ("Response", "Verdict", "Evidence"), verdicts)
    for table in (review.table, *(measured.tables or [responses])):
        print_table(table)
    print_warnings(warnings)
