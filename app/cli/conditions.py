"""What the operator measured, as options."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from core.errors import DawsonError
from core.measure import DISTANCES_MM, EARPHONE_DELAYS_MS, TEMPERATURES_C

if TYPE_CHECKING:
    from core.protocol import Protocol
    from core.study import Study


def add_conditions(parser: argparse.ArgumentParser) -> None:
    measured = parser.add_argument_group("what the operator measured (for every side in the files)")
    measured.add_argument(
        "--distance", action="append", default=[], metavar="[SITE=]MM", help="as the protocol describes it; repeatable"
    )
    measured.add_argument("--temperature", type=float, metavar="CELSIUS", help="of the limb")
    measured.add_argument(
        "--earphone-delay", type=float, default=0.0, metavar="MS", help="subtracted from latencies; inserts add 0.9"
    )
    measured.add_argument("--display-delay", type=float, default=0.0, metavar="MS", help="subtracted from latencies")
    measured.add_argument("--earphones", choices=("insert", "headphone"), help="for corrections to dB eHL")
    measured.add_argument("--gestation", type=float, metavar="WEEKS", help="at birth, for an infant's corrected age")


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


def with_conditions(study: "Study", arguments: argparse.Namespace) -> "Study":
    from core.acquisition.stimuli.display_delay import LONGEST_MS
    from core.entries.ears import Earphones, HearingConditions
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
    if delay_ms := _within("--display-delay", arguments.display_delay, (0.0, LONGEST_MS), "ms"):
        if study.protocol.stimulus.kind != "checkerboard":
            raise DawsonError(f"{study.protocol.title} has no display delay; leave out --display-delay.")
        study = propose(replace(study, earphone_delay_ms=delay_ms))
    earphones = Earphones(arguments.earphones) if arguments.earphones else None
    return replace(study, hearing=HearingConditions(earphones=earphones, gestation_weeks=arguments.gestation))
