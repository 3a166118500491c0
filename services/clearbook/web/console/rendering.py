"""Turns a page's model into HTML. Jinja escapes every value, and nothing is marked safe."""

from functools import partial
from typing import ClassVar, Protocol

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from clearbook_projections.core.point import Point
from clearbook_schemas.facts.alerts import severity

from ...formatting import alerts, amounts, times
from ...today import actions
from . import formats, links

_TEMPLATES = Environment(
    loader=PackageLoader("clearbook.web.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "amount": amounts.typeset,
    "moment": times.to_the_second,
    "brief": times.brief,
    "zoned": times.with_zone,
    "typed": times.typed,
    "caption": formats.caption,
    "label": formats.label,
    "severity": severity,
    "since_raised": alerts.since_raised,
    "acknowledgement": actions.acknowledgement,
}
_TEMPLATES.globals |= {"links": links}


class PageModel(Protocol):
    template: ClassVar[str]


def render(
    request: Request, page: PageModel, point: Point | None = None, status: int = 200
) -> HTMLResponse:
    html = _TEMPLATES.get_template(page.template).render(
        page=page,
        point=point,
        user=getattr(request.state, "caller", None),
        book=request.state.book.settings.book,
        given=request.query_params,
        here=partial(links.here, request),
    )
    return HTMLResponse(html, status)
