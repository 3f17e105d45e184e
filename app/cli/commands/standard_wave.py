"""dawson standard-wave"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from app.cli.file_arguments import add_files, read_files
from core.errors import DawsonError

if TYPE_CHECKING:
    from core.patient import Patient
    from core.protocol import Protocol
    from core.study import Study


def register(commands: Commands) -> None:
    parser = commands.add_parser("standard-wave", help="build a template for warping from the files of normal people")
    add_files(parser)
    parser.add_argument("--protocol", required=True, metavar="NAME", help="the test that the files are of")
    parser.add_argument("--out", required=True, type=Path, metavar="MODEL.json", help="write the Standard Wave")
    parser.add_argument(
        "--abnormal", nargs="+", default=[], type=Path, metavar="FILE", help="files of patients to try it on"
    )
    parser.add_argument(
        "--stretch", nargs=2, type=float, metavar=("FROM", "TO"), help="in ms (default: the markers' search windows)"
    )
    parser.add_argument("--whole", action="store_true", help="of a median SEP, warp the response and not its ripples")
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _records(arguments: argparse.Namespace, files: list[Path], protocol: "Protocol") -> list[tuple["Patient", "Study"]]:
    """Each file is a person, unless files name their patient. One that is given twice counts once."""
    from core.ingest.studies import study_from
    from core.patient import Patient

    recordings = read_files(argparse.Namespace(**vars(arguments) | {"files": files})) if files else []
    return [
        (Patient(identifier=recording.patient_identifier or recording.file_name), study_from([recording], protocol))
        for recording in {each.fingerprint or each.file_name: each for each in recordings}.values()
    ]


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from app.cli.output import print_result, write_pdf
    from app.services.protocols import protocol_named
    from core.analyses.cohort.cases import Group
    from core.analyses.cohort.features import Templates
    from core.analyses.cohort.models import LONGEST_NAME, finished, with_account
    from core.analyses.cohort.of_studies import cohort_of, standard_wave_of
    from storage.library.model_files import model_bytes
    from storage.outputs import write_output

    if arguments.out.suffix.lower() != ".json":
        raise DawsonError(f"A Standard Wave is JSON; give --out a name that ends in .json, not {arguments.out.name}.")
    from_ms, to_ms = arguments.stretch or (None, None)
    with named_clinic(arguments) as clinic:
        protocol = protocol_named(clinic, arguments.protocol)
        normals, patients = (_records(arguments, files, protocol) for files in (arguments.files, arguments.abnormal))
        source, ill = cohort_of([*normals, *patients], Templates()), {study.uid for _, study in patients}
        groups = {key: Group.ABNORMAL if own.uid in ill else Group.NORMAL for key, (own, _) in source.sides.items()}
        cohort = replace(source.cohort.regrouped(groups), origin=f"files of {protocol.title}")
        template, account = standard_wave_of(
            replace(source, cohort=cohort), whole=arguments.whole, from_ms=from_ms, to_ms=to_ms
        )
        model = finished(template, arguments.out.stem[:LONGEST_NAME], clinic.user_name if clinic else "")
        write_output(arguments.out, model_bytes(model), [*arguments.files, *arguments.abnormal])
        result = with_account(model, account)
        if arguments.pdf:
            from app.services.reporting import letterhead_of
            from reports.results import result_report

            pdf = result_report(letterhead_of(clinic), model.name, [result], simulated=cohort.simulated)
            write_pdf(arguments.pdf, pdf)
    of_files = dict.fromkeys(caution for _, study in (*normals, *patients) for caution in study.cautions)
    print_result(result, as_json=arguments.json, more_warnings=of_files)
