"""The small print of an examination, each fact once."""

import re
from collections.abc import Sequence

from core.anatomy.limbs import limb_name
from core.display.wording import technique
from core.examination import Precaution
from core.reference.results_table import legend_of
from core.reference.sets import VERIFICATION_TEXTS
from core.results import Section, Table
from core.summary.examined import Examined

PRECAUTION_TEXTS = {
    Precaution.PACEMAKER: "Pacemaker or other implanted device",
    Precaution.ANTICOAGULANTS: "Anticoagulants",
}
_BETWEEN = "  ·  "
_CITATION = re.compile(rf"Limits: .*?; ({'|'.join(map(re.escape, VERIFICATION_TEXTS.values()))})\.")
NO_LIMIT = "Where a limit is left empty there is no reference value, which does not mean normal."
_NO_LIMITS = "A value without a limit has no reference value, which does not mean normal."


def background(examined: Examined) -> list[tuple[str, str]]:
    examination = examined.examination
    staff = dict.fromkeys(
        [examination.technologist] if examination.technologist else (s.technician for s in examined.studies)
    )
    facts = [
        ("Question", examination.question),
        ("History", examination.history),
        ("Referrer", examination.referrer),
        ("Technician", ", ".join(filter(None, staff))),
        ("Precautions", "; ".join(PRECAUTION_TEXTS[each] for each in examination.precautions)),
    ]
    return [(name, text) for name, text in facts if text.strip()]


def temperatures(examined: Examined) -> str:
    """As they were when the tests were recorded."""
    limbs: dict[str, set[float]] = {}
    for study in examined.studies:
        for conditions in study.conditions:
            if conditions.temperature_c is not None:
                name = limb_name(study.protocol.nerve, conditions.side) or f"{conditions.side or ''} limb".strip()
                limbs.setdefault(name, set()).add(conditions.temperature_c)
    spans = {name: "–".join(dict.fromkeys((f"{min(own):g}", f"{max(own):g}"))) for name, own in limbs.items()}
    return "; ".join(f"{name} {span} °C" for name, span in spans.items())


def small_print(examined: Examined) -> list[str]:
    rows, origins = [("Temperatures", temperatures(examined))], []
    for tested in examined.tests:
        rows.append((tested.title, " ".join(f"{name}: {text}." for name, text in technique(tested.study))))
        origins += [trace.acquisition.source for trace in tested.study.included_traces]
    skipped = (test for test in examined.examination.tests if test.skipped_because)
    rows.append(
        ("Not done", "; ".join(f"{t.title}{', ' + t.side if t.side else ''} ({t.skipped_because})" for t in skipped))
    )
    titles = {tested.title for tested in examined.tests}
    distinct = list(dict.fromkeys(filter(None, origins)))
    more = f" and {len(distinct) - 4} more" if len(distinct) > 4 else ""
    rows.append(("Source", ", ".join(distinct[:4]) + more))
    return [f"{name}. {text}" if name in titles else f"{name}: {text}." for name, text in rows if text]


def _once_with_titles(examined: Examined, texts: list[tuple[str, str]]) -> list[str]:
    """Each text once, after the tests that it concerns unless that is all of them."""
    titles: dict[str, dict[str, None]] = {}
    for title, text in texts:
        titles.setdefault(text, {})[title] = None
    everyone = len({tested.title for tested in examined.tests})
    return [text if len(own) == everyone else f"{', '.join(own)}. {text}" for text, own in titles.items()]


def cautions(examined: Examined) -> list[str]:
    said = [
        (t.title, str(text)) for t in examined.tests for text in (*t.study.cautions, *t.review.measurements.warnings)
    ]
    return [*_once_with_titles(examined, said), *(text for s in examined.sections for text in s.cautions)]


def _each_citation_once(examined: Examined) -> list[str]:
    """What a source's sets add about their technique follows it, test by test."""
    citations: dict[str, list[tuple[str, str]]] = {}
    for tested in examined.tests:
        for text in tested.review.sources:
            found = _CITATION.match(text)
            cited, rest = (found[0], text[found.end() :].strip()) if found else (text, "")
            citations.setdefault(cited, []).append((tested.title, rest))
    lines = []
    for cited, own in citations.items():
        if len({rest for _, rest in own}) == 1:
            lines += _once_with_titles(examined, [(title, f"{cited} {rest}".strip()) for title, rest in own])
        else:
            titles = {rest: ", ".join(dict.fromkeys(t for t, same in own if same == rest)) for _, rest in own}
            lines.append(
                " ".join([cited, *(f"{named}: {rest}" if rest else f"{named}." for rest, named in titles.items())])
            )
    return lines


def sources_of_limits(examined: Examined) -> list[str]:
    of_sections = (text for section in examined.sections for text in section.sources)
    return list(dict.fromkeys([*_each_citation_once(examined), *of_sections]))


def _symbols_of(table: Table) -> list[str]:
    return [part for part in legend_of(table.rows).split(_BETWEEN) if part]


def own_note(table: Table) -> str:
    """Without the key to its symbols, which is given once for all tables."""
    return _BETWEEN.join(part for part in table.note.split(_BETWEEN) if part and part not in _symbols_of(table))


def key_to(sections: Sequence[Section]) -> str:
    parts = [
        part for section in sections for table in section.tables for part in _symbols_of(table) if part in table.note
    ]
    if tables := [table for section in sections if section.name == "tables" for table in section.tables]:
        has_limits = any("Limit" in (*table.columns, *table.groups) for table in tables)
        parts.append(NO_LIMIT if has_limits else _NO_LIMITS)
    return _BETWEEN.join(dict.fromkeys(parts))
