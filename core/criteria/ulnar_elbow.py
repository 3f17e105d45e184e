"""The signs of a focal lesion of the ulnar nerve at the elbow."""

from collections.abc import Iterator

from core.criteria.case import Case, Stretch, Test
from core.criteria.outcome import Evidence, NextTest, Outcome, wanted_by
from core.criteria.rules import Rule
from core.criteria.truth import Truth, any_of
from core.trace import Side

_SHAPE = "The response changes its shape across the elbow"


def _across(test: Test) -> Stretch | None:
    return next((s for s in test.stretches if s.segment.names.get("velocity") == "across_velocity"), None)


def _items(case: Case, rule: Rule, test: Test, across: Stretch) -> list[Evidence]:
    return [
        across["velocity"].compared("<", rule["velocity_m_s"]),
        test["across_slowing"].compared(">", rule["slowing_m_s"]),
        case.without_anastomosis(across, across["amplitude_drop"]).compared(">", rule["drop_percent"]),
    ]


def _notes(rule: Rule, test: Test, across: Stretch, items: list[Evidence]) -> Iterator[str]:
    normative = [test[name].outside_limits().truth for name in ("across_velocity", "across_slowing")]
    if any(item.truth.met for item in items[:2]):
        if any_of(normative).met:
            yield f"{test.title}: conduction across the elbow is outside the normative limits too."
        elif any_of(normative).unmet:
            yield (
                f"{test.title}: the velocities are within the normative limits, which are stricter. "
                f"About 11 % of healthy arms conduct below {rule['velocity_m_s']:g} m/s here (Ehler 2013)."
            )
    if items[0].truth.met and items[1].truth.unmet and test["velocity"].outside_limits().truth.met:
        yield f"{test.title}: the forearm is slow as well, so the slowing is not focal."
    if items[2].truth.met and not any(item.truth.met for item in items[:2]):
        yield f"{test.title}: a drop without slowing may come from a Martin-Gruber anastomosis near the elbow."
    distances_mm = test.tested.study.conditions_of(test.side).distances_mm if test.tested else {}
    length_mm = distances_mm.get(across.segment.proximal)
    if length_mm and not rule["shortest_mm"] <= length_mm <= rule["longest_mm"]:
        yield f"{test.title}: the segment is {length_mm:g} mm long, and the figures are for about 100 mm."


def _further(case: Case, side: Side) -> Iterator[NextTest]:
    for name in ("motor-ulnar-fdi", "inching-ulnar"):
        test = case.named(name, side)
        if not test.tested and (wanted := test.wanted()):
            yield wanted


def _of_side(case: Case, side: Side, tests: list[tuple[Test, Stretch]]) -> Outcome:
    rule, shape_key = case.rules["ulnar-elbow"], f"ulnar-shape/{side}"
    by_muscle = [_items(case, rule, test, across) for test, across in tests]
    items = [any_of(e.truth for e in of_each_muscle) for of_each_muscle in zip(*by_muscle, strict=True)]
    changed = case.examined.examination.observed.get(shape_key)
    answer = {None: "not judged", True: "changed", False: "unchanged"}[changed]
    shape = Evidence(label="Shape across the elbow", value=answer, condition="clearly changed", truth=Truth.of(changed))
    evidence = [*(item for own in by_muscle for item in own), shape]
    count, unknown = sum(truth.met for truth in (*items, shape.truth)), items.count(Truth.UNKNOWN)
    text = f"{count} of 4 signs of a focal lesion" if count else "Unknown" if unknown else "No sign of a focal lesion"
    if inching := case.comparisons.get(("ulnar_inching", side)):
        evidence.append(inching.outside_limits())
        text += "; inching is abnormal" if evidence[-1].truth.met else ""
    return Outcome(
        rule=rule,
        side=side,
        result=count if count or not unknown else None,
        text=f"At least {text}" if count and unknown else text,
        positive=any(e.truth.met for e in evidence),
        doubtful=any(truth.doubtful for truth in items),
        evidence=tuple(evidence),
        next=(*wanted_by(evidence), *(_further(case, side) if count < 2 else ())),
        notes=tuple(note for pair, own in zip(tests, by_muscle, strict=True) for note in _notes(rule, *pair, own)),
        questions=((shape_key, _SHAPE),),
    )


def outcomes(case: Case) -> Iterator[Outcome]:
    for side in (Side.RIGHT, Side.LEFT):
        own = (test for test in case.of_modality("motor") if (test.nerve, test.side) == ("ulnar", side))
        if tests := [(test, across) for test in own if (across := _across(test))]:
            yield _of_side(case, side, tests)
