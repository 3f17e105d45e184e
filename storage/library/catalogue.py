"""The conduction tests, put together from what techniques and nerves share."""

import tomllib
from dataclasses import replace
from functools import cache
from string import Template
from typing import Any

import resources
from core.protocol import Protocol
from core.protocol.conduction import (
    TO_ELECTRODE,
    comparison_values,
    inching_values,
    motor_values,
    takes_more_sites,
    within_sentence,
)
from core.protocol.recording import Step
from storage.documents.codec import from_plain

Fields = dict[str, Any]


@cache
def _table(name: str) -> Fields:
    return tomllib.loads(resources.path("catalogue", f"{name}.toml").read_text(encoding="utf-8"))


def catalogue_names() -> list[str]:
    return list(_table("tests"))


def _merged(usual: Fields, own: Fields) -> Fields:
    return usual | {
        key: _merged(usual[key], value) if isinstance(usual.get(key), dict) else value for key, value in own.items()
    }


def _technique(name: str) -> Fields:
    own = _table("techniques")[name]
    return _merged(_technique(own["like"]), own) if "like" in own else dict(own)


def _site(test: Fields, given: str | Fields) -> Fields:
    """What the nerve's table says of the site, with what the test adds. `on` names it where the step does not."""
    own: Fields = {"site": given} if isinstance(given, str) else given
    sites = _table("nerves")[(test | own)["nerve"]]["sites"]
    usual = next((site for site in sites if site["site"] == own.get("on", own["site"])), {"how": test.get("how")})
    return {"at": usual.get("site", own["site"])} | usual | own


def _steps(test: Fields, sites: list[Fields], layout: str) -> list[Fields]:
    steps = []
    for number, site in enumerate(sites):
        is_distal = number == 0 or layout == "comparison"
        step = {
            "site": site["site"],
            "instruction": site["how"] + (test["cathode"] if is_distal else "."),
            "stimulate_at": site["at"],
            "ground": test.get("ground", _table("nerves")[test["nerve"]]["ground"]),
            "aliases": site.get("aliases", []),
        }
        if layout == "segments" and number < 2:
            step["aliases"] = [*step["aliases"], ("distal", "proximal")[number]]
        if layout == "comparison":
            step |= {
                "nerve": site.get("nerve", test["nerve"]),
                "channels": [site["record"]] if "record" in site else [],
            }
        if layout == "inching":
            step["distance_mm"] = test["step_mm"] if number else None
        elif is_distal and test.get("measured", True):
            step |= {"distance_label": TO_ELECTRODE, "distance_mm": test.get("distance_mm")}
        elif test.get("measured", True):
            step["distance_label"] = f"{sites[number - 1]['site']} to {within_sentence(site['site'])}"
        steps.append(step)
    return steps


def _with_own_settings(test: Fields, step: Fields) -> Fields:
    """A step gives only what it changes of the test's stimulus and sweep."""
    return step | {part: test[part] | step[part] for part in ("stimulus", "sweep") if part in step}


def _trains(test: Fields, step: Fields) -> list[Fields]:
    """All are given at the one site."""
    place = {name: step[name] for name in ("stimulate_at", "ground")}
    trains = [place | _with_own_settings(test, train) for train in test["trains"]]
    return [trains[0] | {"instruction": step["instruction"]}, *trains[1:]]


def _coils(test: Fields) -> list[Fields]:
    places = ({"stimulate_at": test["coil_at"][coil["at"]], "ground": test["ground"]} | coil for coil in test["coils"])
    return [_with_own_settings(test, place) for place in places]


@cache
def catalogue_protocol(name: str) -> Protocol:
    own = _table("tests")[name]
    test = _merged(_technique(own["technique"]), own)
    layout = test.get("layout", "segments" if test["modality"] == "motor" else "")
    sites, of = [_site(test, site) for site in test.get("sites", ())], str(test.get("of", test["nerve"]))
    steps = _coils(test) if "coils" in test else _steps(test, sites, layout)
    places = [test["record"]] if "record" in test else [site["record"] for site in sites]
    fields = test | {
        "name": name,
        "steps": _trains(test, steps[0]) if "trains" in test else steps,
        "channels": [{"name": p, "active": p, "reference": _table("nerves")["references"][p]} for p in places],
        "markers": [rule | test.get("marker", {}).get(rule["name"], {}) for rule in test["markers"]],
    }
    for title in ("title", "short_title"):
        fields[title] = Template(test[title]).substitute(nerve=of, Nerve=of.capitalize())
    protocol = from_plain(fields, Protocol)
    if layout == "segments":
        values = motor_values(protocol.steps, [site["segment"] for site in sites[1:]])
        return replace(protocol, values=(*values, *protocol.values))
    if layout:
        values_of = comparison_values if layout == "comparison" else inching_values
        return replace(protocol, values=values_of(protocol.steps, protocol.modality))
    return protocol


def further_sites(protocol: Protocol) -> list[tuple[Step, str | None]]:
    """The nerve's other sites, each with the test's own site that lies next below it, if one does."""
    known = _table("nerves").get(protocol.nerve.casefold(), {}).get("sites", ()) if takes_more_sites(protocol) else ()
    own, found, below = {step.site for step in protocol.steps}, [], None
    for site in known:
        if site["site"] in own:
            below = site["site"]
        else:
            at, aliases = site.get("at", site["site"]), tuple(site.get("aliases", ()))
            found.append(
                (Step(site=site["site"], instruction=f"{site['how']}.", stimulate_at=at, aliases=aliases), below)
            )
    # Only the median nerve reaches its muscle and fingers from the palm in a way that is worth recording.
    return [(step, below) for step, below in found if below or protocol.nerve == "median"]
