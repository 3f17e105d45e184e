"""dawson monitor"""

import argparse
from typing import TYPE_CHECKING, Any

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from app.cli.file_arguments import add_files, read_files

if TYPE_CHECKING:
    from core.entries.monitoring import MonitoringRecord, SeriesKey
    from core.protocol import Protocol


def register(commands: Commands) -> None:
    parser = commands.add_parser("monitor", help="follow a series of averages from its first, and list the warnings")
    add_files(parser)
    parser.add_argument("--protocol", required=True, metavar="NAME", help="a protocol's name or TOML file")
    parser.add_argument(
        "--rule", action="append", default=[], metavar="NAME", help="a warning rule's name or TOML file; repeatable"
    )
    parser.add_argument(
        "--every",
        type=float,
        metavar="SECONDS",
        help="the time between averages that state none, or the length of those cut from a continuous recording",
    )
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _as_json(protocol: "Protocol", record: "MonitoringRecord") -> dict[str, Any]:
    from core.monitoring.log import alarms_of
    from core.monitoring.summary import in_order, trend_values
    from core.monitoring.wording import entry_text

    def place(key: "SeriesKey", at_s: float) -> dict[str, Any]:
        return {"side": key.side, "site": key.site, "channel": key.channel, "time": record.time_of(at_s).isoformat()}

    trends = []
    for series in in_order(protocol, record):
        for index, average in enumerate(series.averages()):
            values = trend_values(record, series, index)
            numbers = {
                "latency_ms": values["latency"].number,
                "amplitude_uv": values["amplitude"].number,
                "latency_shift_ms": values["latency_shift"].number,
                "amplitude_percent": values["amplitude_percent"].number,
            }
            state = average.reading.state.name.lower().replace("_", "-")
            trends.append(place(series.key, average.at_s) | numbers | {"state": state})
    alarms = [
        place(alarm.entry.series, alarm.entry.at_s)
        | {"kind": alarm.entry.change, "text": entry_text(alarm.entry)}
        | {"ended": record.time_of(alarm.ended.at_s).isoformat() if alarm.ended else None}
        for alarm in alarms_of(record)
        if alarm.entry.series and not alarm.is_withdrawn
    ]
    return {"trends": trends, "alarms": alarms}


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import cautions_json, print_json, print_table, print_warnings, write_pdf
    from app.services.monitoring import followed, rule_named
    from app.services.protocols import protocol_named
    from core.monitoring.summary import section_of

    with named_clinic(arguments) as clinic:
        protocol, rules = protocol_named(clinic, arguments.protocol), [rule_named(name) for name in arguments.rule]
        study, record = followed(clinic, read_files(arguments), protocol, rules, arguments.every)
        if arguments.pdf:
            from app.services.reporting import report_of

            write_pdf(arguments.pdf, report_of(clinic, None, [study]))
    section = section_of(study, record, study.protocol.brief_title)
    cautions = [*study.cautions, *section.cautions]
    if arguments.json:
        print_json(_as_json(study.protocol, record) | cautions_json(cautions))
        return
    for table in section.tables:
        print_table(table)
    print(*section.findings, "", *section.sources, sep="\n")
    print_warnings(cautions)
