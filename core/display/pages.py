"""A hearing test holds too many series for one screen, so each sound and route has a page."""

from collections.abc import Sequence
from dataclasses import replace

from core.response import Response, responses_of
from core.study import Study
from core.trace import Presentation, ResponseKey


def page_of(key: ResponseKey) -> Presentation:
    """Masked and unmasked runs are compared with each other, and so are the polarities and their control."""
    given = key.presentation
    return replace(given, masked=False, clamped=False, polarity="apart" if given.polarity else "", variant="")


def on_page_of(responses: Sequence[Response], key: ResponseKey | None) -> tuple[Response, ...]:
    """The first page where none holds the key."""
    own = tuple(response for response in responses if key and page_of(response.key) == page_of(key))
    return own if own or not responses else on_page_of(responses, responses[0].key)


def paged(study: Study) -> list[Study]:
    """For drawing: the study with only one page's traces included, for each page."""
    pages = sorted({page_of(response.key) for response in responses_of(study)}, key=lambda page: page.order)
    if len(pages) < 2:
        return [study]
    return [
        study.with_traces(replace(t, included=False) for t in study.included_traces if page_of(t.key) != page)
        for page in pages
    ]
