"""dawson measure"""

import argparse
from typing import TYPE_CHECKING, Any

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from app.cli.conditions import add_conditions, with_conditions
from app.cli.file_arguments import add_files, read_files

if TYPE_CHECKING:
    from core.measure.values.thresholds import Threshold
    from core.review import Measurements


def register(commands: Commands) -> None:
    parser = commands.add_parser("measure", help="place markers on the traces in files and print the results")
    add_files(parser)
    parser.add_argument("--protocol", required=True, metavar="NAME", help="a protocol's name or TOML file")
    add_conditions(parser)
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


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
            "frequency_hz": response.key.presentation.frequency_hz,
            "route": response.key.presentation.route,
            "presentation": response.key.presentation.label,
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


def _threshold_json(threshold: "Threshold") -> dict[str, Any]:
    given, bracket = threshold.given, threshold.bracket
    return {
        "name": threshold.name,
        "side": threshold.side,
        "frequency_hz": given.frequency_hz,
        "route": given.route,
        "chirp": given.chirp,
        "masked": given.masked,
        "relation": bracket.relation,
        "level": bracket.level,
        "above": bracket.above,
        "unit": threshold.unit,
        "conflicts": bracket.conflicts,
        "doubtful": threshold.doubtful,
    }


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import cautions_json, print_json, print_table, print_warnings, write_pdf
    from app.services.protocols import protocol_named
    from app.services.reviewing import review_of
    from core.ingest.studies import study_from
    from core.measure.values.thresholds import thresholds_of
    from core.results import Table

    with named_clinic(arguments) as clinic:
        protocol = protocol_named(clinic, arguments.protocol)
        study = with_conditions(study_from(read_files(arguments), protocol), arguments)
        review = review_of(clinic, study, None)
        if arguments.pdf:
            from app.services.reporting import report_of

            write_pdf(arguments.pdf, report_of(clinic, None, [study]))
    warnings: list[str] = list(dict.fromkeys([*study.cautions, *review.measurements.warnings]))
    measured = review.measurements
    thresholds = thresholds_of(study, measured.responses)
    if not study.protocol.markers and not review.table.rows and not measured.tables:
        warnings.append(f"Nothing was measured: {study.protocol.title} has no markers. Try “dawson analyze”.")
    elif not measured.responses:
        warnings.append(f"Nothing was measured: the files hold no response that {study.protocol.title} marks.")
    if arguments.json:
        found = _as_json(measured) | {"thresholds": list(map(_threshold_json, thresholds))}
        print_json(found | cautions_json(warnings))
        return
    if thresholds:
        rows = [[each.name, each.text + ("?" if each.doubtful else "")] for each in thresholds]
        print_table(Table.of_text("Thresholds", ("Stimulus", "Threshold"), rows))
    verdicts = [[r.label, r.status, r.evidence] for r in measured.responses if r.evidence]
    responses = Table.of_text("Responses", ("Response", "Verdict", "Evidence"), verdicts)
    for table in (review.table, *(measured.tables or [responses])):
        print_table(table)
    print_warnings(warnings)
